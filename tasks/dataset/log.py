"""All that was logged under one name, and its rows over a span of time. No row uses a later reading."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.regimes import is_regime_heading
from wearcast.tasks.dataset.regimes import Timeline

AT_REST = 0.01  # of the usual top speed or load, for a sensor's noise about zero
SETTLED = 3  # a series of so few readings is a setting, which outlasts a replacement
STALE = 10  # times its longest gap so far, after which a sensor that is silent counts as missing


class Series(NamedTuple):
    time: Floats  # rising
    values: Floats  # NaN: known to be bad from then on

    def where(self, keep: Bools | slice) -> "Series":
        return Series(self.time[keep], self.values[keep])

    def known(self) -> "Series":
        return self.where(~np.isnan(self.values))

    def as_of(self, time: Floats, before: float = np.nan) -> Floats:
        return np.r_[before, self.values][np.searchsorted(self.time, time, side="right")]

    def between(self, first: float, last: float) -> "Series":
        return self.where(slice(np.searchsorted(self.time, first), np.searchsorted(self.time, last, "right")))


def has_value(values: Floats) -> bool:
    """Whether any is not NaN. The first one usually tells."""
    return bool(len(values) and (values[0] == values[0] or not np.isnan(values).all()))


def runs(speed: Series) -> Series:
    """1 while it runs and 0 at rest, from a flag, a speed or a load."""
    time = speed.known().time
    size = np.abs(speed.known().values)
    top = np.quantile(size[size > 0], 0.95) if size.any() else 0.0
    return Series(time, (size > AT_REST * top).astype(float))


@dataclass(frozen=True)
class Log:
    series: Mapping[str, Series]
    shared: Floats | None  # the times of a table's rows. None: each series has its own
    wear: Collection[str]  # measured now and then, so never carried forward
    timelines: Mapping[str, Timeline] = field(default_factory=dict)  # of the columns of words or codes

    @cached_property
    def moments(self) -> Floats:
        if self.shared is not None:
            return self.shared
        moments = np.empty(0)
        for time, _ in self.series.values():
            moments = time if np.array_equal(moments, time) else np.union1d(moments, time)
        return moments

    def while_running(self, running: Series) -> "Log":
        """An inspection takes place at rest, so wear stays, unless it is logged like a sensor."""

        def is_running(time: Floats) -> Bools:
            return running.as_of(time, before=1.0) > 0

        count = is_running(self.moments).sum() / (1 if self.shared is not None else max(len(self.series), 1))
        inspected = {
            name
            for name in self.wear
            if name in self.series and 2 * is_running(self.series[name].known().time).sum() <= count
        }
        if self.shared is None:
            kept = {
                name: one if name in inspected else one.where(is_running(one.time))
                for name, one in self.series.items()
            }
            return replace(self, series=kept)
        runs_now = is_running(self.shared)
        keep = np.any([runs_now, *(~np.isnan(self.series[name].values) for name in inspected)], axis=0)
        kept = {
            name: Series(time, np.where(runs_now | (name in inspected), values, np.nan)).where(keep)
            for name, (time, values) in self.series.items()
        }
        return replace(self, series=kept, shared=self.shared[keep])

    def rows(self, which: slice, period: float) -> tuple[Floats, dict[str, Floats]]:
        """The `moments` in `which` as rows, each at the time of its last reading."""
        moments = self.moments[which]
        if not len(moments) or (self.shared is not None and not period):
            return moments, {name: one.values[which] for name, one in self.series.items()}
        own = {name: one.between(moments[0], moments[-1]) for name, one in self.series.items()}
        ends = moments[np.r_[np.diff(moments // period) > 0, True]] if period else self._scans(moments, own)
        if period:
            own = self._in_commonest_regime(own, moments, ends)
        columns = {}
        for name, one in own.items():
            row = np.searchsorted(ends, one.time)
            columns[name] = np.full(len(ends), np.nan)
            if (np.diff(row) > 0).all():
                columns[name][row] = one.values
            else:  # the median, since one dropout code would spoil a mean
                medians = pd.Series(one.values).groupby(row).median()
                columns[name][medians.index] = medians.to_numpy()
            if self.shared is None and name not in self.wear:
                silent = np.bincount(row, minlength=len(ends)) == 0
                columns[name][silent] = _carried(self.series[name], ends[silent], moments[0])
        return ends, columns

    def levels_of_rows(self, which: slice, ends: Floats, period: float) -> dict[str, Ints]:
        """For each timeline, the place of each row's word among its levels. `ends` are the rows' times."""
        moments = self.moments[which]
        is_reduced = period and len(moments) > len(ends)
        return {
            name: one.commonest(moments, ends) if is_reduced and len(one.time) > 1 else one.places_at(ends)
            for name, one in self.timelines.items()
        }

    def _in_commonest_regime(
        self, own: dict[str, Series], moments: Floats, ends: Floats
    ) -> dict[str, Series]:
        """A row that mixed two programmes could be corrected for neither."""
        name = next(filter(is_regime_heading, sorted(self.timelines)), None)
        if name is None:
            return own
        timeline = self.timelines[name]
        commonest = timeline.commonest(moments, ends)
        return {
            name: one
            if name in self.wear
            else one.where(timeline.places_at(one.time) == commonest[np.searchsorted(ends, one.time)])
            for name, one in own.items()
        }

    def _scans(self, moments: Floats, own: Mapping[str, Series]) -> Floats:
        """Where sensors are read one after another, a row lasts until one of them is due again."""
        densest = max(len(one.time) for one in own.values())
        if densest == len(moments):
            return moments
        gaps = [np.diff(one.time) for one in own.values() if len(one.time) > 1]
        due = min((np.quantile(gap, 0.05) for gap in gaps), default=np.inf)
        stops = moments + 0.99 * due
        for time, _ in own.values():
            stops = np.minimum(stops, np.r_[time, np.inf, np.inf][np.searchsorted(time, moments) + 1])
        following = np.searchsorted(moments, stops).tolist()
        starts = [0]
        while starts[-1] < len(moments):
            starts.append(max(following[starts[-1]], starts[-1] + 1))
        return moments[np.array(starts[1:]) - 1]


def _carried(series: Series, time: Floats, born: float) -> Floats:
    """A historian logs a value when it changes, so the last one stands."""
    if not len(time) or not len(series.time):
        return np.full(len(time), np.nan)
    count = np.searchsorted(series.time, time, side="right")
    last = np.maximum(count - 1, 0)
    longest = np.maximum.accumulate(np.diff(series.time, prepend=series.time[0]))[last]
    is_fresh = (series.time[last] >= born) & (time - series.time[last] <= STALE * longest)
    return np.where((count > 0) & (is_fresh | (count <= SETTLED)), series.values[last], np.nan)
