"""The simulators' randomness."""

import hashlib

import numpy as np

from wearcast.models.core.arrays import Floats


def random_stream(seed: int, name: str, *keys: int) -> np.random.Generator:
    """Random numbers that no other asset, and no other key, draws from."""
    asset = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence([seed, asset], spawn_key=keys))


def wander(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """A slow drift of unit variance that forgets itself over `memory` steps."""
    keep = np.exp(-1 / memory)
    path = rng.normal(size=count)
    for step in range(1, count):
        path[step] = keep * path[step - 1] + np.sqrt(1 - keep**2) * path[step]
    return path
