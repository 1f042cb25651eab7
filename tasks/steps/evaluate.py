"""Forecast every asset in service with the champion, and write reports/fleet.csv."""

import shutil
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import STATUSES
from wearcast.models.watch.result import CONDITIONS
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.core.names import listed
from wearcast.tasks.core.release import release
from wearcast.tasks.core.stages import dvc_stage
from wearcast.tasks.evaluation.batch import Work
from wearcast.tasks.evaluation.fleet import Fleet, forecast_fleet
from wearcast.tasks.evaluation.model import NO_MODEL, Model, Models
from wearcast.tasks.evaluation.standing import note_standing, still_standing
from wearcast.tasks.output.conditions import check_velocity
from wearcast.tasks.output.csv_files import csv_text, write_csv
from wearcast.tasks.output.shift_column import shift_in
from wearcast.tasks.own_code.trust import OwnCode
from wearcast.tasks.planning.workspace import keep_plan
from wearcast.tasks.registry import champion as champions
from wearcast.tasks.registry.ages import ages_of, conversion_warning
from wearcast.tasks.registry.champion import Champion
from wearcast.tasks.registry.model_files import DESCRIPTION, copy_model
from wearcast.tasks.steps import counted, load, warn_of
from wearcast.tasks.store.assets import read_assets
from wearcast.tasks.store.forecast_log import append_forecasts, compact_log, forecast_log
from wearcast.tasks.store.forecasts import Latest, latest_path, note_evaluated, read_latest, write_latest
from wearcast.tasks.store.kinds import for_each_kind, said_of
from wearcast.tasks.store.lives import columns_of, read_history, readings_path
from wearcast.tasks.store.parquet import DamagedError, digest, read_header
from wearcast.tasks.store.runs import Run, model_folder
from wearcast.tasks.store.untrained import untrained_on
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
        if self.model_version == NO_MODEL.version:
            counts = self.table["condition"].value_counts()
            conditions = ", ".join(f"{counts[name]:,} {name}" for name in CONDITIONS if name in counts)
            return f"Watched {counted(len(self.table), 'asset')}{': ' if conditions else ''}{conditions}."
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
    with workspace.lock():
        found, causes = for_each_kind(workspace, _champion_and_model)
        chosen = {kind: champion for kind, (champion, _) in found.items() if champion}
        models = Models({kind: model for kind, (_, model) in found.items()}, causes)
        warning = said_of({kind: champion.warning for kind, champion in chosen.items() if champion.warning})
        compact_log(workspace)
        asked = models.record, models.version, causes, as_of, warning, _recorded_settings(workspace)
        if latest := still_standing(workspace, asked):
            work = Work(resumed=sum(map(bool, latest.inputs.values())))
            appended = 0
        else:
            forecast = partial(
                _forecast, workspace, models, chosen.values(), as_of, warning, mapper, progress
            )
            try:
                latest, work, appended = forecast()
            except DamagedError:  # perhaps the last results, which can be made again
                shutil.rmtree(workspace.state / "results", ignore_errors=True)
                latest, work, appended = forecast()
            note_standing(workspace, asked)
        if is_routine:
            note_evaluated(workspace)
            keep_plan(workspace)
        publish(workspace)
    try:
        check_velocity(columns_of(readings_path(workspace, "fleet")), workspace.settings)
    except InputError as mistake:  # which costs no forecast
        warn_of([str(mistake)])
    table = latest.table
    unknown = table[(table["status"] == "unknown") & ~table["note"].str.contains(NO_MODEL.cause)]
    warn_of(f"No forecast for {row.asset!r}: {row.note}" for row in unknown.itertuples())
    warn_of(filter(None, [shift_in(table), warning]))
    warn_of([f"Gone silent: {listed(latest.silent)}."] if latest.silent else [])
    return Evaluation(table, models.version, **vars(work), appended=appended)


