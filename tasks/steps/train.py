"""Fit a prognoser on history, and score its method on lives that were held out."""

import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from math import isfinite
from typing import Any

import pandas as pd

from wearcast.models.core.errors import InputError, OwnModelError
from wearcast.models.decisions.policies import compare_policies
from wearcast.models.evaluation.backtest import Replay, backtest
from wearcast.models.evaluation.metrics import calibration_curve, summarise
from wearcast.models.own.options import methods_beside
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.models.watch.result import WATCH
from wearcast.tasks.core.batches import Mapper, Progress, quiet, run_jobs
from wearcast.tasks.core.processes import with_processes
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.dataset.threshold import threshold_warnings
from wearcast.tasks.output.csv_files import write_csv
from wearcast.tasks.output.fleet_table import by_kind
from wearcast.tasks.own_code.digests import note_digests
from wearcast.tasks.own_code.training import history_to_train_on
from wearcast.tasks.own_code.trust import OwnCode
from wearcast.tasks.registry.ages import ages_of
from wearcast.tasks.registry.champion import known_digest
from wearcast.tasks.registry.model_files import digest_of, save_prognoser
from wearcast.tasks.settings.ages import Ages
from wearcast.tasks.steps import Done, counted
from wearcast.tasks.steps.select import current_ranking
from wearcast.tasks.store.backtests import trained_backtest_path, write_backtest
from wearcast.tasks.store.kinds import for_each_kind, said_of
from wearcast.tasks.store.lives import History
from wearcast.tasks.store.ranking import write_fitted_ranking
from wearcast.tasks.store.untrained import teaches_nothing, untrained_on
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import KINDS, STORE_FORMAT, Workspace, write_json

log = logging.getLogger("wearcast")


@dataclass(frozen=True)
class Trained:
    method: str
    lives: int
    metrics: Mapping[str, Any]  # as in metrics.json
    calibration: pd.DataFrame
    ranking: Sequence[FeatureScore]

    @property
    def summary(self) -> str:
        if self.method == WATCH:
            return "There is no failure to learn from yet, so the assets are only watched."
        scores = self.metrics.get("model", {})  # none if history was too small for a backtest
        fitted = f"Trained {self.method} on {counted(self.lives, 'life', 'lives')}."
        if not {"error_ratio", "coverage"} <= set(scores):
            return fitted
        return (
            f"{fitted} Held out, its error is {scores['error_ratio']:.2f} times that of age alone, and "
            f"its 90% intervals cover {scores['coverage']:.0%}."
        )


