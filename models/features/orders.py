"""The features that lie at multiples of a shaft's speed, and so must follow it when it varies."""

import logging
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.features.envelope import amplitude_spectrum, envelope, line_amplitude
from wearcast.models.features.gears import ShaftAverage, Stages, gear_features, locked_to_mesh, shaft_averages
from wearcast.models.features.options import FEWEST_SAMPLES, FeatureOptions
from wearcast.models.features.rotation import Rotation
from wearcast.models.features.speed_search import follow_shaft
from wearcast.models.features.tachometer import rotation_of

SHAFT_HARMONICS = 3


def synchronous_averages(
    signal: ArrayLike,
    rate: float,
    gears: Stages,
    *,
    tacho: ArrayLike | None = None,
    pulses: int = 1,
    rpm: float | None = None,
) -> list[ShaftAverage]:
    """Average a gearbox's vibration over the turns of each of its shafts.

    Parameters
    ----------
    signal : array
    rate : float
        Samples per second.
    gears : list of (int, int)
        The teeth of each stage's driving and driven gear, from the input shaft on.
    tacho : array, optional
        The input shaft's tachometer pulses, or its speed in rpm, sampled with the signal.
    pulses : int, default 1
        Of the tachometer, in one turn.
    rpm : float, optional
        The input shaft's speed. Without `tacho`, the angle is taken from the mesh line near it.

    Returns
    -------
    list of ShaftAverage
        One for each shaft that turned twice or more. Its `average`, `residual` and `difference` hold one turn
        at equal steps of angle, and its `amplitudes` the average's spectrum by order of that shaft.

    Examples
    --------
    >>> turns = 25 * np.arange(20_000) / 10_000
    >>> mesh, tacho = np.sin(2 * np.pi * 20 * turns), turns % 1 < 0.5
    >>> shafts = wearcast.synchronous_averages(mesh, 10_000, [(20, 40)], tacho=tacho)
    >>> [int(shaft.amplitudes.argmax()) for shaft in shafts]
    [20, 40]
    """
    stages = FeatureOptions(rpm=rpm, pulses=pulses, gears=tuple(gears)).gears
    samples = np.ravel(np.asarray(signal, np.float64))
    if not (stages and rate > 0 and len(samples) >= FEWEST_SAMPLES and np.isfinite(samples).all()):
        raise InputError("An average needs gears, a positive sampling rate, and a signal without gaps.")
    if tacho is not None:
        if np.size(tacho) != len(samples):
            raise InputError("The tachometer and the signal must have the same number of samples.")
        rotation = rotation_of("tacho", tacho, rate, pulses, rpm, logging.getLogger("wearcast").warning)
        return shaft_averages(samples, rotation, stages)
    if rpm is None:
        raise InputError("An average needs a tachometer, or the input shaft's speed.")
    followed = follow_shaft(samples, 60 * rate / rpm)
    steady = Rotation.steady(len(samples), 60 * rate / rpm)
    locked = None if followed.is_lost else locked_to_mesh(samples, followed.rotation or steady, stages)
    if locked is None:
        raise InputError("No mesh line near the stated speed is clear enough to follow. Give a tachometer.")
    return shaft_averages(samples, locked, stages)


def order_features(
    samples: Floats,
    rate: float,
    rpm: float,
    measured: Rotation | None,
    options: FeatureOptions,
    warn: Callable[[str], None],
) -> dict[str, float]:
    """Over the whole recording, since windows would blur the lines. `measured` is by a tachometer."""
    samples = samples - samples[0]
    rotation = measured
    features: dict[str, float] = {}
    if measured is None and rpm:
        followed = follow_shaft(samples, 60 * rate / rpm)
        if followed.is_lost:
            warn(
                "The speed varied within some recordings, and no shaft harmonic was clear enough to follow. "
                "They have no features at multiples of shaft speed. Record a tachometer (features.tacho)."
            )
            return {}
        rotation = followed.rotation
    if options.envelope_orders:
        # Resonances stay where they are as the speed changes, so the envelope is taken before resampling.
        blows = envelope(samples, rate, options.envelope_band)
        lines = {f"envelope_{name}": order for name, order in options.envelope_orders.items()}
        features |= _lines(blows, rate, rpm, rotation, lines, warn)
    if measured:
        lines = {
            f"order_{k}x": float(k) for k in range(1, SHAFT_HARMONICS + 1) if 2.1 * k < measured.per_turn
        }
        features |= _lines(samples, rate, rpm, measured, lines, warn)
    if options.gears and rpm:
        rough = rotation or Rotation.steady(len(samples), 60 * rate / rpm)
        if exact := measured or locked_to_mesh(samples, rough, options.gears):
            features |= gear_features(samples, exact, options.gears, warn)
        else:
            warn(
                "Some recordings have no clear mesh line near the stated speed, and so no gear features. "
                "Check features.rpm and features.gears, or record a tachometer (features.tacho)."
            )
    return features


def _lines(
    signal: Floats,
    rate: float,
    rpm: float,
    rotation: Rotation | None,
    orders: dict[str, float],
    warn: Callable[[str], None],
) -> dict[str, float]:
    if rotation:
        signal = rotation.resample(signal)
        rpm = rotation.rpm(rate)
    hz, amplitudes = amplitude_spectrum(signal, rate)
    features = {}
    for name, order in orders.items():
        line = order * (rpm / 60)
        if line >= hz[-1]:
            raise InputError(
                f"a recording sampled at {rate:g} Hz cannot show the {name.split('_')[1]} frequency of "
                f"{line:g} Hz. Check the rate and features.rpm."
            )
        if line < hz[1]:
            warn(f"No {name}: the recording is shorter than one period at that frequency.")
        else:
            features[name] = line_amplitude(hz, amplitudes, line)
    return features
