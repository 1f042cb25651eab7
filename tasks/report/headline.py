"""The first words of the page."""

from dataclasses import dataclass

import pandas as pd

from wearcast.tasks.output.conditions import is_watched
from wearcast.tasks.report import wording
from wearcast.tasks.report.verdicts import TO_INSPECT, TO_REPLACE
from wearcast.tasks.report.wording import count

NAMES_SHOWN = 3


@dataclass(frozen=True)
class Headline:
    sentences: list[str]
    asides: list[str]


def headline(table: pd.DataFrame, horizon: float | None, unit: str) -> Headline:
    """`table` is `with_verdicts`. Each asset is counted once."""
    if table.empty:
        return Headline(["No assets are in service."], [])
    counts = table["verdict"].value_counts()
    sentences = []
    if failed := table["asset"][table["verdict"] == "failed"].tolist():
        sentences.append(f"{_named(failed)} {'has' if len(failed) == 1 else 'have'} failed.")
    if not is_watched(table):
        sentences += _of_risk(table, horizon, unit)
    if "alarm" in counts:
        sentences.append(f"{count(counts['alarm'], 'asset is', 'assets are')} in alarm.")
    if is_watched(table) and "changed" in counts:
        sentences.append(f"{count(counts['changed'], 'asset has', 'assets have')} changed.")
    elif "normal" in counts and not sentences:
        sentences.append(f"No asset {'that can be judged ' * ('unknown' in counts)}has left its normal.")
    return Headline(sentences, _asides(table))


def _of_risk(table: pd.DataFrame, horizon: float | None, unit: str) -> list[str]:
    within = f"within {wording.horizon(horizon)} {unit}" if horizon else "within the planning horizon"
    statuses = set(table["status"].unique())
    if "urgent" in statuses:
        urgent = table[table["status"] == "urgent"]
        return [f"{_counted(urgent)} {'is' if len(urgent) == 1 else 'are'} at high risk of failing {within}."]
    if "plan" in statuses:
        return [f"{_counted(table[table['status'] == 'plan'])} could fail {within}."]
    if "ok" in statuses and "failed" not in statuses:
        return [f"No asset {'with a forecast ' * ('unknown' in statuses)}is expected to fail {within}."]
    return []


def _asides(table: pd.DataFrame) -> list[str]:
    verdicts = table["verdict"]
    unjudged = verdicts if is_watched(table) else table["status"]
    counts = {
        ("has no forecast", "have no forecast"): 0 if is_watched(table) else (unjudged == "unknown").sum(),
        ("cannot be judged", "cannot be judged"): (unjudged == "unknown").sum() if is_watched(table) else 0,
        ("is still learning what is normal", "are still learning what is normal"): (
            verdicts == "learning"
        ).sum(),
    }
    if "shelved_until" in table:
        needs_attention = verdicts.isin([*TO_REPLACE, *TO_INSPECT])
        counts["is shelved", "are shelved"] = (needs_attention & (table["shelved_until"] != "")).sum()
    return [f"{count(n, f'asset {one}', f'assets {many}')}." for (one, many), n in counts.items() if n]


def _counted(rows: pd.DataFrame) -> str:
    assets = count(len(rows), "asset")
    if "machine" not in rows or len(rows) == 1:
        return assets
    return f"{assets} on {count(rows['machine'].nunique(), 'machine')}"


def _named(names: list[str]) -> str:
    if len(names) > NAMES_SHOWN:
        names = [*names[: NAMES_SHOWN - 1], count(len(names) - NAMES_SHOWN + 1, "other asset")]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
