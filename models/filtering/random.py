"""Random numbers as a pure function of (key, draw, position).

With no generator state to carry, a filter that resumes from a checkpoint, or runs on another thread or
machine, draws the same numbers. The bits are SplitMix64's; normals come from the Box-Muller transform.
"""

import hashlib
from math import factorial

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import inlined, kernel, log, polynomial

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SINE_SERIES = tuple((-1) ** k / factorial(2 * k + 1) for k in range(6, -1, -1))
_COSINE_SERIES = tuple((-1) ** k / factorial(2 * k) for k in range(6, -1, -1))


def key_of(*parts: object) -> int:
    """A 63-bit key from, say, the seed and an asset's name."""
    digest = hashlib.blake2b(ascii(tuple(map(str, parts))).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


@inlined
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def _stream(key: int, draw: int) -> np.uint64:
    return _mix(_mix(np.uint64(key)) + np.uint64(draw) * _GOLDEN)


@inlined
def _normal_pair(bits: np.uint64) -> tuple[float, float]:
    radius = np.sqrt(-2 * log((np.int64(bits >> np.uint64(32)) + 0.5) * 2.0**-32))
    # 31 bits give an angle in a half circle, where short series suffice; the last bit picks the half.
    angle = ((np.int32(bits & np.uint64(0x7FFFFFFF)) + 0.5) * 2.0**-31 - 0.5) * np.pi
    side = 1.0 if bits & np.uint64(0x80000000) else -1.0
    q = angle * angle
    sine, cosine = angle * polynomial(q, _SINE_SERIES), polynomial(q, _COSINE_SERIES)
    return radius * sine, radius * cosine * side


@kernel
def fill_normal(out: Floats, key: int, draw: int) -> None:
    """Fill a contiguous array with standard normals."""
    flat, stream = out.reshape(out.size), _stream(key, draw)
    half = flat.size // 2
    first, second = flat[:half], flat[half:]
    for i in range(half):
        first[i], second[i] = _normal_pair(_mix(stream + np.uint64(i) * _GOLDEN))
    if flat.size % 2:
        flat[-1] = _normal_pair(_mix(stream + np.uint64(half) * _GOLDEN))[0]


@kernel
def fill_uniform(out: Floats, key: int, draw: int) -> None:
    """Fill a one-dimensional array with uniforms strictly between 0 and 1."""
    stream = _stream(key, draw)
    for i in range(out.size):
        out[i] = (np.int64(_mix(stream + np.uint64(i) * _GOLDEN) >> np.uint64(12)) + 0.5) * 2.0**-52
