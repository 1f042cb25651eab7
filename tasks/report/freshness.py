"""How old the readings behind the page are. A forecast made just now may rest on very old ones."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pandas as pd

from wearcast.tasks.report import wording
from wearcast.tasks.report.content import Report

# Readings are old once the planning horizon has passed since. This stands in where no date tells when.
USUAL_SHELF_LIFE = timedelta(days=7)
SHORTEST_SHELF_LIFE = timedelta(days=1)  # since a time with no zone may be that of any
ROWS_SAMPLED = 200


@dataclass(frozen=True)
class Freshness:
    text: str
    newest: datetime  # with no zone, if the readings have none
    shelf_life: timedelta
    age: str  # when the page was made, in words; empty if that is not known
    is_old: bool


def freshness(report: Report) -> Freshness | None:
    dates = report.table.get("last_reading", pd.Series(dtype="str"))
    if latest := max(filter(None, dates.dropna().tolist()), default=None):
        newest = datetime.fromisoformat(latest)
        text = f"Readings up to {wording.exact_date(latest)}"
    elif report.last_aged:
        newest = report.last_aged
        text = f"Readings as they stood on {wording.exact_date(newest.isoformat())}"
    else:
        return None
    shelf_life = max(_horizon_by_calendar(report.table) or USUAL_SHELF_LIFE, SHORTEST_SHELF_LIFE)
    if report.made is None:
        return Freshness(text, newest, shelf_life, age="", is_old=False)
    age = report.made - (newest if newest.tzinfo else newest.replace(tzinfo=UTC))
    return Freshness(text, newest, shelf_life, age=wording.elapsed(age), is_old=age > shelf_life)


def _horizon_by_calendar(table: pd.DataFrame) -> timedelta | None:
    """The median among the assets. Each one's dates tell how fast it ages."""
    if "date_p50" not in table:
        return None
    rows = table[(table["date_p50"].fillna("") != "") & (table["rul_p50"] > 0)].head(ROWS_SAMPLED)
    seconds = sorted(
        (datetime.fromisoformat(row.date_p50) - datetime.fromisoformat(row.last_reading)).total_seconds()
        * (row.horizon / row.rul_p50)
        for row in rows.itertuples()
    )
    return timedelta(seconds=min(seconds[len(seconds) // 2], 1e9)) if seconds else None
