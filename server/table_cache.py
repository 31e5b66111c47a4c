"""The tables that one process serves: a store on disk, and the chunks decoded from it."""

import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from ..tablegen.quantities import Arguments, Floats
from ..tablegen.tables.coordinates import AXES
from ..tablegen.tables.errors import MissingChunkError, TableError
from ..tablegen.tables.layout import MANIFEST, decode_chunk
from ..tablegen.tables.lookup import look_up
from ..tablegen.tables.recipe import ChunkKey
from ..tablegen.tables.scattered import Interpolator
from ..tablegen.tables.series import Series
from ..tablegen.tables.store import LocalStore
from .refusal import Refusal

_log = logging.getLogger(__name__)


class NotLoaded(Exception):
    """A lookup that may not wait needs a chunk that is not in memory yet."""

    def __init__(self, key: ChunkKey) -> None:
        self.key = key


class LoadedTables:
    """One build of the tables, with the chunks that are in memory."""

    def __init__(self, store: LocalStore) -> None:
        self.store = store
        self._held: dict[ChunkKey, Series] = {}

    def look_up(self, call: Arguments, nan_outside: bool, *, wait: bool) -> Floats:
        """Without `wait` this reads nothing, and raises NotLoaded where it would have to."""
        return look_up(self.interpolator(call.dim, wait=wait), call, nan_outside)

    def interpolator(self, dim: int, *, wait: bool) -> Interpolator:
        manifest = self.store.manifest
        series: Callable[[ChunkKey], Series] = self.load if wait else self._in_memory
        return Interpolator(dim, manifest.accuracy, manifest.tables, series)

    def load(self, key: ChunkKey) -> Series:
        """Read a chunk, which a store that builds on demand may first have to build."""
        if key not in self._held:
            manifest = self.store.manifest
            table = manifest.tables[key.table]
            values = decode_chunk(table, self.store.read(key))
            series = Series.through(table, values, manifest.accuracy)
            # The first sum loads compiled code, which must not happen on the event loop.
            series.at(np.zeros((len(AXES), 1)))
            self._held[key] = series
        return self._held[key]

    def _in_memory(self, key: ChunkKey) -> Series:
        if key not in self._held:
            raise NotLoaded(key)
        return self._held[key]


class TableCache:
    """A folder of tables. It follows the folder when that is rebuilt under a running server."""

    def __init__(self, path: Path, on_demand: bool) -> None:
        self.path, self.on_demand = path, on_demand
        self._manifest_file = os.fspath(path / MANIFEST)
        self._open()

    def __reduce__(self) -> tuple:
        """A worker keeps its own cache, with what it has loaded, from one request to the next."""
        return _cache_of_worker, (self.path, self.on_demand)

    @property
    def stale(self) -> bool:
        return self._stamp() != self._opened

    def current(self) -> LoadedTables:
        if self.stale:
            self._open()
        return self.loaded

    def refusal(self, error: TableError) -> Refusal:
        """Never 404, on which zarr would make up fill values. The folder's path stays private."""
        _log.warning("%s", error)
        detail = str(error).replace(str(self.path), "<the server's tables>")
        if isinstance(error, MissingChunkError):
            return Refusal(409, detail, "tau")
        return Refusal(503, detail)

    def _open(self) -> None:
        before = self._stamp()
        opener = LocalStore.create if self.on_demand else LocalStore.open
        self.loaded = LoadedTables(opener(self.path, on_demand=self.on_demand))
        self._opened = before or self._stamp()

    def _stamp(self) -> tuple[int, int] | None:
        try:
            status = os.stat(self._manifest_file)
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns


def build_chunk(table_cache: TableCache, key: ChunkKey) -> None:
    table_cache.current().store.read(key)


@cache
def _cache_of_worker(path: Path, on_demand: bool) -> TableCache:
    return TableCache(path, on_demand)
