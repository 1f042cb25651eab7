"""The lives of one machine, or of one of its components, cut from the machine's log by its events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from wearcast.models.core.arrays import Floats, Words
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life, Position
from wearcast.models.features.na4 import with_na4
from wearcast.tasks.core.names import counted, quoted
from wearcast.tasks.dataset import outcomes, usage
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.components import COMPONENT, asset_name, events_of
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.dataset.log import Log
from wearcast.tasks.dataset.machine import Machine
from wearcast.tasks.dataset.plan import Plan
from wearcast.tasks.dataset.recalibration import rebased
from wearcast.tasks.dataset.regimes import LIVES_IN_MIX, attributes_and_regimes, mix_at
from wearcast.tasks.dataset.rehearsal import cut_short
from wearcast.tasks.dataset.shares import first_to_cross, shares_of, worst_share
from wearcast.tasks.dataset.spans import Span, cut, placed
from wearcast.tasks.readers.impossible import placeholder_dates
from wearcast.tasks.readers.records import Event
from wearcast.tasks.settings.reading import SECONDS_IN

LONG_GAP = 10  # times a life's usual step
LONG_AFTER = 180  # days
ROW = "\nrow"  # a column that follows the rows while they are joined
NEVER_WORKED_ON = "no work order names it; it is taken to be there, as on like machines"


@dataclass(frozen=True)
class Merged:
    """A life, with what the summary of all lives must know of it."""

    asset: Asset
    life: Life | None = None
    birth_is_known: bool = True
    gaps: int = 0
    counts: Mapping[str, int] = field(default_factory=dict)  # of what was set aside, on an asset's first life
    is_warned_of: bool = False
    wear_falls: bool | None = None


def first_life(key: Key, plan: Plan, component: str | None = None) -> Asset:
    """The record of a part, before its readings are known."""
    origin, machine = key
    word = next((one.word for one in plan.attributes.get(machine, ()) if one.name == plan.stated_by), None)
    name = asset_name(machine, component)
    asset = Asset(name, plan.role_of(key), origin, name, kind=_kind(word, component, plan))
    asset = replace_fields(asset, machine=machine) if component else asset
    if plan.open_orders is None:
        return asset
    orders = events_of(component, plan.open_orders.get(key, ()))
    due = min((one.time for one in orders if one.time is not None and one.clock != "age"), default=None)
    return replace_fields(asset, open_orders=[one.label or "" for one in orders], open_order_due=due)


def _kind(word: str | None, component: str | None, plan: Plan) -> str | None:
    """`word` is the machine's value of data.by."""
    if not plan.conventions.components:
        return word
    return component and (word and f"{word}/{component}" if plan.stated_by else component)


