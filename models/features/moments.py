"""Time-domain features, in two compiled passes over each window."""

import numpy as np
from numba import njit

from wearcast.models.core.arrays import Floats

TIME_FEATURES = (
    "mean",
    "rms",
    "std",
    "variance",
    "skewness",
    "kurtosis",
    "peak",
    "peak_to_peak",
    "crest_factor",
)


# Reordering lets the sums use vector instructions. Their order then depends on the window's length alone.
@njit(nogil=True, cache=True, error_model="numpy", fastmath={"reassoc", "nnan", "nsz"})
def time_features(windows: Floats) -> Floats:
    """Shape (windows, TIME_FEATURES), from finite samples of shape (windows, samples).

    Moments divide by N, and a Gaussian's kurtosis is 3. A flat window has skewness and kurtosis 0.
    """
    count = windows.shape[1]
    features = np.zeros((len(windows), len(TIME_FEATURES)))
    for row in range(len(windows)):
        samples, out = windows[row], features[row]
        total, low, high = 0.0, samples[0], samples[0]
        for i in range(count):
            total += samples[i]
            low = samples[i] if samples[i] < low else low
            high = samples[i] if samples[i] > high else high
        span, peak = high - low, max(abs(low), abs(high))
        mean = total / count if span > 0 else low
        std = skewness = kurtosis = 0.0
        if span > 0:
            second, third, fourth = _central_moments(samples, mean, 1 / span)
            std, skewness, kurtosis = span * np.sqrt(second), third / second**1.5, fourth / second**2
        rms = np.hypot(mean, std)
        crest_factor = peak / rms if rms > 0 else 0.0
        for k, value in enumerate((mean, rms, std, std * std, skewness, kurtosis, peak, span, crest_factor)):
            out[k] = value
    return features


@njit(nogil=True, cache=True, fastmath={"reassoc"})
def _central_moments(samples: Floats, mean: float, scale: float) -> tuple[float, float, float]:
    """Of the scaled samples, so that fourth powers neither overflow nor vanish in any unit."""
    second = third = fourth = 0.0
    for i in range(len(samples)):
        deviation = (samples[i] - mean) * scale
        square = deviation * deviation
        second += square
        third += square * deviation
        fourth += square * square
    return second / len(samples), third / len(samples), fourth / len(samples)
