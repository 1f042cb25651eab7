"""One machine's readings as a log: without impossible times and readings at rest, with its counter apart."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.regimes import are_codes, is_regime_heading
from wearcast.tasks.core.names import quoted
from wearcast.tasks.dataset import outcomes, usage
from wearcast.tasks.dataset.blocks import FLAGS, Block
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.dataset.log import Log, Series, has_value, runs
from wearcast.tasks.dataset.plan import Plan
from wearcast.tasks.dataset.regimes import Timeline
from wearcast.tasks.readers.clock import Clock, timestamp
from wearcast.tasks.readers.impossible import credible_counter, stray_dates

Table = tuple[Floats, Mapping[str, Floats]]  # times and columns
CONTRADICTED = "contradicted by a larger value"


class Machine:
    """The place in a plant where one part follows another under the same name."""

    def __init__(self, key: Key, blocks: Sequence[Block], plan: Plan) -> None:
        self.key = key
        self.plan = plan
        self.blocks = [block for block in blocks if block.columns]
        self.clock: Clock = self.blocks[0].clock if self.blocks else "age"
        self.tick = 1.0 if self.clock == "age" else plan.tick
        marks = (mark for block in blocks for mark in block.read_marks())
        self.topics = outcomes.by_topic(
            mark if mark.topic[0] == "\n" else mark._replace(topic=plan.spelt(mark.topic)) for mark in marks
        )
        self.counts: dict[str, int] = Counter()  # of the readings set aside, by cause
        self.warnings: list[str] = []
        self.running: Series | None = None
        self.counter: Series | None = None
        self.first = self.last = np.nan  # times of its readings, those at rest included

    def log(self, table: Table) -> Log:
        """`table` holds its merged rows; a historian's series come from its blocks."""
        if len({block.clock for block in self.blocks}) > 1:
            raise InputError(
                "its files keep time in different ways: as ages, or dates with and without a zone"
            )
        plan = self.plan
        (time, columns) = table
        series = {name: Series(time, values) for name, values in columns.items() if has_value(values)}
        is_table = not any(block.is_series for block in self.blocks)
        if not is_table:
            series = self._with_historians({name: one.known() for name, one in series.items()})
        wear = ("wear", *plan.conventions.as_wear, *plan.conventions.levels)
        log = self._without_stray_dates(Log(series, time if is_table else None, wear))
        if not len(log.moments):
            raise InputError("it has no readings")
        self.first = log.moments[0]
        self.last = log.moments[-1]
        series = dict(log.series)
        if plan.counter and self.clock != "age":
            if plan.counter not in series:
                raise InputError(f"it has no readings of the counter {quoted(plan.counter)}")
            self.counter = self._credible(series.pop(plan.counter).known())
        if plan.running in series and len(series[plan.running].known().time):
            self.running = runs(series[plan.running])
            if np.isin(series[plan.running].known().values, (0, 1)).all():
                del series[plan.running]
        timelines = self._timelines(series)
        series = {name: one for name, one in series.items() if name not in timelines}
        log = Log(series, log.shared, wear, timelines)
        running = self.running
        if running is None and self.counter:
            running = Series(self.counter.time, (np.diff(self.counter.values, prepend=np.inf) != 0) * 1.0)
        if running:
            whole = len(log.moments)
            log = log.while_running(running)
            self.counts["at rest"] = whole - len(log.moments)
        if not len(log.moments):
            raise InputError("it has no reading while running")
        return log

    def _timelines(self, series: Mapping[str, Series]) -> dict[str, Timeline]:
        """A code holds until the next, however long ago it was logged, and even if that was at rest."""
        coded = [name for name, one in series.items() if is_regime_heading(name) and are_codes(one.values)]
        codes = {name: Timeline.of_codes(*series[name].known()) for name in coded if len(coded) < len(series)}
        return codes | {
            name: Timeline.of_marks(self.topics[name]) for name in self.plan.topics if name in self.topics
        }

    def date(self, seconds: float) -> str:
        return f"{timestamp(seconds, self.clock, self.plan.data.timezone):%Y-%m-%d %H:%M}"

    def _without_stray_dates(self, log: Log) -> Log:
        if self.clock == "age" or not (stray := stray_dates(log.moments)).any():
            return log
        self.counts["with an impossible time"] += int(stray.sum())
        more = f" (and {stray.sum() - 1:,} more)" if stray.sum() > 1 else ""
        self.warnings.append(
            f"{quoted(self.key[1])} has a reading dated {self.date(log.moments[stray][0])}{more}, far from "
            "all its others. It is set aside; correct the date."
        )
        kept = log.moments[~stray]
        series = {name: one.between(kept[0], kept[-1]) for name, one in log.series.items()}
        return Log(series, None if log.shared is None else kept, log.wear)

    def _credible(self, counter: Series) -> Series:
        counter = usage.without_brief_falls(counter)
        values, faults = credible_counter(
            counter.time, counter.values, self.plan.conventions.units.get("time", "")
        )
        for row in faults[:1]:
            self.counts["with an impossible counter"] += len(faults)
            more = f" (and {len(faults) - 1:,} more times)" if len(faults) > 1 else ""
            self.warnings.append(
                f"The counter {quoted(self.plan.counter)} of {quoted(self.key[1])} moves faster than the "
                f"clock at {self.date(counter.time[row])}{more}, where it reads {counter.values[row]:.12g}. "
                "That is set aside."
            )
        return Series(counter.time, values).known()

    def _with_historians(self, series: dict[str, Series]) -> dict[str, Series]:
        pieces = defaultdict(list, {name: [np.column_stack(one)] for name, one in series.items()})
        in_words: dict[str, list[Floats]] = defaultdict(list)
        for block in self.blocks:
            if block.is_series:
                name = self.plan.spelt(block.columns[1])
                (in_words if FLAGS in block.topics else pieces)[name].append(block.values.reshape(-1, 2))
        for name, own in in_words.items():
            # A file in which a measuring tag only says `Off` could not tell it from a switch.
            measures = any(
                ((piece[:, 1] != 0) & (np.abs(piece[:, 1] - 1) > 0)).any() for piece in pieces[name]
            )
            is_missing = measures and name != self.plan.running
            pieces[name] += [piece * [1, np.nan] if is_missing else piece for piece in own]
        for name, own in pieces.items():
            time, values = (np.concatenate([piece[:, k] for piece in own]) for k in (0, 1))
            if not (np.diff(time) > 0).all():
                # Of two values for one time the larger counts, whatever the order of the files.
                order = np.argsort(time, kind="stable")
                time, starts = np.unique(time[order], return_index=True)
                low = np.fmin.reduceat(values[order], starts)
                values = np.fmax.reduceat(values[order], starts)
                self.counts[CONTRADICTED] += int((low < values).sum())
            series[name] = Series(time, values)
            self.counts["bad or missing"] += int(np.isnan(values).sum())
        return series
