"""`em-kalman`: a second-order linear model, refitted by EM on the latest readings (Gašperin et al.)."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import LEVELS, P05, Z_BAND, Prediction, quantiles
from wearcast.models.core.lives import Life
from wearcast.models.core.options.papers import GasperinOptions
from wearcast.models.core.storable import storable
from wearcast.models.filtering.random import key_of
from wearcast.models.kalman.precedent import Precedent, fit_precedent
from wearcast.models.kalman.trend import is_rising, line_passage
from wearcast.models.kalman.window import (
    Recipe,
    WindowFit,
    eigenvalue,
    first_passage,
    fit_window,
    level,
    on_grid,
)
from wearcast.models.lifetimes.log_t import Lifetimes, fit_lifetimes
from wearcast.models.measurement import fit_measurement
from wearcast.models.measurement.curves import Curves
from wearcast.models.measurement.implied import implied_wear
from wearcast.models.preparation.training import Training

FEWEST = 12  # readings, for the ten or more numbers that EM estimates
WINDOWS_AHEAD = 30  # a path that has not failed by then never does
OWN_PACE = "this extends the latest readings alone, so the interval does not allow for a change of pace"
NO_TREND = "no trend yet, so no date can be given"
FROM_LIFETIMES = "no trend yet, so this rests on history's lifetimes"
FROM_PRECEDENT = "the trend is still unclear, so this rests mostly on how long history lasted from this wear"


@storable("em-kalman-forecaster")
@dataclass(frozen=True)
class EmKalmanForecaster:
    """The state is the window itself: times, outputs, and the wear last estimated."""

    curves: Curves
    options: GasperinOptions
    origin: float  # the output is wear plus this, so that growth is measured from the feature's true zero
    paths: int
    limit_sd: float = 0.0
    noisy_limit: bool = True  # whether one reading past the threshold is a failure
    lifetimes: Lifetimes | None = None
    precedent: Precedent | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return self.curves.columns()

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.options.structured, self.options.tolerance, self.options.second_start)

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        state = state or {"time": np.empty(0), "outputs": np.empty(0), "wear": np.full(3, np.nan)}
        time = state["time"]
        outputs = state["outputs"]
        wear = state["wear"]
        trace = np.empty((len(readings), 3))
        for k, output in enumerate(implied_wear(self.curves, readings) + self.origin):
            if np.isfinite(output):
                time = np.append(time, readings.time[k])[-self.options.window :]
                outputs = np.append(outputs, output)[-self.options.window :]
                fit = self.fit(time, outputs)
                mean, sd = level(fit[0]) if fit else (output, self.curves.wear_sd)
                wear = mean - self.origin + Z_BAND * sd
            trace[k] = wear
        return {"time": time, "outputs": outputs, "wear": wear, "age": readings.time[-1:]}, trace

    def fit(self, time: Floats, outputs: Floats) -> tuple[WindowFit, Floats, float] | None:
        """The window's model, the evenly spaced outputs that it was fitted to, and their spacing."""
        if len(time) < FEWEST:
            return None
        even, spacing = on_grid(time, outputs, 3 * self.options.window)
        if np.isfinite(even).sum() < FEWEST:
            return None
        return fit_window(even, self.recipe), even, spacing

    def predict(self, state: Arrays, key: int) -> Prediction:
        time = state["time"]
        outputs = state["outputs"]
        wear = state["wear"]
        age = float(state["age"][0])
        if len(time) < 3 and (not self.lifetimes or wear[2] >= 1):
            return Prediction(
                np.full(len(LEVELS), np.nan), wear, ("no trend can be seen in under three readings",)
            )
        if len(time) < 3 or (wear[2] < 1 and not is_rising(time, outputs)):
            return self._without_trend(age, wear)
        passage, notes = self._passage(time, outputs, np.random.default_rng(key_of(key, "paths")))
        rul = quantiles(passage)
        if self.precedent and self.lifetimes and rul[P05] > 0:
            rul, share = self.precedent.pooled_with(rul, wear[1], self.lifetimes.remaining(age))
            notes = (FROM_PRECEDENT,) if share > 0.5 else notes
        return Prediction(np.maximum(rul - (age - time[-1]), 0), wear, notes)

    def _passage(
        self, time: Floats, outputs: Floats, rng: np.random.Generator
    ) -> tuple[Floats, tuple[str, ...]]:
        """Readings that clearly rise must not be told that they never will fail, whatever EM finds."""
        limits = 1 + self.origin + self.limit_sd * rng.standard_normal(self.paths)
        cause = "too few readings for EM"
        if fitted := self.fit(time, outputs):
            passage = self.simulate(*fitted, limits, rng)
            if np.isfinite(np.median(passage)):
                return passage, (OWN_PACE,)
            cause = f"the fitted model levels off (eigenvalue {eigenvalue(fitted[0]):.3f})"
        return line_passage(time, outputs, limits, rng), (f"{cause}, so a straight line is extended",)

    def simulate(
        self, fit: WindowFit, even: Floats, spacing: float, limits: Floats, rng: np.random.Generator
    ) -> Floats:
        """Each path's time to its limit.

        One fit knows nothing of its own error, nor of when the trend began. So the paths are shared with
        fits to ever shorter stretches of the latest readings.
        """
        known = np.flatnonzero(np.isfinite(even))
        lengths = np.geomspace(len(known), FEWEST, self.options.refits + 1)[1:].round().astype(int)
        fits = [fit, *(fit_window(even[known[-length] :], self.recipe) for length in lengths)]
        steps = WINDOWS_AHEAD * len(even)
        shares = zip(fits, np.array_split(limits, len(fits)), strict=True)
        return spacing * np.concatenate(
            [first_passage(f, some, self.noisy_limit, steps, rng) for f, some in shares]
        )

    def _without_trend(self, age: float, wear: Floats) -> Prediction:
        if not self.lifetimes:
            return Prediction(np.full(len(LEVELS), np.inf), wear, (NO_TREND,))
        return Prediction(self.lifetimes.remaining(age), wear, (FROM_LIFETIMES,))


def fit_em_kalman(training: Training) -> EmKalmanForecaster:
    options = training.options
    scale = training.scale
    curves = fit_measurement(training)
    natural = scale.wear_start / scale.wear_span  # negative if wear falls, and 0 for a health index
    failures = list(compress(training.wear_paths(), training.failed))
    return EmKalmanForecaster(
        curves,
        options.gasperin,
        origin=float(np.round(natural, 6)) if 0.01 < natural < 5 else 0.1,
        paths=options.filter.particles,
        limit_sd=training.limit_sd,
        noisy_limit=options.threshold is not None and not curves.features,
        lifetimes=fit_lifetimes(training.ends, training.failed) if training.failed.any() else None,
        precedent=fit_precedent(failures, training.ends[training.failed], training.wear_noise()),
    )
