"""One problem for every filter: dx/dt = C x^m with unknown rate and m, read through Gaussian noise."""

from typing import Any, ClassVar

import numpy as np

from jobs import Timed, best_time

ORIGIN = 0.3
STEP = 1 / 300
READINGS = 300
WEAR_NOISE = 0.03
RATE_NOISE = 0.3
READING_NOISE = 0.02
# Wear, log rate, m
PRIOR_MEAN = np.array([0.0, 0.0, 1.0])
PRIOR_SD = np.array([0.02, 0.3, 0.4])
# About 100 steps from failure
LATE_MEAN = np.array([0.54, 0.0, 1.2])
LATE_SD = np.array([0.02, 0.1, 0.2])
MOST_STEPS = 400
STATES = ["wear", "log_rate", "exponent"]


def advance(wear: Any, log_rate: Any, exponent: Any, noise: Any) -> tuple[Any, Any]:
    """The exact step that wearcast takes, in plain numpy and without its guards against overflow."""
    x = wear + ORIGIN
    bend = 1 - exponent
    middle = ORIGIN + 0.5
    growth = STEP / middle * np.exp(log_rate - bend * np.log(x / middle))
    grown = x * np.exp(np.log(1 + bend * growth) / bend)
    return grown + (WEAR_NOISE * STEP**0.5 * noise[0] - ORIGIN), log_rate + RATE_NOISE * STEP**0.5 * noise[1]


def draw(rng: np.random.Generator, count: int, mean: Any = PRIOR_MEAN, sd: Any = PRIOR_SD) -> np.ndarray:
    return mean[:, None] + sd[:, None] * rng.standard_normal((3, count))


def readings() -> np.ndarray:
    rng = np.random.default_rng(0)
    wear = 0.0
    log_rate = -0.1
    path = []
    for noise in rng.standard_normal((READINGS, 2)):
        wear, log_rate = advance(wear, log_rate, 1.2, noise)
        path.append(wear)
    return np.array(path) + rng.normal(0, READING_NOISE, READINGS)


def _forecaster(particles: int, mean: np.ndarray, sd: np.ndarray) -> Any:
    from wearcast.models.core.options.core import FilterOptions
    from wearcast.models.filtering.forecaster import ParticleForecaster
    from wearcast.models.laws.power import PowerLaw
    from wearcast.models.measurement.curves import Curves

    law = PowerLaw(ORIGIN, mean, np.diag(sd**2), WEAR_NOISE, RATE_NOISE)
    return ParticleForecaster(law, Curves.of_wear(READING_NOISE, dof=np.inf), FilterOptions(particles))


def wearcast_filter(particles: int) -> Timed:
    from wearcast.models.core.lives import Life

    forecaster = _forecaster(particles, PRIOR_MEAN, PRIOR_SD)
    life = Life("asset", STEP * np.arange(1, READINGS + 1), readings())
    return best_time(lambda: forecaster.filter(None, life, key=1)[1][:, 0, 0])


def wearcast_rul(paths: int) -> Timed:
    from wearcast.models.core.lives import Life

    forecaster = _forecaster(paths, LATE_MEAN, LATE_SD)
    state, _ = forecaster.filter(None, Life("asset", np.zeros(1), np.full(1, np.nan)), key=1)
    cloud = draw(np.random.default_rng(1), paths, LATE_MEAN, LATE_SD)
    ahead = STEP * np.arange(MOST_STEPS + 1)
    seconds, times = best_time(lambda: forecaster.passage(state, cloud.copy(), 1, ahead))
    return seconds, np.ceil(times / STEP)


def particles_filter(particles: int) -> Timed:
    """A bare FeynmanKac class, which is quicker than the library's state-space models."""
    from particles import SMC, FeynmanKac

    rng = np.random.Generator(np.random.SFC64(1))
    observed = readings()

    class Model(FeynmanKac):
        def M0(self, count: int) -> np.ndarray:
            return self.M(0, draw(rng, count).T)

        def M(self, t: int, cloud: np.ndarray) -> np.ndarray:
            return np.array([*advance(*cloud.T, rng.standard_normal((2, len(cloud)))), cloud[:, 2]]).T

        def logG(self, t: int, before: np.ndarray, cloud: np.ndarray) -> np.ndarray:
            return (cloud[:, 0] - observed[t]) ** 2 * (-0.5 / READING_NOISE**2)

    def work() -> list[float]:
        run = SMC(fk=Model(READINGS), N=particles, resampling="systematic", ESSrmin=0.5, collect="off")
        return [float(run.W @ run.X[:, 0]) for _ in run]

    return best_time(work)


def _progpy_model(rng: np.random.Generator) -> Any:
    from progpy import PrognosticsModel

    class Model(PrognosticsModel):
        is_vectorized = True
        inputs: ClassVar = []
        states = STATES
        outputs: ClassVar = ["wear"]
        events: ClassVar = ["failure"]

        def next_state(self, state: Any, load: Any, dt: float) -> Any:
            rows = state.matrix if state.matrix.shape[1] > 1 else state.matrix[:, 0].tolist()
            moved = advance(*rows, rng.standard_normal((2, *np.shape(rows[0]))))
            return self.StateContainer(np.array([*moved, rows[2]]))

        def output(self, state: Any) -> Any:
            return self.OutputContainer(state.matrix[:1])

        def threshold_met(self, state: Any) -> dict[str, bool]:
            return {"failure": state.matrix[0, 0] >= 1}

    # The noise is drawn above, since ProgPy's own scales with dt, not its square root.
    return Model(process_noise_dist="none", measurement_noise_dist="none")


def _progpy_samples(cloud: np.ndarray) -> Any:
    from progpy.uncertain_data import UnweightedSamples

    return UnweightedSamples([dict(zip(STATES, particle, strict=True)) for particle in cloud.T])


def progpy_filter(particles: int) -> Timed:
    """Vectorized, with a numpy resampler in place of its slower default. Set-up is not timed."""
    from progpy.state_estimators import ParticleFilter

    rng = np.random.Generator(np.random.SFC64(1))
    observed = readings()
    model = _progpy_model(rng)
    cloud = draw(rng, particles)
    points = np.arange(particles)

    def systematic(weights: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.cumsum(weights[:-1]), (points + rng.random()) / particles)

    noise = {"wear": READING_NOISE}
    run = ParticleFilter(model, _progpy_samples(cloud), measurement_noise=noise, resample_fcn=systematic)
    no_load = model.InputContainer({})

    def work() -> list[float]:
        run.t, run.particles, means = 0, model.StateContainer(cloud.copy()), []
        for step, reading in enumerate(observed, start=1):
            run.estimate(step, no_load, {"wear": reading}, dt=1)
            means.append(float(run.particles.matrix[0].mean()))
        return means

    return best_time(work)


def progpy_rul(paths: int) -> Timed:
    """Saves nothing on the way. Its predictor follows one path at a time, also for a vectorized model."""
    from progpy.predictors import MonteCarlo

    model = _progpy_model(np.random.Generator(np.random.SFC64(1)))
    samples = _progpy_samples(draw(np.random.default_rng(1), paths, LATE_MEAN, LATE_SD))
    no_load = model.InputContainer({})
    predictor = MonteCarlo(model)

    def work() -> list[float]:
        found = predictor.predict(samples, lambda t, x=None: no_load, dt=1, horizon=MOST_STEPS, save_freq=1e9)
        return [event["failure"] or np.inf for event in found.time_of_event]

    return best_time(work, warm_up=False)
