"""Forecasts with no history: the method is fitted to each asset's own past."""

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays
from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import LEVELS, Forecast
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages
from wearcast.models.core.options import Options
from wearcast.models.core.paths import despiked, robust_sd
from wearcast.models.core.scale import Scale
from wearcast.models.core.storable import storable
from wearcast.models.lifetimes.log_t import Lifetimes
from wearcast.models.methods.age import AgeForecaster
from wearcast.models.own import calls
from wearcast.models.own.options import Parts, parts_of, plain, with_parts
from wearcast.models.preparation import Preparation
from wearcast.models.preparation.conditions import unused_condition_notes
from wearcast.models.preparation.mean_curve import STAGES, MeanCurve
from wearcast.models.prognosis.learning import learn_prognoser
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.models.prognosis.record import trend_terms, wear_trend
from wearcast.models.prognosis.remarks import PAST_THRESHOLD, STANDING_STILL

NEED_HISTORY = ("age", "fleet-pf", "forest", "onset", "similarity")
NOTES = (
    "There is no history: each forecast extends the asset's own trend.",
    "Statuses compare only if you set a horizon. Otherwise each asset's is a tenth of its own likely life.",
)
OWN_TREND = "no history, so this extends the asset's own trend and its interval is not calibrated"


@storable("own-trend-prognoser", mean_curve="course", parts="fit")
@dataclass(frozen=True)
class OwnTrendPrognoser(Prognoser):
    """Its checkpoint holds all wear readings, because each forecast is a new fit."""

    parts: Parts | None = None  # the user's own

    def tracking(self, life: Life, checkpoint: Arrays | None = None) -> Stages[Arrays]:
        yield
        new = life.after(checkpoint["time"][-1]) if checkpoint else life
        columns = {"time": new.time, "wear": new.wear}
        columns |= {
            f"sensors/{name}": values
            for name, values in zip(self._inputs(), new.matrix(self._inputs()).T, strict=True)
        }
        return {
            name: np.append(checkpoint[name] if checkpoint else [], values)
            for name, values in columns.items()
        }

    def _inputs(self) -> list[str]:
        """The columns that may drive a law."""
        return [name for name in (self.options.deng.load, self.options.deng.speed) if name]

    def _fit(self, past: Life) -> Prognoser:
        method = "pf" if self.options.method == "auto" else self.options.method
        options = replace(self.options, method=method, calibrate=False, conditions=())
        return learn_prognoser([past], with_parts(options, self.parts or {}))

    def concluding(self, name: str, checkpoint: Arrays, duty: Duty | None = None) -> Stages[Forecast]:
        yield
        inputs = {name: a for name in self._inputs() if np.isfinite(a := checkpoint[f"sensors/{name}"]).any()}
        life = Life(name, checkpoint["time"], checkpoint["wear"], inputs)
        threshold = self.failure_level
        past = _without_outliers(life)
        if len(past) < 3:
            raise InputError("With no history, a forecast needs at least three wear readings.")
        first = past.wear[0]
        last = past.wear[-1]
        toward = np.sign(threshold - past.wear[0])
        slope, error = wear_trend(np.sum(trend_terms(past.time - past.time[0], past.wear - first), axis=1))
        rises_above = toward < 0 and slope > 3 * error and last - first > 0.1 * (first - threshold)
        if (last - threshold) * toward >= 0 or rises_above:
            return self._settled(life, past, 0.0, PAST_THRESHOLD)
        if slope < -3 * error if toward > 0 else slope >= -error:
            raise InputError(
                "Wear does not move toward the threshold, and with no history it is unknown which side of it "
                "is failure. Check the threshold, or give history."
            )
        if slope * toward <= error:
            return self._settled(life, past, np.inf, STANDING_STILL)
        forecast = self._fit(past).forecast(life, duty)
        return replace(forecast, notes=(*forecast.notes, OWN_TREND))

    def _settled(self, life: Life, past: Life, rul: float, note: str) -> Forecast:
        now = float(life.time[-1])
        wear = np.full(3, past.wear[-1])
        return Forecast(
            life.name, now, self.options.method, np.full(len(LEVELS), rul), wear, 0.1 * now, (note,)
        )


def own_trend_prognoser(options: Options) -> OwnTrendPrognoser:
    if options.threshold is None:
        raise InputError(
            "With no history, a forecast needs the wear at failure (--threshold). "
            "Or give lives that ended (--history). Until one has, `wearcast watch` tells what has changed."
        )
    parts = parts_of(options)
    for name in (name for name, own in parts.items() if calls.learns(own.value)):
        raise InputError(f"Your model {name!r} is fitted on lives that ended. Give some (--history).")
    if options.method in NEED_HISTORY:
        raise InputError(f"Method {options.method!r} needs lives that ended (--history).")
    nothing = np.empty(0)
    unused = AgeForecaster(Lifetimes(0.0, 1.0, 1.0), nothing, nothing)
    preparation = Preparation(Scale())
    return OwnTrendPrognoser(
        options=plain(options),
        preparation=preparation,
        forecaster=unused,
        mean_curve=MeanCurve(STAGES, 0.0),
        lifetimes=nothing,
        notes=(*NOTES, *unused_condition_notes(options.conditions, None, (), ())),
        parts=parts or None,
    )


def _without_outliers(life: Life) -> Life:
    """The measured rows. A last reading that leaps beyond the whole path has yet to be confirmed."""
    known = life.rows(np.isfinite(despiked(life.wear)))
    if len(known) < 5:
        return known
    steps = np.diff(known.wear)
    last_gap = max((known.time[-1] - known.time[-2]) / np.ptp(known.time[:-1]), 1.0)
    leap = abs(steps[-1]) > max(3 * last_gap * np.ptp(known.wear[:-1]), 10 * robust_sd(steps[:-1]))
    return known.rows(slice(-1)) if leap else known
