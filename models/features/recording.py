"""All features of one recording, named `<channel>_<feature>`.

Each channel is worked on alone, so a value never depends on what else is extracted with it.
"""

import logging
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.features.moments import TIME_FEATURES, time_features
from wearcast.models.features.options import FEWEST_SAMPLES, MM_PER_S2, FeatureOptions
from wearcast.models.features.orders import order_features
from wearcast.models.features.rotation import Rotation
from wearcast.models.features.severity import velocity_doubt, velocity_rms
from wearcast.models.features.spectral import SPECTRAL_FEATURES, spectral_features
from wearcast.models.features.tachometer import UnusableTachometer, rotation_of, take_tachometer
from wearcast.models.features.wavelets import WAVELET_FEATURES, level_holding, wavelet_features

log = logging.getLogger("wearcast")
Features = dict[str, float]
Warn = Callable[[str], None]
LARGEST = 1e100  # squares of samples, times squares of frequencies, must stay finite
MOST_BRIDGED = 0.05  # with a larger share of the samples missing, only time-domain features can be trusted
_AXIS_X = re.compile(r"(?<![a-z])x(?![a-z])|(?<=^[afv])x$", re.IGNORECASE)  # force_x, X axis, Fx


def recording_features(
    channels: Mapping[str, ArrayLike],
    rate: float | None,
    options: FeatureOptions | None = None,
    rpm: float | None = None,
    warn: Warn = log.warning,
) -> Features:
    """Finite features of every channel. One that cannot be had is left out, and `warn` is told why.

    `rate` is in Hz. `rpm` is this recording's own shaft speed, and overrides that of the options. A
    tachometer's channel overrides both, and has one feature: `rpm`.

    >>> recording_features({"x": np.full(64, 300, dtype=np.int16)}, rate=1000)["x_rms"]
    300.0
    """
    options = options or FeatureOptions()
    if rate is not None and not 0 < rate < 1e15:
        raise InputError(f"The sampling rate must be a positive number of Hz, not {rate}.")
    rpm = abs(rpm) if rpm is not None and isfinite(rpm) else options.rpm
    rotation = None
    features: Features = {}
    if options.tacho:
        if rate is None:
            raise InputError("A tachometer needs the sampling rate. Set data.rate (--rate).")
        channels, signal = take_tachometer(channels, options.tacho)
        try:
            rotation = rotation_of(options.tacho, signal, rate, options.pulses, rpm, warn)
            rpm = features[f"{options.tacho}_rpm"] = rotation.rpm(rate)
        except UnusableTachometer as cause:
            warn(f"{cause} Such recordings have no features at multiples of shaft speed.")
            rpm = 0.0
    for name in set(options.accelerometers) - set(channels):
        raise unknown_name("channel in features.accelerometers", name, channels)
    extractor = _Extractor(rate, rpm, rotation, options, warn)
    for channel, samples in channels.items():
        try:
            found = extractor.extract(channel, samples)
        except InputError as error:
            raise InputError(f"Channel {channel!r}: {error}") from None
        features.update({f"{channel}_{name}": value for name, value in found.items()})
    if not features:
        raise InputError("The recording holds no numbers. Remove it, or record it again.")
    for channel, divisor in _ratio_pairs(channels.keys(), options).items():
        energy = features.get(f"{channel}_wavelet_energy")
        below = features.get(f"{divisor}_wavelet_energy")
        if energy is not None and below and isfinite(energy / below):
            features[f"{channel}_energy_ratio"] = energy / below
        else:
            warn(f"No energy ratio of {channel!r} to {divisor!r}: one of them is flat or missing.")
    return features


def fill_gaps(samples: ArrayLike) -> Floats:
    """As float64, with missing samples cut from the ends and bridged by straight lines in between."""
    values = np.asarray(samples, dtype=np.float64)
    places = np.flatnonzero(np.isfinite(values))
    if not len(places):
        return values[:0]
    return np.interp(np.arange(places[0], places[-1] + 1), places, values[places])


