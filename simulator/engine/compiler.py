"""How the engine's functions are compiled and cached.

Under `numba.njit`, each function is optimised and turned into machine code together with all
that it calls, so the leaves of a deep call tree are compiled many times over. Here the inner
functions stop at LLVM IR, and only an entry point is optimised. A first run takes a third of
the time.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, registry, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

CHECKED = bool(vars(numba.config)["BOUNDSCHECK"])

# The engine allocates nothing, so it does without numba's reference counts. Of the fast-math
# licences it takes only those that leave infinities and the order of sums alone.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


class _Fragment(codegen.JITCodeLibrary):
    """A library that is only ever linked into another."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _lower(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    target = registry.cpu_target
    flags = target.options.parse_as_flags(compiler.Flags(), {"nopython": True, **_OPTIONS})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.no_rewrites, flags.forceinline = True, inline
    library = _Fragment(target.target_context.codegen(), function.__qualname__)
    contexts = target.typing_context, target.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library=library)


def _register(function: Function, inline: bool) -> Function:
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    lowered = cache(lambda arguments: _lower(function, arguments, inline))

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            # Scalars widen to their annotations, so that one version serves every caller.
            pairs = zip(hints, arguments, strict=True)
            return lowered(tuple(_SCALARS.get(hint, given) for hint, given in pairs)).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = lowered(signature.args)
        context.add_linking_libs([result.library])
        if CHECKED:
            return context.call_internal(builder, result.fndesc, signature, arguments)
        return context.call_internal_no_propagate(builder, result.fndesc, signature, arguments)[1]

    infer_global(function, types.Function(Template))
    return function


def compiled(function: Function) -> Function:
    """Let compiled code call a function, with positional arguments. It must not raise."""
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a function that should be copied into each caller."""
    return _register(function, inline=True)


def entry_point(function: Function) -> Function:
    """Compile a function for Python to call, without the GIL, and cache it on disk.

    numba notices edits to the function's own file only. So the function must be a closure over
    `source_digest()`, which then becomes part of the cache's key.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


@cache
def source_digest() -> int:
    """Return a number that changes with any of the engine's source."""
    digest = hashlib.sha256(str(CHECKED).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return int(digest.hexdigest()[:15], 16)
