"""How the engine's functions are compiled and cached."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.extending import lower_builtin, type_callable

from ....client.machine import keep_compiled

Function = TypeVar("Function", bound=Callable[..., Any])

CHECKED = bool(getattr(numba.config, "BOUNDSCHECK", False))

# Of the fast-math licences, only those that leave infinities and the order of sums alone.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


class _JittedFunction:
    """A function for one set of argument types, through numba's public API alone."""

    def __init__(
        self, function: Callable[..., Any], arguments: Any, inline: bool, options: dict[str, Any]
    ) -> None:
        self._jitted = numba.njit(arguments, forceinline=inline, **options)(function)
        (self.signature,) = self._jitted.nopython_signatures

    def call(self, context: Any, builder: Any, arguments: Any, may_raise: bool) -> Any:
        return context.get_function(numba.typeof(self._jitted), self.signature)(builder, arguments)


@cache
def _backend() -> Any:
    """The quick way to compile, if a trial shows that it works with this numba."""
    try:
        from .fragments import FragmentFunction

        def square(value: float) -> float:
            return value * value

        def hypotenuse(a: float, b: float) -> float:
            return (square(a) + square(b)) ** 0.5

        _register(square, True, lambda: FragmentFunction)
        _register(hypotenuse, False, lambda: FragmentFunction)
        if numba.njit(lambda a, b: hypotenuse(a, b))(3, 4) != 5:
            raise ArithmeticError("a trial function gave the wrong value")
    except Exception as error:
        log = logging.getLogger("greenbd")
        log.warning("Compiling takes longer than usual with numba %s.", numba.__version__)
        log.debug("The quick way to compile failed.", exc_info=error)
        return _JittedFunction
    return FragmentFunction


def _register(
    function: Function, inline: bool, backend: Callable[[], Any] = _backend, source: Any = None
) -> Function:
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    lowered = cache(lambda arguments: backend()(source or function, arguments, inline, OPTIONS))

    @wraps(function)
    def signature_for(*arguments: Any) -> Any:
        # Scalars widen to their annotations, so that one version serves every caller.
        pairs = zip(hints, arguments, strict=True)
        return lowered(tuple(_SCALARS.get(hint, given) for hint, given in pairs)).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return lowered(signature.args).call(context, builder, arguments, CHECKED)

    type_callable(function)(lambda context: signature_for)
    return function


def compiled(function: Function) -> Function:
    """Let compiled code call a function, with positional arguments. It must not raise."""
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a function that should be copied into each caller."""
    return _register(function, inline=True)


def compiled_as(source: Callable[..., Any]) -> Callable[[Function], Function]:
    """Like `inlined`, but compiled code runs `source`, which plain Python cannot."""
    return lambda function: _register(function, True, _backend, source)


def entry_point(function: Function) -> Function:
    """Compile a function for Python to call, without the GIL, and cache it on disk.

    The cache notices edits to the function's own folder only. So the function must be a closure
    over `source_digest()`, which then becomes part of the cache's key.
    """
    return cast(Function, keep_compiled(numba.njit(nogil=True, **OPTIONS)(function)))


@cache
def source_digest() -> int:
    """Return a number that changes with any of the engine's source."""
    digest = hashlib.sha256(str(CHECKED).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return int(digest.hexdigest()[:15], 16)
