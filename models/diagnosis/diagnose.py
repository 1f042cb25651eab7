"""The door to diagnosis: checks on the recording, the choice of method, and the result. Cheap to import."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, isfinite
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.diagnosis.result import METHODS, Diagnosis
from wearcast.models.features.bearing import Bearing, FaultOrders

if TYPE_CHECKING:
    from wearcast.models.features.rotation import Rotation

FEWEST_TURNS = 2  # below this no two lines can be told apart
CONCLUSIVE_TURNS = 20  # below this only a gross defect shows
PIECE_TURNS = 600  # speed drifts, so a longer recording is averaged in pieces
MOST_SAMPLES = 2**23
FEWEST_SAMPLES = 256
CLOCK_TICKS = 50  # rises for each fall, at least
OVERLOADED = 0.12  # share of the samples at each limit past which clipping itself makes series


def diagnose(
    signal: ArrayLike,
    rate: float,
    rpm: float | None,
    bearing: Bearing | FaultOrders,
    *,
    method: str = "auto",
    seed: int = 0,
    tacho: ArrayLike | None = None,
    pulses: int = 1,
) -> Diagnosis:
    """Name the damaged part of a rolling bearing from one channel of vibration.

    Parameters
    ----------
    signal : array
    rate : float
        Samples per second.
    rpm : float or None
        The shaft's speed. With `tacho` it is only a hint, and may be None.
    bearing : Bearing or FaultOrders
    method : str, default "auto"
        Or "envelope", "awpf", "pf", "wavelet" or "emd".
    seed : int, default 0
    tacho : array, optional
        Tachometer pulses, or the speed in rpm, sampled with the signal.
    pulses : int, default 1
        Of the tachometer, in one turn.

    Returns
    -------
    Diagnosis
        Its `fault` is "outer", "inner", "element", "cage" or "none", and its `reason` says why.

    Examples
    --------
    >>> bearing, time = wearcast.Bearing(9, 7.94, 39.04), np.arange(40_000) / 10_000
    >>> since_blow = time % (1 / bearing.orders.frequencies(rpm=1500)["outer"])
    >>> noise = np.random.default_rng(0).normal(0, 0.2, len(time))
    >>> signal = np.exp(-900 * since_blow) * np.sin(2 * np.pi * 3000 * since_blow) + noise
    >>> wearcast.diagnose(signal, 10_000, 1500, bearing).fault
    'outer'
    """
    orders = bearing.orders if isinstance(bearing, Bearing) else bearing
    if tacho is None:
        return diagnose_pooled([signal], rate, stated(rpm), orders, method, seed)
    from wearcast.models.diagnosis.tracking import read_speeds

    check_positive(rate, rpm, pulses)
    rpm, rotations, warnings = read_speeds("tacho", [tacho], rate, pulses, rpm)
    found = diagnose_pooled([signal], rate, rpm, orders, method, seed, [*filter(None, rotations or ())])
    return replace(found, warnings=warnings + found.warnings)


def diagnose_pooled(
    signals: Sequence[ArrayLike],
    rate: float,
    rpm: float,
    orders: FaultOrders,
    method: str,
    seed: int,
    rotations: Sequence[Rotation] | None = None,
) -> Diagnosis:
    """One diagnosis from several recordings, newest first, each cut to the length of the shortest.

    They are at one speed, or each has its rotation.
    """
    from wearcast.models.diagnosis.analysis import analyse
    from wearcast.models.diagnosis.tracking import evened

    check_settings(rate, rpm, orders, method)
    if seed < 0:
        raise InputError(f"The seed must not be negative, and is {seed}.")
    recordings = [checked_samples(signal, rate, rpm) for signal in signals]
    most = max(MOST_SAMPLES, ceil(CONCLUSIVE_TURNS * rate * 60 / rpm))
    as_recorded = _alike(recordings, most)
    even = evened(recordings if rotations else list(as_recorded), rate, rpm, rotations)
    samples = _alike(even.recordings, most)
    rpm = even.rpm
    count = samples.shape[1]
    per_turn = rate * 60 / rpm

    warnings = (
        [f"Only the last {count / rate:.0f} s were analysed."] if most < min(map(len, recordings)) else []
    )
    warnings += even.warnings
    at_rails = clipped_samples(as_recorded)
    if clipped := sum(at_rails):
        warnings.append(
            f"The recording is clipped: {clipped} samples ({clipped / as_recorded.size:.2%}) sit at its "
            "limits. Clipping flattens impacts and adds false harmonics. Record again with a wider range."
        )
    turns = samples.size / per_turn
    if turns < CONCLUSIVE_TURNS:
        warnings.append(f"{_too_short(samples.size, rate, rpm)} Only a gross defect can show.")

    parts = ceil(count / per_turn / PIECE_TURNS)
    pieces = samples[:, : count // parts * parts].reshape(-1, count // parts)
    diagnosis = analyse(pieces, rate, rpm, orders, method, seed, is_tracked=even.rotation is not None)
    if even.rotation:
        low, high = even.rotation.rpm_range(rate)
        source = "tachometer" if rotations else "shaft harmonic"
        diagnosis = replace(diagnosis, tracked_by=source, rpm_range=[round(low, 1), round(high, 1)])
    if even.is_lost:
        return _inconclusive(diagnosis, "The speed varied too much to judge.", warnings)
    if min(at_rails) > OVERLOADED * as_recorded.size:
        return _inconclusive(diagnosis, "The recording is too heavily clipped to judge.", warnings)
    if turns < CONCLUSIVE_TURNS and diagnosis.fault == "none":
        return _inconclusive(
            diagnosis, "The recording is too short for this speed to rule out a defect.", warnings
        )
    return replace(diagnosis, warnings=warnings + diagnosis.warnings)


def _alike(recordings: Sequence[Floats], most: int) -> Floats:
    """The ends of the recordings, all of one length."""
    count = min(most, *map(len, recordings))
    return np.array([recording[-count:] for recording in recordings])


def stated(rpm: float | None) -> float:
    if rpm is None:
        raise InputError("Diagnosis needs the shaft's speed, or a tachometer.")
    return rpm


def check_positive(rate: float, rpm: float | None, pulses: int = 1) -> None:
    for name, value in (("sampling rate", rate), ("shaft speed", rpm), ("number of pulses", pulses)):
        if value is not None and not (isfinite(value) and value > 0):
            raise InputError(f"The {name} must be a positive number, not {value:g}.")


def _inconclusive(diagnosis: Diagnosis, reason: str, warnings: list[str]) -> Diagnosis:
    return replace(diagnosis, fault="none", reason=reason, conclusive=False, evidence=[], warnings=warnings)


def check_settings(rate: float, rpm: float, orders: FaultOrders, method: str = "auto") -> None:
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    check_positive(rate, rpm)
    highest = max(orders.frequencies(rpm).values())
    if rate < 6 * highest:
        raise InputError(
            f"A sampling rate of {rate:g} Hz is too low for fault frequencies of up to {highest:.4g} Hz at "
            f"{rpm:g} rpm. Record at {20 * highest:.0f} Hz or more, or check the rate (in Hz) and the speed."
        )


def checked_samples(signal: ArrayLike, rate: float, rpm: float) -> Floats:
    try:
        samples = np.squeeze(np.asarray(signal, dtype=np.float64))
    except (TypeError, ValueError) as cause:
        raise InputError(f"The recording must be an array of numbers: {cause}") from cause
    if samples.ndim > 1:
        raise InputError(f"Give one channel at a time, not an array of shape {samples.shape}.")
    if samples.size < max(FEWEST_TURNS * rate * 60 / rpm, FEWEST_SAMPLES):
        raise InputError(_too_short(samples.size, rate, rpm))
    if missing := np.count_nonzero(~np.isfinite(samples)):
        raise InputError(
            f"The recording has {missing} missing or infinite samples. Use a stretch without gaps."
        )
    if samples.min() == samples.max():
        raise InputError("The recording is constant. Check the sensor, its cable and the channel.")
    if is_clock(samples):
        raise InputError("The recording counts up like a clock, and is no vibration. Choose another channel.")
    return samples


def is_clock(samples: Floats) -> bool:
    """Whether it never falls, but for starting over now and then, as a column of seconds does."""
    steps = np.diff(samples)
    rises = np.count_nonzero(steps > 0)
    falls = steps[steps < 0]
    return bool(len(falls) <= 1 + rises / CLOCK_TICKS and np.all(falls < -np.ptp(samples) / 2))


def clipped_samples(samples: Floats) -> list[int]:
    """Samples piled up at the lowest and at the highest value, far more than at the value next to it."""
    levels = np.round((samples - samples.min()) / np.ptp(samples), 6)
    counts = np.unique(levels, return_counts=True)[1]
    if len(counts) == 2:
        return counts.tolist()
    return [int(rail) if rail >= 5 * inside else 0 for rail, inside in (counts[:2], counts[:-3:-1])]


def _too_short(count: int, rate: float, rpm: float) -> str:
    wanted = max(100 * 60 / rpm, FEWEST_SAMPLES / rate)
    return (
        f"The recording is too short for {rpm:g} rpm: {count / rate:.3g} s hold "
        f"{count / rate * rpm / 60:.1f} shaft turns. Record {wanted:.3g} s or more."
    )