def _forecast(
    workspace: Workspace,
    models: Models,
    chosen: Iterable[Champion],
    as_of: float | str | None,
    warning: str,
    mapper: Mapper,
    progress: Progress,
) -> tuple[Latest, Work, int]:
    """With the number of forecasts that it adds to the log."""
    fleet = forecast_fleet(workspace, models, as_of, mapper, progress, _recorded_silence(workspace))
    progress("Writing", 0, 1)
    asked = None if as_of is None else str(as_of).removesuffix(".0")
    names = fleet.table["asset"].tolist()
    inputs, fingerprints = (fleet.facts[name].tolist() for name in ("inputs", "fingerprint"))
    with ThreadPoolExecutor(1) as aside:  # most of its work is DuckDB's, which leaves the interpreter free
        logged = aside.submit(_log, workspace, fleet, chosen, models, asked)
        text = csv_text(fleet.table)
    appended = logged.result()
    header: dict[str, Any] = {"model": models.record, "as_of": asked, "warning": warning or None}
    header |= {"data": digest(sorted(zip(names, fingerprints, strict=True))), "content": digest(text, inputs)}
    header |= {"ages": asdict(ages_of(workspace))}
    latest = Latest(fleet.table, header, dict(zip(names, inputs, strict=True)), fleet.silent)
    if not _is_latest(workspace, header):
        write_latest(workspace, latest, fleet.curves())
    write_csv(text, workspace.reports / "fleet.csv")
    progress("Writing", 1, 1)
    return latest, fleet.work, appended


def _is_latest(workspace: Workspace, header: dict) -> bool:
    with suppress(InputError):
        return read_header(latest_path(workspace)) == header
    return False


def _champion_and_model(workspace: Workspace) -> tuple[Champion | None, Model]:
    champion = _champion(workspace)
    if champion is None:
        return None, NO_MODEL
    version = champion.version
    code = OwnCode.of(workspace)
    prognoser = champion.load(code)
    ages = champions.ages_of_version(workspace, version, champion)
    warnings = (
        champion.warning,
        champion.changed_code_warning(code),
        conversion_warning(ages, ages_of(workspace), version.number),
    )
    champion = replace(champion, warning=" ".join(filter(None, warnings)) or None)
    return champion, Model(prognoser, version.digest, str(version.number), ages=ages)


def _champion(workspace: Workspace) -> Champion | None:
    """A DVC stage must use the copy that it depends on, though the alias may have moved a moment ago."""
    if dvc_stage(workspace.root) == "evaluate" and (copy := champions.copied_model(workspace)):
        return copy
    if (learned_from := untrained_on(workspace)) is not None and not champions.has_champion(workspace):
        if learned_from != read_history(workspace).fingerprint:  # events may have brought the first failure
            _train_first_model(workspace)
        if untrained_on(workspace) is not None:
            return None
    if champions.awaits_first_version(workspace):
        load("register")(workspace)
    return champions.current_champion(workspace)


def _train_first_model(workspace: Workspace) -> None:
    try:
        load("train")(Workspace.open(workspace.root))  # of every kind
    except Exception as failure:  # whatever it is, the assets are still watched
        warn_of([f"No model could be trained, so watching goes on. Cause: {failure}"])


def _recorded_silence(workspace: Workspace) -> Mapping[str, str] | None:
    """A replay cannot ask the clock. The commit's own table has the answer."""
    options = workspace.settings.evaluate
    asks_clock = options.silent_after_hours is not None and options.as_of is None
    if not (asks_clock and workspace.is_replay and latest_path(workspace).exists()):
        return None
    latest = read_latest(workspace)
    ages = {asset.asset: asset.last_time for asset in read_assets(workspace, "fleet")}
    then = dict(zip(latest.table["asset"], latest.table["time"], strict=True))
    return {name: note for name, note in latest.silent.items() if ages.get(name) == then[name]}


def _log(
    workspace: Workspace, fleet: Fleet, chosen: Iterable[Champion], models: Models, as_of: str | None
) -> int:
    names = fleet.table["asset"]
    rows = fleet.table.assign(
        life=names.map({asset.asset: asset.life for asset in fleet.assets}),
        born=names.map({asset.asset: asset.zero for asset in fleet.assets if not asset.problem}),
        data_fingerprint=fleet.facts["fingerprint"],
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
