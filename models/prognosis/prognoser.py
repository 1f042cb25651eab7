"""Everything that a forecast depends on, fitted together: this is what a model version holds."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats, part_of
from wearcast.models.core.cores import usable_cores
from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import LEVELS, P05, P50, P95, Forecast, Forecaster, Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.storable import storable
from wearcast.models.filtering.random import key_of
from wearcast.models.preparation import Preparation
from wearcast.models.preparation.mean_curve import MeanCurve
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.prognosis import record as records
from wearcast.models.prognosis import remarks


@storable("prognoser", mean_curve="course")
@dataclass(frozen=True)
class Prognoser:
    options: Options
    preparation: Preparation
    forecaster: Forecaster
    mean_curve: MeanCurve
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
        prepared, recent, outlier = self.preparation.apply(readings, _part(checkpoint, "recent"))
        state, trace = self.forecaster.update(_part(checkpoint, "state"), prepared, self._key(life.name))
        seen = np.isfinite(prepared.wear)
        if self.wear_is_offline or self.options.measurement:
            seen |= np.isfinite(prepared.matrix(self.forecaster.columns)).any(axis=1)
        record = records.extended(record, readings.time[-1], prepared, trace, outlier, seen)
        record["novel"] = self._novelties(prepared, recent)
        parts = {"record": record, "recent": recent, "state": state}
        return {f"{part}/{name}": a for part, arrays in parts.items() for name, a in arrays.items()}

    def conclude(self, name: str, checkpoint: Arrays, duty: Duty | None = None) -> Forecast:
        scale, record = self.preparation.scale, _part(checkpoint, "record") or {}
        prediction = self._predict(name, checkpoint, duty)
        order = slice(None, None, 1 if scale.wear_span > 0 else -1)
        now, rul, path = float(record["time"][0]), prediction.rul * scale.time_unit, record["path"]
        fan = np.empty((0, 4))
        if rul[P95] > 0 and prediction.wear[1] < 1:
            fan = self.mean_curve.fan(prediction.wear[1], rul[[P05, P50, P95]])
        return Forecast(
            name, now, self.options.method, rul, scale.user_wear(prediction.wear)[order],
            0.1 * scale.time_unit, prediction.notes,
            path=np.column_stack([path[:, 1] * scale.time_unit, scale.user_wear(path[:, 2:])[:, order]]),
            fan=np.column_stack([scale.user_wear(fan[:, 0]), now + fan[:, 1:]]),
        )  # fmt: skip

    def _predict(self, name: str, checkpoint: Arrays, duty: Duty | None) -> Prediction:
        """The method's answer, overruled where the readings themselves settle the matter."""
        record, last_two = _part(checkpoint, "record") or {}, checkpoint["recent/wear"][:, 1]
        has_threshold, uses_readings = self.options.threshold is not None, self.options.method != "age"
        if has_threshold and (verdict := remarks.failure_seen(record, last_two)):
            return Prediction(np.zeros(len(LEVELS)), np.full(3, last_two[1]), (verdict,))
        if uses_readings:
            remarks.check_credible(record)

        state = (_part(checkpoint, "state") or {}) | (duty.entries(self.typical_life) if duty else {})
        prediction = self.forecaster.predict(state, self._key(name))
        rul, notes = (
            prediction.rul,
            [
                *remarks.cautions(record, self.mean_curve, self.lifetimes, uses_readings),
                *([prediction.phase.value] if prediction.phase else ()),
                *prediction.notes,
            ],
        )
        if duty and (unread := [name for name in duty.values if name not in self.forecaster.columns]):
            notes.append(f"the planned {', '.join(unread)} is not used by this model")
        if (
            has_threshold
            and uses_readings
            and remarks.stands_still(record, self.mean_curve, len(self.lifetimes) > 0)
        ):
            rul = np.where(np.arange(len(LEVELS)) <= P05, rul, np.inf)
            notes.insert(0, remarks.STANDING_STILL)
        elif np.isinf(rul[P95]):
            notes.append(f"{np.isinf(rul).mean():.0%} of the simulated paths never fail")
        measured_now = record["span"][1] == record["path"][-1, 1]
        if not has_threshold or measured_now:
            rul = np.maximum(rul, 1e-4 * LEVELS)  # it is still running, however worn it looks
        elif rul[-1] == 0:
            notes.insert(0, "the estimated wear is past the threshold")
        return replace(prediction, rul=rul, notes=tuple(dict.fromkeys(notes)))

    def _novelties(self, prepared: Life, recent: Arrays) -> Bools:
        correction = self.preparation.correction
        sensors = [name for name in self.columns if not correction or name not in correction.conditions]
        odd_conditions = bool(correction and correction.is_novel(prepared))
        return np.array([odd_conditions, self.preparation.screen.is_novel(recent, sensors)])

    def _key(self, name: str) -> int:
        return key_of(self.options.seed, name)


def _part(checkpoint: Arrays | None, part: str) -> Arrays | None:
    return None if checkpoint is None else part_of(checkpoint, part)
