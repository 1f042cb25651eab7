"""A plan from forecasts. The command, the Python API and a workspace's runs all make it here."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isnan

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P50, Forecast
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.replacement import best_fixed_interval
from wearcast.models.decisions.scheduling import Candidate, KindTerms, Placement, Windows, schedule, with_stop
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.names import counted, listed, natural_key, quoted
from wearcast.tasks.core.numbers import rounded
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.planning.fleet import DatedFleet
from wearcast.tasks.planning.native_output import native_output_to_stderr
from wearcast.tasks.planning.result import HAS_FAILED, Job, MaintenancePlan, Part, Status, WindowLoad
from wearcast.tasks.planning.windows import Calendar, Window
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.plan import plan_setting
from wearcast.tasks.settings.reading import DAY, HOUR

ASSUMED_FAILURE_COST = 10  # in planned replacements, where no costs are set
OLD_READING_DAYS = 7
GAP_WORTH_SAYING = 0.01  # of the expected cost


@dataclass(frozen=True)
class PreviousJob:
    """What a plan needs to know of the one before it. Instants are seconds since 1970."""

    date: float
    life: int | None = None
    order_by: float | None = None


@dataclass(frozen=True)
class _Entry:
    asset: Asset
    candidate: Candidate
    previous: PreviousJob | None
    ordered_on: float | None  # the date by which an earlier plan had its part ordered, if that has passed


def make_plan(
    fleet: DatedFleet,
    forecasts: Mapping[str, Forecast],
    prognosers: Mapping[str, Prognoser],
    calendar: Calendar,
    settings: Settings,
    previous: Mapping[str, PreviousJob],
) -> MaintenancePlan:
    """`forecasts` and `previous` are by asset, and `prognosers` by kind."""
    notes = [*fleet.notes, *calendar.notes]
    assets = _plannable(fleet, forecasts, calendar, notes)
    costs, is_priced = _costs({asset.kind or ALL for asset in assets}, settings, notes)
    if unused := settings.unused_kinds(fleet.kind_pace):
        notes.append(f"No asset in service is of the kind {listed(unused)}, which `kinds` names.")
    kinds = {kind: _terms(kind, own, prognosers.get(kind), fleet, settings) for kind, own in costs.items()}
    windows = list(calendar.coming)
    if calendar.under_way and any(job.date == calendar.under_way.start for job in previous.values()):
        windows.insert(0, calendar.under_way)
    entries = [
        _entry(
            asset, forecasts[asset.asset], kinds[asset.kind or ALL], previous.get(asset.asset), windows, fleet
        )
        for asset in assets
    ]
    offered = Windows(
        times=np.array([max(fleet.days(window.start), 0.0) for window in windows]),
        capacity=np.array([window.capacity for window in windows]),
        is_open=np.array([window is not calendar.under_way for window in windows]),
        next_after=_next_after(calendar, fleet, [forecasts[asset.asset] for asset in assets], settings),
    )
    end = fleet.timeline.text(fleet.start + offered.next_after * DAY)
    if calendar.next_after is None:
        notes.append(
            f"The windows end on {windows[-1].date[:10]}. Work is taken to be possible again from "
            f"{end[:10]}. If it is not, add the next window."
        )
    with native_output_to_stderr():
        found = schedule(
            [entry.candidate for entry in entries],
            kinds,
            offered,
            stop_cost=settings.plan.stop_cost,
            min_gain=settings.plan.min_gain,
            urgent_above=settings.planning.urgent_above,
        )
    placed = list(zip(entries, found.placements, strict=True))
    jobs = _jobs(placed, kinds, windows, fleet)
    loads = [_load(window, jobs, kinds) for window in windows]
    expected_cost = _expected_cost(placed, costs, sum(load.stops for load in loads), settings.plan.stop_cost)
    if found.gap == inf:
        notes.append("The solver ran out of time, so jobs were not moved to share stops. Plan fewer windows.")
    elif found.gap > GAP_WORTH_SAYING * expected_cost:
        notes.append(
            f"The search was cut short. Another plan may cost up to {found.gap / expected_cost:.0%} less."
        )
    return MaintenancePlan(
        start=fleet.timeline.text(fleet.start),
        windows=tuple(loads),
        jobs=tuple(job for job in jobs if job.date),
        unplaced=tuple(sorted((job for job in jobs if not job.date), key=lambda job: -(job.risk or 0))),
        expected_failures=sum(_new_risk(entry, placement) for entry, placement in placed),
        expected_cost=expected_cost if is_priced else None,
        notes=tuple(notes),
        end=end,
    )


def _plannable(
    fleet: DatedFleet, forecasts: Mapping[str, Forecast], calendar: Calendar, notes: list[str]
) -> list[Asset]:
    """Those with a work order or a forecast, less any kind that is changed far more often than the rest."""
    lives = defaultdict(list)  # in days
    for asset in fleet.assets:
        forecast = forecasts[asset.asset]
        if forecast.rul[-1] > 0:
            lives[asset.kind or ALL].append((forecast.time + forecast.rul[P50]) / fleet.pace[asset.asset])
    gap = _typical_gap(calendar) or 0.0
    short_lived = {kind for kind, days in lives.items() if np.median(days) < gap}
    if short_lived and short_lived == lives.keys():
        notes.append(
            f"These parts last less than the {rounded(gap)} days between windows. Only the next job of each "
            "is planned, so most of their replacements will fall outside the windows."
        )
        short_lived = set()
    for kind in sorted(short_lived):
        notes.append(
            f"Parts of the kind {quoted(kind)} cannot wait for a window, and are left out: they last about "
            f"{rounded(float(np.median(lives[kind])))} days, and the windows are {rounded(gap)} days apart."
        )
    unknown = {asset.asset for asset in fleet.assets if isnan(forecasts[asset.asset].rul[P50])}
    if unplanned := [
        asset.asset for asset in fleet.assets if asset.asset in unknown and not asset.open_orders
    ]:
        notes.append(f"Left out for lack of a forecast: {listed(unplanned)}.")
    return [
        asset
        for asset in fleet.assets
        if asset.open_orders or not (asset.asset in unknown or (asset.kind or ALL) in short_lived)
    ]


def _typical_gap(calendar: Calendar) -> float | None:
    """In days. The mean, since Saturday and Sunday are a day apart, and then six."""
    starts = [window.start for window in calendar.coming]
    starts += [] if calendar.next_after is None else [calendar.next_after]
    return float(np.diff(starts).mean()) / DAY if len(starts) > 1 else None


def _next_after(
    calendar: Calendar, fleet: DatedFleet, forecasts: Sequence[Forecast], settings: Settings
) -> float:
    """Where the calendar ends, windows are taken to go on as before, or a lone one to recur each horizon."""
    if calendar.next_after is not None:
        return fleet.days(calendar.next_after)
    horizons = [(settings.planning.horizon or one.horizon) / fleet.pace[one.asset] for one in forecasts]
    horizons = [days for days in horizons if 0 < days < inf] or [1.0]
    last = max(fleet.days(calendar.coming[-1].start), 0.0)
    return last + (_typical_gap(calendar) or float(np.median(horizons)))


def _costs(kinds: set[str], settings: Settings, notes: list[str]) -> tuple[dict[str, Costs], bool]:
    """Each kind's, and whether their prices are the user's own."""
    costs = {kind: settings.costs_for(kind) for kind in sorted(kinds)}
    unpriced = [kind for kind, own in costs.items() if not own.priced]
    if not unpriced:
        return costs, True
    remedy = "Set costs.planned (--planned-cost) and costs.failure (--failure-cost)."
    if len(unpriced) < len(costs):
        raise InputError(
            f"The plan weighs one kind against another, but {listed(unpriced)} has no costs. {remedy}"
        )
    if settings.plan.stop_cost:
        raise InputError(f"{plan_setting('stop_cost')} must be weighed against the other costs. {remedy}")
    notes.append(
        f"No costs are set, so a failure is taken to cost {ASSUMED_FAILURE_COST} planned jobs. {remedy}"
    )
    return {
        kind: replace(own, planned=1.0, failure=ASSUMED_FAILURE_COST) for kind, own in costs.items()
    }, False


def _terms(
    kind: str, costs: Costs, prognoser: Prognoser | None, fleet: DatedFleet, settings: Settings
) -> KindTerms:
    alone = with_stop(costs, settings.plan.stop_cost)
    return KindTerms(
        costs=alone,
        fleet=best_fixed_interval(np.asarray(prognoser.lifetimes), alone, prognoser.life)
        if prognoser
        else None,
        delivery=costs.lead_time / fleet.kind_pace[kind],
        workload=settings.of_kind(kind).workload,
    )


def _entry(
    asset: Asset,
    forecast: Forecast,
    terms: KindTerms,
    previous: PreviousJob | None,
    windows: Sequence[Window],
    fleet: DatedFleet,
) -> _Entry:
    if previous and previous.life not in (None, asset.life):  # that job has been done
        previous = None
    previous_window = None
    ordered_on = None
    part_ready = inf
    if previous:
        previous_window = next((k for k, window in enumerate(windows) if window.start == previous.date), None)
        # Otherwise a job would recede for ever, always one lead time ahead.
        if previous.order_by is not None and previous.order_by < fleet.start:
            ordered_on = previous.order_by
            part_ready = min(fleet.days(ordered_on) + terms.delivery, fleet.days(previous.date))
    candidate = Candidate(
        rul=forecast.rul,
        age=forecast.time,
        last_reading=fleet.days(fleet.last_reading[asset.asset]),
        pace=fleet.pace[asset.asset],
        machine=asset.machine or asset.asset,
        kind=asset.kind or ALL,
        part_ready=part_ready,
        order_due=_order_due(asset, fleet),
        previous_window=previous_window,
    )
    return _Entry(asset, candidate, previous, ordered_on)


def _order_due(asset: Asset, fleet: DatedFleet) -> float | None:
    """The end of the day on which its open work order is due. One with no date is due at once."""
    if not asset.open_orders:
        return None
    if asset.open_order_due is None:
        return 0.0
    day = fleet.timeline.midnight(fleet.timeline.instant(asset.open_order_due, asset.clock))
    return fleet.days(fleet.timeline.midnight(day + DAY + 2 * HOUR) - 1)  # a day may have 25 hours


def _jobs(
    placed: Sequence[tuple[_Entry, Placement]],
    kinds: Mapping[str, KindTerms],
    windows: Sequence[Window],
    fleet: DatedFleet,
) -> list[Job]:
    """By date, then machine. Spares that no job needs for want of time go to the earliest jobs."""

    def order(pair: tuple[_Entry, Placement]) -> tuple[object, ...]:
        entry, placement = pair
        window = len(windows) if placement.window is None else placement.window
        return window, natural_key(entry.candidate.machine), natural_key(entry.asset.asset)

    due = [(entry, own) for entry, own in placed if own.window is not None or _status(own) != "planned"]
    stock_left = Counter({kind: terms.costs.stock or 0 for kind, terms in kinds.items()})
    stock_left.subtract(entry.candidate.kind for entry, own in due if own.needs_stock)
    stops = Counter((entry.candidate.machine, own.window) for entry, own in due)
    jobs = []
    for entry, placement in sorted(due, key=order):
        kind = entry.candidate.kind
        window = None if placement.window is None else windows[placement.window]
        part = _part(entry, placement, kinds[kind], has_stock=window is not None and stock_left[kind] > 0)
        stock_left[kind] -= part == "in stock" and not placement.needs_stock
        needed_by = fleet.start + placement.best_time * DAY
        order_by = entry.ordered_on if part == "ordered" else None
        if part == "to order":
            order_by = max((window.start if window else needed_by) - kinds[kind].delivery * DAY, fleet.start)
        job = Job(
            date=window.date if window else "",
            asset=entry.asset.asset,
            machine=entry.candidate.machine,
            risk=None if isnan(placement.risk) else placement.risk,
            status=_status(placement),
            needed_by="" if _status(placement) == "planned" else fleet.timeline.text(needed_by),
            kind=kind,
            life=entry.asset.life,
            part=part,
            order_by="" if order_by is None else fleet.timeline.text(order_by),
            open_order="; ".join(entry.asset.open_orders or ()),
            note=_note(entry, placement, window, stops[entry.candidate.machine, placement.window], fleet),
        )
        jobs.append(job)
    return jobs


def _status(placement: Placement) -> Status:
    if placement.cannot_wait_for:
        return "cannot wait"
    return "did not fit" if placement.displaced_by else "planned"


def _part(entry: _Entry, placement: Placement, terms: KindTerms, has_stock: bool) -> Part:
    if terms.costs.stock is None and not terms.delivery:
        return ""
    if placement.needs_stock:
        return "in stock"
    if entry.ordered_on is not None or entry.asset.open_orders:
        return "ordered"
    return "in stock" if has_stock else "to order"


def _note(
    entry: _Entry, placement: Placement, window: Window | None, jobs_in_stop: int, fleet: DatedFleet
) -> str:
    remarks = []
    if entry.candidate.has_failed:
        remarks.append(HAS_FAILED)
    elif placement.cannot_wait_for:
        remarks.append(placement.cannot_wait_for.value)
    if placement.displaced_by:
        remarks.append(placement.displaced_by.value)
    if window and jobs_in_stop > 1:
        remarks.append(f"shares its stop with {counted(jobs_in_stop - 1, 'other job')}")
    if entry.previous and (window is None or window.start != entry.previous.date):
        remarks.append(f"was planned for {fleet.timeline.day(entry.previous.date)}")
    if entry.ordered_on is not None:
        remarks.append("its part is taken as ordered, as an earlier plan asked")
    if entry.candidate.last_reading < -OLD_READING_DAYS and not entry.candidate.has_failed:
        last_reading = fleet.timeline.day(fleet.last_reading[entry.asset.asset])
        remarks.append(f"the risk counts from its last reading, on {last_reading}")
    return "; ".join(dict.fromkeys(remarks))


def _load(window: Window, jobs: Sequence[Job], kinds: Mapping[str, KindTerms]) -> WindowLoad:
    own = [job for job in jobs if job.date == window.date]
    return WindowLoad(
        date=window.date,
        capacity=None if window.capacity == inf else window.capacity,
        load=float(sum(kinds[job.kind].workload for job in own)),
        jobs=len(own),
        stops=len({job.machine for job in own}),
    )


def _new_risk(entry: _Entry, placement: Placement) -> float:
    return 0.0 if entry.candidate.has_failed or isnan(placement.risk) else placement.risk


def _expected_cost(
    placed: Sequence[tuple[_Entry, Placement]], costs: Mapping[str, Costs], stops: int, stop_cost: float
) -> float:
    """A failure takes the place of the asset's job, and stops its machine once more."""
    total = stops * stop_cost
    for entry, placement in placed:
        planned, failure = costs[entry.candidate.kind].prices()
        risk = _new_risk(entry, placement)
        total += risk * (failure + stop_cost) + (placement.window is not None) * (1 - risk) * planned
    return total
