"""Support vector regression of the measurement, trained on other lives and tuned on this one.

The regression gives the usual measurement at each stage of life, s = age / lifetime. An asset differs from
it in two ways, and tuning estimates both: its lifetime, and a slowly changing departure from the curve.

    z(t) = curve(t / lifetime) + spread(t) u(t) + noise,   u an Ornstein-Uhlenbeck process

The departure does not stretch with the lifetime. If it did, any smooth series would favour an endless life.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.paths import binned, robust_sd, roughness
from wearcast.models.core.storable import storable

MOST_ROWS = 900
STAGES = 101
TUNING_POINTS = 25
STEPS = 80
RUN_IN = 0.15  # of a typical life. It takes a fixed time, not a share of life, so a slow one is no long life
LASTING = (0.9, 0.95)  # share of a departure left after a fifth of a life: gain and run-in do not wear off
_DEVIATIONS = np.linspace(-6, 6, 481)  # of the log lifetimes that tuning tries


@storable("svr-series")
@dataclass(frozen=True)
class SvrSeries:
    stages: Floats
    curve: Floats
    spread: Floats
    persistence: float  # the time over which a departure fades
    noise_sd: float
    log_life: float
    log_life_sd: float
    wander_sd: float = 0.0  # of noise that outlasts one step of tuning, but not many
    settled: float = 0.0  # the age from which readings tell of the lifetime

    def mean_at(self, stages: Floats) -> Floats:
        """The curve, which goes on past its end at its closing slope."""
        closing = (self.curve[-1] - self.curve[-6]) / (self.stages[-1] - self.stages[-6])
        slope = max(closing, (self.curve[-1] - self.curve[0]) / self.stages[-1])
        return np.interp(stages, self.stages, self.curve) + slope * np.maximum(stages - self.stages[-1], 0)

    def futures(
        self, time: Floats, values: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        lifetimes = np.exp(self.log_life + self.log_life_sd * _DEVIATIONS)
        later = time >= min(self.settled, time[-1])
        tried = lifetimes if time[-1] >= self.settled else np.full_like(lifetimes, np.exp(self.log_life))
        log_fit, departure, variance = self._tune(time[later], values[later], tried)
        log_chance = log_fit - 3 * np.log1p(_DEVIATIONS**2 / 5)  # Student's t prior, 5 degrees of freedom
        chances = np.cumsum(np.exp(log_chance - log_chance.max()))
        drawn = np.searchsorted(chances, chances[-1] * (np.arange(count) + 0.5) / count)
        lives = lifetimes[drawn]
        ahead = np.linspace(0, max(1.2 * np.quantile(lives, 0.9) - time[-1], 0.1), STEPS + 1)[1:]
        # Wear does not heal, so the departure so far is held, and only what is yet to come may fade.
        held = self._spread_at(time[-1:]) * (
            departure[drawn] + np.sqrt(variance) * rng.standard_normal(count)
        )
        u = np.zeros(count)
        kept = np.exp(-ahead[0] / self.persistence)
        departures = np.empty((count, STEPS))
        for k in range(STEPS):
            departures[:, k] = u = kept * u + np.sqrt(1 - kept**2) * rng.standard_normal(count)
        ages = time[-1] + ahead
        return ahead, self.mean_at(ages / lives[:, None]) + held[:, None] + self._spread_at(ages) * departures

    def _spread_at(self, ages: Floats) -> Floats:
        return np.interp(ages / np.exp(self.log_life), self.stages, self.spread)

    def _tune(self, time: Floats, values: Floats, lifetimes: Floats) -> tuple[Floats, Floats, float]:
        """For each lifetime, a Kalman filter of u: the log-likelihood, and u's last mean and variance."""
        # No finer than the steps at which the spread was measured.
        points = int(np.clip(TUNING_POINTS * np.ptp(time) / np.exp(self.log_life), 1, TUNING_POINTS))
        noise = self.noise_sd**2 / max(len(time) / points, 1) + self.wander_sd**2
        time, values = binned(time, values, points)
        log_fit = np.zeros(len(lifetimes))
        mean = np.zeros(len(lifetimes))
        variance = 1.0
        fading = np.exp(-np.diff(time, prepend=time[0]) / self.persistence)
        for age, kept, spread, value in zip(time, fading, self._spread_at(time), values, strict=True):
            mean = kept * mean
            variance = 1 + kept**2 * (variance - 1)
            surprise = value - self.mean_at(age / lifetimes) - spread * mean
            total = spread**2 * variance + noise
            log_fit -= 0.5 * np.log(total) + 3 * np.log1p(surprise**2 / total / 5)
            mean = mean + variance * spread * surprise / total
            variance = variance * noise / total
        return log_fit, mean, variance


def _inputs(stages: Floats) -> Floats:
    """The root spreads out the start of life, where run-in bends the curve more sharply than anywhere."""
    return np.column_stack([stages, np.sqrt(stages.clip(0))])


def fit_svr_series(series: Sequence[tuple[Floats, Floats]], lifetimes: Floats) -> SvrSeries:
    """From each life's (time, measurement) and its lifetime."""
    from sklearn.svm import SVR

    n = len(series)
    paths = [(time / life, values) for (time, values), life in zip(series, lifetimes, strict=True)]
    thinned = [binned(*path, min(max(MOST_ROWS // n, 30), 100)) for path in paths[:: n // 30 + 1]]
    stage, value = (np.concatenate(part) for part in zip(*thinned, strict=True))
    stages = np.linspace(0, np.clip(stage.max(), 0.01, 1.0), STAGES)
    # The kernel fades away from the data, so it learns only what a straight line leaves.
    line = np.linalg.lstsq(np.column_stack([stage, np.ones(len(stage))]), value)[0]
    machine = SVR(C=3.0, epsilon=0.005, gamma=20.0).fit(_inputs(stage), value - np.polyval(line, stage))
    curve = np.polyval(line, stages) + machine.predict(_inputs(stages))

    coarse = [binned(*path, TUNING_POINTS) for path in paths]
    misses = np.array([np.interp(stages, s, z - np.interp(s, stages, curve)) for s, z in coarse])
    squares = np.mean(misses**2, axis=0) * (n + 1) / max(n - 1, 1)
    # A few lives agree at some stage by chance, and an offset there would pass for another lifetime.
    spread = np.sqrt(0.3 * squares + 0.7 * squares.max() + (0.05 / n) ** 2)
    lag = STAGES // 10
    # Comparing two lags leaves out the noise, which would make a sensor's lasting offset seem to fade.
    near, far = (np.mean(misses[:, k:] * misses[:, :-k]) for k in (lag, 3 * lag))
    persistence = -stages[2 * lag] / np.log(np.clip(far / max(near, 1e-30), *LASTING))
    noise_sd = max(robust_sd(np.concatenate([roughness(*path) for path in paths])), 0.002)
    logs = np.log(lifetimes)
    life_sd = np.sqrt((np.sum((logs - logs.mean()) ** 2) + (0.4 / n) ** 2) / max(n - 1, 1) * (1 + 1 / n))
    # Over `lag` there are several steps of tuning, which such noise does not let count separately.
    swings = misses[:, 2 * lag :] - 2 * misses[:, lag:-lag] + misses[:, : -2 * lag]
    wander_sd = np.sqrt(np.mean(swings**2) / 6 * lag / STAGES * TUNING_POINTS)
    return SvrSeries(
        stages,
        curve,
        spread,
        float(persistence),
        noise_sd,
        float(logs.mean()),
        float(life_sd),
        float(wander_sd),
        settled=RUN_IN * float(np.exp(logs.mean())),
    )
