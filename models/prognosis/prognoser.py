"""Everything that a forecast depends on, fitted together: this is what a model version holds."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats, part_of
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.cores import usable_cores
from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import (
    LEVELS,
    P05,
    P50,
    P95,
    Z_BAND,
    Forecast,
    Forecaster,
    Prediction,
    mixture,
    predicting,
    updating,
    widened,
)
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import TOGETHER, Stages, alone, in_lockstep
from wearcast.models.core.options import Options
from wearcast.models.core.storable import storable
from wearcast.models.filtering.random import key_of
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.lifetimes.records import Records
from wearcast.models.preparation import Preparation, Prepared
from wearcast.models.preparation.gauge import EXTRA, ROUGH
from wearcast.models.preparation.mean_curve import MeanCurve
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.preparation.symptoms import Symptoms, symptoms_in
from wearcast.models.prognosis import record as records
from wearcast.models.prognosis import remarks
from wearcast.models.prognosis.reasons import reasons

SHARES_PER_THREAD = 8  # so that threads finish together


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
    widens: bool = False  # its intervals, for an asset unlike history
    is_monitored: bool = True  # False where history had only lifetimes to learn from
    life: LifeDistribution | None = None  # of a new asset, in the user's unit
    records: Records | None = None  # of history's lives, likewise
    shows_wear: bool = True  # False where it was measured, but cannot be estimated
    wear_error: float = 0.0  # rms, against measurements at removal, in the user's unit

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return self.preparation.columns(self.forecaster.columns)

    @property
    def attributes(self) -> tuple[str, ...]:
        """The categories in words that it reads."""
        return self.preparation.clock.attributes if self.preparation.clock else ()

    @property
    def drivers(self) -> tuple[str, ...]:
        """The columns that drive an asset's own clock."""
        return self.preparation.clock.columns if self.preparation.clock else ()

    @cached_property
    def symptoms(self) -> Symptoms | None:
        return symptoms_in(self.ranking)

    @property
    def uses_health_index(self) -> bool:
        """An index that measurements have turned into wear is none."""
        return self.preparation.index is not None and not self.wear_is_offline

    @property
    def failure_level(self) -> float:
        scale = self.preparation.scale
        return (
            scale.wear_start + scale.wear_span if self.options.threshold is None else self.options.threshold
        )

    @property
    def typical_life(self) -> float:
        return self.preparation.scale.time_unit

    def rescaled(self, factor: float) -> Prognoser:
        """The same model, for ages that count `factor` times as many units."""
        if factor == 1:
            return self
        scale = replace(self.preparation.scale, time_unit=self.typical_life * factor)
        return replace(
            self,
            preparation=replace(self.preparation, scale=scale),
            lifetimes=self.lifetimes * factor,
            life=self.life and self.life.times(factor),
            records=self.records and self.records.times(factor),
        )

    def forecast(self, life: Life, duty: Duty | None = None) -> Forecast:
        return self.conclude(life.name, self.track(life), duty)

    def forecast_fleet(
        self, lives: Sequence[Life], threads: int | None = None, duty: Duty | None = None
    ) -> list[Forecast]:
        """An asset with bad data gets an unknown forecast that gives the cause."""

        def attempt(life: Life) -> Stages[Forecast]:
            try:
                checkpoint = yield from self.tracking(life)
                return (yield from self.concluding(life.name, checkpoint, duty))
            except InputError as cause:
                return Forecast.unknown(life.name, life.time.max(initial=0), self.options.method, str(cause))

        def share(start: int) -> list[Forecast]:
            return list(in_lockstep(map(attempt, lives[start : start + size])))

        threads = threads or usable_cores()
        size = min(len(lives) // (SHARES_PER_THREAD * threads) + 1, TOGETHER)
        with ThreadPoolExecutor(threads) as pool:
            return [forecast for some in pool.map(share, range(0, len(lives), size)) for forecast in some]

    def track(self, life: Life, checkpoint: Arrays | None = None) -> Arrays:
        """The checkpoint after the readings of `life` that are later than `checkpoint`."""
        return alone(self.tracking(life, checkpoint))

    def conclude(self, name: str, checkpoint: Arrays, duty: Duty | None = None) -> Forecast:
        return alone(self.concluding(name, checkpoint, duty))

    def tracking(self, life: Life, checkpoint: Arrays | None = None) -> Stages[Arrays]:
        record = _part(checkpoint, "record") or records.new_record()
        readings = life.after(record["time"][0]) if checkpoint else life
        if not len(readings):
            if checkpoint:
                return checkpoint
            raise InputError(f"Asset {life.name!r} has no readings.")
        yield
        prepared = self.preparation.apply(readings, _part(checkpoint, "recent"))
        states, trace = yield from self._updated(checkpoint, prepared, self._key(life.name))
        seen = np.isfinite(prepared.life.wear)
        if (self.wear_is_offline or self.options.measurement or self.uses_health_index) and not seen.all():
            seen |= np.isfinite(prepared.life.matrix(self.forecaster.columns)).any(axis=1)
        time = self.preparation.scale.standard_time(readings.time)
        record = records.extended(
            record, time, readings.time[-1], prepared.life, trace, prepared.outliers, seen
        )
        record["novel"] = self._novelties(prepared.life, prepared.recent)
        parts = {"record": record, "recent": prepared.recent, **states}
        return {f"{part}/{name}": a for part, arrays in parts.items() for name, a in arrays.items()}

    def concluding(self, name: str, checkpoint: Arrays, duty: Duty | None = None) -> Stages[Forecast]:
        scale = self.preparation.scale
        record = _part(checkpoint, "record") or {}
        prediction = yield from self._predict(name, checkpoint, duty)
        yield
        order = slice(None, None, 1 if scale.wear_span > 0 else -1)
        now = float(record["time"][0])
        rul = prediction.rul * scale.time_unit
        path = record["path"][:, 1:].copy()
        fan = np.empty((0, 4))
        path[-1, 1:] = prediction.wear  # a method's trace may lag
        path[:, 0], path[:, 1:] = path[:, 0] * scale.time_unit, scale.user_wear(path[:, 1:])[:, order]
        if self.wear_error:
            reach = np.maximum(np.abs(path[:, 1:] - path[:, 2:3]), Z_BAND[2] * self.wear_error)
            path[:, 1:] = path[:, 2:3] + np.sign(Z_BAND) * reach
        if rul[P95] > 0 and prediction.wear[1] < 1:
            fan = self.mean_curve.fan(prediction.wear[1], rul[[P05, P50, P95]])
            fan[:, 0], fan[:, 1:] = scale.user_wear(fan[:, 0]), now + fan[:, 1:]
        forecast = Forecast(
            name,
            now,
            self.options.method,
            rul,
            path[-1, 1:].copy(),
            0.1 * scale.time_unit,
            prediction.notes,
            path,
            fan,
            reasons(prediction.effects),
            modes={mode: chance for mode, chance in prediction.modes.items() if mode},
        )
        if self.shows_wear:
            return forecast
        notes = (*forecast.notes, "its wear cannot be estimated")
        return replace(forecast, wear=np.full(3, np.nan), path=path[:0], fan=fan[:0], notes=notes)

    def _updated(
        self, checkpoint: Arrays | None, prepared: Prepared, key: int
    ) -> Stages[tuple[dict[str, Arrays], Floats]]:
        """The method's state and, from where a step parted them, a second one with the step left in."""
        life = prepared.life
        as_read = prepared.as_read
        fork = prepared.fork
        method = self.forecaster
        state = _part(checkpoint, "state")
        early = np.empty((0, 3))
        if as_read is None:
            state, trace = yield from updating(method, state, life, key)
            return {"state": state}, trace
        if fork > 0:
            state, early = method.update(state, life.rows(slice(fork)), key)
        rest = slice(max(fork, 0), None)
        other = method.update(state if fork >= 0 else _part(checkpoint, "as_read"), as_read.rows(rest), key)[
            0
        ]
        state, trace = method.update(state, life.rows(rest), key)
        return {"state": state, "as_read": other}, np.vstack([early, trace])

    def _predict(self, name: str, checkpoint: Arrays, duty: Duty | None) -> Stages[Prediction]:
        """The method's answer, overruled where the readings themselves settle the matter."""
        record = part_of(checkpoint, "record")
        recent = part_of(checkpoint, "recent")
        has_threshold = self.options.threshold is not None
        uses_readings = self.options.method != "age"
        last_two = recent["wear"][:, 1]
        noise = recent["gauge"][EXTRA] if "gauge" in recent else 0.0
        if has_threshold and (verdict := remarks.failure_seen(record, last_two, noise)):
            return Prediction(np.zeros(len(LEVELS)), np.full(3, last_two[1]), (verdict,))
        if uses_readings:
            remarks.check_credible(record)

        prediction = yield from self._either_way(name, checkpoint, duty)
        novelties = remarks.novelties(record, self.mean_curve, noise)
        unseen = self.preparation.unseen_regimes(recent)
        set_aside = [*unseen, *self.preparation.notes(recent, self.columns)]
        notes = [
            *remarks.cautions(
                record, uses_readings and self.is_monitored, set_aside, self.mean_curve.setback
            ),
            *novelties,
            *([prediction.phase.value] if prediction.phase else ()),
            *prediction.notes,
            *self._reservations(record, noise, duty),
        ]
        rul = prediction.rul
        effects = prediction.effects
        sds = list(novelties.values()) * self.widens
        sds += unseen.values()
        any_failed = len(self.lifetimes) > 0
        if has_threshold and uses_readings and remarks.stands_still(record, self.mean_curve, any_failed):
            if self.widens and any_failed:
                sds.append(remarks.NO_WEAR_SD)
                notes.insert(0, remarks.NO_WEAR_YET)
            else:
                rul = np.where(np.arange(len(LEVELS)) <= P05, rul, np.inf)
                notes.insert(0, remarks.STANDING_STILL)
        elif np.isinf(rul[P95]):
            notes.append(f"{np.isinf(rul).mean():.0%} of the simulated paths never fail")
        if clock := self.preparation.clock:
            running_state = self.preparation.clock_ahead(recent)
            unit = self.typical_life
            rul, unplanned = (
                clock.real_time(rul, running_state, duty, unit),
                clock.real_time(rul, running_state, None, unit),
            )
            sds.append(clock.extra_sd(running_state, duty))
            notes += [*remarks.worth_of_plan(rul, unplanned), *clock.notes(running_state, duty)]
            effects = effects | {name: -rate for name, rate in clock.log_rates(recent["clock"]).items()}
        rul = widened(rul, hypot(*sds))
        measured_now = record["span"][1] == record.get("age", record["path"][-1, 1:])[0]
        if not has_threshold or measured_now:
            rul = np.maximum(rul, 1e-4 * LEVELS)  # it is still running, however worn it looks
        elif rul[-1] == 0:
            notes.insert(0, "the estimated wear is past the threshold")
        return replace_fields(prediction, rul=rul, notes=tuple(dict.fromkeys(notes)), effects=effects)

    def _reservations(self, record: Arrays, noise: float, duty: Duty | None) -> list[str]:
        # In `auto` a planned value acts only through the clock; another method's law may read it.
        read = (*self.drivers, *(self.forecaster.columns if self.options.method != "auto" else ()))
        unread = ", ".join(name for name in (duty.values if duty else ()) if name not in read)
        ends = self.records.end if self.records and len(self.lifetimes) else self.lifetimes
        is_oldest = not self.preparation.clock and record["time"][0] > ends.max(initial=0) > 0
        found = {
            "its wear readings are rougher than history's, so each counts for less": noise > ROUGH,
            "it has outlived every failed life in history": is_oldest,
            f"the planned {unread} is not used, since this model knows no effect of it on the rate": unread,
        }
        return [note for note, applies in found.items() if applies]

    def _either_way(self, name: str, checkpoint: Arrays, duty: Duty | None) -> Stages[Prediction]:
        """Where a step may have been real, the forecast holds both possibilities."""
        plan = duty.entries(self.typical_life) if duty else {}
        key = self._key(name)
        steps = self.preparation.steps
        cleaned = yield from predicting(self.forecaster, part_of(checkpoint, "state") | plan, key)
        if not (state := part_of(checkpoint, "as_read")) or not steps:
            return cleaned
        if not (chance := steps.chance_as_read(checkpoint["recent/steps"], self.columns)):
            return cleaned
        as_read = self.forecaster.predict(state | plan, key)
        if np.isnan(cleaned.rul[P50] + as_read.rul[P50]):
            return cleaned
        both = mixture([cleaned.rul, as_read.rul], np.array([1 - chance, chance]))
        return replace_fields(as_read if chance > 0.5 else cleaned, rul=both)

    def _novelties(self, prepared: Life, recent: Arrays) -> Bools:
        correction = self.preparation.correction
        conditions = (*(correction.conditions if correction else ()), *self.drivers)
        sensors = [name for name in self.columns if name not in conditions]
        odd_conditions = bool(correction and correction.is_novel(prepared))
        return np.array([odd_conditions, self.preparation.is_novel(recent, sensors)])

    def _key(self, name: str) -> int:
        return key_of(self.options.seed, name)


def _part(checkpoint: Arrays | None, part: str) -> Arrays | None:
    return None if checkpoint is None else part_of(checkpoint, part)
