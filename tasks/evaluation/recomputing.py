"""A logged evaluation made again from what it then had, in a temporary workspace."""

import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.evaluation.fleet import forecast_fleet
from wearcast.tasks.evaluation.model import NO_MODEL, Model, Models, recorded_models
from wearcast.tasks.own_code.trust import OwnCode, names_in
from wearcast.tasks.registry.ages import stored_ages
from wearcast.tasks.registry.model_files import load_prognoser
from wearcast.tasks.settings.ages import Ages
from wearcast.tasks.settings.loading import settings_of
from wearcast.tasks.store.forecast_log import NUMBERS, forecast_log, logged_at
from wearcast.tasks.store.runs import Run, model_folder, read_run, rebuild_inputs
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Recomputed:
    run: Run
    workspace: Workspace  # with the settings of that time
    table: pd.DataFrame  # as fleet.csv then stood
    differing: list[str]  # assets whose forecast is not the logged one


def recompute(
    workspace: Workspace, number: int | None = None, mapper: Mapper = map, progress: Progress = quiet
) -> Recomputed:
    """The newest run by default. It takes no lock and writes nothing in the workspace."""
    run = _logged_run(workspace, number)
    settings = settings_of(run.settings)
    code = OwnCode.of(workspace).trusting(names_in(settings))  # these too were the workspace's own
    models = {}
    for kind, (digest, version) in recorded_models(run.model, run.model_version).items():
        if digest == NO_MODEL.digest:
            models[kind] = NO_MODEL
            continue
        if not (folder := model_folder(workspace, digest)).exists():
            raise InputError(f"The model of run {run.run} is gone from {folder}. Restore it from a backup.")
        ages = stored_ages(workspace, digest) or Ages()
        models[kind] = Model(load_prognoser(folder, code), digest, version, ages=ages)
    with tempfile.TemporaryDirectory(prefix="wearcast-") as scratch:
        then = Workspace(Path(scratch), settings)
        rebuild_inputs(workspace, run, then.store)
        with suppress(OSError):  # recordings are too large to journal, and only the likely fault reads them
            (then.store / "ingested").symlink_to(workspace.store / "ingested", target_is_directory=True)
        table = forecast_fleet(then, Models(models), run.as_of, mapper, progress, run.silent).table
    logged = logged_at(workspace, run).set_index("asset").reindex(table["asset"])
    ours, theirs = (side[list(NUMBERS)].to_numpy(np.float64) for side in (table, logged))
    is_same = ((ours == theirs) | (np.isnan(ours) & np.isnan(theirs))).all(axis=1)
    is_same &= table["status"].to_numpy() == logged["status"].to_numpy()
    return Recomputed(
        run, replace(workspace, settings=then.settings), table, table["asset"][~is_same].tolist()
    )


def _logged_run(workspace: Workspace, number: int | None) -> Run:
    newest = forecast_log(workspace).newest()
    number = newest if number is None else number
    if not 1 <= number <= newest:
        known = f"Its runs are 1 to {newest}" if newest else "It is empty; run `wearcast evaluate`"
        raise InputError(f"The log of forecasts has no run {number}. {known}.")
    run = read_run(workspace, number)
    if run is None:
        raise InputError(
            f"Run {number} was logged before wearcast kept each run's inputs, so it cannot be recomputed. "
            "Its forecasts are in the view `forecasts`."
        )
    return run
