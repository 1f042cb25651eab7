"""Forecast every asset in service with the champion, and write reports/fleet.csv."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from wearcast.models.core.forecast import STATUSES
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.core.names import listed
from wearcast.tasks.core.release import release
from wearcast.tasks.core.stages import dvc_stage
from wearcast.tasks.evaluation.fleet import Fleet, forecast_fleet
from wearcast.tasks.evaluation.model import Model, Models
from wearcast.tasks.output.csv_files import write_csv
from wearcast.tasks.registry import champion as champions
from wearcast.tasks.registry.champion import Champion
from wearcast.tasks.registry.model_files import DESCRIPTION, copy_model
from wearcast.tasks.steps import counted, load, warn_of
from wearcast.tasks.store.assets import read_assets
from wearcast.tasks.store.forecast_log import append_forecasts, compact_log, forecast_log
from wearcast.tasks.store.forecasts import latest_path, note_evaluated, read_latest, write_latest
from wearcast.tasks.store.kinds import for_each_kind, said_of
from wearcast.tasks.store.parquet import digest
from wearcast.tasks.store.runs import Run, model_folder
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import Workspace

# No forecast depends on these, and they may hold secrets.
NOT_RECORDED = ("registry", "schedule", "alerts", "cluster")


@dataclass(frozen=True)
class Evaluation:
    table: pd.DataFrame  # as in fleet.csv
    model_version: str
    resumed: int  # assets that went on from a checkpoint
    replayed: int  # assets filtered from their first reading
    filtered: int  # readings
    appended: int  # forecasts added to the log

    @property
    def summary(self) -> str:
        counts = self.table["status"].value_counts()
        statuses = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if status in counts)
        noun = "simulated asset" if "simulated" in self.table else "asset"
        return (
            f"Forecast {counted(len(self.table), noun)} with version {self.model_version}"
            f"{': ' if statuses else ''}{statuses}. Filtered {counted(self.filtered, 'reading')}; "
            f"{self.resumed:,} resumed from a checkpoint."
        )


def evaluate(
    workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet, as_of: float | str | None = None
) -> Evaluation:
    """Uses what `extract` last merged. `as_of` overrides the setting of that name."""
    is_routine = as_of is None
    as_of = workspace.settings.evaluate.as_of if is_routine else as_of
    asked = None if as_of is None else str(as_of).removesuffix(".0")
    with workspace.lock():
        chosen, causes = for_each_kind(workspace, _champion)
        models = Models(
            {kind: Model(c.load(), c.version.digest, str(c.version.number)) for kind, c in chosen.items()},
            causes,
        )
        warning = said_of({kind: champion.warning for kind, champion in chosen.items() if champion.warning})
        compact_log(workspace)
        fleet = forecast_fleet(workspace, models, as_of, mapper, progress, _recorded_silence(workspace))
        progress("Writing", 0, 1)
        appended = _log(workspace, fleet, chosen.values(), models, asked)
        data = digest(sorted((name, one.fingerprint) for name, one in fleet.tracked.items()))
        header = {"model": models.record, "as_of": asked, "data": data, "warning": warning or None}
        write_latest(workspace, fleet.table, fleet.forecasts, header)
        write_csv(fleet.table, workspace.reports / "fleet.csv")
        if is_routine:
            note_evaluated(workspace)
        publish(workspace)
        progress("Writing", 1, 1)
    unknown = fleet.table[fleet.table["status"] == "unknown"]
    warn_of(f"No forecast for {row.asset!r}: {row.note}" for row in unknown.itertuples())
    warn_of([warning] if warning else [])
    warn_of([f"Gone silent: {listed(fleet.silent)}."] if fleet.silent else [])
    resumed = sum(one.resumed for one in fleet.tracked.values())
    replayed = sum(not one.resumed and one.filtered > 0 for one in fleet.tracked.values())
    filtered = sum(one.filtered for one in fleet.tracked.values())
    return Evaluation(fleet.table, models.version, resumed, replayed, filtered, appended)


def _champion(workspace: Workspace) -> Champion:
    """A DVC stage must use the copy that it depends on, though the alias may have moved a moment ago."""
    if dvc_stage(workspace.root) == "evaluate" and (copy := champions.copied_model(workspace)):
        return copy
    if champions.awaits_first_version(workspace):
        load("register")(workspace)
    return champions.current_champion(workspace)


def _recorded_silence(workspace: Workspace) -> Mapping[str, str] | None:
    """A replay cannot ask the clock. The commit's own table has the answer, as each asset's first note."""
    options = workspace.settings.evaluate
    asks_clock = options.silent_after_hours is not None and options.as_of is None
    if not (asks_clock and workspace.is_replay and latest_path(workspace).exists()):
        return None
    latest = read_latest(workspace)
    ages = {asset.asset: asset.last_time for asset in read_assets(workspace, "fleet")}
    marked = zip(latest.forecasts, latest.table["silent"], strict=True)
    return {f.asset: f.notes[0] for f, is_silent in marked if is_silent and ages.get(f.asset) == f.time}


def _log(
    workspace: Workspace, fleet: Fleet, chosen: Iterable[Champion], models: Models, as_of: str | None
) -> int:
    names = fleet.table["asset"]
    rows = fleet.table.assign(
        life=names.map({asset.asset: asset.life for asset in fleet.assets}),
        data_fingerprint=names.map({name: one.fingerprint for name, one in fleet.tracked.items()}),
        as_of=as_of,
        simulated=workspace.simulated,
    )
    for champion in chosen:
        if not (kept := model_folder(workspace, champion.version.digest)).joinpath(DESCRIPTION).exists():
            copy_model(champion.folder, kept)
    run = Run(
        forecast_log(workspace).newest() + 1,
        datetime.now(UTC).replace(tzinfo=None).isoformat(),
        models.record,
        models.version,
        release(),
        as_of,
        _recorded_settings(workspace),
        fleet.silent,
    )
    return append_forecasts(workspace, rows, run)


def _recorded_settings(workspace: Workspace) -> dict[str, Any]:
    settings = {
        name: values for name, values in asdict(workspace.settings).items() if name not in NOT_RECORDED
    }
    del settings["data"]["limits"]  # params.yaml states them once, at its top level
    return settings
