"""The maintenance plan, and the track record of past advice, as functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.results import FleetForecast, Model, remarks
from wearcast.tasks.core.names import listed
from wearcast.tasks.output.terminal import harmless
from wearcast.tasks.planning.files import job_table, read_previous, write_plan
from wearcast.tasks.planning.fleet import FleetRecords, date_fleet
from wearcast.tasks.planning.making import make_plan
from wearcast.tasks.planning.overrides import with_overrides
from wearcast.tasks.planning.printing import expectation, job_view, plan_summary, trouble_lines
from wearcast.tasks.planning.windows import Source, read_calendar, window_source
from wearcast.tasks.settings.layers import given, layered
from wearcast.tasks.settings.plan import plan_setting

if TYPE_CHECKING:
    from wearcast.tasks.dataset.load import Data
    from wearcast.tasks.planning.result import MaintenancePlan
    from wearcast.tasks.track_record.result import TrackRecord

Windows: TypeAlias = str | Path | pd.DataFrame | Sequence[str | date]
NO_WINDOWS = (
    f"Say when maintenance can be done with {plan_setting('windows')}: a cron expression such as "
    "'0 6 * * 6', or a file of dates and capacities."
)
WORKSPACE_REPORT = "A workspace has its own report. Set plan.windows in params.yaml, and run `wearcast run`."


class Plan:
    """Replacements assigned to maintenance windows. `plan` makes one.

    Attributes
    ----------
    jobs : DataFrame
        A row for each job that has a window: `date`, `asset`, `machine`, `risk`, `status` and more.
    unplaced : DataFrame
        The same for jobs that are due, but have no window.
    windows : DataFrame
        A row for each window: its `date`, `capacity`, `load`, `jobs` and `stops`.
    expected_failures : float
        Of all assets, before their job or else the end of the plan.
    expected_cost : float or None
        Of jobs, stops and those failures. None where no costs are set.
    notes : list of str
        What was assumed, and what was left out.

    Examples
    --------
    >>> made = wearcast.plan(model.forecast(fleet), windows="0 6 * * *", crew=1, start="2025-03-01")
    >>> len(made.windows), int(made.windows["jobs"].max())
    (12, 1)
    """

    def __init__(self, made: MaintenancePlan, forecast: FleetForecast | None = None) -> None:
        self._made = made
        self._forecast = forecast
        self.jobs = job_table(made.jobs)
        self.unplaced = job_table(made.unplaced)
        self.windows = pd.DataFrame(map(vars, made.windows))
        self.expected_failures = made.expected_failures
        self.expected_cost = made.expected_cost
        self.notes = list(made.notes)

    def save(self, path: Path | str) -> None:
        """Write the jobs that have a window.

        Parameters
        ----------
        path : path
            iCalendar if it ends in .ics, and otherwise CSV.

        Examples
        --------
        >>> wearcast.plan(fleet, model=model, windows="0 6 * * *").save("plan.ics")
        """
        write_plan(self._made, Path(path).expanduser())

    def report(self, path: Path | str, title: str = "Fleet") -> None:
        """Write the fleet's report, which leads with this plan, as one HTML file.

        Parameters
        ----------
        path : path
        title : str

        Examples
        --------
        >>> wearcast.plan(fleet, model=model, windows="0 6 * * *").report("plan.html")
        """
        from wearcast.tasks.report.one_shot import write_one_shot_report

        if (forecast := self._forecast) is None:
            raise InputError(WORKSPACE_REPORT)
        write_one_shot_report(
            path=Path(path).expanduser(),
            table=forecast.table,
            forecasts=forecast._forecasts,
            prognosers=forecast.model._fitted.prognosers,
            dataset=forecast._dataset,
            settings=forecast._settings,
            title=title,
            print_remark=remarks.info,
            is_own_history=forecast._is_own_history,
            plan=self._made,
        )

    def __repr__(self) -> str:
        made = self._made
        table = [job_view(made.jobs).to_string(index=False, max_rows=60)] if made.jobs else []
        lines = (*trouble_lines(made), plan_summary(made), expectation(made), *made.notes)
        return "\n".join([*table, *map(harmless, lines)])


def plan(
    fleet: Data | FleetForecast | None = None,
    history: Data | None = None,
    *,
    windows: Windows | None = None,
    crew: float | None = None,
    stop_cost: float | None = None,
    start: str | date | None = None,
    previous: Plan | Data | None = None,
    model: Model | Path | str | None = None,
    workspace: Path | str | None = None,
    settings: Mapping[str, Any] | None = None,
    **arguments: Any,
) -> Plan:
    """Assign each asset's next replacement to a maintenance window, at the least expected cost.

    Parameters
    ----------
    fleet : DataFrame, path or FleetForecast, optional
        Readings as for `predict`, or a forecast that is made already.
    history : DataFrame or path, optional
        As for `predict`.
    windows : str, path, DataFrame or list of dates
        A cron expression, or the dates. A table has a column `date`, and may have a column `capacity`.
    crew : float, optional
        The jobs that can be done in one window. By default there is no limit.
    stop_cost : float, default 0
        The cost of stopping a machine, paid once however many jobs share the stop.
    start : str or date, optional
        By default now, or the last reading if that is over 90 days old.
    previous : Plan, DataFrame or path, optional
        The plan before. Its jobs stay in their windows unless moving them is a real gain.
    model : Model or path, optional
        In place of `history`.
    workspace : path, optional
        In place of `fleet`: a workspace, whose latest forecasts, settings and last plan are used.
    settings : dict, optional
        As for `predict`. The sections `costs`, `kinds` and `plan` apply to the plan.
    **arguments
        Any other argument of `predict`.

    Returns
    -------
    Plan

    Examples
    --------
    >>> costs = {"planned": 1000, "failure": 8000}
    >>> made = wearcast.plan(fleet, model=model, windows="0 6 * * *", crew=1, settings={"costs": costs})
    >>> list(made.jobs["asset"])
    ['right', 'left']
    """
    source = _source(windows)
    changes = layered(settings, {"plan": given(crew=crew, stop_cost=stop_cost, start=start)})
    earlier = _table_of(previous)
    inputs = list(given(history=history, model=model, **arguments))
    if inputs and (fleet is None or isinstance(fleet, FleetForecast)):
        raise InputError(f"The forecasts are made already, so {listed(inputs)} would have no effect.")
    if fleet is None:
        return Plan(_of_workspace(Path(workspace or "."), source, changes, earlier))
    if workspace is not None:
        raise InputError("Give the fleet's readings or a workspace, not both.")
    if source is None and (source := _source(changes["plan"].get("windows"))) is None:
        raise InputError(NO_WINDOWS)
    if isinstance(fleet, FleetForecast):
        return Plan(_of_forecast(fleet, source, changes, earlier), fleet)
    forecast = _forecast(fleet, history, model, changes, arguments)
    return Plan(_of_forecast(forecast, source, {}, earlier), forecast)


def _source(windows: Windows | None) -> Source | None:
    if windows is None or isinstance(windows, pd.DataFrame):
        return windows
    if isinstance(windows, str | Path):
        return window_source(windows, Path())
    return pd.DataFrame({"date": list(map(str, windows))})


def _table_of(previous: Plan | Data | None) -> Path | pd.DataFrame | None:
    if isinstance(previous, Plan):
        return previous.jobs
    return previous if previous is None or isinstance(previous, pd.DataFrame) else Path(previous).expanduser()


def _forecast(
    fleet: Data,
    history: Data | None,
    model: Model | Path | str | None,
    settings: Mapping[str, Any],
    arguments: Mapping[str, Any],
) -> FleetForecast:
    from wearcast import api

    if model is None:
        return api.forecast(fleet, history, settings=settings, **arguments)
    if history is not None:
        raise InputError("A model has learned from its history already. Give a model or history, not both.")
    fitted = model if isinstance(model, Model) else api.load(model)
    return fitted.forecast(fleet, settings=settings, **arguments)


def _of_forecast(
    forecast: FleetForecast, source: Source, changes: Mapping[str, Any], earlier: Path | pd.DataFrame | None
) -> MaintenancePlan:
    settings = with_overrides(forecast._settings, changes)
    forecasts = {one.asset: one for one in forecast._forecasts}
    records = FleetRecords(
        assets=forecast._dataset.assets("fleet"),
        ages={name: one.time for name, one in forecasts.items()},
        time_unit=forecast._dataset.units.get("time", ""),
    )
    fleet = date_fleet(records, settings)
    reading = settings.data.reading
    calendar = read_calendar(source, fleet.start, fleet.timeline, settings.plan, reading)
    previous = {} if earlier is None else read_previous(earlier, fleet.timeline, reading)
    return make_plan(fleet, forecasts, forecast.model._fitted.prognosers, calendar, settings, previous)


def _of_workspace(
    folder: Path, source: Source | None, changes: Mapping[str, Any], earlier: Path | pd.DataFrame | None
) -> MaintenancePlan:
    """A trial with other settings leaves the workspace's own plan alone, if it has one."""
    from wearcast.tasks.planning.workspace import plan_workspace, remember_plan, source_of
    from wearcast.tasks.store.workspace import Workspace

    own = Workspace.open(folder)
    workspace = replace(own, settings=with_overrides(own.settings, changes))
    is_trial = source is not None or earlier is not None or workspace.settings != own.settings
    if source is None and (source := source_of(workspace)) is None:
        raise InputError(NO_WINDOWS)
    if is_trial and own.settings.plan.windows is not None:
        return plan_workspace(workspace, source, earlier).plan
    with own.lock():
        made = plan_workspace(workspace, source, earlier)
        remember_plan(own, made)
    return made.plan


def track_record(workspace: Path | str = ".") -> TrackRecord | None:
    """What really happened after a workspace's forecasts, since its first run.

    Parameters
    ----------
    workspace : path

    Returns
    -------
    TrackRecord or None
        None before the first run. It has `failures`, `calls`, `coverage` and `saving`. ``sentences()`` and
        ``assumptions()`` put them in words, and ``as_json()`` gives plain data.

    Examples
    --------
    >>> wearcast.track_record(workspace).failures
    ()
    """
    from wearcast.tasks.store.workspace import Workspace
    from wearcast.tasks.track_record import record

    return record.track_record(Workspace.open(workspace))
