"""The folder of a result: what may be replaced, who may write, and appearing all at once."""

import json
import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, Timeout

from ....client.machine import if_abandoned, lock_at
from ..errors import OutputError
from .layout import CHECKPOINTS, FORMAT, FORMAT_VERSION
from .store import flush_folder

_FILE_MANAGER_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}


def root_metadata(path: Path) -> dict[str, Any]:
    """The root `zarr.json` of the result at `path`. Anything else is refused."""
    try:
        metadata = json.loads((path / "zarr.json").read_bytes())
        stamp = metadata["attributes"]["format"], int(metadata["attributes"]["format_version"])
    except PermissionError as error:
        raise OutputError(f"Cannot read {path}: {error.strerror}.") from None
    except (OSError, ValueError, LookupError, TypeError):
        stamp = None
    if stamp is None or stamp[0] != FORMAT:
        what = "is not a result of greenbd run" if os.path.lexists(path) else "does not exist"
        raise OutputError(f"{path} {what}. Check the path.")
    if stamp[1] > FORMAT_VERSION:
        raise OutputError(
            f"{path} is a result of format {stamp[1]}, and this greenbd knows formats up to "
            f"{FORMAT_VERSION}. Upgrade greenbd."
        )
    return metadata


def default_output(model_file: Path, resume: bool, overwrite: bool) -> Path:
    """`NAME.zarr`, `NAME-2.zarr`, ... here: the last one to resume or replace, else the next."""
    stem = model_file.stem
    last = 0
    for name in os.listdir():
        number = name.removeprefix(f"{stem}-").removesuffix(".zarr")
        if name == f"{stem}.zarr":
            last = max(last, 1)
        elif name == f"{stem}-{number}.zarr" and number.isdecimal():
            last = max(last, int(number))
    chosen = last if resume or overwrite else last + 1
    return Path(f"{stem}.zarr" if chosen <= 1 else f"{stem}-{chosen}.zarr")


class Folder:
    """The place of a result on disk, held by one run at a time.

    A new result is made under a hidden name and renamed into place, so the path never holds
    half a result, and an old one is replaced only when the new run has taken its first step.
    """

    def __init__(self, output: str | os.PathLike[str], resume: bool, overwrite: bool) -> None:
        if "://" in os.fspath(output):
            raise OutputError(f"The output {output} is a URL. Give a path on this machine.")
        self.name = os.fspath(output)
        self.path = Path(os.path.realpath(os.path.expanduser(output)))
        self.resuming = self.replacing = False
        self._lock: BaseFileLock | None = None
        self._draft: Path | None = None
        try:
            self._claim(resume, overwrite)
        except OutputError:
            raise
        except OSError as error:
            raise self.cannot_write(error) from None

    def _claim(self, resume: bool, overwrite: bool) -> None:
        if self.path == Path.cwd().resolve():
            raise OutputError("The output cannot be the current folder. Name one, like out.zarr.")
        taken = self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir()))
        if taken and not (resume or overwrite):
            raise OutputError(
                f"{self.name} exists already. Choose another output, continue it with --resume, "
                "or replace it with --overwrite (resume=True or overwrite=True in Python)."
            )
        if taken:
            self.resuming, self.replacing = resume, overwrite
            root_metadata(self.path)
            if overwrite:
                self._refuse_foreign_files()
            self._take_lock()
        if not self.resuming:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path.parent).close()

    def _refuse_foreign_files(self) -> None:
        listed = (root_metadata(self.path).get("consolidated_metadata") or {}).get("metadata", {})
        for entry in self.path.iterdir():
            ours = entry.name in {*listed, "zarr.json"} or entry.match("zarr.*.partial")
            if not ours and entry.name not in _FILE_MANAGER_FILES:
                raise OutputError(
                    f"{self.name} holds {entry.name}, which is not part of a result, so it is "
                    "not replaced. Move that out, or choose another output."
                )

    def _take_lock(self) -> None:
        lock = lock_at(self.path / CHECKPOINTS / "lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise OutputError(
                f"Another run is writing to {self.name}. Stop it, or choose another output."
                + if_abandoned(lock)
            ) from None
        self._lock = lock

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path.parent).free

    def draft(self) -> Path:
        """A hidden path beside the output, for `publish` to rename."""
        self._draft = self._hidden("new")
        return self._draft

    def publish(self) -> None:
        assert self._draft is not None
        if self.replacing:
            self._refuse_foreign_files()
            self._release()
            old = self.path.rename(self._hidden("old"))
        elif self.path.is_dir():
            self.path.rmdir()  # Fails, as it should, if another run has filled it meanwhile.
        self._draft.rename(self.path)
        self._draft = None
        flush_folder(self.path.parent)
        self._take_lock()
        if self.replacing:
            shutil.rmtree(old)

    def _hidden(self, role: str) -> Path:
        return self.path.with_name(f".greenbd-{uuid.uuid4().hex[:12]}.{role}")

    def cannot_write(self, error: OSError) -> OutputError:
        remedy = "Choose another output."
        if self._lock is not None and self._draft is None:
            remedy = "Put that right, then continue with --resume."
        return OutputError(f"Cannot write {self.name}: {error.strerror or error}. {remedy}")

    def _release(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def close(self) -> None:
        self._release()
        if self._draft is not None:
            shutil.rmtree(self._draft, ignore_errors=True)
