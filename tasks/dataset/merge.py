"""From all that the files hold under a name to its lives. The result rests on that and the plan alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.copies import amended
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.features.na4 import with_na4
from wearcast.tasks.core.names import quoted
from wearcast.tasks.dataset import outcomes, usage
from wearcast.tasks.dataset.assemble import merge_rows
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.blocks import Block, rows_of
from wearcast.tasks.dataset.gathering import Gathered, Key
from wearcast.tasks.dataset.log import Log, Series, has_value, runs
from wearcast.tasks.dataset.plan import Plan
from wearcast.tasks.dataset.rehearsal import cut_short
from wearcast.tasks.dataset.restarts import run_on
from wearcast.tasks.dataset.shares import first_to_cross, shares_of, worst_share
from wearcast.tasks.dataset.spans import Span, cut, placed
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.records import Event
from wearcast.tasks.settings.reading import SECONDS_IN

Table = tuple[Floats, Mapping[str, Floats]]  # times and columns
LONG_GAP = 10  # times a life's usual step
LONG_AFTER = 180  # days


@dataclass(frozen=True)
class Merged:
    """A life, with what the summary of all lives must know of it."""

    asset: Asset
    life: Life | None = None
    varied: frozenset[str] = frozenset()  # columns of words that change within it
    birth_is_known: bool = True
    gaps: int = 0
    counts: Mapping[str, int] = field(default_factory=dict)  # of what was set aside, on an asset's first life
    is_warned_of: bool = False
    wear_falls: bool | None = None


def merge(batch: Sequence[Gathered], plan: Plan) -> tuple[list[Merged], list[str]]:
    """The lives of some whole assets of one origin, and warnings."""
    events = {asset.key: plan.events.get(asset.key, ()) for asset in batch}
    batch = [_with_counter_run_on(asset, events) for asset in batch]
    tables = (pair for asset in batch for pair in asset.blocks if pair[1].columns and not pair[1].is_series)
    readings = merge_rows(rows_of(tables), plan.data.reading, list(plan.spelling.values()))
    places = _places(readings.table["asset"])
    numbers = readings.table.drop(columns="asset")
    columns = {name: column.to_numpy(float, copy=True) for name, column in numbers.items()}  # writable
    lives: list[Merged] = []
    for gathered in batch:
        name, blocks = gathered.key[1], [block for _, block in gathered.blocks]
        own = {column: values[places.get(name, slice(0))] for column, values in columns.items()}
        machine = _Machine(gathered.key, blocks, plan)
        causes = [
            plan.unreadable.get(gathered.key),
            *(b.problem for b in blocks),
            readings.problems.get(name),
        ]
        try:
            for cause in filter(None, causes):
                raise InputError(cause)
            first, *later = machine.lives((own.pop("time"), own), events[gathered.key])
        except InputError as cause:
            first, later = Merged(machine.unusable(str(cause))), []
        is_warned_of, falls = name in readings.warned_of, readings.wear_falls.get(name)
        if is_warned_of or falls is not None:
            first = amended(first, is_warned_of=is_warned_of, wear_falls=falls)
        lives += [first, *later]
    return lives, readings.warnings


def _places(names: pd.Series) -> dict[str, slice]:
    """Of each name, whose rows lie together."""
    codes, distinct = pd.factorize(names)
    edges = np.searchsorted(codes, np.arange(len(distinct) + 1)).tolist()
    return dict(zip(distinct.tolist(), map(slice, edges, edges[1:]), strict=True))


def first_life(key: Key, plan: Plan) -> Asset:
    origin, name = key
    kind = next((one.word for one in plan.attributes.get(name, ()) if one.name == plan.by), None)
    return Asset(name, plan.role_of(key), origin, name, kind=kind)


def _with_counter_run_on(asset: Gathered, events: dict[Key, Sequence[Event]]) -> Gathered:
    filled = [pair for pair in asset.blocks if pair[1].columns]
    found = run_on([block for _, block in filled], events[asset.key]) if events[asset.key] else None
    if found is None:
        return asset
    blocks, events[asset.key] = found
    others = [pair for pair in asset.blocks if not pair[1].columns]
    return Gathered(asset.key, [*zip((file for file, _ in filled), blocks, strict=True), *others])


class _Machine:
    """The place in a plant where one part follows another under the same name."""

    def __init__(self, key: Key, blocks: Sequence[Block], plan: Plan) -> None:
        self.plan, self.blocks = plan, [block for block in blocks if block.columns]
        self.clock: Clock = self.blocks[0].clock if self.blocks else "age"
        marks = (mark for block in blocks for mark in block.read_marks())
        self.topics = outcomes.by_topic(
            m if m.topic[0] == "\n" else m._replace(topic=plan.spelt(m.topic)) for m in marks
        )
        self.asset = amended(
            first_life(key, plan), clock=self.clock, tick=1.0 if self.clock == "age" else plan.tick
        )
        self.counts: dict[str, int] = defaultdict(int)
        self.running: Series | None = None
        self.counter: Series | None = None
        self.first = self.last = np.nan

    def unusable(self, cause: str) -> Asset:
        times = [block.values[:: len(block.columns)] for block in self.blocks]
        kind = outcomes.attributes_between(self.topics, np.inf, np.inf)[0].get(
            self.plan.by or "", self.asset.kind
        )
        asset = amended(self.asset, problem=cause, kind=kind)
        if not times:
            return asset
        zero = 0.0 if self.clock == "age" else float(min(map(np.min, times)))
        return amended(asset, zero=zero, last_time=(float(max(map(np.max, times))) - zero) / asset.tick)

    def lives(self, table: Table, events: Sequence[Event]) -> list[Merged]:
        if len({block.clock for block in self.blocks}) > 1:
            raise InputError(
                "its files keep time in different ways: as ages, or dates with and without a zone"
            )
        log, plan, name = self._log(table), self.plan, self.asset.asset
        said = outcomes.last_outcome(self.topics)
        events = [*events, *outcomes.installations(name, self.topics, self.clock)]
        reads_outcome = self.asset.role == "history" or plan.sides.is_one_table
        if reads_outcome and all(event.event == "installed" for event in events):
            events += outcomes.endings(name, self.topics, self.clock)
        events = placed(events, self.clock, self.first, float(log.moments[-1]), self.asset.tick)
        spans = cut(log.moments, events, self.clock != "age", plan.sides.is_one_table)
        self.counts["outside any life"] = len(log.moments) - sum(s.rows.stop - s.rows.start for s in spans)
        # Where something tells of failures, a life that it is silent on has not failed.
        is_told = said is not None or len(spans) > 1 or plan.sides.tells_every_end
        lives = [self._life(log, span, len(spans) > 1, is_told) for span in spans]
        if not lives:
            raise InputError("it has no readings since its last replacement")
        if not reads_outcome and said == "failed" and lives[-1].asset.role == "fleet":
            noted = amended(lives[-1].asset, note="its rows say that it failed, which is not used in a fleet")
            lives[-1] = amended(lives[-1], asset=noted)
        return [amended(lives[0], counts={what: n for what, n in self.counts.items() if n}), *lives[1:]]

    def _log(self, table: Table) -> Log:
        """Without the readings at rest, and without the columns that only keep time."""
        plan, (time, columns) = self.plan, table
        series = {name: Series(time, values) for name, values in columns.items() if has_value(values)}
        is_table = not any(block.is_series for block in self.blocks)
        if not is_table:
            series = self._with_historians({name: one.known() for name, one in series.items()})
        spans = [one.time for one in series.values()] if not is_table else [time]
        if not any(map(len, spans)):
            raise InputError("it has no readings")
        self.first, self.last = min(t[0] for t in spans), max(t[-1] for t in spans)
        if plan.counter and self.clock != "age":
            if plan.counter not in series:
                raise InputError(f"it has no readings of the counter {quoted(plan.counter)}")
            self.counter = series.pop(plan.counter).known()
        if plan.running in series and len(series[plan.running].known().time):
            self.running = runs(series[plan.running])
            if np.isin(series[plan.running].known().values, (0, 1)).all():
                del series[plan.running]
        wear = ("wear", *plan.conventions.as_wear, *plan.conventions.levels)
        log = Log(series, time if is_table else None, wear)
        running = self.running
        if running is None and self.counter:
            running = Series(self.counter.time, (np.diff(self.counter.values, prepend=np.inf) != 0) * 1.0)
        if running:
            whole, log = len(log.moments), log.while_running(running)
            self.counts["at rest"] = whole - len(log.moments)
        if not len(log.moments):
            raise InputError("it has no reading while running")
        return log

    def _with_historians(self, series: dict[str, Series]) -> dict[str, Series]:
        pieces = defaultdict(list, {name: [np.column_stack(one)] for name, one in series.items()})
        for block in self.blocks:
            if block.is_series:
                pieces[self.plan.spelt(block.columns[1])].append(block.values.reshape(-1, 2))
        for name, own in pieces.items():
            time, values = (np.concatenate([piece[:, k] for piece in own]) for k in (0, 1))
            if not (np.diff(time) > 0).all():
                # Of two values for one time the larger counts, whatever the order of the files.
                order = np.argsort(time, kind="stable")
                time, starts = np.unique(time[order], return_index=True)
                low, values = np.fmin.reduceat(values[order], starts), np.fmax.reduceat(values[order], starts)
                self.counts["contradicted by a larger value"] += int((low < values).sum())
            series[name] = Series(time, values)
            self.counts["bad or missing"] += int(np.isnan(values).sum())
        return series

    def _life(self, log: Log, span: Span, is_one_of_many: bool, is_told: bool) -> Merged:
        plan = self.plan
        asset = amended(self.asset, life=span.number, zero=span.born, note=span.note or self._doubt(span))
        if span.ending or asset.role == "history":
            marks = [f"life {span.number}"] if is_one_of_many else []
            marks += ["fleet"] if asset.origin == "fleet" and asset.asset in plan.history_names else []
            name = f"{asset.asset} ({', '.join(marks)})" if marks else asset.asset
            asset = amended(asset, asset=name, role="history")
        time, columns = log.rows(span.rows, plan.period(self.clock))
        count = len(time)
        if not count:  # its length is still worth knowing, as in a life table
            time, columns = np.array([span.born if span.end is None else span.end]), {}
        attributes, varied = outcomes.attributes_between(self.topics, time[0], time[-1])
        own = plan.attributes.get(asset.name_in_files, ())
        attributes = {one.name: one.word for one in own if one.word} | attributes
        attributes = {name: attributes[name] for name in plan.topics if name in attributes}
        asset = amended(asset, kind=attributes.get(plan.by)) if plan.by else asset
        try:
            if plan.by and asset.kind is None:
                raise InputError(f"it has no single {quoted(plan.by)}, so no model is meant for it")
            age_at = self._ages(span, time, count)
        except InputError as cause:
            return Merged(amended(asset, problem=str(cause)) if count or not span.ending else asset)
        ages = age_at(time)
        if self.clock != "age" and (self.counter or (plan.counts_running and self.running)):
            until = max(time[-1], self.last) if span.end is None else span.end
            asset = amended(
                asset, ages=[*ages.tolist(), float(ages[-1])], dates=[*time.tolist(), float(until)]
            )
        ages, columns = usage.one_row_for_each_age(ages, columns)
        columns = {
            one.name: np.full(len(ages), one.number) for one in own if one.number is not None
        } | columns
        shares = shares_of(columns, plan.conventions.levels)
        wear = worst_share(shares, len(ages)) if shares else self._wear(columns, len(ages))
        blank = np.full(len(ages), np.nan)
        sensors = with_na4({name: columns.get(name, blank) for name in plan.columns[asset.role][2:]})
        life = Life(asset.asset, ages, wear, sensors, attributes=attributes)
        life = _ended(life, span, age_at, asset.role == "history" and is_told)
        life = amended(life, mode=first_to_cross(shares)) if shares and not life.mode else life
        if asset.role == "fleet" and plan.sides.cut_short:
            threshold = plan.threshold(asset.kind or "")
            threshold = plan.rehearsed_threshold if threshold is None else threshold
            is_unfailed = outcomes.last_outcome(self.topics) not in (None, "failed")
            asset, life = cut_short(asset, life, plan.sides.cut_short, threshold, is_unfailed)
        if life.outcome or life.mode:
            asset = amended(
                asset, outcome=life.outcome, end_time=life.end, mode=life.mode, last_working=life.last_working
            )
        if not count and span.birth is None:
            return Merged(asset)
        measured, steps = int(np.count_nonzero(np.isfinite(life.wear))), life.time[1:] - life.time[:-1]
        asset = amended(asset, readings=len(life), wear_readings=measured, last_time=float(life.time[-1]))
        has_gaps = len(steps) > 2 and steps.max() > LONG_GAP * steps.min()  # spares most lives a median
        gaps = int((steps > LONG_GAP * np.median(steps)).sum()) if has_gaps else 0
        is_known = span.birth is not None or self.clock == "age" or self.counter is not None
        return Merged(asset, life, frozenset(varied), is_known, gaps)

    def _doubt(self, span: Span) -> str | None:
        """A mistyped year, or a work order that is only planned, would end a life that goes on."""
        days = ((span.born if span.end is None else span.end) - self.last) / SECONDS_IN["days"]
        if self.clock == "age" or days < LONG_AFTER or (span.rows.start == span.rows.stop and span.ending):
            return None
        return f"its work order is dated {days:,.0f} days after the last reading; check that date"

    def _ages(self, span: Span, time: Floats, count: int) -> usage.AgeAt:
        if self.counter:
            if not count and span.end is None:
                return usage.calendar_age(span.born, 1.0)
            return usage.counter_age(self.counter, time[0], time[-1], span.born if span.birth else None)
        if self.plan.counts_running and self.running:
            week = 0 if self.clock == "age" else SECONDS_IN["weeks"]
            return usage.running_age(self.running, span.born, self.asset.tick, week)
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
        return amended(life, outcome="suspended", end=float(life.time[-1])) if is_suspended_if_open else life
    end = max(float(age_at(np.array(span.end))), float(life.time[-1]))
    if span.ending.event != "failed":
        return amended(life, outcome="suspended", end=end)
    earlier = span.ending.last_working
    seen = None if earlier is None else max(float(age_at(np.array(earlier))), 0.0)
    last_working = seen if seen is not None and seen < end else None
    return amended(life, outcome="failed", end=end, mode=span.ending.mode, last_working=last_working)
