"""Elementary functions to about 1e-7, in forms that vectorise."""

import math

import numpy as np

from .compiler import compiled_as, inlined
from .randomness import quick_log


def _single_log(value: float) -> float:
    return np.float64(quick_log(np.float32(value)))


@compiled_as(_single_log)
def log(value: float) -> float:
    return math.log(value)


@inlined
def arccos(cosine: float) -> float:
    """By Abramowitz and Stegun 4.4.46."""
    x = abs(cosine)
    square = x * x
    low = 1.5707963050 - 0.2145988016 * x + square * (0.0889789874 - 0.0501743046 * x)
    high = 0.0308918810 - 0.0170881256 * x + square * (0.0066700901 - 0.0012624911 * x)
    angle = math.sqrt(1.0 - x) * (low + square * square * high)
    return angle if cosine >= 0.0 else math.pi - angle


@inlined
def cos(angle: float) -> float:
    """From 0 to pi. The sine of the half angle keeps a small angle's digits."""
    x = 0.5 * angle
    t = x * x
    high = -1 / 5040 + t * (1 / 362880 - t * (1 / 39916800))
    sine = x + x * t * (-1 / 6 + t * (1 / 120) + t * t * high)
    return 1.0 - 2.0 * sine * sine


@inlined
def erfcx(x: float) -> float:
    """exp(x^2) erfc(x), from 0 up."""
    if x < 25.0:
        return math.exp(x * x) * math.erfc(x)
    inverse = 0.5 / (x * x)
    return (1.0 - inverse * (1.0 - 3.0 * inverse)) / (x * math.sqrt(math.pi))
