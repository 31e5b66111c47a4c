"""Writing a plot or an export without destroying an existing file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from ..runs.errors import OutputError


def free_name(result: Path, suffix: str) -> Path:
    """The first of `NAME.png`, `NAME-2.png`, ... in the current folder that is not taken."""
    stem = result.resolve().name.removesuffix(".zarr")
    paths = (Path(f"{stem}-{n}{suffix}" if n > 1 else stem + suffix) for n in count(1))
    return next(path for path in paths if not os.path.lexists(path))


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden path with the same suffix, which becomes `path` if the block succeeds."""
    draft = path.with_name(f".greenbd-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        if path.exists() and not path.is_file():
            raise OutputError(f"{path} exists and is not a file. Choose another name.")
        if os.path.lexists(path) and not overwrite:
            raise OutputError(f"{path} exists already. Choose another name, or add --overwrite.")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from None