class Part:
    """A machine that is one part, or one `component` of it."""

    def __init__(self, machine: Machine, component: str | None) -> None:
        self.machine = machine
        self.component = component
        self.plan = machine.plan
        self.clock = machine.clock
        self.topics = machine.topics
        self.asset = replace_fields(
            first_life(machine.key, self.plan, component), clock=self.clock, tick=machine.tick
        )

    def unusable(self, cause: str) -> Asset:
        times = [block.values[:: len(block.columns)] for block in self.machine.blocks]
        word = outcomes.last_word(self.topics, self.plan.stated_by or "")
        kind = _kind(word, self.component, self.plan) if word else self.asset.kind
        asset = replace_fields(self.asset, problem=cause, kind=kind)
        if not times:
            return asset
        zero = 0.0 if self.clock == "age" else float(min(map(np.min, times)))
        return replace_fields(
            asset, zero=zero, last_time=(float(max(map(np.max, times))) - zero) / asset.tick
        )

    def lives(self, log: Log, orders: Sequence[Event]) -> list[Merged]:
        """`orders` are those of the whole machine."""
        plan = self.plan
        machine = self.machine
        name = self.machine.key[1]
        if plan.conventions.components and not self.component:
            raise InputError("no work order names a component of it")
        said = outcomes.last_outcome(self.topics)
        events = self._possible(events_of(self.component, orders))
        events += outcomes.installations(name, self.topics, self.clock)
        reads_outcome = (self.asset.role == "history" or plan.sides.is_one_table) and not self.component
        is_by_orders = not reads_outcome or any(event.event != "installed" for event in events)
        if not is_by_orders:
            events += outcomes.endings(name, self.topics, self.clock)
        events = placed(events, self.clock, machine.first, float(log.moments[-1]), machine.tick)
        log, recalibrated = self._rebased(log, orders)
        events = _with_wear_on_endings(events)
        in_service = self.asset.role == "fleet" and is_by_orders
        spans = cut(
            log.moments,
            events,
            is_dated=self.clock != "age",
            infers_repairs=plan.sides.is_one_table,
            records_new_parts=plan.records_new_parts and not plan.has_no_readings,
            in_service=in_service,
        )
        outside = len(log.moments) - sum(span.rows.stop - span.rows.start for span in spans)
        # Where something tells of failures, a life that it is silent on has not failed.
        is_told = said is not None or len(spans) > 1 or plan.sides.tells_every_end
        lives = [
            self._life(log, span, self._position(log, spans, k), len(spans) > 1, is_told)
            for k, span in enumerate(spans)
        ]
        if not lives:
            raise InputError("it has no readings since its last replacement")
        if not reads_outcome and said == "failed" and lives[-1].asset.role == "fleet":
            lives[-1] = _noted(lives[-1], "its rows say that it failed, which is not used in a fleet")
        if self.component and plan.events and not any(event.component == self.component for event in orders):
            lives[-1] = _noted(lives[-1], NEVER_WORKED_ON)
        for when, note in recalibrated[-1:]:
            lives[-1] = _noted(lives[-1], note) if when >= spans[-1].born else lives[-1]
        if in_service and spans[-1].ending and events[-1].event == "failed" and not plan.names_are_parts:
            lives.append(Merged(self._down(lives[-1].asset, spans[-1], len(log.moments))))
        return [replace_fields(lives[0], counts={"outside any life": outside} if outside else {}), *lives[1:]]

    def _rebased(self, log: Log, orders: Sequence[Event]) -> tuple[Log, list[tuple[float, str]]]:
        """With its sensors on their first scale. Also the time of each recalibration, and a note on it."""
        machine = self.machine
        notes = list[tuple[float, str]]()
        events = events_of(self.component, self.plan.recalibrations.get(machine.key, ()))
        if not events:
            return log, notes
        placing = self.clock, machine.first, float(log.moments[-1]), machine.tick
        orders = placed([order for order in orders if not order.problem], *placing)
        for event in {one.time: one for one in placed(events, *placing)}.values():
            log, done = rebased(log, event, orders)
            when = f"at {event.time:.6g}" if self.clock == "age" else f"on {machine.date(event.time or 0)}"
            notes.append((event.time or 0.0, f"recalibrated {when}: {done}"))
        return log, notes

    def _possible(self, events: list[Event]) -> list[Event]:
        """The reader could not judge a date in a table of orders that has no others."""
        if self.clock == "age" or not events:
            return events
        times = [np.nan if event.time is None or event.clock == "age" else event.time for event in events]
        impossible = placeholder_dates(np.array([*times, self.machine.first, self.machine.last]))[:-2]
        for k in np.flatnonzero(impossible):
            self.machine.warnings.append(
                f"{quoted(self.asset.asset)} has a work order dated {self.machine.date(times[k])}, which is "
                "impossible, so it is set aside."
            )
        return [event for event, is_impossible in zip(events, impossible, strict=True) if not is_impossible]

    def _down(self, ended: Asset, span: Span, readings: int) -> Asset:
        """The machine is still the plant's, so it stays in the fleet beside its life in history."""
        when = (
            f"at age {ended.end_time or 0:.6g}"
            if self.clock == "age"
            else f"on {self.machine.date(span.end or 0)}"
        )
        note = (
            f"it failed {when}, and no new part is on record; add an `installed` order when one is fitted, "
            "or `suspended` if it is retired"
        )
        if later := readings - span.rows.stop:
            note += f"; {counted(later, 'reading')} since then cannot be used until that is done"
        return replace_fields(
            self.asset,
            life=ended.life,
            kind=ended.kind,
            zero=ended.zero,
            last_time=ended.end_time,
            ages=[] if not ended.ages else [ended.end_time or 0.0],
            dates=ended.dates[-1:],
            note=note,
            is_down=True,
        )

    def _position(self, log: Log, spans: Sequence[Span], turn: int) -> Position | None:
        if not self.plan.has_positions:
            return None
        first = max(turn - LIVES_IN_MIX, 0)
        mix = mix_at(log.timelines, log.moments[spans[first].rows.start : spans[turn].rows.start])
        return Position(
            name=f"{self.asset.origin}/{self.asset.name_in_files}",
            number=spans[turn].number,
            is_component=bool(self.component),
            mix=mix,
            lives_in_mix=turn - first if mix else 0,
        )

    def _rows(self, log: Log, span: Span) -> tuple[Floats, dict[str, Floats], dict[str, Words]]:
        """Their times, numbers and words. A life with no reading gets one empty row."""
        period = self.plan.period(self.clock, self.component)
        time, columns = log.rows(span.rows, period)
        if not len(time):  # its length is still worth knowing, as in a life table
            time = np.array([span.born if span.end is None else span.end])
            columns = {}
        words = {}
        for name, places in log.levels_of_rows(span.rows, time, period).items():
            if (timeline := log.timelines[name]).is_code:
                columns[name] = timeline.numbers(places)
            else:
                words[name] = timeline.levels[places]
        return time, columns, words

    def _life(
        self, log: Log, span: Span, position: Position | None, is_one_of_many: bool, is_told: bool
    ) -> Merged:
        plan = self.plan
        asset = replace_fields(
            self.asset, life=span.number, zero=span.born, note=span.note or self._doubt(span)
        )
        if span.ending or asset.role == "history":
            marks = [f"life {span.number}"] if is_one_of_many else []
            marks += ["fleet"] if asset.origin == "fleet" and asset.key[1] in plan.history_names else []
            name = f"{asset.asset} ({', '.join(marks)})" if marks else asset.asset
            asset = replace_fields(asset, asset=name, role="history", open_orders=None, open_order_due=None)
        time, columns, words = self._rows(log, span)
        count = span.rows.stop - span.rows.start
        attributes, regimes = attributes_and_regimes(words)
        own = plan.attributes.get(asset.key[1], ())
        attributes = {one.name: one.word for one in own if one.word and one.name not in regimes} | attributes
        attributes = {name: attributes[name] for name in plan.topics if name in attributes}
        if plan.by:
            asset = replace_fields(
                asset, kind=_kind(attributes.get(plan.stated_by or ""), self.component, plan)
            )
            attributes |= {COMPONENT: asset.kind} if self.component and asset.kind else {}
        try:
            if plan.by and asset.kind is None:
                raise InputError(f"it has no single {quoted(plan.stated_by)}, so no model is meant for it")
            age_at = self._ages(span, time, count)
        except InputError as cause:
            return Merged(replace_fields(asset, problem=str(cause)) if count or not span.ending else asset)
        ages = age_at(time)
        if self.clock != "age" and (self.machine.counter or (plan.counts_running and self.machine.running)):
            until = max(time[-1], self.machine.last) if span.end is None else span.end
            asset = replace_fields(
                asset, ages=[*ages.tolist(), float(ages[-1])], dates=[*time.tolist(), float(until)]
            )
        ages, columns = usage.one_row_for_each_age(ages, columns | {ROW: np.arange(len(ages), dtype=float)})
        kept = columns.pop(ROW).astype(int)
        regimes = {name: own[kept] for name, own in regimes.items()}
        columns = {
            one.name: np.full(len(ages), one.number) for one in own if one.number is not None
        } | columns
        shares = shares_of(columns, plan.conventions.levels)
        wear = worst_share(shares, len(ages)) if shares else self._wear(columns, len(ages))
        if span.ending and span.ending.wear is not None and not shares:
            wear = np.append(wear[:-1], span.ending.wear)
        blank = np.full(len(ages), np.nan)
        sensors = with_na4({name: columns.get(name, blank) for name in plan.columns[asset.role][2:]})
        life = Life(
            asset.asset, ages, wear, sensors, attributes=attributes, regimes=regimes, position=position
        )
        life = _ended(life, span, age_at, asset.role == "history" and is_told)
        life = replace_fields(life, mode=first_to_cross(shares)) if shares and not life.mode else life
        if asset.role == "fleet" and plan.sides.cut_short:
            threshold = plan.threshold(asset.kind or "")
            threshold = plan.rehearsed_threshold if threshold is None else threshold
            is_unfailed = outcomes.last_outcome(self.topics) not in (None, "failed")
            asset, life = cut_short(asset, life, plan.sides.cut_short, threshold, is_unfailed)
        if life.outcome or life.mode:
            asset = replace_fields(
                asset, outcome=life.outcome, end_time=life.end, mode=life.mode, last_working=life.last_working
            )
        if not count and span.birth is None:
            return Merged(asset)
        measured = int(np.count_nonzero(np.isfinite(life.wear)))
        steps = life.time[1:] - life.time[:-1]
        asset = replace_fields(
            asset, readings=len(life), wear_readings=measured, last_time=float(life.time[-1])
        )
        has_gaps = len(steps) > 2 and steps.max() > LONG_GAP * steps.min()  # spares most lives a median
        gaps = int((steps > LONG_GAP * np.median(steps)).sum()) if has_gaps else 0
        is_known = span.birth is not None or self.clock == "age" or self.machine.counter is not None
        return Merged(asset, life, is_known, gaps)

    def _doubt(self, span: Span) -> str | None:
        """A mistyped year, or a work order that is only planned, would end a life that goes on."""
        days = ((span.born if span.end is None else span.end) - self.machine.last) / SECONDS_IN["days"]
        if self.clock == "age" or days < LONG_AFTER or (span.rows.start == span.rows.stop and span.ending):
            return None
        return f"its work order is dated {days:,.0f} days after the last reading; check that date"

    def _ages(self, span: Span, time: Floats, count: int) -> usage.AgeAt:
        if self.machine.counter:
            if not count and span.end is None:
                return usage.calendar_age(span.born, 1.0)
            return usage.counter_age(
                self.machine.counter, time[0], time[-1], span.born if span.birth else None
            )
        if self.plan.counts_running and self.machine.running:
            week = 0 if self.clock == "age" else SECONDS_IN["weeks"]
            return usage.running_age(self.machine.running, span.born, self.asset.tick, week)
        return usage.calendar_age(span.born, self.asset.tick)

    def _wear(self, columns: Mapping[str, Floats], count: int) -> Floats:
        found = [columns[name] for name in self.plan.conventions.as_wear if name in columns]
        found += [columns["wear"]] if "wear" in columns else []
        if len(found) < 2:
            return found[0] if found else np.full(count, np.nan)
        if self.plan.data.wear_combine != "mean":
            return (np.fmin if self.plan.data.wear_combine == "min" else np.fmax).reduce(found)
        known = np.isfinite(found).sum(axis=0)
        return np.nansum(found, axis=0) / np.where(known, known, np.nan)


