"""Keeps compiled code in the user's cache, where it is only ever a saving of time.

numba's own cache lies beside the source, fails at import if nothing can be written, and trusts
what it reads. Here each entry is one file, named by all that its code depends on and led by its
own checksum. One that is missing, damaged or unwritable is compiled again.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import secrets
import sys
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

COMPILING_LOG = logging.getLogger("greenbd.compiling")
"""Gets a record at level INFO whenever a function is about to be compiled."""

# Of one function: for other releases, and for the other processors of a cluster.
_MOST_VERSIONS = 12
_CHECKSUM_BYTES = 32


def keep_compiled(dispatcher: Any, *folders: Path) -> Any:
    """Give a numba function the cache. It may depend on its closure, its folder and `folders`."""
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _CodeCache(dispatcher.py_func, dispatcher.targetoptions, folders)
    return dispatcher


def code_folder() -> Path:
    from .tables.files import cache_folder

    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()) / "compiled"


class _CodeCache:
    """What a numba dispatcher asks of its cache. Any failure is a miss."""

    def __init__(self, function: Any, options: dict[str, Any], folders: tuple[Path, ...]) -> None:
        self._function, self._options = function, options
        # Read now, lest an upgrade during a session file old code under the new source.
        own = Path(function.__code__.co_filename).parent
        self._source = "".join(map(_source_of, (own, *folders)))

    @property
    def cache_path(self) -> str:
        return str(code_folder())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            from numba.core.compiler import CompileResult

            context.refresh()
            data = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() != checksum:
                raise ValueError("the compiled code is damaged")
            return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception as error:
            COMPILING_LOG.info("Compiling %s: %s", self._function.__name__, error)
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            from numba.core.serialize import dumps

            if result.library.has_dynamic_globals:
                raise ValueError("it holds addresses of this process")
            path, payload = self._path(signature, result.codegen), dumps(result._reduce())
            _replace(path, hashlib.sha256(payload).digest() + payload)
            versions = path.parent.glob(f"{path.stem}.*")
            for old in sorted(versions, key=os.path.getmtime)[:-_MOST_VERSIONS]:
                old.unlink()
        except Exception as error:
            COMPILING_LOG.debug("Cannot keep %s: %s", self._function.__name__, error)

    def flush(self) -> None:
        """Entries are named by content, so none goes stale."""

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        options = {k: sorted(v) if isinstance(v, set) else v for k, v in self._options.items()}
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        name = _digest(function.__module__, function.__qualname__, str(signature))
        version = _digest(
            self._source,
            pickle.dumps(closure),
            sorted(options.items()),
            codegen.magic_tuple(),
            [str(getattr(numba.config, key, None)) for key in ("BOUNDSCHECK", "OPT")],
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
        )
        return code_folder() / f"{function.__name__}-{name[:8]}.{version[:24]}"


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".partial-{secrets.token_hex(8)}")
    try:
        partial.write_bytes(data)
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _source_of(folder: Path) -> str:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.glob("*.py"))))).hexdigest()
