"""What to do, in order: the top of the page. An asset stands in one place only."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import inf, isnan
from typing import Any

import pandas as pd

from wearcast.models.diagnosis.result import PARTS
from wearcast.tasks.output.conditions import unexplained
from wearcast.tasks.planning.result import Job, MaintenancePlan, WindowLoad
from wearcast.tasks.report import wording
from wearcast.tasks.report.verdicts import AT_RISK, TO_INSPECT, TO_REPLACE
from wearcast.tasks.report.wording import chance, count, rough

ITEMS_SHOWN = 8  # in each group
WINDOWS_OPEN = 2  # and any later one, up to the last that has an asset at risk or in alarm

Row = dict[str, Any]
Action = tuple[str, str]  # what to do, and a few words beside it


@dataclass(frozen=True)
class Item:
    asset: str
    kind: str
    verdict: str
    state: str  # follows the name
    details: list[str]
    action: str
    aside: str


@dataclass(frozen=True)
class Group:
    title: str
    items: list[Item]
    total: int  # of which `items` are the first
    subtitle: str = ""
    is_later: bool = False  # folded away


@dataclass(frozen=True)
class Agenda:
    groups: list[Group]
    next_up: str | None  # where nothing is to be replaced: the asset whose time comes first
    next_up_text: str


def agenda(table: pd.DataFrame, plan: MaintenancePlan | None, unit: str) -> Agenda:
    """`table` is `with_verdicts`."""
    writer = _Writer(unit)
    troubles, windows = _planned(table, plan, writer) if plan else ([], [])
    rest = table[table["job_status"] == ""] if plan else table
    is_shelved = rest.get("shelved_until", pd.Series("", rest.index)) != ""
    active = rest[~is_shelved]
    to_replace = _soonest_first(active[active["verdict"].isin(TO_REPLACE)])
    to_inspect = unexplained(active[active["verdict"].isin(TO_INSPECT)])
    groups = [
        *troubles,
        _group("Outside the windows" if plan else "Replace first", to_replace, writer.unplanned),
        *windows,
        _group("Look at first", to_inspect, writer.unplanned),
        _group("Shelved", rest[is_shelved], writer.unplanned),
    ]
    is_idle = not (plan and plan.jobs) and not table["verdict"].isin(TO_REPLACE).any()
    next_up = _next_up(table, writer) if is_idle else (None, "")
    return Agenda([group for group in groups if group.total or group.subtitle], *next_up)


def _group(title: str, rows: pd.DataFrame, item: Callable[[Row], Item]) -> Group:
    return Group(title, list(map(item, rows.head(ITEMS_SHOWN).to_dict("records"))), len(rows))


def _soonest_first(rows: pd.DataFrame) -> pd.DataFrame:
    if "replace_in" not in rows:
        return rows
    keys = pd.DataFrame({"runs": rows["status"] != "failed", "date": "~"})
    if (
        "date_p50" in rows and "replace_by" in rows
    ):  # assets age at different rates, so their dates come first
        keys["date"] = rows["replace_by"].where(rows["replace_by"] != "", rows["date_p50"]).replace("", "~")
    keys["wait"] = rows[["replace_in", "rul_p50"]].min(axis=1)
    return rows.loc[keys.sort_values(list(keys), kind="stable").index]


def _planned(
    table: pd.DataFrame, plan: MaintenancePlan, writer: "_Writer"
) -> tuple[list[Group], list[Group]]:
    """The jobs that cannot wait or have no window, and then each window that has jobs."""
    jobs = {job.asset: job for job in (*plan.jobs, *plan.unplaced)}

    def item(row: Row) -> Item:
        job = jobs[row["asset"]]
        return writer.item(row, _job_action(row, job, plan), _job_note(row, job, plan))

    cannot_wait = table["job_status"] == "cannot wait"
    is_placed = table["job_date"] != ""
    troubles = [
        _group("Cannot wait", table[cannot_wait], item),
        _group("Did not fit", table[(table["job_status"] == "did not fit") & ~is_placed], item),
    ]
    placed = table[is_placed & ~cannot_wait]
    held = table[is_placed & cannot_wait]
    needs_attention = placed["verdict"].isin([*AT_RISK, "alarm"])
    used = [window for window in plan.windows if window.jobs]
    last_open = max(
        [*placed["job_date"][needs_attention], *(w.date for w in used[:WINDOWS_OPEN])], default=""
    )
    windows = []
    for window in used:
        rows = placed[placed["job_date"] == window.date]
        if "machine" in rows:  # the most urgent machine first, with all its jobs
            rows = rows.iloc[pd.factorize(rows["machine"])[0].argsort(kind="stable")]
        subtitle = _load(window, held["asset"][held["job_date"] == window.date].tolist())
        own = _group(wording.with_weekday(window.date), rows, item)
        windows.append(replace(own, subtitle=subtitle, is_later=window.date > last_open))
    return troubles, windows


def _load(window: WindowLoad, held: Sequence[str]) -> str:
    text = count(window.jobs, "job")
    if window.stops < window.jobs:
        text += f" on {count(window.stops, 'machine')}"
    if window.capacity is not None:
        text += f", using {window.load:g} of a capacity of {window.capacity:g}"
    return text + (f"; {len(held):,} listed above" if held else "")


def _job_action(row: Row, job: Job, plan: MaintenancePlan) -> Action:
    part = f"part {job.part}" if job.part else ""
    if job.part == "to order":
        is_late = job.order_by[:10] <= plan.start[:10] or job.status == "cannot wait"
        part = "order now" if is_late else f"order by {wording.date(job.order_by)}"
    if job.status == "cannot wait" or not job.date:
        place = f"held for {wording.date(job.date)}" if job.date else "no window"
        return f"Replace {_needed(row, job, plan)}", "; ".join(filter(None, [place, part]))
    risk = "" if job.risk is None or row["status"] == "failed" else f"risk until then {chance(job.risk)}"
    return f"Replace on {wording.date(job.date)}", "; ".join(filter(None, [part, risk]))


def _job_note(row: Row, job: Job, plan: MaintenancePlan) -> str:
    if job.status == "did not fit" and job.date:
        cause = f": {job.note}" if job.note else ""
        return f"It is needed {_needed(row, job, plan)}, but did not fit sooner{cause}"
    return wording.sentence(job.note)


def _needed(row: Row, job: Job, plan: MaintenancePlan) -> str:
    return "now" if job.needed_by <= plan.start else f"by {wording.date(job.needed_by, _uncertainty(row))}"


def _next_up(table: pd.DataFrame, writer: "_Writer") -> tuple[str | None, str]:
    rows = table[(table["verdict"] == "ok") & (table["rul_p05"] < inf)]
    if rows.empty:
        return None, ""
    dates = rows["date_p05"].replace("", "~") if "date_p05" in rows else ""
    row = rows.assign(first=dates).sort_values(["first", "rul_p05"]).head(1).to_dict("records")[0]
    until = f", until {wording.date(row['date_p05'], _uncertainty(row))}" if _text(row, "date_p05") else ""
    return row["asset"], f"which is 95% sure to last another {writer.time(row['rul_p05'])}{until}."


@dataclass(frozen=True)
class _Writer:
    unit: str

    def time(self, value: float) -> str:
        text = rough(value)
        return f"{text} {self.unit.removesuffix('s') if text == '1' and len(self.unit) > 3 else self.unit}"

    def item(self, row: Row, action: Action, note: str = "") -> Item:
        return Item(
            asset=row["asset"],
            kind="" if _text(row, "component") else _text(row, "kind"),
            verdict=row["verdict"],
            state=self._state(row),
            details=[detail for detail in (*self._details(row), note) if detail],
            action=action[0],
            aside=action[1],
        )

    def unplanned(self, row: Row) -> Item:
        return self.item(row, self._action(row))

    def _action(self, row: Row) -> Action:
        if row["status"] == "failed":
            return "Replace now", ""
        if row["verdict"] in TO_INSPECT:
            return "Inspect now" if row["verdict"] == "alarm" else "Inspect", ""
        if row["verdict"] not in TO_REPLACE:
            return "", ""
        if isnan(row.get("replace_in", float("nan"))):
            return f"Replace {self._when(row, 'rul_p05', 'date_p05')}", "to keep the risk under 5%"
        if row["replace_in"] == inf:
            return "Keep running", "no plan pays yet"
        has_lead_time = row["order_in"] < row["replace_in"]
        order = f"order {self._when(row, 'order_in', 'order_by')}" if has_lead_time else ""
        return f"Replace {self._when(row, 'replace_in', 'replace_by')}", order

    def _when(self, row: Row, wait: str, date: str) -> str:
        if row[wait] == 0:
            return "now"
        if _text(row, date):
            return f"by {wording.date(row[date], _uncertainty(row))}"
        return f"within {self.time(row[wait])}"

    def _state(self, row: Row) -> str:
        if row["status"] == "failed":
            return "has failed"
        if row["status"] == "unknown":
            return ""
        if row["rul_p50"] == inf:
            return f"has {chance(row['p_fail'])} risk within {wording.horizon(row['horizon'])} {self.unit}"
        prefix = "kind_" if _text(row, "kind_unit") else ""  # a kind may have a unit of its own
        low, median, high = (row[f"{prefix}rul_{level}"] for level in ("p05", "p50", "p95"))
        left = replace(self, unit=self._unit_of(row)).time(median)
        far_end = "or more" if high == inf else f"to {rough(high)}"
        return f"has about {left} left ({rough(low)}\N{NO-BREAK SPACE}{far_end})"

    def _unit_of(self, row: Row) -> str:
        own = _text(row, "kind_unit")
        return (
            wording.time_unit(own, "running" if self.unit.startswith("running") else None)
            if own
            else self.unit
        )

    def _details(self, row: Row) -> list[str]:
        details = [_text(row, "handling")]
        if order := _text(row, "open_order"):
            details.append(f"Open work order: {order}")
        if row["status"] == "failed":
            details.append(row["note"])
        elif _text(row, "why") and row["verdict"] in (*AT_RISK, "due"):
            details.append(f"Why: {row['why']}")
        if row["status"] != "failed" and row.get("condition") in TO_INSPECT:
            since = f"an age of {wording.number(row['since'])} {self.unit}"
            since = wording.date(row["since_date"]) if _text(row, "since_date") else since
            details.append(f"Since {since}: {row['signs']}")
        if row.get("peers") == "apart":
            details.append(row["peer_signs"])
        if row.get("fault") in PARTS:
            details.append(f"Likely fault: {PARTS[row['fault']]}")
        return details


def _text(row: Row, column: str) -> str:
    return row[column] if isinstance(row.get(column), str) else ""


def _uncertainty(row: Row) -> timedelta:
    if not (_text(row, "date_p05") and _text(row, "date_p95")):
        return timedelta.max
    return datetime.fromisoformat(row["date_p95"]) - datetime.fromisoformat(row["date_p05"])