@dataclass(frozen=True)
class _Extractor:
    rate: float | None
    rpm: float | None
    rotation: Rotation | None  # by the tachometer
    options: FeatureOptions
    warn: Warn

    def extract(self, channel: str, raw: ArrayLike) -> Features:
        samples = np.array(raw, dtype=np.float64)  # one array type, so each kernel compiles once
        if samples.ndim != 1:
            raise InputError(f"expected one row of samples, not an array of shape {samples.shape}.")
        present = bridged = samples
        if not (len(samples) and np.abs(samples).max() <= LARGEST):
            # Bridging a gap keeps the frequencies in place, but would thin the moments, which skip it.
            present = samples[np.isfinite(samples)]
            bridged = fill_gaps(samples)
            if not len(present):
                self.warn(f"Channel {channel!r} holds no numbers, so it has no features.")
                return {}
            if np.abs(present).max() > LARGEST:
                raise InputError(
                    f"samples as large as {np.abs(present).max():.3g} are beyond calculation. Check the "
                    "file's number format and its mark for missing values."
                )
        windows = _windows(bridged, self.options.window)
        shortened = self.options.window and min(self.options.window, len(present))
        features = _averaged(TIME_FEATURES, time_features(_windows(present, shortened)))
        if len(present) < (1 - MOST_BRIDGED) * len(bridged):
            self.warn(f"Channel {channel!r} has too many gaps for any but time-domain features.")
            return features
        features |= self._spectral(windows) | self._wavelets(windows)
        # A tachometer's times count from the first sample, whether or not this channel has it.
        in_step = (
            np.pad(bridged, (int(np.argmax(np.isfinite(samples))), 0), "edge") if self.rotation else bridged
        )
        return features | self._orders(in_step) | self._velocity(channel, bridged)

    def _spectral(self, windows: Floats) -> Features:
        if self.rate is None:
            self.warn("No spectral features, as the sampling rate is unknown: set data.rate (--rate).")
            return {}
        return _averaged(SPECTRAL_FEATURES, spectral_features(windows, float(self.rate)))

    def _wavelets(self, windows: Floats) -> Features:
        level = None
        if self.options.flutes:
            rate, rpm = self._rates("features.flutes")
            level = level_holding(self.options.flutes * (rpm / 60), rate, windows.shape[1]) if rpm else None
        return _averaged(WAVELET_FEATURES, wavelet_features(windows, self.options.wavelet, level))

    def _orders(self, samples: Floats) -> Features:
        options = self.options
        if not (options.envelope_orders or options.gears or self.rotation) or (
            options.tacho and not self.rpm
        ):
            return {}
        if self.rotation and self.rotation.places[-1] >= len(samples):
            raise InputError("it is shorter than the tachometer's channel. Record both together.")
        rate, rpm = self._rates("features.gears" if options.gears else "an envelope feature")
        return order_features(samples, rate, rpm, self.rotation, options, self.warn)

    def _velocity(self, channel: str, samples: Floats) -> Features:
        options = self.options
        if options.acceleration_unit is None or channel not in (options.accelerometers or (channel,)):
            return {}
        if self.rate is None:
            raise InputError("velocity needs the sampling rate. Set data.rate (--rate).")
        try:
            found = velocity_rms(samples, self.rate, options.velocity_band)
        except InputError as cause:
            self.warn(f"No velocity_rms: {cause}")
            return {}
        if doubt := velocity_doubt(len(samples), self.rate, options.velocity_band):
            self.warn(doubt)
        return {"velocity_rms": found * MM_PER_S2[options.acceleration_unit]}

    def _rates(self, purpose: str) -> tuple[float, float]:
        """Samples in a second, and turns in a minute."""
        if self.rate is None:
            raise InputError(f"{purpose} needs the sampling rate. Set data.rate (--rate).")
        if self.rpm is None:
            raise InputError(f"{purpose} needs the shaft speed. Set features.rpm.")
        return self.rate, self.rpm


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


def _averaged(names: tuple[str, ...], by_window: Floats) -> Features:
    values = by_window[0] if len(by_window) == 1 else by_window.mean(axis=0)
    return dict(zip(names, values.tolist(), strict=True))


def _ratio_pairs(channels: Collection[str], options: FeatureOptions) -> Mapping[str, str]:
    if options.energy_ratios is None:
        twins = {name: _AXIS_X.sub(lambda x: "z" if x[0] == "x" else "Z", name) for name in channels}
        return {name: twin for name, twin in twins.items() if twin != name and twin in channels}
    for name in (*options.energy_ratios, *options.energy_ratios.values()):
        if name not in channels:
            raise unknown_name("channel in features.energy_ratios", name, channels)
    return options.energy_ratios
