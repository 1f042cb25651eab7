"""Three-flute cutters at the spindle speed of the PHM 2010 tests. Time is in cuts and flank wear in µm.

Each flute breaks in, wears steadily, now and then chips, and wears ever faster near the end. A worn flank
rubs, which raises the feed force (x) far more than the axial one (z).
"""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.features.options import FeatureOptions
from wearcast.models.simulators import waves
from wearcast.models.simulators.chance import random_stream, wander
from wearcast.models.simulators.life import Channels, Rig, SimulatedLife, crossing_time, inspect_until_failure

RATE = 12_500.0
SAMPLES = 1024
RPM = 10_400.0
FLUTES = 3
THRESHOLD = 150.0
CUTS = 1000  # longer than any life
ENGAGED = 0.25  # share of a revolution for which a flute cuts
FORCES = {"force_x": (8.0, 22.0), "force_y": (14.0, 16.0), "force_z": (9.0, 3.0)}  # N: cutting, and rubbing
FEATURES = FeatureOptions(rpm=RPM, flutes=FLUTES)


def life(name: str, seed: int = 0, *, step: int = 2) -> SimulatedLife:
    """One cutter, recorded every `step` cuts and put under the microscope at every fifth recording."""
    rng = random_stream(seed, name)
    cuts = np.arange(1.0, CUTS + 1)
    every_cut = _flank_wear(rng)
    flutes = every_cut[::step]
    measured = flutes + rng.normal(0, 1.5, flutes.shape)
    inspected = inspect_until_failure(flutes.max(axis=1), measured, THRESHOLD, every=5)
    flutes = flutes[: len(inspected)]
    hardness = np.exp(0.03 * wander(rng, len(flutes), 20 / step))
    sensors = _Dynamometer(
        name, seed, flutes, hardness, rng.lognormal(0, 0.02, 4), rng.normal(1, 0.05, FLUTES)
    )
    return SimulatedLife(
        name,
        cuts[::step][: len(flutes)],
        flutes.max(axis=1),
        crossing_time(cuts, every_cut.max(axis=1), THRESHOLD),
        sensors.record,
        RATE,
        FEATURES,
        inspections={f"flute_{flute + 1}": inspected[:, flute] for flute in range(FLUTES)},
    )


def _flank_wear(rng: np.random.Generator) -> Floats:
    """Shape (CUTS, FLUTES)."""
    steady = 0.15 * rng.lognormal(0, 0.16) * rng.lognormal(0, 0.06, FLUTES)
    break_in = rng.normal(32, 3) / 10 * np.exp(-np.arange(CUTS) / 10)
    knee = rng.normal(115, 4)
    luck = rng.gamma(2, 1 / 2, (CUTS, FLUTES))
    chips = (rng.random((CUTS, FLUTES)) < 1 / 400) * rng.exponential(3, (CUTS, FLUTES))
    wear = np.empty((CUTS, FLUTES))
    wear[0] = rng.normal(38, 3, FLUTES)
    for cut in range(1, CUTS):
        heat = 1 + np.minimum(wear[cut - 1] / knee, 2) ** 6
        wear[cut] = wear[cut - 1] + (break_in[cut] + steady * heat) * luck[cut] + chips[cut]
    return wear


@dataclass(frozen=True)
class _Dynamometer:
    name: str
    seed: int
    flutes: Floats  # wear, shape (readings, FLUTES)
    hardness: Floats  # of the workpiece
    gains: Floats  # per channel
    runout: Floats  # each flute's share of the chip

    def record(self, index: int) -> Channels:
        """Forces in N and vibration in g."""
        rng = random_stream(self.seed, self.name, index)
        turns = rng.uniform() + np.arange(SAMPLES) * RPM / 60 / RATE
        progress = (turns - np.arange(FLUTES)[:, None] / FLUTES) % 1 / ENGAGED
        contact = np.sin(np.pi * np.minimum(progress, 1))  # (FLUTES, SAMPLES)
        worn = self.flutes[index] / THRESHOLD
        cutting = (self.runout[:, None] * contact**2).sum(axis=0)
        rubbing = (worn[:, None] ** 1.5 * contact).sum(axis=0)
        channels = {}
        for name, (to_cut, to_rub) in FORCES.items():
            force = self.hardness[index] * rng.lognormal(0, 0.02) * (to_cut * cutting + to_rub * rubbing)
            channels[name] = force + rng.normal(0, 0.3 + 0.5 * worn.max(), SAMPLES)
        shaking = np.diff(channels["force_x"], prepend=channels["force_x"][0])
        channels["vibration_x"] = 0.03 * waves.ring(shaking, RATE, 3100, 0.05) + rng.normal(0, 0.02, SAMPLES)
        return {
            name: gain * signal for gain, (name, signal) in zip(self.gains, channels.items(), strict=True)
        }


RIG = Rig(
    life,
    asset="cutter",
    time_unit="cuts",
    wear_unit="µm",
    threshold=THRESHOLD,
    features=FEATURES,
    failed=8,
    suspended_at=(0.7,),
    in_service_at=(0.6, 0.96, 0.25, 0.87, 0.75),
)
