"""All features of one recording, named `<channel>_<feature>`.

Each channel is worked on alone, so a value never depends on what else is extracted with it.
"""

import re
from collections.abc import Collection, Mapping
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from wearcast.models.arrays import Floats
from wearcast.models.errors import InputError, unknown_name
from wearcast.models.features.envelope import envelope_spectrum, line_amplitude
from wearcast.models.features.moments import TIME_FEATURES, time_features
from wearcast.models.features.spectral import SPECTRAL_FEATURES, spectral_features
from wearcast.models.features.wavelets import WAVELET_FEATURES, level_holding, wavelet_features
from wearcast.models.options.features import FEWEST_SAMPLES, FeatureOptions

MOST_BRIDGED = 0.05  # with a larger share of the samples missing, only time-domain features can be trusted
_AXIS_X = re.compile(r"(?<![a-z])x(?![a-z])|(?<=^[afv])x$", re.IGNORECASE)  # force_x, X axis, Fx


def recording_features(
    channels: Mapping[str, ArrayLike],
    rate: float | None,
    options: FeatureOptions | None = None,
    rpm: float | None = None,
) -> dict[str, float]:
    """Finite features of every channel that holds samples. `rpm` is this recording's own shaft speed.

    Spectral features need a `rate` (Hz), and are left out without one.

    >>> recording_features({"x": np.full(64, 300, dtype=np.int16)}, rate=1000)["x_rms"]
    300.0
    """
    options = options or FeatureOptions()
    if rate is not None and not (isfinite(rate) and rate > 0):
        raise InputError(f"The sampling rate must be a positive number of Hz, not {rate}.")
    shaft_rpm = options.rpm if rpm is None or not isfinite(rpm) else abs(rpm)
    features: dict[str, float] = {}
    for channel, samples in channels.items():
        try:
            found = _channel_features(samples, rate, options, shaft_rpm)
        except InputError as error:
            raise InputError(f"Channel {channel!r}: {error}") from None
        features.update({f"{channel}_{name}": value for name, value in found.items()})
    if not features:
        raise InputError("The recording holds no numbers. Remove it, or record it again.")
    for channel, divisor in _ratio_pairs(channels.keys(), options).items():
        energy, below = features.get(f"{channel}_wavelet_energy"), features.get(f"{divisor}_wavelet_energy")
        if energy is not None and below and isfinite(energy / below):
            features[f"{channel}_energy_ratio"] = energy / below
    return features


def fill_gaps(samples: ArrayLike) -> Floats:
    """As float64, with missing samples cut from the ends and bridged by straight lines in between."""
    values = np.ascontiguousarray(samples, dtype=np.float64)
    known = np.isfinite(values)
    if known.all():
        return values
    places = np.flatnonzero(known)
    if not len(places):
        return values[:0]
    return np.interp(np.arange(places[0], places[-1] + 1), places, values[places])


def _channel_features(
    raw: ArrayLike, rate: float | None, options: FeatureOptions, rpm: float | None
) -> dict[str, float]:
    # Kernels compile anew for read-only arrays, so every signal is given the one type.
    samples = np.require(raw, np.float64, ("C", "W"))
    if samples.ndim != 1:
        raise InputError(f"expected one row of samples, not an array of shape {samples.shape}.")
    known = np.isfinite(samples)
    # A bridged gap keeps the frequencies in place, but would thin the moments, which skip it instead.
    present, even = (samples, samples) if known.all() else (samples[known], fill_gaps(samples))
    if not len(present):
        return {}
    windows = _windows(even, options.window)
    whole_window = options.window and min(options.window, len(present))
    features = _averaged(TIME_FEATURES, time_features(_windows(present, whole_window)))
    if len(present) >= (1 - MOST_BRIDGED) * len(even):
        if rate is not None:
            features |= _averaged(SPECTRAL_FEATURES, spectral_features(windows, float(rate)))
        level = None
        if options.flutes and (passing := _hz("tooth-passing", options.flutes, rate, rpm)) and rate:
            level = level_holding(passing, rate, windows.shape[1])
        features |= _averaged(WAVELET_FEATURES, wavelet_features(windows, options.wavelet, level))
        features |= _envelope_features(even, rate, options, rpm)
    if not all(map(isfinite, features.values())):
        raise InputError(
            f"samples as large as {np.abs(present).max():.3g} are beyond calculation. Check the file's "
            "number format and its mark for missing values."
        )
    return features


def _windows(samples: Floats, window: int | None) -> Floats:
    """Shape (windows, samples). What is left after the last whole window is not used."""
    if len(samples) < FEWEST_SAMPLES:
        raise InputError(f"{len(samples)} samples are too few for features, which need {FEWEST_SAMPLES}.")
    if window is None:
        return samples.reshape(1, -1)
    if window > len(samples):
        raise InputError(
            f"features.window is {window} samples, but the recording has only {len(samples)}. Shorten the "
            "window, or leave it unset to use whole recordings."
        )
    return samples[: len(samples) // window * window].reshape(-1, window)


def _averaged(names: tuple[str, ...], by_window: Floats) -> dict[str, float]:
    values = by_window[0] if len(by_window) == 1 else by_window.mean(axis=0)
    return dict(zip(names, values.tolist(), strict=True))


def _envelope_features(
    samples: Floats, rate: float | None, options: FeatureOptions, rpm: float | None
) -> dict[str, float]:
    """Taken over the whole recording, because windows would blur the lines. None at standstill."""
    lines = {name: _hz(name, order, rate, rpm) for name, order in options.envelope_orders.items()}
    if not (lines and rate and rpm):
        return {}
    if max(lines.values()) >= rate / 2:
        raise InputError(
            f"a recording sampled at {rate:g} Hz cannot show an envelope line at {max(lines.values()):g} Hz. "
            "Check the rate and features.rpm."
        )
    hz, amplitudes = envelope_spectrum(samples - samples[0], rate, options.envelope_band)
    return {
        f"envelope_{name}": line_amplitude(hz, amplitudes, line)
        for name, line in lines.items()
        if line >= hz[1]  # the recording must last one whole period
    }


def _hz(subject: str, order: float, rate: float | None, rpm: float | None) -> float:
    if rate is None:
        raise InputError(f"the {subject} frequency needs the sampling rate. State the rate in Hz.")
    if rpm is None:
        raise InputError(f"the {subject} frequency needs the shaft speed. Set features.rpm.")
    return order * rpm / 60


def _ratio_pairs(channels: Collection[str], options: FeatureOptions) -> Mapping[str, str]:
    if options.energy_ratios is None:
        twins = {name: _AXIS_X.sub(lambda x: "z" if x[0] == "x" else "Z", name) for name in channels}
        return {name: twin for name, twin in twins.items() if twin != name and twin in channels}
    for name in (*options.energy_ratios, *options.energy_ratios.values()):
        if name not in channels:
            raise unknown_name("channel in features.energy_ratios", name, channels)
    return options.energy_ratios
