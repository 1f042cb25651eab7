"""Frequency-domain features: the moments of Welch's power spectral density S(f)."""

from functools import lru_cache

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.core.sums import dot, mean_of
from wearcast.models.features.envelope import hann

SPECTRAL_FEATURES = (
    "spectral_centroid",
    "rms_frequency",
    "spectral_spread",
    "spectral_skewness",
    "spectral_kurtosis",
    "spectral_power",
)
SEGMENT = 1024
_taper = lru_cache(maxsize=16)(hann)


def spectral_features(windows: Floats, rate: float) -> Floats:
    """Shape (windows, SPECTRAL_FEATURES). A window with no power has 0 for each.

    Segments of up to 1,024 samples overlap by half, lose their mean and get a Hann taper.
    """
    length = min(SEGMENT, windows.shape[1])
    return _moments(np.fft.rfft(_segments(windows, _taper(length))), length, rate)


@kernel
def _segments(windows: Floats, taper: Floats) -> Floats:
    """Shape (windows, segments, samples), scaled so that the spectrum's squares add up to the power."""
    length = len(taper)
    hop = length - length // 2
    count = (windows.shape[1] - length) // hop + 1
    scale = 1 / np.sqrt(count * length * dot(taper, taper))
    segments = np.empty((len(windows), count, length))
    for row in range(len(windows)):
        for k in range(count):
            source = windows[row, k * hop : k * hop + length]
            out = segments[row, k]
            for i in range(length):
                out[i] = source[i] - source[0]  # exactly 0 for a flat signal, which a rounded mean is not
            mean = mean_of(out)
            for i in range(length):
                out[i] = (out[i] - mean) * taper[i] * scale
    return segments


@kernel
def _moments(spectra: np.ndarray, length: int, rate: float) -> Floats:
    bins = spectra.shape[2]
    step = rate / length
    features = np.zeros((len(spectra), len(SPECTRAL_FEATURES)))
    for row in range(len(spectra)):
        power = np.zeros(bins)
        for segment in spectra[row]:
            for i in range(bins):
                power[i] += segment[i].real ** 2 + segment[i].imag ** 2
        power[1 : (length + 1) // 2] *= 2  # the negative frequencies
        total = power.sum()
        if total == 0:
            continue
        centre = second = third = fourth = 0.0
        for i in range(bins):
            power[i] /= total
            centre += i * power[i]
        for i in range(bins):
            weighted = (i - centre) ** 2 * power[i]
            second += weighted
            third += weighted * (i - centre)
            fourth += weighted * (i - centre) ** 2
        squared_hz = (centre**2 + second) * step**2
        out = features[row]
        out[0], out[1], out[2] = centre * step, np.sqrt(squared_hz), np.sqrt(second) * step
        if second**2 > 0:
            out[3], out[4] = third / second**1.5, fourth / second**2
        out[5] = squared_hz * total
    return features
