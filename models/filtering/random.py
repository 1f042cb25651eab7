"""Random numbers as a pure function of (key, draw, position).

With no generator state to carry, a filter that resumes from a checkpoint, or runs on another thread or
machine, draws the same numbers. The bits are SplitMix64's; normals come from the Box-Muller transform.
"""

import hashlib
from math import factorial

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import LN2, inlined, kernel, multiply_add, polynomial

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SINE_SERIES = tuple(np.float32((-1) ** k / factorial(2 * k + 1)) for k in range(5, -1, -1))
_COSINE_SERIES = tuple(np.float32((-1) ** k / factorial(2 * k)) for k in range(6, -1, -1))
_ATANH_SERIES = tuple(np.float32(-4 / power) for power in range(9, 0, -2))  # of -2 log
_BLOCK = 512  # pairs, which stay in the first cache between the loops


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
def _radius(bits: np.uint32) -> np.float32:
    """√(-2 log u), for u = (bits + 1/2) / 2³²."""
    whole = np.float32(np.float32(bits) + np.float32(0.5)).view(np.int32)
    power = np.int32(np.int32(whole - 0x3F3504F3) >> 23)  # leaves the mantissa between 1/√2 and √2
    mantissa = np.int32(whole - (power << 23)).view(np.float32)
    s = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    rest = np.float32(np.int32(32 - power)) * np.float32(2 * LN2)
    return np.sqrt(abs(multiply_add(s, polynomial(s * s, _ATANH_SERIES), rest)))


@inlined
def _direction(bits: np.uint32) -> tuple[np.float32, np.float32]:
    """31 bits give an angle in a half circle, where short series suffice; the last bit picks the half."""
    angle = np.float32(np.int32(np.int32(bits & np.uint32(0x7FFFFFFF)) - 2**30)) * np.float32(np.pi / 2**31)
    sine = angle * polynomial(angle * angle, _SINE_SERIES)
    cosine = polynomial(angle * angle, _COSINE_SERIES)
    return sine, cosine if np.int32(bits) < 0 else -cosine


@kernel
def fill_normal(out: Floats, key: int, draw: int) -> None:
    """Fill a contiguous array with standard normals. Single precision puts twice as many in a vector."""
    flat = out.reshape(out.size)
    stream = _stream(key, draw)
    half = flat.size // 2
    bits = np.empty((2, _BLOCK), np.uint32)
    pairs = np.empty((2, _BLOCK), np.float32)
    high = bits[0]
    low = bits[1]
    sines = pairs[0]
    cosines = pairs[1]
    for start in range(0, half + flat.size % 2, _BLOCK):
        count = min(_BLOCK, half + flat.size % 2 - start)
        for i in range(count):
            mixed = _mix(stream + np.uint64(start + i) * _GOLDEN)
            high[i] = mixed >> np.uint64(32)
            low[i] = mixed
        for i in range(count):
            radius = _radius(high[i])
            (sine, cosine) = _direction(low[i])
            sines[i], cosines[i] = radius * sine, radius * cosine
        first = flat[start : min(start + count, half)]
        second = flat[half + start :]
        for i in range(first.size):
            first[i], second[i] = sines[i], cosines[i]
        if first.size < count:
            flat[-1] = sines[count - 1]


@kernel
def fill_uniform(out: Floats, key: int, draw: int) -> None:
    """Fill a one-dimensional array with uniforms strictly between 0 and 1."""
    stream = _stream(key, draw)
    for i in range(out.size):
        out[i] = (np.int64(_mix(stream + np.uint64(i) * _GOLDEN) >> np.uint64(12)) + 0.5) * 2.0**-52
