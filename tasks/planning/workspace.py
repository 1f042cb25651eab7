"""A workspace's plan: made from its latest forecasts, and kept so that the next one changes little."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.release import release
from wearcast.tasks.evaluation.model import NO_MODEL, recorded_models
from wearcast.tasks.planning.files import plan_calendar, plan_csv, previous_jobs, read_previous, write_plan
from wearcast.tasks.planning.fleet import FleetRecords, date_fleet
from wearcast.tasks.planning.making import make_plan
from wearcast.tasks.planning.result import MaintenancePlan
from wearcast.tasks.planning.windows import Source, read_calendar, window_source
from wearcast.tasks.registry.ages import check_forecast_ages, evaluated_factor, evaluated_prognoser
from wearcast.tasks.registry.champion import copied_model
from wearcast.tasks.store.assets import read_assets
from wearcast.tasks.store.forecast_log import last_forecasts
from wearcast.tasks.store.forecasts import Latest, latest_path, read_forecasts, read_latest
from wearcast.tasks.store.parquet import digest
from wearcast.tasks.store.runs import model_folder
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.workspace import Workspace, check_format, read_json, write_json

PLAN_FORMAT = 1
REPORTS = ("plan.csv", "plan.ics")

log = logging.getLogger("wearcast")


@dataclass(frozen=True)
class KeptPlan:
    plan: MaintenancePlan
    inputs: str  # a digest of all that it was made from, but for the plan before it


def kept_plan_path(workspace: Workspace) -> Path:
    return workspace.store / "plan.json"


def current_plan(workspace: Workspace) -> MaintenancePlan | None:
    """The plan for the latest forecasts, or None where no windows are set. It takes no lock."""
    source = source_of(workspace)
    return None if source is None else plan_workspace(workspace, source).plan


def keep_plan(workspace: Workspace) -> MaintenancePlan | None:
    """Make the plan, keep it for the next run, and write its files. A mistake here costs no forecast."""
    try:
        source = source_of(workspace)
        made = None if source is None else plan_workspace(workspace, source)
    except InputError as cause:
        log.warning("There is no plan. %s", cause)
        made = None
    if made is None:
        _withdraw_reports(workspace)
        return None
    remember_plan(workspace, made)
    return made.plan


def remember_plan(workspace: Workspace, made: KeptPlan) -> None:
    """Only a plan that every run renews is written to reports/."""
    document = {"format_version": PLAN_FORMAT, "inputs": made.inputs, "plan": made.plan.as_json()}
    write_json(kept_plan_path(workspace), document)
    if workspace.settings.plan.windows is not None:
        for name in REPORTS:
            write_plan(made.plan, workspace.reports / name)


def plan_workspace(
    workspace: Workspace, source: Source, previous: Path | pd.DataFrame | None = None
) -> KeptPlan:
    """The kept plan if nothing has changed. Otherwise a new one, close to `previous` or to the kept one."""
    if not latest_path(workspace).exists():
        raise InputError("There is no forecast to plan from yet. Run `wearcast run`.")
    settings = workspace.settings
    latest = read_latest(workspace)
    check_forecast_ages(workspace, latest.header)
    fleet = date_fleet(_records(workspace, latest), settings)
    calendar = read_calendar(source, fleet.start, fleet.timeline, settings.plan, settings.data.reading)
    sections = (settings.plan, settings.costs, settings.kinds, settings.planning)
    inputs = digest(release(), latest.header, sections, calendar, fleet.start, fleet.timeline, fleet.notes)
    kept = _kept(workspace)
    if previous is not None:
        before = read_previous(previous, fleet.timeline, settings.data.reading)
    elif kept and kept.inputs == inputs:
        return kept
    else:
        before = previous_jobs(kept.plan.jobs if kept else (), fleet.timeline)
    batches = read_forecasts(workspace, latest.table["asset"].tolist())
    forecasts = {forecast.asset: forecast for batch in batches for forecast in batch}
    plan = make_plan(fleet, forecasts, _prognosers(workspace, latest), calendar, settings, before)
    return KeptPlan(plan, inputs)


def source_of(workspace: Workspace) -> Source | None:
    windows = workspace.settings.plan.windows
    return None if windows is None else window_source(windows, workspace.folder_with(windows))


def _withdraw_reports(workspace: Workspace) -> None:
    """Nobody should act on a plan that is no longer renewed. A file that a person put there stays."""
    with suppress(InputError):
        if kept := _kept(workspace):
            for name, render in zip(REPORTS, (plan_csv, plan_calendar), strict=True):
                path = workspace.reports / name
                if path.exists() and path.read_bytes() == render(kept.plan).encode():
                    path.unlink()


def _kept(workspace: Workspace) -> KeptPlan | None:
    """A damaged file costs only the memory of the last plan."""
    path = kept_plan_path(workspace)
    document = {}
    with suppress(InputError, FileNotFoundError):
        document = read_json(path)
    if "format_version" in document:
        check_format(path, document, PLAN_FORMAT)
    with suppress(KeyError, TypeError):
        return KeptPlan(MaintenancePlan.from_json(document["plan"]), document["inputs"])
    return None


def _records(workspace: Workspace, latest: Latest) -> FleetRecords:
    ages = dict(zip(latest.table["asset"].tolist(), latest.table["time"].tolist(), strict=True))
    assets = [asset for asset in read_assets(workspace, "fleet") if asset.asset in ages]
    if len(assets) < len(ages):
        raise InputError("The fleet has changed since the last forecast. Run `wearcast evaluate`.")
    is_past = latest.header["as_of"] is not None
    first_seen = {}
    if not is_past and any(asset.clock == "age" for asset in assets):
        last = last_forecasts(workspace)
        first_seen = {row.asset: row.since.timestamp() for row in last[last["as_of"].isna()].itertuples()}
    return FleetRecords(assets, ages, units_of(workspace).time or "", first_seen, is_past)


def _prognosers(workspace: Workspace, latest: Latest) -> dict[str, Prognoser]:
    """Those behind the latest forecasts, whose lifetimes tell what a day in service is worth."""
    prognosers = {}
    for kind, (model, _) in recorded_models(latest.header["model"], "").items():
        if model == NO_MODEL.digest:
            continue
        champion = copied_model(workspace.of(kind))
        if champion and champion.version.digest == model:
            prognosers[kind] = champion.load().rescaled(evaluated_factor(workspace, model))
        elif model_folder(workspace, model).exists():
            prognosers[kind] = evaluated_prognoser(workspace, model)
        else:
            raise InputError("The model behind the latest forecast is gone. Run `wearcast evaluate`.")
    return prognosers
