"""One cutter set up for Wang's experiment, by the paper's protocol or as it would be in service."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import BAND, P05, P50, P95
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import SelectionOptions
from wearcast.models.core.paths import correlation
from wearcast.models.filtering import loop
from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.power import PowerLaw, fit_power_law
from wearcast.models.measurement.curves import Curves
from wearcast.models.measurement.fusion import fit_fusion
from wearcast.models.methods.futures.autoregression import ArSeries
from wearcast.models.methods.futures.continued import ContinuedFilter, continue_filter
from wearcast.models.methods.pf import fit_pf
from wearcast.models.methods.svr_pf import FUTURES_WEIGHT, fit_history_series
from wearcast.models.preparation.fitting import prepare
from wearcast.models.preparation.training import Training
from wearcast.tasks.reproduce.cutters import THRESHOLD, as_in_papers, failure_cut

END = 295  # the paper's cutter has 95 cuts left after 200
NOISE_VARIANCE = 0.04
FUSED = 20  # features in the principal component
KEY = 0

Method = ParticleForecaster | ContinuedFilter


@dataclass(frozen=True)
class UniformPowerLaw(PowerLaw):
    """Independent uniform priors, as in the paper. It gives no ranges, so they match the fitted moments."""

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        half_widths = np.sqrt(3 * np.diag(self.covariance))
        return (self.mean + half_widths * rng.uniform(-1, 1, (particles, 3))).T


@dataclass(frozen=True)
class Case:
    cutter: Life  # its true wear, in the protocol's unit
    feature: str
    end: float  # the cut at which it fails
    readings: Life  # what the filter sees, in standard units
    training: Training
    methods: dict[str, Method]

    def state(self, name: str, cut: float) -> Arrays:
        return self.methods[name].update(None, self.readings.rows(self.cutter.time <= cut), KEY)[0]

    def rul(self, name: str, cut: float) -> Floats:
        """5, 50 and 95% quantiles, in cuts."""
        prediction = self.methods[name].predict(self.state(name, cut), KEY)
        return prediction.rul[[P05, P50, P95]] * self.training.scale.time_unit

    def bands(self, name: str, origin: float, cuts: Floats) -> dict[str, Floats]:
        """Wear, C and m at `cuts`, each (cuts, 3): filtered up to the origin, and forecast after it."""
        method = self.methods[name]
        scale = self.training.scale
        base = method.base if isinstance(method, ContinuedFilter) else method
        times = scale.standard_time(cuts)
        state = self.state(name, origin)
        ahead = times[cuts > origin]
        clouds = [base.project(state, ahead - state["tally"][loop.TIME], KEY)[:, :3]]
        if isinstance(method, ContinuedFilter):
            followed = np.dstack([_follow(*branch, ahead) for branch in method.branches(state, KEY)])
            share = followed[:, :, :: followed.shape[2] // clouds[0].shape[2]]
            clouds = [share] if method.as_evidence else [*clouds, *[share] * method.futures_weight]
        past = _follow(base, None, self.readings, KEY, times[cuts <= origin])
        assert isinstance(base.law, PowerLaw)
        parts = [self._named(base.law, part) for part in (past, np.dstack(clouds))]
        return {
            row: np.vstack([np.quantile(part[row], BAND, axis=1).T for part in parts]) for row in parts[0]
        }

    def _named(self, law: PowerLaw, clouds: Floats) -> dict[str, Floats]:
        """C is per cut, for wear in the protocol's unit."""
        scale = self.training.scale
        (wear, log_rate, m) = clouds.swapaxes(0, 1)
        coefficient = law.coefficient(log_rate, m) * scale.wear_span ** (1 - m) / scale.time_unit
        return {"wear": scale.user_wear(wear), "C": coefficient, "m": m}


def _follow(
    method: ParticleForecaster, state: Arrays | None, readings: Life, key: int, times: Floats
) -> Floats:
    """The cloud at each of `times`, given the readings up to it: (times, rows, particles)."""
    clouds = []
    last = -1.0
    particles = state["cloud"].shape[1] if state else method.options.particles
    for time in times:
        state = method.filter(state, readings.after(last).until(time), key)[0]
        last = time
        clouds.append(method.project(state, np.array([max(time - state["tally"][loop.TIME], 1e-9)]), key)[0])
    return np.array(clouds)[:, :3] if clouds else np.empty((0, 3, particles))


def correlations(cutter: Life) -> dict[str, float]:
    """|Pearson's r| of each feature with wear over the whole life, best first."""
    found = {name: abs(correlation(values, cutter.wear)) for name, values in cutter.sensors.items()}
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def paper_case(cutter: Life, others: list[Life], fused: bool) -> Case:
    """Chooses the feature on this cutter's whole life, and scales it and the wear to be 1 at the end."""
    cutter, ranked = cutter.until(END), tuple(correlations(cutter.until(END)))

    def normalised(life: Life) -> Life:
        feature = fit_fusion([cutter], ranked[:FUSED]).score(life) if fused else life.sensors[ranked[0]]
        wear = life.wear / life.wear[-1]
        share = (feature - feature[0]) / (feature[-1] - feature[0])
        return Life(life.name, life.time, wear, {"z": wear[0] + (1 - wear[0]) * share})

    _, training = prepare([normalised(life.until(END)) for life in others], Options(threshold=1.0), True)
    law = fit_power_law(training, with_run_in=False)
    grid = np.array([0.0, 1.0])
    scale = training.scale
    identity = Curves(
        ("z",), grid, scale.user_wear(grid)[None], np.full((1, 2), NOISE_VARIANCE**0.5), 1.0, np.inf
    )
    prior = UniformPowerLaw(law.origin, law.mean, law.covariance, law.wear_noise, rate_noise=0.0)
    base = ParticleForecaster(prior, identity, start=training.start)
    truth = normalised(cutter)
    feature = "principal component" if fused else ranked[0]
    return Case(truth, feature, END, scale.standard(truth.without_wear()), training, _methods(training, base))


def service_case(cutter: Life, others: list[Life], fused: bool) -> Case:
    """Feature, scaling, prior and noise all come from the other two cutters. It fails at 150 µm."""
    selection = SelectionOptions(FUSED if fused else 1, ("correlation",), fusion="pca" if fused else "none")
    preparation, training = prepare(others, Options(threshold=THRESHOLD, selection=selection), True)
    base = fit_pf(training)
    readings = as_in_papers(preparation).apply(cutter.without_wear())[0]
    feature = "principal component" if fused else base.columns[0]
    return Case(cutter, feature, failure_cut(cutter), readings, training, _methods(training, base))


def _methods(training: Training, base: ParticleForecaster) -> dict[str, Method]:
    ar = continue_filter(training, base, lambda _: ArSeries(training.options.wang.max_ar_order))
    svr = continue_filter(training, base, lambda series: fit_history_series(training, series))
    return {
        "pf": base,
        "ar-pf as evidence": replace(ar, as_evidence=True),
        "svr-pf as evidence": replace(svr, as_evidence=True),
        "ar-pf": ar,
        "svr-pf": replace(svr, futures_weight=FUTURES_WEIGHT),
    }
