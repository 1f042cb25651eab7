"""A plan as CSV for a maintenance system and as iCalendar, and an earlier plan read back."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import UTC, date, datetime
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import find_column, quoted
from wearcast.tasks.output.csv_files import csv_text, write_csv
from wearcast.tasks.output.terminal import harmless
from wearcast.tasks.planning.making import PreviousJob
from wearcast.tasks.planning.result import Job, MaintenancePlan
from wearcast.tasks.planning.timeline import Timeline
from wearcast.tasks.readers.records import record_cells
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.dates import read_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.settings.reading import ReadOptions

CALENDAR_SUFFIXES = (".ics", ".ical")


def job_table(jobs: Iterable[Job]) -> pd.DataFrame:
    table = pd.DataFrame(map(vars, jobs), columns=[field.name for field in fields(Job)])
    return table.astype({"risk": "float64", "life": "int64"})


def plan_csv(plan: MaintenancePlan) -> str:
    """A row for each job that has a window."""
    return csv_text(job_table(plan.jobs))


def plan_calendar(plan: MaintenancePlan) -> str:
    """An event for each job that has a window. It keeps its UID when it moves, so a calendar moves it too."""
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", "-//wearcast//Maintenance plan//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", "Maintenance plan")
    start = datetime.fromisoformat(plan.start)
    for job in plan.jobs:
        event = Event()
        event.add("uid", sha256(repr((job.asset, job.life)).encode()).hexdigest()[:32] + "@wearcast")
        event.add("dtstamp", start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC))
        event.add("dtstart", _event_start(job.date))
        event.add(
            "summary", harmless(f"Replace {job.asset}" + f" ({job.status})" * (job.status != "planned"))
        )
        event.add("location", harmless(job.machine))
        event.add("description", "\n".join(map(harmless, _description(job))))
        calendar.add_component(event)
    return calendar.to_ical().decode()


def _event_start(text: str) -> date | datetime:
    """A time with no zone stays so: a calendar shows it as written."""
    if " " not in text:
        return date.fromisoformat(text)
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment


def _description(job: Job) -> list[str]:
    facts = {
        "Risk of failure until then": risk_in_words(job.risk),
        "Needed by": job.needed_by[:16],
        "Part": part_in_words(job),
        "Open work order": job.open_order,
        "Note": job.note,
    }
    return [f"{label}: {text}" for label, text in facts.items() if text]


def risk_in_words(risk: float | None) -> str:
    if risk is None:
        return "unknown"
    if risk < 0.01:
        return "under 1%"
    return "over 99%" if risk > 0.99 else f"{risk:.0%}"


def part_in_words(job: Job) -> str:
    return f"order by {job.order_by[:10]}" if job.part == "to order" else job.part


def write_plan(plan: MaintenancePlan, path: Path | str) -> None:
    """iCalendar if the name ends in .ics, and otherwise CSV. `-` is standard output."""
    is_calendar = Path(path).suffix.lower() in CALENDAR_SUFFIXES
    write_csv(plan_calendar(plan) if is_calendar else plan_csv(plan), path)


def previous_jobs(jobs: Sequence[Job], timeline: Timeline) -> dict[str, PreviousJob]:
    return {
        job.asset: PreviousJob(
            date=timeline.parse(job.date),
            life=job.life,
            order_by=timeline.parse(job.order_by) if job.order_by else None,
        )
        for job in jobs
    }


def read_previous(
    table: Path | pd.DataFrame, timeline: Timeline, reading: ReadOptions
) -> dict[str, PreviousJob]:
    """From a plan's CSV, which may have been through a spreadsheet. It needs only `date` and `asset`."""
    cells = record_cells(table, "previous plan", reading)
    if cells is None:
        return {}
    for line, cause in cells.broken.items():
        raise InputError(f"{cells.file}, row {line}: {cause}.")
    asset, when, life, order_by = (
        find_column(name, cells.names) for name in ("asset", "date", "life", "order_by")
    )
    if asset is None or when is None:
        raise InputError(
            f"{cells.file} is no plan: it needs the columns `date` and `asset`. Give a plan's CSV."
        )
    names = read_names(cells[asset], cells)
    dates = _instants(cells, when, timeline, reading)
    order_dates = _instants(cells, order_by, timeline, reading) if order_by else [None] * len(names)
    lives = NumberReader(cells, None).read(cells[life]).values if life else np.full(len(names), np.nan)
    return {
        name: PreviousJob(instant, int(number) if np.isfinite(number) else None, order_date)
        for name, instant, number, order_date in zip(names, dates, lives, order_dates, strict=True)
        if instant is not None
    }


def _instants(cells: Cells, name: str, timeline: Timeline, reading: ReadOptions) -> list[float | None]:
    read = read_dates(cells[name], cells, reading.day_first)
    for row in np.flatnonzero(read.unreadable).tolist():
        raise InputError(
            f"{cells.where(row)}: {quoted(cells[name].cell(row))} in column {quoted(name)} is no date "
            "such as 2025-03-01 06:00. Correct it."
        )
    return [
        None if np.isnan(seconds) else timeline.instant(seconds, "utc" if is_zoned else "local")
        for seconds, is_zoned in zip(read.seconds.tolist(), read.zoned.tolist(), strict=True)
    ]
