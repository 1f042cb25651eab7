"""Time-domain features of each window."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.core.sums import dot, extremes, mean_of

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


@kernel
def time_features(windows: Floats) -> Floats:
    """Shape (windows, TIME_FEATURES), from finite samples of shape (windows, samples).

    Moments divide by N, and a Gaussian's kurtosis is 3. A flat window has skewness and kurtosis 0.
    """
    features = np.zeros((len(windows), len(TIME_FEATURES)))
    for row in range(len(windows)):
        samples = windows[row]
        out = features[row]
        low, high = extremes(samples)
        span = high - low
        peak = max(abs(low), abs(high))
        mean = mean_of(samples) if span > 0 else low
        std = skewness = kurtosis = 0.0
        if span > 1e-300:  # else its inverse overflows
            second, third, fourth = _central_moments(samples, mean, 1 / span)
            std = span * np.sqrt(second)
            skewness = third / second**1.5
            kurtosis = fourth / second**2
        rms = np.hypot(mean, std)
        crest_factor = peak / rms if rms > 0 else 0.0
        for k, value in enumerate((mean, rms, std, std * std, skewness, kurtosis, peak, span, crest_factor)):
            out[k] = value
    return features


@kernel
def _central_moments(samples: Floats, mean: float, scale: float) -> tuple[float, float, float]:
    """Of the scaled samples, so that fourth powers neither overflow nor vanish in any unit."""
    count = len(samples)
    deviations = np.empty(count)
    squares = np.empty(count)
    for i in range(count):
        deviations[i] = (samples[i] - mean) * scale
        squares[i] = deviations[i] * deviations[i]
    return mean_of(squares), dot(squares, deviations) / count, dot(squares, squares) / count
