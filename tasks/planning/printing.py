"""A plan for a person at a terminal."""

from collections.abc import Sequence

import pandas as pd

from wearcast.tasks.core.names import counted
from wearcast.tasks.core.numbers import rounded
from wearcast.tasks.output.terminal import harmless, print_table
from wearcast.tasks.planning.files import part_in_words, risk_in_words
from wearcast.tasks.planning.result import Job, MaintenancePlan

MOST_JOBS = 60
MOST_TROUBLES = 15  # of each status


def plan_summary(plan: MaintenancePlan) -> str:
    first = plan.windows[0].date[:10]
    last = plan.windows[-1].date[:10]
    span = f"on {first}" if first == last else f"from {first} to {last}"
    text = f"{counted(len(plan.jobs), 'job')} in the {counted(len(plan.windows), 'window')} {span}"
    cannot_wait = len(plan.with_status("cannot wait"))
    did_not_fit = len(plan.with_status("did not fit"))
    text += f"; {cannot_wait:,} cannot wait" * bool(cannot_wait)
    text += f"; {did_not_fit:,} did not fit" * bool(did_not_fit)
    return f"{text}."


def expectation(plan: MaintenancePlan) -> str:
    text = f"Expected under this plan: {plan.expected_failures:,.1f} failures"
    if plan.expected_cost is None:
        return f"{text}."
    return f"{text}, and a cost of about {rounded(plan.expected_cost)} for jobs, stops and failures."


def trouble_lines(plan: MaintenancePlan) -> list[str]:
    """What cannot wait, then what did not fit."""
    lines = []
    for status in ("cannot wait", "did not fit"):
        jobs = plan.with_status(status)
        lines += [_trouble(job, plan) for job in jobs[:MOST_TROUBLES]]
        if len(jobs) > MOST_TROUBLES:
            lines.append(f"... and {len(jobs) - MOST_TROUBLES:,} more that {status}.")
    return lines


def _trouble(job: Job, plan: MaintenancePlan) -> str:
    needed = "now" if job.needed_by == plan.start else f"by {job.needed_by[:10]}"
    place = f"It is held for {job.date[:10]}" if job.date else "It has no window"
    until = "then" if job.date else plan.end[:10]
    risk = "" if job.has_failed else f"; its risk until {until} is {risk_in_words(job.risk)}"
    status = "did not fit in time" if job.date and job.status == "did not fit" else job.status
    return f"{job.asset} {status}, and is needed {needed}: {job.note}. {place}{risk}."


def job_view(jobs: Sequence[Job]) -> pd.DataFrame:
    """Columns that would say nothing are left out. The notes of jobs in trouble follow the table."""
    columns = {
        "date": [job.date[:16] for job in jobs],
        "asset": [job.asset for job in jobs],
        "risk until then": ["failed" if job.has_failed else risk_in_words(job.risk) for job in jobs],
        "part": [part_in_words(job) for job in jobs],
        "open order": [job.open_order for job in jobs],
        "note": [job.note if job.status == "planned" else job.status for job in jobs],
    }
    return pd.DataFrame({name: cells for name, cells in columns.items() if any(cells)})


def print_plan(plan: MaintenancePlan) -> None:
    if plan.jobs:
        print_table(job_view(plan.jobs[:MOST_JOBS]), right=("risk until then",))
        if len(plan.jobs) > MOST_JOBS:
            print(f"... and {len(plan.jobs) - MOST_JOBS:,} more jobs. --out FILE writes them all.")
        print()
    for line in (*trouble_lines(plan), plan_summary(plan), expectation(plan)):
        print(harmless(line))
