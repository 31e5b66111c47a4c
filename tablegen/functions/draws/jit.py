"""How this package is compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from ...code_cache import keep_compiled
from .. import bessel

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}

subroutine = register_jitable(_nrt=False, **_OPTIONS)
"""For a function that only compiled code calls. It may not allocate."""


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    return keep_compiled(dispatcher, Path(bessel.__file__).parent)
