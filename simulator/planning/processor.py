"""How fast this processor is, beside the one on which the costs were measured."""

import time
from functools import cache

import numpy as np

_REFERENCE = 1.73e-3  # seconds for the sort below


@cache
def slowness() -> float:
    """A merge sort is all branches and short loads, as the step is."""
    values, best = np.random.default_rng(0).random(20_000), np.inf
    for _ in range(5):
        began = time.perf_counter()
        np.argsort(values, kind="stable")
        best = min(best, time.perf_counter() - began)
    return best / _REFERENCE
