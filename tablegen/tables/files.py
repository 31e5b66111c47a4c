"""Where files lie, and reading and writing that either happens whole or fails with a message."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from .errors import TableError


def cache_folder() -> Path:
    """The user's cache: GREENBD_CACHE, or the platform's usual place."""
    chosen = os.environ.get("GREENBD_CACHE") or platformdirs.user_cache_dir("greenbd")
    return absolute(chosen)


def absolute(path: str | os.PathLike[str]) -> Path:
    if "\0" in os.fspath(path):
        raise TableError(f"{os.fspath(path)!r} is not a path: it has a null character")
    return Path(os.path.abspath(os.path.expanduser(path)))


def read_if_present(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise TableError(f"cannot read {path}: {error.strerror}; {_elsewhere(path)}") from error


def write_whole(path: Path, data: bytes) -> None:
    """Replace a file in one step. The caller holds the store's lock.

    So the temporary name can be fixed, and the next writer reuses what a killed one left.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(data)
        os.replace(partial, path)
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise


@contextlib.contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn the system's errors into ones that say what to do."""
    try:
        yield
    except OSError as error:
        elsewhere = _elsewhere(folder)
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise TableError(
                f"no space left on the disk for the tables in {folder} ({error.strerror}); free "
                f"some and run again, which keeps what is built, or {elsewhere}"
            ) from error
        raise TableError(
            f"cannot write tables in {folder}: {error.strerror or error}; {elsewhere}"
        ) from error


def _elsewhere(path: Path) -> str:
    if path.is_relative_to(cache_folder()):
        return "set GREENBD_CACHE to a folder that you can write, to move the cache"
    return "choose another folder"
