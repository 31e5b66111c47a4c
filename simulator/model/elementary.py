"""Elementary functions for the numbers that a model holds, and so for its fingerprint.

numpy picks its routines by processor, and those for AVX-512 round otherwise. These call the C
library on each element, so that a run that began on one machine is known on another.
"""

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_USES_NUMPY = ContextVar("uses_numpy", default=False)


@contextmanager
def numpy_rounding() -> Iterator[None]:
    """Round as version 0.1 did on this processor."""
    token = _USES_NUMPY.set(True)
    try:
        yield
    finally:
        _USES_NUMPY.reset(token)


def _elementwise(scalar: Callable[..., float], vector: Callable[..., Any]) -> Callable[..., Array]:
    each = np.vectorize(scalar, otypes=[float])
    return lambda *arguments: (vector if _USES_NUMPY.get() else each)(*arguments)


exp = _elementwise(math.exp, np.exp)
log10 = _elementwise(math.log10, np.log10)
power = _elementwise(math.pow, operator.pow)
arcsin = _elementwise(math.asin, np.arcsin)


def geomspace(start: float, stop: float, count: int) -> Array:
    values = power(10.0, np.linspace(log10(start), log10(stop), count))
    values[0], values[-1] = start, stop
    return values
