"""Parts of a machine's vibration. Time runs over `samples` samples at `rate` Hz."""

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Floats


def harmonics(
    rng: np.random.Generator, samples: int, rate: float, hz: float, sizes: Sequence[float]
) -> Floats:
    """Sines at 1, 2, ... times `hz`, in random phase."""
    angle = 2 * np.pi * hz / rate * np.arange(samples)
    wave = np.zeros(samples)
    for order, size in enumerate(sizes, start=1):
        wave += size * np.sin(order * angle + rng.uniform(0, 2 * np.pi))
    return wave


def impacts(rng: np.random.Generator, samples: int, rate: float, hz: float, scatter: float) -> Floats:
    """Blows of about unit size at `hz`, each a little early or late."""
    beats = np.arange(rng.uniform(), samples * hz / rate)
    places = np.rint((beats + rng.normal(0, 0.01, len(beats))) * rate / hz).astype(np.int64) % samples
    return np.bincount(places, rng.lognormal(0, scatter, len(beats)), samples).astype(np.float64)


def ring(blows: Floats, rate: float, hz: float, damping: float) -> Floats:
    """The response of one structural mode, which swings to about 1 after a unit blow."""
    angle = 2 * np.pi * hz / rate * np.arange(len(blows))
    swing = np.exp(-damping * angle) * np.sin(angle)
    return np.fft.irfft(np.fft.rfft(blows) * np.fft.rfft(swing), len(blows))
