"""Envelope analysis: impacts ring a resonance, and the rhythm of the ringing shows what was struck."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError

Band = tuple[float, float]


def envelope(signal: Floats, rate: float, band: Band | None = None) -> Floats:
    """Magnitude of the analytic signal, without the offset and within `band` (Hz) if one is given."""
    samples = np.asarray(signal, dtype=np.float64)
    spectrum = np.fft.rfft(samples)
    spectrum[0] = 0
    spectrum[1 : (len(samples) + 1) // 2] *= 2
    if band is not None:
        hz = np.fft.rfftfreq(len(samples), 1 / rate)
        outside = (hz < band[0]) | (hz > band[1])
        if outside.all():
            raise InputError(
                f"The envelope band of {band[0]:g} to {band[1]:g} Hz holds nothing of a recording sampled "
                f"at {rate:g} Hz. Choose a wider band below {rate / 2:g} Hz, or check the rate."
            )
        spectrum[outside] = 0
    return np.abs(np.fft.ifft(spectrum, len(samples)))


def amplitude_spectrum(signal: Floats, rate: float) -> tuple[Floats, Floats]:
    """Hz and amplitudes under a Hann window, scaled so that a sine of amplitude A reads A."""
    count = len(signal)
    amplitudes = np.abs(np.fft.rfft((signal - np.mean(signal)) * hann(count))) * (4 / count)
    return np.arange(len(amplitudes), dtype=np.float64) * (rate / count), amplitudes


def envelope_spectrum(signal: Floats, rate: float, band: Band | None = None) -> tuple[Floats, Floats]:
    """Hz and amplitudes of the envelope's fluctuation."""
    return amplitude_spectrum(envelope(signal, rate, band), rate)


def line_amplitude(hz: Floats, amplitudes: Floats, target: float, tolerance: float = 0.02) -> float:
    """Amplitude of the strongest line within a share `tolerance` of `target`, which allows for slip.

    The peak's two neighbours count too. A line between two bins would otherwise read up to 15% low.
    """
    first = max(1, round(target * (1 - tolerance) / hz[1]))
    last = max(first, round(target * (1 + tolerance) / hz[1]))
    peak = first + int(np.argmax(amplitudes[first : last + 1]))
    hann_bandwidth = 1.5
    return float(np.sqrt(np.sum(amplitudes[peak - 1 : peak + 2] ** 2) / hann_bandwidth))


def hann(count: int) -> Floats:
    """The periodic Hann window."""
    return 0.5 - 0.5 * np.cos(np.arange(count) * (2 * np.pi / count))
