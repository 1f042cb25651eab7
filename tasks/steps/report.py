"""Write reports/index.html from the latest evaluation."""

from datetime import UTC, datetime
from functools import partial

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.evaluation.model import NO_MODEL, recorded_models
from wearcast.tasks.monitoring.announcing import editing_report, renew_notices
from wearcast.tasks.monitoring.troubles import deadline
from wearcast.tasks.registry import Registry
from wearcast.tasks.registry.ages import check_forecast_ages, evaluated_factor
from wearcast.tasks.registry.champion import copied_model
from wearcast.tasks.registry.versions import CHALLENGER
from wearcast.tasks.report.content import KindModel, Report
from wearcast.tasks.report.drawing import picture_path, stored_curves
from wearcast.tasks.report.earlier import earlier_runs
from wearcast.tasks.report.page import write_report
from wearcast.tasks.steps import Done
from wearcast.tasks.store.assets import assets_path
from wearcast.tasks.store.backtests import read_backtest, registered_backtest_path
from wearcast.tasks.store.forecasts import Latest, evaluated_at, latest_path, read_latest
from wearcast.tasks.store.kinds import said_of
from wearcast.tasks.store.lives import columns_of, readings_path
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.workspace import Workspace


def report(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    settings = workspace.settings
    with workspace.lock():
        if not latest_path(workspace).exists():
            raise InputError(
                "There is no forecast to report yet. Run `wearcast evaluate`, or `wearcast run`."
            )
        progress("Reporting", 0, 1)
        latest = read_latest(workspace)
        check_forecast_ages(workspace, latest.header)
        behind = {
            kind: _model_behind(workspace.of(kind), digest)
            for kind, (digest, _) in recorded_models(latest.header["model"], "").items()
        }
        kinds = {kind: model for kind, (model, _) in behind.items()}
        waiting = [said_of({kind: remark}) for kind, (_, remarks) in behind.items() for remark in remarks]
        earlier, ended = earlier_runs(workspace, latest.header["as_of"])
        units, made = units_of(workspace), evaluated_at(workspace) or datetime.now(UTC)
        overdue = deadline(workspace, "evaluate", made.timestamp())
        content = Report(
            latest.table,
            [],
            draw=partial(stored_curves, workspace, latest, progress),
            sensors=columns_of(readings_path(workspace, "fleet")),
            kinds=kinds,
            earlier=earlier,
            ended=ended,
            planning=settings.planning,
            costs=settings.costs,
            title=workspace.root.name,
            time_unit=units.time or "",
            wear_unit=units.wear or "",
            simulated=workspace.simulated,
            fingerprint=latest.header["data"],
            made=made,
            overdue=datetime.fromtimestamp(overdue, UTC) if overdue else None,
            table_link="fleet.csv",
            warnings=_warnings(workspace, latest, waiting),
        )
        with editing_report(workspace.root):
            write_report(content, workspace.reports / "index.html")
        renew_notices(workspace.root)
        progress("Reporting", 1, 1)
    return Done(f"Wrote {workspace.reports / 'index.html'}.")


def _model_behind(workspace: Workspace, digest: str) -> tuple[KindModel, list[str]]:
    """With word of any challenger. It is no longer the champion if another was promoted since."""
    if digest == NO_MODEL.digest:
        return KindModel(None, {}, ""), []
    registry, champion = Registry(workspace.root, workspace.settings.registry), copied_model(workspace)
    versions = [] if workspace.is_replay else registry.versions()
    if champion and champion.version.digest == digest:
        version, prognoser, path = champion.version, champion.load(), champion.backtest
    elif found := next((version for version in versions if version.digest == digest), None):
        version, prognoser, path = found, registry.load(found), registered_backtest_path(workspace, digest)
    else:
        raise InputError(
            "The model behind the latest forecast is not in the registry. Run `wearcast evaluate`."
        )
    waiting = [
        f"Model version {other.number} is waiting as challenger."
        for other in versions
        if CHALLENGER in other.aliases and other.digest != digest
    ]
    replays = read_backtest(path) if path.exists() else {}
    factor = evaluated_factor(workspace, digest)
    prognoser = prognoser.rescaled(factor)
    replays = {method: replay.rescaled(factor) for method, replay in replays.items()}
    return KindModel(prognoser, replays, version.fingerprint, picture_path(workspace, digest)), waiting


def _warnings(workspace: Workspace, latest: Latest, waiting: list[str]) -> list[str]:
    warnings = list(filter(None, [latest.header.get("warning")]))
    if latest.header["as_of"] is not None:
        warnings.append(f"Only readings up to {latest.header['as_of']} are used.")
    if silent := int(latest.table["silent"].sum()):
        warnings.append(
            f"Gone silent: {silent:,} of the assets. Their forecasts count from their last readings."
        )
    return [*warnings, *waiting, *read_header(assets_path(workspace)).get("warnings", ())]
