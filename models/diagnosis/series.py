"""The search of one envelope spectrum for a defect's harmonic series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincc, log_ndtr

from wearcast.models.core.arrays import Floats
from wearcast.models.diagnosis.machine import Machine
from wearcast.models.diagnosis.peaks import CLEAR, HANN_BANDWIDTH, Peaks
from wearcast.models.diagnosis.spectra import Spectrum

HARMONICS = 5
SIDEBANDS = 2
SMEAR = 0.003  # share of its frequency over which jitter and drift spread a sharp line
FUNDAMENTAL_SCORE = 3.0
# How far below and above its calculated place a line may lie. Slip slows the cage, which lowers the outer
# and cage lines. An element's spin is the most sensitive to its true diameter and contact angle.
SLIP = {"outer": (-0.035, 0.03), "inner": (-0.03, 0.03), "element": (-0.04, 0.04), "cage": (-0.035, 0.02)}


@dataclass(frozen=True)
class Series:
    """Peaks at multiples of one frequency, close to where a defect would put them."""

    fault: str
    order: float
    offset: float  # from the calculated frequency, as a share of it
    spectrum: Spectrum
    peaks: Peaks
    harmonics: dict[int, int]  # harmonic number: index into `peaks`
    spacing: float  # of the sidebands that this defect makes; 0 for none
    sidebands: tuple[int, ...]
    chance: float  # that noise gives such a series anywhere within the slip, in this one spectrum
    chance_of_rest: float  # that noise adds the other harmonics to the strongest one

    @property
    def scores(self) -> Floats:
        return self.peaks.score[list(self.harmonics.values())]

    @property
    def amplitudes(self) -> Floats:
        return self.peaks.amplitude[list(self.harmonics.values())]

    @cached_property
    def depth(self) -> float:
        """The modulation depth of all harmonics together, from their power above the noise.

        Each counts with its whole width, or a longer recording, which resolves the smear, would read lower.
        """
        spectrum = self.spectrum
        peaks = self.peaks
        power = 0.0
        for index in self.harmonics.values():
            reach = max(peaks.width, 1.5 * spectrum.resolution, SMEAR * peaks.order[index])
            noise = (peaks.amplitude[index] / peaks.over_floor[index]) ** 2 / spectrum.median_over_mean
            power += max(0.0, np.sum(spectrum.around(peaks.order[index], reach) ** 2 - noise))
        return float(np.sqrt(power * spectrum.step / (HANN_BANDWIDTH * spectrum.resolution)))


def find_series(
    fault: str, expected: float, spacing: float, spectrum: Spectrum, peaks: Peaks, machine: Machine
) -> list[Series]:
    """One series for each peak within the slip of `expected`. Sidebands are sought `spacing` orders apart."""
    below, above = SLIP[fault]
    low = expected * (1 + below) - peaks.blur / 2
    high = expected * (1 + above) + peaks.blur / 2
    if peaks.width > 0.1 * expected:
        return []  # too coarse to place this line
    inside = (peaks.order >= low) & (peaks.order <= high) & (peaks.score >= FUNDAMENTAL_SCORE)
    inside &= ~machine.is_shaft(peaks.order, peaks.blur, machine.tolerance)
    inside &= ~machine.is_mains(peaks.order, peaks.blur)
    looks = 1 + HARMONICS * (high - low) / peaks.width
    found = []
    for first in np.flatnonzero(inside):
        order, harmonics = _follow(peaks, int(first))
        if not below <= order / expected - 1 <= above:
            continue  # the harmonics place it more exactly than its first line did
        # Fisher's sum: under noise each harmonic's -log p is a unit exponential, and their sum is gamma.
        surprise = -log_ndtr(-peaks.score[list(harmonics.values())])
        rest = np.maximum(np.sort(surprise)[:-1] - np.log(2), 0)  # each was the best of about two looks
        found.append(
            Series(
                fault,
                order,
                order / expected - 1,
                spectrum,
                peaks,
                harmonics,
                spacing,
                _sidebands(peaks, order, spacing),
                chance=min(1.0, looks * float(gammaincc(HARMONICS, surprise.sum()))),
                chance_of_rest=float(gammaincc(HARMONICS - 1, rest.sum())),
            )
        )
    return found


def _follow(peaks: Peaks, first: int) -> tuple[float, dict[int, int]]:
    """Walk up the harmonics. Each one found places the fundamental, and so the next, more exactly."""
    order = float(peaks.order[first])
    harmonics = {1: first}
    for number in range(2, HARMONICS + 1):
        index = peaks.strongest_near(number * order, peaks.blur * (1 + number / max(harmonics)))
        if index is not None:
            harmonics[number] = index
            numbers = np.array(list(harmonics))
            indices = list(harmonics.values())
            weights = (numbers * peaks.score[indices]) ** 2
            order = float(np.average(peaks.order[indices] / numbers, weights=weights))
    return order, harmonics


def _sidebands(peaks: Peaks, order: float, spacing: float) -> tuple[int, ...]:
    if spacing < 2 * peaks.width:
        return ()
    steps = [step for step in range(-SIDEBANDS, SIDEBANDS + 1) if step]
    reach = 2 * peaks.blur + 0.02 * spacing
    near = (peaks.strongest_near(order + step * spacing, reach) for step in steps)
    return tuple(index for index in near if index is not None and peaks.score[index] > CLEAR)