def train(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    def shown(label: str) -> Callable[[Any, Any], list[Any]]:
        return lambda function, jobs: run_jobs(label, function, list(jobs), with_processes(mapper), progress)

    with workspace.lock():
        note_digests(workspace)
        ranking = current_ranking(workspace)
        trained, _ = for_each_kind(workspace, lambda own: _train(own, ranking.get(own.kind), shown))
        write_fitted_ranking(workspace, {kind: one.ranking for kind, one in trained.items()})
        views = [workspace.of(kind) for kind in trained]
        kept = {folder for own in views for folder in (own.trained, own.plots)}
        for stale in {*workspace.trained.glob(f"{KINDS}/*"), *workspace.plots.glob(f"{KINDS}/*")} - kept:
            shutil.rmtree(stale)
        metrics = {kind: one.metrics for kind, one in trained.items() if one.method != WATCH}
        write_json(workspace.reports / "metrics.json", dict(metrics.get(ALL, metrics)))
        curves = by_kind({kind: one.calibration for kind, one in trained.items()})
        write_csv(curves, workspace.reports / "calibration.csv")
        publish(workspace)
    return Done(said_of({kind: one.summary for kind, one in trained.items()}))


def _train(
    workspace: Workspace, ranking: Sequence[FeatureScore] | None, shown: Callable[[str], Any]
) -> Trained:
    history, sources = history_to_train_on(workspace)
    options = history.options
    for warning in threshold_warnings((life.wear for life in history.lives), options.threshold, ended=True):
        log.warning("%s", warning)
    if teaches_nothing(history) and not known_digest(workspace):
        return _nothing_trained(workspace, history)
    try:
        offline = history.wear_is_offline
        prognoser = fit_prognoser(
            history.lives, options, wear_is_offline=offline, ranking=ranking, mapper=shown("Fitting")
        )
    except InputError as cause:
        if untrained_on(workspace) is None:
            raise
        log.warning("No model can be trained yet, so watching goes on. %s", cause)
        return _nothing_trained(workspace, history)
    replays = _held_out(workspace, history, prognoser, shown("Backtesting"))
    metrics = _metrics(workspace, replays, options.method)
    for source in sources.values():
        OwnCode.of(workspace).keep(source)
    ages = ages_of(workspace) if history.lives else Ages()  # an asset's own trend has any unit
    save_prognoser(prognoser, workspace.trained / "prognoser", {"ages": asdict(ages)})
    write_backtest(trained_backtest_path(workspace), replays)
    calibration = _write_plots(workspace, replays, prognoser)
    # Written last: `register` takes only a model that this file vouches for.
    record = {
        "format_version": STORE_FORMAT,
        "model": digest_of(workspace.trained / "prognoser"),
        "method": options.method,
        "data_fingerprint": history.fingerprint,
        "simulated": workspace.simulated,
        "metrics": metrics,
        "code": {module: source.digest for module, source in sources.items()},
    }
    write_json(workspace.trained / "training.json", record)
    for note in prognoser.notes:
        log.info("%s", said_of({workspace.kind: note}))
    return Trained(options.method, len(history.lives), metrics, calibration, prognoser.ranking)


def _nothing_trained(workspace: Workspace, history: History) -> Trained:
    shutil.rmtree(workspace.trained / "prognoser", ignore_errors=True)
    workspace.plots.mkdir(parents=True, exist_ok=True)
    record = {"format_version": STORE_FORMAT, "model": None, "data_fingerprint": history.fingerprint}
    write_json(workspace.trained / "training.json", record)
    return Trained(WATCH, len(history.lives), {}, pd.DataFrame({"nominal": [], "observed": []}), ())


def _held_out(workspace: Workspace, history: History, prognoser: Prognoser, mapper: Any) -> dict[str, Replay]:
    options = history.options
    chosen = workspace.settings.backtest
    if len(prognoser.lifetimes) < 2:
        log.warning("The model is not backtested: that needs two lives that failed.")
        return {}
    methods = methods_beside(options, (options.method, *chosen.methods))
    try:
        return backtest(
            history.lives,
            options,
            methods,
            wear_is_offline=history.wear_is_offline,
            folds=chosen.folds,
            mapper=mapper,
        )
    except InputError as cause:
        if chosen.methods or isinstance(cause, OwnModelError):
            raise
        log.warning("The model is not backtested, since history is too small to spare a life. %s", cause)
        return {}


def _metrics(workspace: Workspace, replays: Mapping[str, Replay], trained: str) -> dict[str, Any]:
    """The trained method is always `model`, so that experiments with different methods line up."""
    costs = workspace.settings.costs_for(workspace.kind)
    scores = {
        "model" if method == trained else method: summarise(replay, replays["age"])
        for method, replay in replays.items()
        if len(replay)
    }
    if costs.priced and scores:
        policies = compare_policies(replays[trained], costs)
        scores |= {f"policy_{name.replace(' ', '_')}": asdict(result) for name, result in policies.items()}
    finite = {
        name: {key: float(f"{value:.6g}") for key, value in figures.items() if isfinite(value)}
        for name, figures in scores.items()
    }
    return {**({"data": "simulated"} if workspace.simulated else {}), **finite}


def _write_plots(workspace: Workspace, replays: Mapping[str, Replay], prognoser: Prognoser) -> pd.DataFrame:
    """Returns the calibration curve."""
    from wearcast.tasks.report.plots import write_backtest_plots

    folder = workspace.plots
    folder.mkdir(parents=True, exist_ok=True)
    scored = {method: replay for method, replay in replays.items() if len(replay)}
    unit = workspace.settings.units.time or ""
    written = write_backtest_plots(folder, scored, prognoser.ranking, unit) if scored else []
    for stale in set(folder.glob("*.png")) - set(written):
        stale.unlink()
    own = scored.get(prognoser.options.method)
    nominal, observed = ([], []) if own is None else calibration_curve(own)
    return pd.DataFrame({"nominal": nominal, "observed": observed})
