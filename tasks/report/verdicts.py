"""The one word that the page has for each asset, from its status, its condition and what is due."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wearcast.tasks.entries.alarms import Handling
from wearcast.tasks.output.conditions import is_watched, unexplained
from wearcast.tasks.output.forecast_table import remarks_in
from wearcast.tasks.planning.result import MaintenancePlan
from wearcast.tasks.report import wording
from wearcast.tasks.report.content import Report

# The first that applies is the asset's verdict. The last two are for assets that are only watched.
VERDICTS = {
    "failed": "Failed",
    "urgent": "Urgent",
    "plan": "Plan",
    "alarm": "Alarm",
    "due": "Due",
    "changed": "Changed",
    "unknown": "Unknown",
    "ok": "OK",
    "learning": "Learning",
    "normal": "Normal",
}
AT_RISK = ("failed", "urgent", "plan")
TO_REPLACE = (*AT_RISK, "due")
TO_INSPECT = ("alarm", "changed")


def with_verdicts(report: Report) -> pd.DataFrame:
    """The fleet table with the columns that only the page has."""
    table = _with_jobs(report.table, report.plan)
    table = table.assign(note=list(map(wording.sentence, remarks_in(table))))
    condition = table.get("condition", table["status"])
    is_unforecast = (table["status"] == "unknown") & is_watched(table)
    verdict = np.select(
        [
            table["status"].isin(AT_RISK),
            condition == "alarm",
            _is_due(table, report.plan),
            table["asset"].isin(unexplained(table)["asset"]),
            is_unforecast & condition.isin(["learning", "normal"]),
        ],
        [table["status"], "alarm", "due", "changed", condition],
        table["status"],
    )
    return _with_handling(table.assign(verdict=verdict), report.shelvings, report.acknowledgements)


def _with_jobs(table: pd.DataFrame, plan: MaintenancePlan | None) -> pd.DataFrame:
    """A job overrules the dates that would be best for its asset alone."""
    if plan is None:
        return table
    jobs = {job.asset: job for job in (*plan.jobs, *plan.unplaced)}
    names = table["asset"]
    has_job = names.isin(jobs.keys())

    def column(field: str, otherwise: pd.Series | str = "") -> pd.Series:
        texts = [getattr(jobs[name], field) if name in jobs else "" for name in names.tolist()]
        return pd.Series(texts, table.index, "str").where(has_job, otherwise)

    return table.assign(
        job_date=column("date"),
        job_status=column("status"),
        replace_by=column("needed_by", table.get("replace_by", "")),
        order_by=column("order_by", table.get("order_by", "")),
    )


def _is_due(table: pd.DataFrame, plan: MaintenancePlan | None) -> pd.Series:
    """Its part should be ordered within the horizon, though its risk is still low."""
    is_due = table["order_in"] <= table["horizon"] if "order_in" in table else pd.Series(False, table.index)
    if plan is None:
        return is_due
    is_next = table["job_date"].isin([window.date for window in plan.windows[:1]])
    return is_due | is_next | table["job_status"].isin(["cannot wait", "did not fit"])


def _with_handling(
    table: pd.DataFrame, shelvings: Mapping[str, Handling], acknowledgements: Mapping[str, Handling]
) -> pd.DataFrame:
    if not (shelvings or acknowledgements):
        return table
    sentences = {name: _acknowledged(one) for name, one in acknowledgements.items() if one.holds}
    sentences |= {name: _shelved(one) for name, one in shelvings.items() if one.state != "expired"}
    until = {name: wording.exact_date(one.until) for name, one in shelvings.items() if one.holds}
    return table.assign(
        handling=[sentences.get(name, "") for name in table["asset"].tolist()],
        shelved_until=[until.get(name, "") for name in table["asset"].tolist()],
    )


def _acknowledged(handling: Handling) -> str:
    return f"Acknowledged{_by(handling)} on {wording.exact_date(handling.entry.at)}"


def _shelved(handling: Handling) -> str:
    if handling.holds:
        return f"Shelved{_by(handling)} until {wording.exact_date(handling.until)}: {handling.reason}"
    return f"It has got worse since it was shelved{_by(handling)} ({handling.reason})"


def _by(handling: Handling) -> str:
    return f" by {handling.entry.by}" if handling.entry.by else ""
