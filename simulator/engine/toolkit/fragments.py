"""Quick compilation through numba's private parts. `compiler.py` does without it if it fails.

Under `numba.njit`, each function is optimised and turned into machine code together with all
that it calls, so the leaves of a deep call tree are compiled many times over. Here the inner
functions stop at LLVM IR, and only an entry point is optimised.
"""

from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler, registry


class _Fragment(codegen.JITCodeLibrary):
    """A library that is only ever linked into another."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.callees: set[_Fragment] = set()  # at any depth. Only the entry point links them
        self.depth = 0

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Fragment):
            self.callees.add(library)
            self.depth = max(self.depth, library.depth + 1)
        else:
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class FragmentFunction:
    """A function for one set of argument types."""

    def __init__(
        self, function: Callable[..., Any], arguments: Any, inline: bool, options: dict[str, Any]
    ) -> None:
        target = registry.cpu_target
        # The engine allocates nothing, so it does without numba's reference counts.
        options = {"nopython": True, "_nrt": False, **options}
        flags = target.options.parse_as_flags(compiler.Flags(), options)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.no_rewrites, flags.forceinline = True, inline
        library = _Fragment(target.target_context.codegen(), function.__qualname__)
        contexts = target.typing_context, target.target_context
        self._result = compiler.compile_extra(
            *contexts, function, arguments, None, flags, {}, library=library
        )
        self.signature = self._result.signature

    def call(self, context: Any, builder: Any, arguments: Any, may_raise: bool) -> Any:
        # Callers come first, since the linker drops a function that nothing calls yet.
        library = self._result.library
        callees = sorted(library.callees, key=lambda one: (-one.depth, one.name))
        context.add_linking_libs([library, *callees])
        call = builder, self._result.fndesc, self.signature, arguments
        if may_raise:
            return context.call_internal(*call)
        return context.call_internal_no_propagate(*call)[1]
