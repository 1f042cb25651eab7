"""Everything that a forecast depends on, fitted together: this is what a model version holds."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models import record as records
from wearcast.models.arrays import Arrays, Bools, Floats
from wearcast.models.course import Course
from wearcast.models.duty import Duty
from wearcast.models.errors import InputError
from wearcast.models.filtering.random import key_of
from wearcast.models.forecast import LEVELS, P05, P50, P95, Forecast, Forecaster, Outlook
from wearcast.models.lives import Life
from wearcast.models.options import Options
from wearcast.models.preparation import Preparation
from wearcast.models.selection import FeatureScore
from wearcast.models.storable import storable

BELIEVABLE = 2.0  # a lone reading further past the threshold than this waits for the next one
STANDING_STILL = "no wear is seen, so no failure is in sight; check that the sensor works"


@storable("prognoser")
@dataclass(frozen=True)
class Prognoser:
    options: Options
    preparation: Preparation
    forecaster: Forecaster
    course: Course
    lifetimes: Floats  # of history's failures, in the user's unit
    ranking: tuple[FeatureScore, ...] = ()
    notes: tuple[str, ...] = ()
    wear_is_offline: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return self.preparation.columns(self.forecaster.columns)

    @property
    def uses_health_index(self) -> bool:
        return self.preparation.index is not None

    @property
    def failure_level(self) -> float:
        scale = self.preparation.scale
        return (
            scale.wear_start + scale.wear_span if self.options.threshold is None else self.options.threshold
        )

    @property
    def typical_life(self) -> float:
        return self.preparation.scale.time_unit

    def forecast(self, life: Life, duty: Duty | None = None) -> Forecast:
        return self.conclude(life.name, self.track(life), duty)

    def forecast_fleet(
        self, lives: Sequence[Life], threads: int | None = None, duty: Duty | None = None
    ) -> list[Forecast]:
        """An asset with bad data gets an unknown forecast that gives the cause."""

        def attempt(life: Life) -> Forecast:
            try:
                return self.forecast(life, duty)
            except InputError as cause:
                return Forecast.unknown(life.name, life.time.max(initial=0), self.options.method, str(cause))

        with ThreadPoolExecutor(threads or usable_cores()) as pool:
            return list(pool.map(attempt, lives))

    def track(self, life: Life, checkpoint: Arrays | None = None) -> Arrays:
        """The checkpoint after the readings of `life` that are later than `checkpoint`."""
        record = _part(checkpoint, "record") or records.new_record()
        readings = life.after(record["time"][0]) if checkpoint else life
        if not len(readings):
            if checkpoint:
                return checkpoint
            raise InputError(f"Asset {life.name!r} has no readings.")
        prepared, recent, wild = self.preparation.apply(readings, _part(checkpoint, "recent"))
        state, trace = self.forecaster.update(_part(checkpoint, "state"), prepared, self._key(life.name))
        seen = np.isfinite(prepared.wear) | np.isfinite(prepared.matrix(self.forecaster.columns)).any(axis=1)
        record = records.extended(record, readings.time[-1], prepared, trace, wild, seen)
        record["novel"] = self._novelties(prepared, recent)
        parts = {"record": record, "recent": recent, "state": state}
        return {f"{part}/{name}": a for part, arrays in parts.items() for name, a in arrays.items()}

    def conclude(self, name: str, checkpoint: Arrays, duty: Duty | None = None) -> Forecast:
        scale, record = self.preparation.scale, _part(checkpoint, "record") or {}
        outlook = self._outlook(name, checkpoint, duty)
        order = slice(None, None, 1 if scale.wear_span > 0 else -1)
        now, rul, path = float(record["time"][0]), outlook.rul * scale.time_unit, record["path"]
        fan = np.empty((0, 4))
        if rul[P95] > 0 and outlook.wear[1] < 1:
            fan = self.course.fan(outlook.wear[1], rul[[P05, P50, P95]])
        return Forecast(
            name, now, self.options.method, rul, scale.user_wear(outlook.wear)[order], 0.1 * scale.time_unit,
            outlook.notes,
            path=np.column_stack([path[:, 1] * scale.time_unit, scale.user_wear(path[:, 2:])[:, order]]),
            fan=np.column_stack([scale.user_wear(fan[:, 0]), now + fan[:, 1:]]),
        )  # fmt: skip

    def _outlook(self, name: str, checkpoint: Arrays, duty: Duty | None) -> Outlook:
        """The method's answer, overruled where the readings themselves settle the matter."""
        record, wear = _part(checkpoint, "record") or {}, checkpoint["recent/wear"][:, 1]
        jumped = record["last_wild"][0] == record["count"][0] - 1 and not np.isnan(wear[0])
        if self.options.threshold is not None and wear[1] >= 1 and (wear[1] <= BELIEVABLE or not jumped):
            note = "the measured wear is past the threshold" + (
                " after a sudden jump: check it" if jumped else ""
            )
            return Outlook(np.zeros(len(LEVELS)), np.full(3, wear[1]), (note,))

        state = (_part(checkpoint, "state") or {}) | (duty.entries(self.typical_life) if duty else {})
        outlook = self.forecaster.outlook(state, self._key(name))
        rul, notes = outlook.rul, [*self._doubts(record), *outlook.notes]
        if duty and (unread := [name for name in duty.values if name not in self.forecaster.columns]):
            notes.append(f"the planned {', '.join(unread)} is not used by this model")
        if self._stands_still(record):
            rul = np.where(LEVELS[P05] >= LEVELS, rul, np.inf)
            notes.insert(0, STANDING_STILL)
        elif np.isinf(rul[P95]):
            notes.append(f"{np.isinf(rul).mean():.0%} of the simulated paths never fail")
        measured_now = record["span"][1] == record["path"][-1, 1]
        if self.options.threshold is None or measured_now:
            rul = np.maximum(rul, 1e-4 * LEVELS)  # it is still running, however worn it looks
        elif rul[-1] == 0:
            notes.insert(0, "the estimated wear is past the threshold")
        return replace(outlook, rul=rul, notes=tuple(dict.fromkeys(notes)))

    def _doubts(self, record: Arrays) -> list[str]:
        count, last_seen = record["count"][0], record["last_seen"][0]
        reads_anything = self.options.method != "age"
        doubts = {
            "one reading only, so the forecast rests on the fleet's prior": count == 1 and last_seen == 0,
            "no usable reading, so the forecast rests on the fleet's prior": last_seen < 0 and reads_anything,
            "the latest readings are missing": 0 <= last_seen < count - 3 and reads_anything,
            "a wild reading was set aside": records.had_wild_reading(record),
            "it runs under conditions unlike anything in history": record["novel"][0],
            "its sensors read unlike anything in history": record["novel"][1],
            "its wear at this age is unlike anything in history": self._wears_unusually(record),
            "it has outlived every life in history": record["time"][0] > self.lifetimes.max(initial=0) > 0,
        }
        return [note for note, applies in doubts.items() if applies]

    def _novelties(self, prepared: Life, recent: Arrays) -> Bools:
        correction = self.preparation.correction
        sensors = [name for name in self.columns if not correction or name not in correction.conditions]
        odd_conditions = bool(correction and correction.is_novel(prepared))
        return np.array([odd_conditions, self.preparation.screen.is_novel(recent, sensors)])

    def _wears_unusually(self, record: Arrays) -> bool:
        envelope, age, wear = self.course.envelope, record["span"][1], record["wear"][0]
        return bool(envelope and np.isfinite(wear) and envelope.excludes(age, wear))

    def _stands_still(self, record: Arrays) -> bool:
        """Whether measured wear has stayed put over a stretch in which history's lives clearly wore."""
        if self.options.threshold is None or self.options.method == "age" or record["sums"][0] < 5:
            return False
        slope, error = records.wear_trend(record)
        stretch, slowest = np.ptp(record["span"]), self.course.slowest
        if not len(self.lifetimes) and abs(slowest) < 1e-6:  # history stood still as well
            return slope <= 2 * error + 1e-6
        return (
            slowest * stretch > 0.02 and abs(slope) < 3 * error + 1e-6 and slope + 2 * error < 0.25 * slowest
        )

    def _key(self, name: str) -> int:
        return key_of(self.options.seed, name)


def _part(checkpoint: Arrays | None, part: str) -> Arrays | None:
    if checkpoint is None:
        return None
    return {name[len(part) + 1 :]: a for name, a in checkpoint.items() if name.startswith(f"{part}/")}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
