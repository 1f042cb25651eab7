"""Time-frequency features: wavelet energies, Σ coefficient² / N.

The filters are PyWavelets' and the coefficients equal those of its `periodization` mode. The loop is
compiled here because `pywt.WaveletPacket` takes longer than reading the recording does.
"""

from functools import cache
from math import ceil, log2

import numpy as np
import pywt

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.kernels import kernel
from wearcast.models.core.sums import dot, mean_of

PACKET_LEVELS = 3
PACKETS = 2**PACKET_LEVELS
WAVELET_FEATURES = (*(f"packet_energy_{band + 1}" for band in range(PACKETS)), "wavelet_energy")


def wavelet_features(windows: Floats, wavelet: str, level: int | None = None) -> Floats:
    """Shape (windows, WAVELET_FEATURES), after removing each window's mean.

    Packets run from low frequency to high. `wavelet_energy` is that of the detail `level`, or without one
    of the level with most energy.
    """
    low, high = _filters(wavelet)
    deepest = level or max(1, pywt.dwt_max_level(windows.shape[1], len(low)))
    return _energies(windows, low, high, level or 1, deepest)


def level_holding(hz: float, rate: float, samples: int) -> int:
    """The detail level whose octave, rate / 2^(level + 1) to rate / 2^level, holds `hz`."""
    level = ceil(log2(rate / hz)) - 1
    if level < 1 or 2**level > samples:
        raise InputError(
            f"{samples} samples at {rate:g} Hz cannot show teeth passing at {hz:g} Hz. Check the rate, "
            "features.rpm, features.flutes and features.window."
        )
    return level


@cache
def _filters(wavelet: str) -> tuple[Floats, Floats]:
    known = pywt.wavelist(kind="discrete")
    if wavelet not in known:
        raise unknown_name("features.wavelet", wavelet, known)
    bank = pywt.Wavelet(wavelet)
    return np.array(bank.dec_lo[::-1]), np.array(bank.dec_hi[::-1])


@kernel
def _energies(windows: Floats, low: Floats, high: Floats, first_level: int, last_level: int) -> Floats:
    energies = np.zeros((len(windows), PACKETS + 1))
    for row in range(len(windows)):
        centred = windows[row] - windows[row, 0]
        centred -= mean_of(centred)
        bands = centred.reshape(1, -1)
        for level in range(1, max(PACKET_LEVELS, last_level) + 1):
            # Below the packets only the lowest band is split further.
            bands = _halve(bands if level <= PACKET_LEVELS else bands[:1], low, high)
            if level == PACKET_LEVELS:
                for band in range(PACKETS):
                    energies[row, band] = dot(bands[band], bands[band])
            if first_level <= level <= last_level:
                energies[row, PACKETS] = max(energies[row, PACKETS], dot(bands[1], bands[1]))
    return energies / windows.shape[1]


@kernel
def _halve(bands: Floats, low: Floats, high: Floats) -> Floats:
    """Split each band in two, keeping them in order of frequency."""
    half = (bands.shape[1] + 1) // 2
    pairs = len(low) // 2
    halves = np.zeros((2 * len(bands), half))
    even = np.empty(half + pairs - 1)
    odd = np.empty(half + pairs - 1)
    for band in range(len(bands)):
        _deal(bands[band], 1 - pairs, even, odd)
        mirrored = band % 2  # downsampling turns every other band's spectrum around
        smooth = halves[2 * band + mirrored]
        detail = halves[2 * band + 1 - mirrored]
        for pair in range(pairs):
            _add_taps(smooth, even[pair:], odd[pair:], low[2 * pair], low[2 * pair + 1])
            _add_taps(detail, even[pair:], odd[pair:], high[2 * pair], high[2 * pair + 1])
    return halves


@kernel
def _deal(samples: Floats, start: int, even: Floats, odd: Floats) -> None:
    """Deal the periodic signal out in turn, from `start`. An odd length repeats its last sample."""
    last = len(samples) - 1
    period = len(samples) + len(samples) % 2
    position = start % period
    for k in range(len(even)):
        following = position + 1 if position + 1 < period else 0
        even[k], odd[k] = samples[min(position, last)], samples[min(following, last)]
        position = position + 2 if position + 2 < period else position + 2 - period


@kernel
def _add_taps(out: Floats, even: Floats, odd: Floats, even_tap: float, odd_tap: float) -> None:
    for k in range(len(out)):
        out[k] += even_tap * even[k] + odd_tap * odd[k]
