"""Envelope spectra of a recording, in many frequency bands and with or without its steady tones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from wearcast.models.core.arrays import Floats
from wearcast.models.features.envelope import Band, envelope, hann

PADDING = 2  # points per frequency bin, so that a line between two bins keeps its height
FINEST_SPLIT = 16
KNOCK_SAMPLES = 65  # about as long as a knock rings
TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Spectrum:
    """Amplitudes from order zero upwards. For an envelope they are shares of its mean: modulation depths."""

    view: str
    amplitude: Floats
    step: float  # orders between points
    resolution: float  # orders between independent bins
    pooled: int  # how many pieces were averaged
    share: float = 1.0  # of the recording's frequency range that was demodulated
    has_tones: bool = True
    band: Band | None = None  # Hz; None for the whole range

    @property
    def orders(self) -> Floats:
        return np.arange(len(self.amplitude), dtype=np.float64) * self.step

    @property
    def median_over_mean(self) -> float:
        """Of the power of noise, which is gamma distributed."""
        return (1 - 1 / (9 * self.pooled)) ** 3

    def around(self, order: float, reach: float) -> Floats:
        first = round((order - reach) / self.step)
        last = round((order + reach) / self.step)
        return self.amplitude[max(first, 0) : last + 1]


@dataclass(frozen=True)
class Pieces:
    """Equally long stretches of vibration, whose spectra are averaged because their phases are unrelated."""

    samples: Floats  # (pieces, samples)
    rate: float
    shaft_hz: float
    top_order: float  # the highest order of interest

    @property
    def turns(self) -> float:
        """Shaft revolutions in one piece."""
        return self.samples.shape[1] / self.rate * self.shaft_hz

    def spectrum(self, view: str, series: Floats, share: float = 1.0, has_tones: bool = True) -> Spectrum:
        """The pooled spectrum of `series`, whose rows each last as long as a piece, at any sampling rate."""
        count = series.shape[1]
        size = fft.next_fast_len(PADDING * count, real=True)
        step = count / size / self.turns
        centred = (series - series.mean(axis=1, keepdims=True)) * hann(count)
        # An envelope cannot swing faster than its band is wide.
        top = min(self.top_order, 0.9 * share * self.rate / 2 / self.shaft_hz)
        lines = fft.rfft(centred, size)[:, : int(top / step) + 2]
        amplitude = np.sqrt(np.mean(np.abs(lines) ** 2, axis=0)) * 4 / count
        return Spectrum(view, amplitude, step, 1 / self.turns, len(series), share, has_tones)


def whole_band(pieces: Pieces, view: str, signals: Sequence[Floats]) -> Spectrum:
    """The plain envelope spectrum of one signal per piece."""
    envelopes = np.array([envelope(signal, pieces.rate) for signal in signals])
    return pieces.spectrum(view, _relative(envelopes))


def band_search(pieces: Pieces, narrowest_hz: float) -> Iterator[Spectrum]:
    """Envelope spectra over a kurtogram's grid of bands, as recorded and pre-whitened.

    Pre-whitening sets every line of the spectrum to one height, as zeroing the real cepstrum does. It removes
    gear and shaft tones, but also a defect that strikes with no jitter at all, hence both views.
    """
    count = pieces.samples.shape[1]
    recorded = fft.rfft(pieces.samples * _fade(count))
    whitened = _whiten(recorded, count, pieces.turns)
    bins_per_hz = count / pieces.rate
    margin = int(pieces.top_order * pieces.turns) + 1
    for low, high in _bands(pieces.rate / 2, narrowest_hz):
        inside = slice(max(1, round(low * bins_per_hz)), round(high * bins_per_hz))
        name = f"{low:.0f}-{high:.0f} Hz"
        share = (high - low) / (pieces.rate / 2)
        band = (low, high) if share < 1 else None
        # The magnitude gives stray knocks less weight than its square would.
        magnitude = _demodulate(whitened[:, inside], margin)
        spectrum = pieces.spectrum(f"{name}, pre-whitened", _relative(magnitude), share, has_tones=False)
        yield replace(spectrum, band=band)
        if low > 0:  # the low end is crowded with shaft and mains tones, which beat in false series
            # Squared, two tones beat in a single line. Halved, the depth is comparable with the magnitude's.
            power = _limit_knocks(_demodulate(recorded[:, inside], margin), pieces.turns) ** 2
            yield replace(pieces.spectrum(name, _relative(power) / 2, share), band=band)


def _bands(nyquist: float, narrowest: float) -> Iterator[Band]:
    """The whole range, then halves, quarters and so on, each overlapping its neighbour by half."""
    split = 1
    while split <= 2 or nyquist / split >= narrowest:
        width = nyquist / split
        # Past the finest full split, only the low end is divided further: slow machines ring there.
        for index in range(2 * split - 1 if split <= FINEST_SPLIT else 4):
            yield index * width / 2, index * width / 2 + width
        split *= 2


def _demodulate(band: NDArray[np.complex128], margin: int) -> Floats:
    """The band's envelope, at the lowest sampling rate that keeps the first `margin` bins free of aliases."""
    return np.abs(fft.ifft(band, fft.next_fast_len(band.shape[1] + margin)))


def _whiten(recorded: NDArray[np.complex128], count: int, turns: float) -> NDArray[np.complex128]:
    """Keep only the phases, once stray knocks are cut down.

    Whitening two large knocks makes a train of echoes, which passes for a defect. To find knocks under louder
    tones, the spectrum is first flattened by a floor too smooth to make echoes.
    """
    size = np.abs(recorded)
    parts = np.array_split(size, min(64, size.shape[1] // 32), axis=1)
    centres = np.linspace(0, size.shape[1], 2 * len(parts) + 1)[1::2]
    floor = np.interp(np.arange(size.shape[1]), centres, [np.median(part) for part in parts])
    flat = fft.irfft(recorded / np.maximum(np.maximum(floor, size / 3), TINY), count)
    calm = fft.rfft(_limit_knocks(flat, turns))
    return calm / np.maximum(np.abs(calm), TINY)


def _limit_knocks(signals: Floats, turns: float) -> Floats:
    """Turn down whatever is far above the peak of a typical three turns, in which any defect strikes."""
    size = np.abs(signals)
    starts = np.linspace(0, size.shape[1], max(1, int(turns / 3)), endpoint=False).astype(int)
    median = np.median(np.maximum.reduceat(size, starts, axis=1))
    nearby = ndimage.maximum_filter1d(size, KNOCK_SAMPLES)
    return signals * np.where(nearby > 2 * median, median / np.maximum(nearby, TINY), 1)


def _relative(envelopes: Floats) -> Floats:
    return envelopes / np.maximum(envelopes.mean(axis=1, keepdims=True), TINY)


def _fade(count: int) -> Floats:
    """A window that eases the ends in and out, so that strong tones do not leak into quiet bands."""
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.1 * count)
    return np.sin(np.minimum(edge, 1) * np.pi / 2) ** 2
