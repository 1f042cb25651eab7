"""The small tables of `wearcast status`. They only read, so they never wait for a run."""

from contextlib import suppress
from math import nan

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.output.fleet_table import by_kind
from wearcast.tasks.registry import Registry
from wearcast.tasks.store.forecast_log import forecast_log
from wearcast.tasks.store.kinds import kinds_of
from wearcast.tasks.store.warehouse import ask
from wearcast.tasks.store.workspace import Workspace

MOST_VERSIONS = 8
RUNS_SHOWN = 5
QUERIES = {
    "Data": """
        SELECT role, count(*) AS lives, sum(readings)::BIGINT AS readings, count(problem) AS "with bad data"
        FROM assets GROUP BY role ORDER BY role DESC""",
    "Last evaluations that changed a forecast": """
        SELECT run, strftime(made_at, '%Y-%m-%d %H:%M UTC') AS "at", model_version AS version,
            count(*) AS "new forecasts", as_of AS "as of"
        FROM forecasts WHERE run > {run} GROUP BY ALL ORDER BY run DESC""",
    "Past forecasts of assets that have since failed": """
        SELECT {kind}model_version AS version, count(DISTINCT (asset, life)) AS lives, count(*) AS forecasts,
            avg(abs(error)) AS "mean error", avg(covered::INT) AS "within 5 to 95%"
        FROM forecast_scores WHERE outcome = 'failed' GROUP BY ALL ORDER BY min(made_at)""",
}


def overview(workspace: Workspace) -> dict[str, pd.DataFrame]:
    """By title."""
    since = forecast_log(workspace).newest() - RUNS_SHOWN
    kinds = [ALL]
    with suppress(InputError):  # there are no kinds before the first `extract`
        kinds = kinds_of(workspace)
    kind = "" if kinds == [ALL] else "kind, "  # each kind counts its own versions
    queries = {title: sql.format(run=since, kind=kind) for title, sql in QUERIES.items()}
    tables = ask(
        workspace, lambda connection: {title: connection.sql(sql).df() for title, sql in queries.items()}
    )
    return {"Models": by_kind({kind: _models(workspace.of(kind)) for kind in kinds})} | tables


def _models(workspace: Workspace) -> pd.DataFrame:
    versions = Registry(workspace.root, workspace.settings.registry).versions()
    return pd.DataFrame(
        {
            "version": version.number,
            "alias": ", ".join(version.aliases),
            "method": version.method,
            "registered": f"{version.created:%Y-%m-%d %H:%M} UTC",
            "error / age's": version.metrics.get("error_ratio", nan),
            "coverage": version.metrics.get("coverage", nan),
        }
        for version in versions
        if version.aliases or version in versions[-MOST_VERSIONS:]
    )
