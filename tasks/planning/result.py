"""A plan as plain data. Dates are text, written as in fleet.csv, and are empty where there is none."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, Literal

Status = Literal["cannot wait", "did not fit", "planned"]
Part = Literal["in stock", "ordered", "to order", ""]
HAS_FAILED = "it has failed"


@dataclass(frozen=True)
class Job:
    date: str  # of its window
    asset: str
    machine: str  # the asset's own name, unless it is a component
    risk: float | None  # of failure until `date`, or without one until the plan's end; None: no forecast
    status: Status
    needed_by: str  # the best time if it could be done at any time; only where the status is not "planned"
    kind: str
    life: int  # counts the replacements under the asset's name
    part: Part  # empty where neither stock nor a lead time is set
    order_by: str
    open_order: str
    note: str

    @property
    def has_failed(self) -> bool:
        return self.note.startswith(HAS_FAILED)


@dataclass(frozen=True)
class WindowLoad:
    date: str
    capacity: float | None  # None: no limit
    load: float  # the workload of its jobs
    jobs: int
    stops: int  # machines stopped


@dataclass(frozen=True)
class MaintenancePlan:
    start: str
    windows: tuple[WindowLoad, ...]
    jobs: tuple[Job, ...]  # by date, then machine
    unplaced: tuple[Job, ...]  # due, but in no window; the greatest risk first
    expected_failures: float  # of all assets, before their job or else the end
    expected_cost: float | None  # of jobs, stops and those failures; None where costs are not set
    notes: tuple[str, ...]  # whole sentences: what was assumed, and what was left out
    end: str = ""  # when work can next be done after the last window

    def with_status(self, status: Status) -> list[Job]:
        """In a window or not, the soonest needed first."""
        found = [job for job in (*self.jobs, *self.unplaced) if job.status == status]
        return sorted(found, key=lambda job: job.needed_by)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> MaintenancePlan:
        return cls(
            start=document["start"],
            windows=tuple(WindowLoad(**window) for window in document["windows"]),
            jobs=tuple(Job(**job) for job in document["jobs"]),
            unplaced=tuple(Job(**job) for job in document["unplaced"]),
            expected_failures=document["expected_failures"],
            expected_cost=document["expected_cost"],
            notes=tuple(document["notes"]),
            end=document["end"],
        )
