"""Gear pairs like that of Gašperin et al.: 990 rpm, a mesh at 396 Hz and a recording every ten minutes.

Time is in hours. Nothing changes until pits open, some two thirds into the life. Damage then spreads at an
uneven pace until it reaches 1. It is never measured: it shows as blows at the mesh frequency.
"""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.features.options import FeatureOptions
from wearcast.models.simulators import waves
from wearcast.models.simulators.chance import random_stream, wander
from wearcast.models.simulators.life import Channels, Rig, SimulatedLife, crossing_time

RATE = 12_800.0
SAMPLES = 2560
RPM = 990.0
TEETH = 24
READINGS_PER_HOUR = 6
READINGS = 1500  # longer than any life
FIRST_PITS = 0.04  # the damage that sets the pace of its own growth
FEATURES = FeatureOptions(rpm=RPM, gear_teeth=TEETH, envelope_band=(2000.0, 5000.0))


def life(name: str, seed: int = 0) -> SimulatedLife:
    """One gear pair, up to the first recording after it fails."""
    rng = random_stream(seed, name)
    time = (np.arange(READINGS) / READINGS_PER_HOUR).round(4)
    pitting = time > rng.lognormal(np.log(40), 0.15)
    pace = rng.lognormal(np.log(0.13), 0.12) * np.exp(0.2 * wander(rng, READINGS, 20))
    damage = FIRST_PITS * np.expm1(np.cumsum(pitting * pace) / READINGS_PER_HOUR)
    count = int(np.argmax(damage >= 1)) + 1
    oil_film = np.exp(0.03 * wander(rng, count, 15))
    sensor = _Accelerometer(
        name, seed, damage[:count], rng.lognormal(0, 0.05) * oil_film, rng.normal(3400, 80)
    )
    failure_time = crossing_time(time, damage, 1)
    return SimulatedLife(name, time[:count], damage[:count], failure_time, sensor.record, RATE, FEATURES)


@dataclass(frozen=True)
class _Accelerometer:
    name: str
    seed: int
    damage: Floats
    gain: Floats
    resonance: float  # Hz

    def record(self, index: int) -> Channels:
        """Vibration of the output bearing, in g."""
        rng = random_stream(self.seed, self.name, index)
        damage = self.damage[index]
        shaft_hz = RPM / 60 * rng.normal(1, 0.001)
        mesh = waves.harmonics(rng, SAMPLES, RATE, TEETH * shaft_hz, (0.5, 0.25, 0.1))
        eccentricity = 1 + waves.harmonics(rng, SAMPLES, RATE, shaft_hz, (0.1 + 0.2 * damage,))
        blows = waves.impacts(rng, SAMPLES, RATE, TEETH * shaft_hz, scatter=0.15 + 0.2 * damage)
        ringing = (0.6 + 2.4 * damage) * waves.ring(blows, RATE, self.resonance, damping=0.08)
        noise = rng.normal(0, 0.12 + 0.1 * damage, SAMPLES)
        return {"vibration": self.gain[index] * (eccentricity * (mesh + ringing) + noise)}


def pitted(damage: float, seed: int = 0, speeding_up: float = 0.0) -> Channels:
    """Two seconds, with a tachometer, of a pair of TEETH and 41 teeth whose pinion has pits.

    They open on one tooth, and from a damage of 0.5 on spread to others. The speed rises by that share.
    """
    rng = random_stream(seed, "pitted")
    turns = np.cumsum(np.linspace(1, 1 + speeding_up, int(2 * RATE))) * RPM / 60 / RATE
    pits = np.clip(2 * damage - np.append(0, rng.uniform(1, 2, TEETH - 1)), 0, 1)
    meshing = TEETH * turns
    pit = pits[meshing.astype(int) % TEETH] * np.sin(np.pi * meshing) ** 2
    mesh = sum(size * np.sin(2 * np.pi * k * meshing + k) for k, size in enumerate((0.5, 0.25, 0.1), 1))
    blows = 1.5 * pit * np.sin(8 * np.pi * meshing)
    vibration = (1 + pit) * mesh + blows + rng.normal(0, 0.2, len(turns))
    return {"vibration": vibration, "tacho": 5.0 * np.clip(0.5 + 20 * np.sin(2 * np.pi * turns), 0, 1)}


RIG = Rig(
    life,
    asset="gearbox",
    time_unit="hours",
    wear_unit=None,
    threshold=None,
    features=FEATURES,
    failed=5,
    suspended_at=(),
    in_service_at=(0.88, 0.35, 0.96, 0.8),
)
