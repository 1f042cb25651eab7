"""Steady recordings, warped so that their shaft seems to speed up."""

import numpy as np
from scipy.signal import resample


def warped(signal, per_turn, gain=0.2):
    """The signal, and the turns made at each of its samples."""
    signal = np.ravel(signal).astype(float)
    speeds = np.linspace(1, 1 + gain, int((len(signal) - 2) / (1 + gain / 2)))
    places = np.cumsum(speeds) - 1
    fine = resample(signal, 8 * len(signal))
    return np.interp(8 * places, np.arange(len(fine)), fine), places / per_turn


def pulses_at(turns, count=1):
    return 5.0 * (count * turns % 1 < 0.3)
