"""Write reports/index.html from the latest evaluation."""

from datetime import UTC, datetime
from functools import partial

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.entries.alarms import handlings
from wearcast.tasks.entries.awaited import awaited_entries
from wearcast.tasks.entries.history import in_words
from wearcast.tasks.evaluation.model import NO_MODEL, recorded_models
from wearcast.tasks.monitoring.announcing import editing_report, renew_notices
from wearcast.tasks.monitoring.troubles import deadline
from wearcast.tasks.planning.workspace import current_plan
from wearcast.tasks.registry import Registry
from wearcast.tasks.registry.ages import check_forecast_ages, evaluated_factor
from wearcast.tasks.registry.champion import copied_model
from wearcast.tasks.registry.versions import CHALLENGER
from wearcast.tasks.report.content import KindModel, Report
from wearcast.tasks.report.drawing import life_curves_path, stored_curves
from wearcast.tasks.report.earlier import earlier_runs
from wearcast.tasks.report.page import write_report
from wearcast.tasks.report.revision import page_path, revision
from wearcast.tasks.report.signals import stored_signals
from wearcast.tasks.steps import Done
from wearcast.tasks.store.assets import assets_path
from wearcast.tasks.store.backtests import read_backtest, registered_backtest_path
from wearcast.tasks.store.forecast_log import last_forecasts
from wearcast.tasks.store.forecasts import Latest, evaluated_at, latest_path, read_latest
from wearcast.tasks.store.lives import columns_of, readings_path
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.track_record.record import track_record

FILES = {"fleet.csv": "Fleet as CSV", "plan.csv": "Plan as CSV", "plan.ics": "Calendar"}


def report(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    with workspace.lock():
        if not latest_path(workspace).exists():
            raise InputError(
                "There is no forecast to report yet. Run `wearcast evaluate`, or `wearcast run`."
            )
        progress("Reporting", 0, 1)
        content = _content(workspace, progress)
        with editing_report(workspace.root):
            write_report(content, page_path(workspace.root))
        renew_notices(workspace.root)
        progress("Reporting", 1, 1)
    return Done(f"Wrote {page_path(workspace.root)}.")


def _content(workspace: Workspace, progress: Progress) -> Report:
    settings = workspace.settings
    shown = revision(workspace)  # first, so that an entry made meanwhile leaves the page outdated
    latest = read_latest(workspace)
    check_forecast_ages(workspace, latest.header)
    kinds = {
        kind: _model_behind(workspace.of(kind), digest)
        for kind, (digest, _) in recorded_models(latest.header["model"], "").items()
    }
    earlier, ended = earlier_runs(workspace, latest.header["as_of"])
    units = units_of(workspace)
    made = evaluated_at(workspace) or datetime.now(UTC)
    overdue = deadline(workspace, "evaluate", made.timestamp())
    warnings = _warnings(workspace, latest)
    try:
        plan = current_plan(workspace)
    except (InputError, TimeoutError) as cause:
        plan = None
        warnings.insert(0, f"There is no plan. {cause}")
    return Report(
        latest.table,
        [],
        draw=partial(stored_curves, workspace, latest, progress),
        sensors=columns_of(readings_path(workspace, "fleet")),
        signals=stored_signals(workspace, latest.table),
        kinds=kinds,
        earlier=earlier,
        ended=ended,
        planning=settings.planning,
        costs=settings.costs,
        kind_costs={kind: settings.costs_for(kind) for kind in kinds},
        plan=plan,
        track_record=track_record(workspace),
        shelvings=handlings(workspace.root, "shelve", latest.table),
        acknowledgements=handlings(workspace.root, "acknowledge", latest.table),
        title=workspace.root.name,
        time_unit=units.time or "",
        time_basis=units.basis,
        wear_unit=units.wear or "",
        simulated=workspace.simulated,
        fingerprint=latest.header["data"],
        made=made,
        overdue=datetime.fromtimestamp(overdue, UTC) if overdue else None,
        last_aged=_last_aged(workspace, latest),
        revision=shown,
        links={label: name for name, label in FILES.items() if (workspace.reports / name).exists()},
        warnings=warnings,
    )


def _model_behind(workspace: Workspace, digest: str) -> KindModel:
    """It is no longer the champion if another was promoted since."""
    if digest == NO_MODEL.digest:
        return KindModel(None, {}, "")
    registry = Registry(workspace.root, workspace.settings.registry)
    champion = copied_model(workspace)
    versions = [] if workspace.is_replay else registry.versions()
    if champion and champion.version.digest == digest:
        version = champion.version
        prognoser = champion.load()
        path = champion.backtest
    elif found := next((version for version in versions if version.digest == digest), None):
        version = found
        prognoser = registry.load(found)
        path = registered_backtest_path(workspace, digest)
    else:
        raise InputError(
            "The model behind the latest forecast is not in the registry. Run `wearcast evaluate`."
        )
    challengers = (
        other.number for other in versions if CHALLENGER in other.aliases and other.digest != digest
    )
    replays = read_backtest(path) if path.exists() else {}
    factor = evaluated_factor(workspace, digest)
    prognoser = prognoser.rescaled(factor)
    replays = {method: replay.rescaled(factor) for method, replay in replays.items()}
    return KindModel(
        prognoser=prognoser,
        backtest=replays,
        training_fingerprint=version.fingerprint,
        kept_curves=life_curves_path(workspace, digest),
        challenger=next(challengers, None),
    )


def _last_aged(workspace: Workspace, latest: Latest) -> datetime | None:
    """Where readings have no dates, the log tells when a run last saw a new one."""
    if "last_reading" in latest.table or latest.header["as_of"] is not None:
        return None
    last = last_forecasts(workspace)
    since = last["since"][last["as_of"].isna()]
    return since.max().to_pydatetime().replace(tzinfo=UTC) if len(since) else None


def _warnings(workspace: Workspace, latest: Latest) -> list[str]:
    warnings = list(filter(None, [latest.header.get("warning")]))
    if awaited := awaited_entries(workspace):
        more = f" (and {len(awaited) - 1:,} more)" if len(awaited) > 1 else ""
        warnings.append(f"Entered, but not yet in these forecasts: {in_words(awaited[-1])}{more}.")
    if latest.header["as_of"] is not None:
        warnings.append(f"Only readings up to {latest.header['as_of']} are used.")
    if silent := int(latest.table["silent"].sum()):
        warnings.append(
            f"Gone silent: {silent:,} of the assets. Their forecasts count from their last readings."
        )
    return [*warnings, *read_header(assets_path(workspace)).get("warnings", ())]