def _ended(life: Life, span: Span, age_at: usage.AgeAt, is_suspended_if_open: bool) -> Life:
    if span.ending is None:
        return (
            replace_fields(life, outcome="suspended", end=float(life.time[-1]))
            if is_suspended_if_open
            else life
        )
    end = max(float(age_at(np.array(span.end))), float(life.time[-1]))
    if span.ending.event != "failed":
        return replace_fields(life, outcome="suspended", end=end)
    earlier = span.ending.last_working
    seen = None if earlier is None else max(float(age_at(np.array(earlier))), 0.0)
    last_working = seen if seen is not None and seen < end else None
    return replace_fields(life, outcome="failed", end=end, mode=span.ending.mode, last_working=last_working)


def _with_wear_on_endings(events: Sequence[Event]) -> list[Event]:
    """A failure is reported first. What is measured at the repair is the wear of the part that failed."""
    events = [replace_fields(event, wear=None) if event.event == "installed" else event for event in events]
    for k, (event, following) in enumerate(pairwise(events)):
        if (event.event, following.event) == ("failed", "replaced") and event.wear is None:
            events[k] = replace_fields(event, wear=following.wear)
    return events


def _noted(life: Merged, note: str) -> Merged:
    return replace_fields(
        life, asset=replace_fields(life.asset, note="; ".join(filter(None, (life.asset.note, note))))
    )
