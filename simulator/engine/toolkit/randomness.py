"""Counter-based random numbers.

There is no generator state. A seed is a 64-bit word, and `child(seed, label)` hashes it with a
step, a stream's name, an id or a draw's number, by the SplitMix64 function. So no
result depends on threads, on memory, or on where a run was interrupted.
"""

import math

import numpy as np
from numpy import float32 as f32

from .compiler import compiled, inlined
from .intrinsics import bits_float, float_bits
from .structs import I64
from .vectors import Vector, unit

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inlined
def child(seed: int, label: int) -> int:
    word = np.uint64(seed) + np.uint64(label + 1) * _GOLDEN
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return np.int64(word ^ (word >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def uniform(seed: int, draw: int) -> float:
    """A number in (0, 1)."""
    return ((child(seed, draw) & (2**52 - 1)) + 0.5) * 2.0**-52


@compiled
def shuffle(items: I64, first: int, count: int, seed: int) -> None:
    for k in range(1, count):
        a, b = first + k, first + int(uniform(seed, k) * (k + 1))
        items[a], items[b] = items[b], items[a]


@inlined
def quick_log(value: f32) -> f32:
    """The logarithm of a positive float32, to its precision, in a form that vectorises."""
    bits = float_bits(value)
    exponent = np.int32(bits - 0x3F3504F3) >> 23  # leaves a mantissa in [1/sqrt 2, sqrt 2)
    mantissa = bits_float(bits - (exponent << 23))
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    t = s * s
    series = f32(2) + t * (f32(2 / 3) + t * (f32(2 / 5) + t * (f32(2 / 7) + t * f32(2 / 9))))
    return f32(np.int32(exponent)) * f32(math.log(2)) + s * series


@inlined
def normal_pair(word: int) -> tuple[f32, f32]:
    """Two standard normals from one word, by Box and Muller. The tail reaches 6.7."""
    level = (f32(np.uint32(word >> 32)) + f32(0.5)) * f32(2.0**-32)
    radius = np.sqrt(abs(f32(2) * quick_log(level)))
    x = f32(np.int32(word)) * f32(math.pi * 2.0**-32)
    t = x * x
    sine = f32(1 / 362880) - t * f32(1 / 39916800)
    sine = x + x * t * (f32(-1 / 6) + t * (f32(1 / 120) + t * (f32(-1 / 5040) + t * sine)))
    cosine = f32(1 / 40320) + t * (f32(-1 / 3628800) + t * f32(1 / 479001600))
    cosine = f32(1) + t * (f32(-1 / 2) + t * (f32(1 / 24) + t * (f32(-1 / 720) + t * cosine)))
    return radius * sine, (radius if word & 1 else -radius) * cosine


@compiled
def normal_vector(seed: int, dim: int) -> Vector:
    x, y = normal_pair(child(seed, 0))
    z, _ = normal_pair(child(seed, 1))
    return np.float64(x), np.float64(y), np.float64(z) * (dim - 2)


@inlined
def direction(seed: int, dim: int) -> Vector:
    return unit(normal_vector(seed, dim))


@inlined
def folded_words(first: int, second: int) -> np.uint32:
    """32 bits that hang on the last digits of two words' halves, and so not on their normals."""
    low = np.uint32(first) * np.uint32(0x7FEB352D) + np.uint32(second) * np.uint32(0x846CA68B)
    high = np.uint32(first >> 32) * np.uint32(0x9E3779B1)
    return np.uint32(low + high + np.uint32(second >> 32) * np.uint32(0x85EBCA6B))


@inlined
def pair_uniform(tags: np.uint32) -> f32:
    """A number in (0, 1) from a 32-bit word, in a form that vectorises."""
    word = np.uint32(np.uint32(tags ^ (tags >> 16)) * np.uint32(0x7FEB352D))
    word = np.uint32(np.uint32(word ^ (word >> 15)) * np.uint32(0x846CA68B))
    return (f32(np.uint32(word ^ (word >> 16))) + f32(0.5)) * f32(2.0**-32 - 2.0**-56)
