"""A set of tables in a folder.

A chunk is written first and its receipt second, each by a rename, under a lock held only while
writing. Readers take no lock. A chunk counts as built only if it matches its receipt, so a
writer killed at any moment leaves nothing that could be mistaken for data.
"""

import contextlib
import logging
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import filelock

from ..locks import if_abandoned, lock_at
from .errors import DamagedError, MissingChunkError, RebuiltError, TableError
from .files import absolute, cache_folder, read_if_present, write_whole, writing_to
from .layout import MANIFEST, PLACEHOLDER, PLAN, receipt_path
from .manifest import Manifest, Receipt
from .recipe import DEFAULT_ACCURACY, REVISION, ChunkKey
from .sealed import seal, sha256, unseal

# An empty file, written first: the folder is ours even if its creation was cut short.
MARKER = ".greenbd-tables"
LOCK = ".lock"
LOCK_SECONDS = 120

_log = logging.getLogger(__name__)


def cache_store_path() -> Path:
    """Named by content, so that releases with different tables can share a cache."""
    return cache_folder() / f"tables-{Manifest.new(DEFAULT_ACCURACY).checksum[:12]}"


class LocalStore:
    """A `ChunkSource`. With `on_demand`, reading a missing or damaged chunk builds it."""

    def __init__(self, path: Path, manifest: Manifest, on_demand: bool = False) -> None:
        self.path, self.manifest, self.on_demand = path, manifest, on_demand

    @classmethod
    def open(cls, path: str | os.PathLike[str], on_demand: bool = False) -> "LocalStore":
        """An existing store."""
        folder = absolute(path)
        data = read_if_present(folder / MANIFEST)
        if data is None:
            raise TableError(
                f"there are no tables in {folder}; make them with: greenbd tables build {folder}"
            )
        try:
            return cls(folder, Manifest.parse(data, str(folder)), on_demand)
        except DamagedError as error:
            if os.path.exists(folder / MARKER):
                raise _with_remedy(error, folder) from None
            raise

    @classmethod
    def create(
        cls, path: str | os.PathLike[str], manifest: Manifest | None = None, on_demand: bool = False
    ) -> "LocalStore":
        """The store at `path`, made from `manifest` if there is none or its own is damaged."""
        store = cls(absolute(path), manifest or Manifest.new(DEFAULT_ACCURACY), on_demand)
        found = store._manifest_on_disk()
        if found is None:
            with store._locked():
                found = store._manifest_on_disk() or store._lay_out()
        store.manifest = found
        return store

    @classmethod
    def cache(cls) -> "LocalStore":
        """The store in the user's cache, which builds on demand."""
        return cls.create(cache_store_path(), on_demand=True)

    @property
    def location(self) -> str:
        return str(self.path)

    def read(self, key: ChunkKey) -> bytes:
        try:
            return self.stored(key)[0]
        except (MissingChunkError, DamagedError, RebuiltError) as error:
            fault = error
        # The folder may have been emptied or replaced, or this may be another machine.
        self.refresh()
        try:
            # Not a fault after all, if a writer was between its two renames.
            return self.stored(key)[0]
        except (MissingChunkError, DamagedError, RebuiltError):
            if not self.on_demand:
                raise _with_remedy(fault, self.path) from None
        if isinstance(fault, DamagedError):
            _log.warning("%s; building it again", fault)
        return self._build(key)

    def stored(self, key: ChunkKey) -> tuple[bytes, Receipt]:
        """A checked chunk and its receipt. Never builds."""
        receipt = self.receipt(key)
        data = read_if_present(self.path / self.manifest.chunk_path(key))
        if data is None:
            raise DamagedError(f"{key} in {self.path} is damaged: its file is missing")
        receipt.check(data, self.location)
        return data, receipt

    def receipt(self, key: ChunkKey) -> Receipt:
        data = read_if_present(self.path / receipt_path(key))
        if data is None:
            band = self.manifest.tables[key.table].bands[key.band]
            raise MissingChunkError(
                f"{key} (tau from {band.tau_low:g} to {band.tau_high:g}) has not been built in "
                f"{self.path}"
            )
        return self.manifest.receipt(key, data, self.location)

    def has(self, key: ChunkKey) -> bool:
        """Whether the chunk is built and sound. It reads the whole chunk."""
        try:
            self.stored(key)
        except (MissingChunkError, DamagedError, RebuiltError):
            return False
        return True

    def receipts(self) -> dict[ChunkKey, Receipt]:
        """Of the chunks built so far. The chunks themselves are not read."""
        found = {}
        for key in self.manifest.chunks():
            with contextlib.suppress(MissingChunkError, DamagedError, RebuiltError):
                found[key] = self.receipt(key)
        return found

    def file(self, name: str) -> bytes | None:
        """A checked file of the store, for a server; None unless the format has that name.

        Asking for a chunk or its receipt reads the chunk, and so may build it.
        """
        if name == MANIFEST:
            self.refresh()
            return self.manifest.to_bytes()
        if name in self.manifest.files:
            return self._metadata(name)
        key = self.manifest.keys_by_path.get(name)
        if key is None:
            return None
        data = self.read(key)
        return self.receipt(key).to_bytes() if name == receipt_path(key) else data

    def put(self, key: ChunkKey, data: bytes, error: float) -> None:
        """Store a chunk, unless another process already has."""
        with self._locked():
            self._adopt(self._manifest_on_disk() or self._lay_out())
            if not self.has(key):
                receipt = Receipt(self.manifest.build, *key, len(data), sha256(data), error)
                write_whole(self.path / self.manifest.chunk_path(key), data)
                write_whole(self.path / receipt_path(key), receipt.to_bytes())

    def refresh(self) -> None:
        """Follow a store that was made anew with the same content. Refuse any other."""
        self._adopt(self._manifest_on_disk() or self.manifest)

    def planned(self) -> set[ChunkKey]:
        """The chunks that builds have set out to make. The store is unfinished without them."""
        place = f"{PLAN} in {self.path}"
        content = unseal(read_if_present(self.path / PLAN) or b"", place)
        return {key for key in self.manifest.chunks() if key.band in content.get(key.table, ())}

    def plan(self, keys: Iterable[ChunkKey]) -> None:
        with self._locked():
            wanted = set(keys)
            with contextlib.suppress(DamagedError):
                wanted |= self.planned()
            content: dict[str, list[int]] = {}
            for table, band in sorted(wanted):
                content.setdefault(table, []).append(band)
            write_whole(self.path / PLAN, seal(content))

    def damaged_metadata(self) -> list[str]:
        return [name for name in self.manifest.files if self._sound_metadata(name) is None]

    def repair(self) -> None:
        """Write damaged metadata again, and put placeholders where there is no sound chunk."""
        with self._locked():
            self._write_metadata(self.damaged_metadata())
            self._clear(key for key in self.manifest.chunks() if not self.has(key))

    def check_extendable(self) -> None:
        if self.manifest.revision != REVISION:
            raise TableError(
                f"the tables in {self.path} were computed by another release of greenbd, so this "
                "one can read them but not add to them; build new ones in another folder"
            )

    def _build(self, key: ChunkKey) -> bytes:
        from .chunks import compute_chunk

        self.check_extendable()
        # Computing writes too: numba saves what it has compiled.
        with writing_to(self.path):
            chunk = compute_chunk(self.manifest.tables[key.table], key.band, self.manifest.accuracy)
        self.put(*chunk)
        return self.stored(key)[0]

    def _adopt(self, found: Manifest) -> None:
        if found.checksum != self.manifest.checksum:
            raise RebuiltError(
                f"the tables in {self.path} were replaced by different ones while in use; "
                "open them again"
            )
        self.manifest = found

    def _manifest_on_disk(self) -> Manifest | None:
        data = read_if_present(self.path / MANIFEST)
        try:
            return None if data is None else Manifest.parse(data, self.location)
        except DamagedError:
            return None

    def _sound_metadata(self, name: str) -> bytes | None:
        data = read_if_present(self.path / name)
        return data if data is not None and sha256(data) == self.manifest.files[name] else None

    def _metadata(self, name: str) -> bytes:
        data = self._sound_metadata(name)
        if data is None and self.on_demand:
            data = self.manifest.metadata_files()[name]
        if data is None:
            raise _with_remedy(DamagedError(f"{name} in {self.path} is damaged"), self.path)
        return data

    def _write_metadata(self, names: Iterable[str]) -> None:
        files = self.manifest.metadata_files()
        for name in names:
            write_whole(self.path / name, files[name])

    def _clear(self, keys: Iterable[ChunkKey]) -> None:
        for key in keys:
            (self.path / receipt_path(key)).unlink(missing_ok=True)
            write_whole(self.path / self.manifest.chunk_path(key), PLACEHOLDER)

    def _lay_out(self) -> Manifest:
        """Write an empty store. The manifest goes last: until then there is no store."""
        self._write_metadata(self.manifest.files)
        self._clear(self.manifest.chunks())
        write_whole(self.path / PLAN, seal({}))
        write_whole(self.path / MANIFEST, self.manifest.to_bytes())
        return self.manifest

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with writing_to(self.path):
            self._claim_folder()
            try:
                with (lock := lock_at(self.path / LOCK, LOCK_SECONDS)):
                    yield
            except filelock.Timeout:
                raise TableError(
                    f"another process has kept the tables in {self.path} locked for "
                    f"{LOCK_SECONDS} s; let it finish or stop it, and run again."
                    + if_abandoned(lock)
                ) from None

    def _claim_folder(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        names = set(os.listdir(self.path)) - {"lost+found", ".DS_Store"}
        if MARKER in names:
            return
        if names and self._manifest_on_disk() is None:
            raise TableError(
                f"{self.path} holds other files than tables; choose a new or empty folder"
            )
        (self.path / MARKER).touch()


def _with_remedy(error: TableError, folder: Path) -> TableError:
    return type(error)(f"{error}; run: greenbd tables build {folder}")
