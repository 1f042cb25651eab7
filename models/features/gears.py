"""Synchronous averages of a gear train's shafts, and the indicators that are read from them.

Shaft 1 is the input. Stage k has its driving gear on shaft k, and its driven gear on shaft k + 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.features.envelope import amplitude_spectrum, line_amplitude
from wearcast.models.features.rotation import Rotation
from wearcast.models.features.speed_search import lock_phase

Stages = Sequence[tuple[int, int]]  # teeth of the driving and of the driven gear
FEWEST_TURNS = 2
HARMONICS = 3  # of a mesh, that the indicators count
SIDEBANDS = 3  # to either side of each
MESH_SEARCH = 0.02  # share by which the stated speed may be off
DRIFT = 0.005  # share by which a steady speed still wanders
CLEAR_MESH = 4.0  # amplitude over the median around it


@dataclass(frozen=True)
class ShaftAverage:
    """One turn of a shaft at equal steps of angle, averaged over `turns`."""

    shaft: int
    turns: int
    teeth: tuple[int, ...]  # of its gears
    average: Floats
    residual: Floats  # without the meshes' harmonics, and the shaft's first two
    difference: Floats  # without the first sidebands of its own meshes either

    @property
    def amplitudes(self) -> Floats:
        """By order of this shaft."""
        return np.abs(np.fft.rfft(self.average)) * 2 / len(self.average)


def shaft_speeds(stages: Stages) -> list[Fraction]:
    """In turns for each of the input shaft."""
    speeds = [Fraction(1)]
    for driving, driven in stages:
        speeds.append(speeds[-1] * Fraction(driving, driven))
    return speeds


def shaft_averages(samples: Floats, rotation: Rotation, stages: Stages) -> list[ShaftAverage]:
    """Of each shaft that turned twice or more. `rotation` is the input shaft's."""
    speeds = shaft_speeds(stages)
    found = []
    meshes = [speed * driving for speed, (driving, _) in zip(speeds, stages, strict=False)]
    if 2 * max(meshes) >= rotation.per_turn:
        raise InputError(
            f"a recording of {rotation.per_turn:.3g} samples a turn cannot show a mesh at "
            f"{float(max(meshes)):g} times the shaft speed. Check the rate, the speed and features.gears."
        )
    for k, speed in enumerate(speeds):
        turns = int(rotation.turns[-1] * speed + 1e-9)
        points = int(rotation.per_turn / speed) + 1
        if turns < FEWEST_TURNS:
            continue
        average = (
            rotation.resample(samples, float(points * speed))[: turns * points].reshape(turns, -1).mean(0)
        )
        teeth = tuple(int(mesh / speed) for mesh in meshes[max(k - 1, 0) : k + 1])
        spectrum = np.fft.rfft(average)
        spectrum[:3] = 0
        for mesh in meshes:  # another stage's mesh survives the averaging wherever it falls on a whole order
            spectrum[:: (mesh / speed).numerator] = 0
        residual = np.fft.irfft(spectrum, points)
        for count in teeth:
            spectrum[count - 1 :: count] = spectrum[count + 1 :: count] = 0
        found.append(ShaftAverage(k + 1, turns, teeth, average, residual, np.fft.irfft(spectrum, points)))
    return found


def locked_to_mesh(samples: Floats, rotation: Rotation, stages: Stages) -> Rotation | None:
    """An average needs the angle to a fraction of a tooth, which the clearest mesh line can give."""
    even = rotation.resample(samples)
    orders, amplitudes = amplitude_spectrum(even, rotation.per_turn)
    meshes = [
        float(speed * driving) for speed, (driving, _) in zip(shaft_speeds(stages), stages, strict=False)
    ]

    def clearness(order: float) -> float:
        """0 where the line has a rival, since the strongest may then be a sideband."""
        near = np.abs(orders - order) <= max(2 * MESH_SEARCH * order, orders[1])
        peak = orders[near][amplitudes[near].argmax()]
        rivals = amplitudes[near & (np.abs(orders - peak) > max(2.5 * orders[1], DRIFT * order))]
        floor = np.median(amplitudes[np.abs(orders - order) <= max(0.3 * order, 5 * orders[1])])
        line = line_amplitude(orders, amplitudes, order, MESH_SEARCH)
        return line / (floor + 1e-300) if line > 3 * rivals.max(initial=0) else 0.0

    mesh = max((order for order in meshes if 1.1 * order < orders[-1]), key=clearness, default=None)
    if mesh is None or clearness(mesh) < CLEAR_MESH:
        return None
    fine = lock_phase(even, rotation.per_turn, mesh, MESH_SEARCH)
    return Rotation(rotation.places_at(fine.places / rotation.per_turn), fine.turns)


def gear_features(
    samples: Floats, rotation: Rotation, stages: Stages, warn: Callable[[str], None]
) -> dict[str, float]:
    averages = shaft_averages(samples, rotation, stages)
    features: dict[str, float] = {}
    for shaft in sorted(set(range(1, len(stages) + 2)) - {one.shaft for one in averages}):
        warn(f"No gear features of shaft {shaft}: it turns fewer than {FEWEST_TURNS} times in a recording.")
    for one in averages:
        features |= {f"shaft{one.shaft}_{name}": value for name, value in indicators(one).items()}
        if one.shaft <= len(stages):
            lines = one.amplitudes[one.teeth[-1] :: one.teeth[-1]][:HARMONICS]
            features |= {f"mesh{one.shaft}_{k}x": float(line) for k, line in enumerate(lines, 1)}
    return features


def indicators(shaft: ShaftAverage) -> dict[str, float]:
    amplitudes = shaft.amplitudes
    lines = np.unique(np.outer(shaft.teeth, np.arange(1, HARMONICS + 1)))
    beside = np.setdiff1d(lines[:, None] + np.arange(-SIDEBANDS, SIDEBANDS + 1), lines)
    mesh, sidebands = (amplitudes[at[(at > 0) & (at < len(amplitudes))]].sum() for at in (lines, beside))
    kurtosis = _kurtosis(shaft.residual)
    found = {
        "average_rms": shaft.average.std(),
        "residual_rms": shaft.residual.std(),
        "residual_kurtosis": kurtosis,
        "na4": kurtosis,  # until `with_na4` has seen the earlier recordings
        "fm4": _kurtosis(shaft.difference),
        "fm0": np.ptp(shaft.average) / mesh if mesh > 0 else 0.0,
        "sidebands": sidebands / mesh if mesh > 0 else 0.0,
    }
    return {name: float(value) for name, value in found.items()}


def _kurtosis(values: Floats) -> float:
    spread = values.std()
    return float(np.mean((values / spread) ** 4)) if spread > 0 else 0.0
