"""Peaks that stand out of a spectrum's own noise.

The power of noise in a bin is gamma distributed, so its cube root is close to normal (Wilson and Hilferty).
A peak's score is that cube root's distance above the local floor, in standard deviations.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.diagnosis.spectra import Spectrum

FAINT = 2.5  # the lowest score worth keeping
CLEAR = 4.5  # noise gets this high in a few bins of a million
HUMP_WIDTHS = (0.03, 0.1, 0.2)  # orders. Slip and drifting speed smear a line into a hump
SKIRT = 8.0  # a hump this far below its own highest point is only the foot of a sharp line
HANN_BANDWIDTH = 1.5


@dataclass(frozen=True)
class Peaks:
    order: Floats
    score: Floats
    amplitude: Floats
    over_floor: Floats  # amplitude over that of the noise around it
    blur: float  # how far, in orders, a peak may lie from the frequency that caused it
    width: float  # orders covered by one independent look at the spectrum

    def where(self, keep: Bools) -> "Peaks":
        return replace(
            self,
            order=self.order[keep],
            score=self.score[keep],
            amplitude=self.amplitude[keep],
            over_floor=self.over_floor[keep],
        )

    def strongest_near(self, order: float, reach: float) -> int | None:
        first, last = self.order.searchsorted((order - reach, order + reach))
        return int(first + np.argmax(self.score[first:last])) if last > first else None


def find_peaks(spectrum: Spectrum) -> list[Peaks]:
    """The sharp lines, followed by the humps of each width that the resolution allows."""
    floor = noise_floor(spectrum)
    level = (spectrum.amplitude / floor) ** (2 / 3)
    spread = 1 / (3 * np.sqrt(spectrum.pooled)) / np.cbrt(spectrum.median_over_mean)
    found = [_peaks(spectrum, floor, level, spread, spectrum.resolution)]
    for width in HUMP_WIDTHS:
        looks = width / (HANN_BANDWIDTH * spectrum.resolution)
        if looks >= 4:
            points = round(width / spectrum.step) | 1
            # The median ignores sharp lines, which would otherwise be matched with a hump's loose tolerance.
            smooth = ndimage.gaussian_filter1d(ndimage.median_filter(level, points), points / 4)
            humps = _peaks(spectrum, floor, smooth, spread / np.sqrt(looks), width)
            tops = np.array([spectrum.around(order, width).max() for order in humps.order])
            found.append(humps.where(tops < SKIRT * humps.amplitude))
    return found


def noise_floor(spectrum: Spectrum) -> Floats:
    """A running median. Its window stays centred, so that a floor rising towards zero shows no false peak."""
    amplitude = spectrum.amplitude
    bin_points = spectrum.resolution / spectrum.step
    widest = int(max(0.75 / spectrum.step, 20 * bin_points))
    floor = ndimage.median_filter(amplitude, 2 * widest + 1, mode="reflect")
    end = min(widest, len(amplitude) - 1)
    knots = np.unique(np.geomspace(1, end, 16).astype(int))
    floor[:end] = np.interp(np.arange(end), knots, [np.median(amplitude[: 2 * knot + 1]) for knot in knots])
    return np.maximum(floor, 1e-12 * amplitude.max() + np.finfo(float).tiny)


def _peaks(spectrum: Spectrum, floor: Floats, level: Floats, least_spread: float, width: float) -> Peaks:
    # Bursts of noise make neighbouring bins move together, which theory does not foresee. The lower half of
    # the levels shows the true spread, untouched by lines.
    low, middle = np.quantile(level, (0.16, 0.5))
    score = (level - middle) / max(least_spread, middle - low)
    left = score[:-2]
    centre = score[1:-1]
    right = score[2:]
    at = np.flatnonzero((centre > left) & (centre >= right) & (centre > FAINT))
    vertex = 0.5 * (left[at] - right[at]) / (left[at] - 2 * centre[at] + right[at])
    over_floor = level[at + 1] ** 1.5
    order = (at + 1 + vertex) * spectrum.step
    return Peaks(order, centre[at], over_floor * floor[at + 1], over_floor, blur=0.3 * width, width=width)
