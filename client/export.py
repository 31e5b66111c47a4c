"""Write one pair at one step to a file."""

import contextlib
import os
import secrets
from pathlib import Path

from ..tablegen import GreenbdError
from ..tablegen.export.formats import choose_format
from ..tablegen.export.step import Export, Step
from .tables import Tables


def write_export(step: Step, tables: Tables, path: Path, format: str | None) -> Export:
    chosen = choose_format(format, path)
    if path.is_dir() or not path.parent.is_dir():
        raise GreenbdError(f"cannot write {path}; name a file in a folder that exists")
    export = Export.of(step, tables._interpolators[step.dim])
    write_file(path, chosen.encode(export))
    return export


def write_file(path: Path, data: bytes) -> None:
    """Whole or not at all, so that a simulation never starts from half a file."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device, which a rename would replace
        else:
            partial.write_bytes(data)
            os.replace(partial, path)
    except OSError as error:
        raise GreenbdError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
