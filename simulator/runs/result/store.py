"""A result's files on disk: written durably, and listed so that a lost one is noticed.

zarr leaves out a chunk that holds only its fill value, and so reads a lost chunk as that value.
"""

import asyncio
import contextlib
import json
import os
import uuid
from functools import cached_property
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore

from ..errors import OutputError
from .layout import CHECKPOINTS

CHUNK_LIST = f"{CHECKPOINTS}/chunks.txt"


class DamagedResultError(OutputError):
    @classmethod
    def of(cls, path: object, fault: object) -> "DamagedResultError":
        return cls(
            f"{path} is damaged ({fault}). Copy it again, or run it again. If only counts, frames "
            "or events are lost, --resume repeats just the simulations that lack them."
        )


def write_durably(path: Path, data: Any) -> None:
    """Replace a file with one that is whole even after a power cut. Flush its folder to keep it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def flush_folder(path: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some network file systems cannot.
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class ResultStore(LocalStore):
    """Newer versions of zarr call the `_sync` methods, so both kinds are covered."""

    def __init__(self, root: Path | str, *, read_only: bool = False) -> None:
        super().__init__(root, read_only=read_only)
        self._written: set[str] = set()

    @cached_property
    def listed(self) -> set[str]:
        """The keys of the chunks that must exist. A result of version 0.1 lists none."""
        keys: set[str] = set()
        with contextlib.suppress(FileNotFoundError):
            for line in (self.root / CHUNK_LIST).read_bytes().splitlines():
                with contextlib.suppress(ValueError, TypeError):  # A line may have been cut.
                    key, exists = json.loads(line)
                    (keys.add if exists else keys.discard)(key)
        return keys

    def flush(self) -> None:
        """Put all that was written on the disk itself, and then list its chunks."""
        written, self._written = self._written, set()
        for folder in {folder for key in written for folder in Path(key).parents}:
            flush_folder(self.root / folder)
        self._list({key for key in written if "/c/" in key} - self.listed, exists=True)

    def _list(self, keys: "set[str]", exists: bool) -> None:
        if keys:
            with (self.root / CHUNK_LIST).open("a", encoding="ascii") as file:
                file.writelines(f"\n{json.dumps([key, exists])}" for key in sorted(keys))
            (self.listed.update if exists else self.listed.difference_update)(keys)

    def _checked(self, key: str, value: Any) -> Any:
        # A live run may have written and listed the chunk since it was looked for.
        if value is None and key in self.listed and not (self.root / key).is_file():
            raise DamagedResultError.of(self.root, f"{key} is missing")
        return value

    async def get(self, key: str, *arguments: Any, **options: Any) -> Any:
        return self._checked(key, await super().get(key, *arguments, **options))

    def get_sync(self, key: str, **options: Any) -> Any:
        return self._checked(key, super().get_sync(key, **options))

    async def set(self, key: str, value: Any) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    def set_sync(self, key: str, value: Any) -> None:
        self._check_writable()
        write_durably(self.root / key, value.as_numpy_array().data)
        self._written.add(key)

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        if not await self.exists(key):
            await self.set(key, value)

    async def delete(self, key: str) -> None:
        self._unlist(key)
        await super().delete(key)

    def delete_sync(self, key: str) -> None:
        self._check_writable()
        self._unlist(key)
        (self.root / key).unlink(missing_ok=True)

    def _unlist(self, key: str) -> None:
        self._written.discard(key)
        self._list({key} & self.listed, exists=False)
