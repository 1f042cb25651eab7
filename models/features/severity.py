"""Vibration severity: velocity RMS in a band, and its zone."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.features.envelope import Band, hann

SURE_CYCLES = 5  # of the band's lowest frequency. With fewer, a line near that edge spills over it


def velocity_rms(acceleration: Floats, rate: float, band: Band) -> float:
    """In the unit of the acceleration, times seconds. The band includes its edges.

    The signal is integrated before it is tapered. The other way round, the taper would spread a line over
    frequencies that are then weighed differently, which overstates low ones.
    """
    count = len(acceleration)
    if rate < 2 * band[1] or count * band[0] < rate:
        raise InputError(
            f"{band[0]:g} to {band[1]:g} Hz takes at least {1 / band[0]:g} s at {2 * band[1]:g} Hz. "
            "Record so, or narrow features.velocity_band."
        )
    taper = hann(count)
    velocity = np.cumsum(acceleration - np.average(acceleration, weights=taper)) / rate
    spectrum = np.fft.rfft((velocity - np.average(velocity, weights=taper)) * taper)
    hz = np.fft.rfftfreq(count, 1 / rate)
    inside = (hz >= band[0] * (1 - 1e-9)) & (hz <= band[1] * (1 + 1e-9))
    exact = np.abs(spectrum[inside]) * np.sinc(hz[inside] / rate)  # a running sum overstates high frequencies
    return float(np.sqrt(2 * np.sum(exact**2) / (count * np.sum(taper**2))))


def velocity_doubt(samples: int, rate: float, band: Band) -> str:
    """Why `velocity_rms` of so many samples cannot be trusted; empty if it can."""
    if samples * band[0] >= SURE_CYCLES * rate:
        return ""
    return (
        f"Velocity RMS and its zone are unsure: {samples / rate:.2g} s of signal can read vibration near "
        f"{band[0]:g} Hz at half its value. Record {SURE_CYCLES / band[0]:g} s or more."
    )


def zone_of(velocity: float, boundaries: Sequence[float]) -> str:
    """A to D, from the boundaries A/B, B/C and C/D."""
    return "ABCD"[bisect_right(boundaries, velocity)]
