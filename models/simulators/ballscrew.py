"""Ball screws like that of Deng et al. 2020. Time is in hours and wear is lost positioning accuracy in µm.

Wear follows Archard's law as the lubricant ages, with much that no filter here assumes: run-in, crashes,
lubricant that ages faster at speed, and good and bad weeks. Vibration depends on the duty as well as on
wear, comes through a sensor with its own gain, and scatters more as the screw wears.
"""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.options.deng import ScrewGeometry
from wearcast.models.features.options import FeatureOptions
from wearcast.models.laws.screw import accuracy_loss_rate
from wearcast.models.simulators import waves
from wearcast.models.simulators.chance import random_stream, wander
from wearcast.models.simulators.life import Channels, Rig, SimulatedLife, crossing_time, inspect_until_failure

RATE = 25_600.0
THRESHOLD = 40.0
# N and rpm in the paper's test
LOAD = 150.3
SPEED = 1200.0
BALL_PASS_ORDER = 10.9  # balls passing the nut's return, per revolution
HOURS = 3000  # longer than any life
HOURS_BETWEEN_INSPECTIONS = 50
FEATURES = FeatureOptions()


def life(
    name: str,
    seed: int = 0,
    *,
    steady: bool = False,
    step: float = 5.0,
    samples: int = 2560,
    duration: float | None = None,
) -> SimulatedLife:
    """One screw, recorded every `step` hours until an inspection finds it failed, or for `duration` hours.

    `steady` holds load and speed at the paper's values.
    """
    rng = random_stream(seed, name)
    hours = np.arange(HOURS + 1.0)
    load = LOAD * (np.ones(HOURS) if steady else _duty(rng, 0.18))
    speed = SPEED * (np.ones(HOURS) if steady else _duty(rng, 0.10))
    hourly_wear = _wear(rng, load, speed)

    time = np.arange(0, HOURS, step, dtype=np.float64)
    true_wear = np.interp(time, hours, hourly_wear)
    measured = np.abs(true_wear + rng.normal(0, 0.25, len(time)))
    inspected = inspect_until_failure(
        true_wear,
        measured[:, None],
        THRESHOLD,
        every=max(1, round(HOURS_BETWEEN_INSPECTIONS / step)),
        readings=None if duration is None else int(np.searchsorted(time, duration, side="right")),
    )
    time = time[: len(inspected)]
    true_wear = true_wear[: len(inspected)]
    duty = {"load": _interval_means(load, time), "speed": _interval_means(speed, time)}
    mounting = rng.lognormal(0, 0.04) * np.exp(0.02 * wander(rng, len(time), 60 / step))
    sensor = _Accelerometer(name, seed, samples, true_wear, mounting, rng.normal(2300, 40), **duty)
    failure_time = crossing_time(hours, hourly_wear, THRESHOLD)
    return SimulatedLife(
        name,
        time,
        true_wear,
        failure_time,
        sensor.record,
        RATE,
        FEATURES,
        inspections={"wear": inspected[:, 0]},
        conditions=duty,
        outcome="failed" if time[-1] >= failure_time else None,
    )


def _duty(rng: np.random.Generator, spread: float) -> Floats:
    """Hourly share of the nominal duty: this machine's usual level, changing from job to job."""
    job = np.cumsum(rng.random(HOURS) < 1 / 30)
    return rng.lognormal(0, spread) * rng.lognormal(0, spread, job[-1] + 1)[job]


def _wear(rng: np.random.Generator, load: Floats, speed: Floats) -> Floats:
    """At hour 0, 1, ..., HOURS."""
    lubricant_age = np.cumsum(np.sqrt(speed / SPEED))
    ageing = np.exp(rng.lognormal(np.log(0.0036), 0.08) * lubricant_age)
    archard = accuracy_loss_rate(ScrewGeometry()) * rng.lognormal(0, 0.12) * ageing * load * speed
    dirt = np.exp(0.15 * wander(rng, HOURS, 40)) * rng.gamma(4, 1 / 4, HOURS)
    run_in = rng.uniform(1.5, 3) / 20 * np.exp(-np.arange(HOURS) / 20)
    crashes = (rng.random(HOURS) < 1 / 300) * rng.exponential(0.8, HOURS)
    return np.cumsum(np.r_[rng.uniform(0.8, 1.6), archard * dirt + run_in + crashes])


def _interval_means(hourly: Floats, time: Floats) -> Floats:
    """The mean since the reading before, rounded as a controller would log it."""
    total = np.interp(time, np.arange(HOURS + 1), np.r_[0, np.cumsum(hourly)])
    return np.r_[hourly[0], np.diff(total) / np.diff(time)].round(1)


@dataclass(frozen=True)
class _Accelerometer:
    name: str
    seed: int
    samples: int
    wear: Floats
    gain: Floats
    resonance: float  # Hz
    load: Floats
    speed: Floats

    def record(self, index: int) -> Channels:
        """Axial vibration of the nut, in g."""
        rng = random_stream(self.seed, self.name, index)
        samples = self.samples
        worn = self.wear[index] / THRESHOLD
        shaft_hz = self.speed[index] / 60
        roughness = (0.25 + worn**0.9) * rng.lognormal(0, 0.02 + 0.04 * min(worn, 1))
        blows = roughness * waves.impacts(rng, samples, RATE, BALL_PASS_ORDER * shaft_hz, scatter=0.25)
        if rng.random() < 0.01:  # something knocked the machine
            blows[rng.integers(samples)] += rng.uniform(2, 5)
        preload_lost = 1 - 0.05 * min(worn, 2)  # a looser nut rings lower
        motion = (
            waves.harmonics(rng, samples, RATE, shaft_hz, (0.05, 0.02))
            + roughness * waves.harmonics(rng, samples, RATE, BALL_PASS_ORDER * shaft_hz, (0.25, 0.12))
            + waves.ring(blows, RATE, self.resonance * preload_lost, damping=0.06)
            + rng.normal(0, 0.05 + 0.03 * worn, samples)
        )
        duty = (self.speed[index] / SPEED) ** 0.3 * (self.load[index] / LOAD) ** 0.1
        return {"vibration": self.gain[index] * duty * motion + rng.normal(0, 0.02, samples)}


RIG = Rig(
    life,
    asset="screw",
    time_unit="hours",
    wear_unit="µm",
    threshold=THRESHOLD,
    features=FEATURES,
    failed=12,
    suspended_at=(0.55, 0.75),
    in_service_at=(0.45, 0.94, 0.15, 0.72, 0.86, 0.3, 0.98, 0.6, 0.89, 0.8),
)
