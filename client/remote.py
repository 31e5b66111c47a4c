"""Chunks from a greenbd server or a static host, through a cache on this machine.

Each build of the tables at each URL has its own folder, an ordinary store. A chunk enters it only
after it has matched a receipt of that build, so the cache can be neither poisoned nor mixed.
"""

import contextlib
import logging
import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ..tablegen.tables.errors import DamagedError, MissingChunkError, RebuiltError, TableError
from ..tablegen.tables.files import cache_folder
from ..tablegen.tables.layout import MANIFEST, receipt_path
from ..tablegen.tables.manifest import Manifest
from ..tablegen.tables.recipe import ChunkKey
from ..tablegen.tables.sealed import sha256
from ..tablegen.tables.store import LocalStore
from .errors import BadAnswer, Refused, RemoteError, is_html
from .transport import DEFAULT_TIMEOUT, Transport

T = TypeVar("T")

_DOCUMENT_BYTES = 4 * 2**20
# Shares of the time-out for a manifest, which takes no work. With a cache, waiting buys little.
_FIRST_CONTACT = 1 / 3
_WITH_CACHE = 1 / 15
_GONE = 410

_log = logging.getLogger(__name__)


class RemoteChunks:
    """A `ChunkSource` that pulls each chunk once."""

    def __init__(
        self, transport: Transport, manifest: Manifest, used: dict[ChunkKey, str] | None = None
    ) -> None:
        self.manifest = manifest
        self._transport = transport
        self._used = dict(used or {})
        self._root: str | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return RemoteChunks, (self._transport, self.manifest, self._used.copy())

    @property
    def location(self) -> str:
        return self._transport.url

    def read(self, key: ChunkKey) -> bytes:
        with self._lock:
            try:
                data = _store(self.location, self.manifest).stored(key)[0]
            except (MissingChunkError, DamagedError, RebuiltError):
                data = self._pull(key)
            self._used[key] = sha256(data)
            return data

    def connect(self, manifest: Manifest, root: str) -> None:
        """Take up what the host has now, and drop the cache of what it had before."""
        self.manifest, self._root = manifest, root
        current = _store(self.location, manifest).path
        # With the manifest kept, a user who needs no chunk can also do without the host next time.
        with contextlib.suppress(TableError):  # The first chunk will report it.
            LocalStore.create(current, manifest)
        for folder in _cached_builds(self.location):
            if folder != current:
                shutil.rmtree(folder, ignore_errors=True)

    def _pull(self, key: ChunkKey) -> bytes:
        if self._root is not None:
            with contextlib.suppress(RebuiltError):
                return self._download(self.manifest, self._root, key)
        try:
            manifest, root = _discover(self._transport)
        except RemoteError as error:
            raise RemoteError(f"{key} is not in the cache, and {error}") from None
        if manifest != self.manifest and not self._can_follow(manifest, root):
            raise RebuiltError(
                f"the tables at {self.location} were replaced by different ones while in use; "
                "open them again"
            )
        self.connect(manifest, root)
        return self._download(manifest, root, key)

    def _can_follow(self, manifest: Manifest, root: str) -> bool:
        """Whether a new build has, bit for bit, every chunk that was used from the old one."""
        return manifest.checksum == self.manifest.checksum and all(
            sha256(self._download(manifest, root, key)) == digest
            for key, digest in self._used.items()
        )

    def _download(self, manifest: Manifest, root: str, key: ChunkKey) -> bytes:
        def checked(data: bytes) -> bytes:
            receipt.check(data, self.location)
            return data

        try:
            receipt = self._transport.fetch(
                root + receipt_path(key),
                _retrying(lambda data: manifest.receipt(key, data, self.location)),
                max_bytes=_DOCUMENT_BYTES,
            )
            data = self._transport.fetch(
                root + manifest.chunk_path(key), _retrying(checked), max_bytes=receipt.size
            )
        except Refused as error:
            if error.status == _GONE:
                raise RebuiltError(f"{error}; open the tables again") from None
            raise MissingChunkError(
                f"the host does not give {key}, so it may need: greenbd tables build. {error}"
            ) from None
        _store(self.location, manifest).put(key, data, receipt.error)
        return data


def open_remote(url: str, timeout: float = DEFAULT_TIMEOUT) -> RemoteChunks:
    """The tables that `url` has now or, if it gives no usable answer, those that it had last."""
    transport = Transport(url, timeout)
    cached = _cached_manifest(transport.url)
    try:
        manifest, root = _discover(transport, cached is not None)
    except RemoteError as error:
        if cached is None:
            raise
        _log.warning("using the cached copy of the tables: %s", error)
        return RemoteChunks(transport, cached)
    chunks = RemoteChunks(transport, manifest)
    chunks.connect(manifest, root)
    return chunks


def _discover(transport: Transport, cached: bool = False) -> tuple[Manifest, str]:
    """The manifest, and the path of its store below the URL."""
    share = _WITH_CACHE if cached else _FIRST_CONTACT

    def manifest_at(root: str) -> Manifest:
        parse = _retrying(lambda data: Manifest.parse(data, transport.url))
        return transport.fetch(
            root + MANIFEST, parse, max_bytes=_DOCUMENT_BYTES, share=share, patient=not cached
        )

    with contextlib.suppress(Refused):
        manifest = manifest_at("v1/tables/current/")
        return manifest, f"v1/tables/{manifest.build}/"
    try:
        return manifest_at(""), ""
    except Refused as error:
        raise RemoteError(
            f"found no tables at {error}. Give the address of a greenbd server, or of a folder "
            "made by: greenbd tables build"
        ) from None


def _retrying(read: Callable[[bytes], T]) -> Callable[[bytes], T]:
    """Damage may have happened on the way, so it is worth another try."""

    def reader(data: bytes) -> T:
        try:
            return read(data)
        except DamagedError as error:
            page = "the answer is an HTML page, perhaps from a proxy or a login"
            raise BadAnswer(page if is_html(data) else str(error)) from None

    return reader


def _cache_of(url: str) -> Path:
    return cache_folder() / "remote" / sha256(url.encode())[:16]


def _store(url: str, manifest: Manifest) -> LocalStore:
    """It touches no file until a chunk is read or put."""
    return LocalStore(_cache_of(url) / f"{manifest.checksum[:12]}-{manifest.build}", manifest)


def _cached_builds(url: str) -> list[Path]:
    """Oldest first. There is one, unless a process was stopped while it changed builds."""
    try:
        return sorted(_cache_of(url).iterdir(), key=lambda folder: folder.stat().st_mtime)
    except OSError:
        return []


def _cached_manifest(url: str) -> Manifest | None:
    for folder in reversed(_cached_builds(url)):
        with contextlib.suppress(TableError):
            return LocalStore.open(folder).manifest
    return None
