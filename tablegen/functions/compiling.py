"""The numba settings of the compiled parts of `direct`."""

from collections.abc import Callable
from typing import Any

import numba

from ..code_cache import keep_compiled

# Fused multiply-adds and reordered sums let loops vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the result in the cache."""
    return keep_compiled(numba.njit(**_OPTIONS)(function))
