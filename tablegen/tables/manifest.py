"""The manifest, which says what a store holds, and the receipt that vouches for each chunk.

This is all that a source of tables needs, local or remote (see `ChunkSource`):

    manifest = Manifest.parse(get(MANIFEST), where)
    receipt = manifest.receipt(key, get(receipt_path(key)), where)
    receipt.check(get(manifest.chunk_path(key)), where)
"""

import dataclasses
import itertools
import math
import re
import uuid
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Protocol

from . import layout
from .coordinates import Band
from .errors import DamagedError, RebuiltError
from .recipe import COARSEST, FINEST, REVISION, ChunkKey, Table, design_tables
from .sealed import FORMAT_VERSION, canonical, seal, sha256, unseal

# What a manifest from elsewhere may ask of this machine.
MAX_NODES = 256
MAX_CHUNK_VALUES = 1 << 24
MAX_BANDS = 256


@dataclass(frozen=True)
class Receipt:
    """A chunk is built once this exists. `error` is the largest measured between its nodes."""

    build: str
    table: str
    band: int
    size: int
    sha256: str
    error: float

    def to_bytes(self) -> bytes:
        return seal(dataclasses.asdict(self))

    def check(self, data: bytes, where: str) -> None:
        """Raise DamagedError unless these are the chunk's bytes."""
        if sha256(data) != self.sha256:
            key = ChunkKey(self.table, self.band)
            raise DamagedError(f"{key} in {where} is damaged: it does not match its checksum")


@dataclass(frozen=True)
class Manifest:
    """Fixed when a store is created.

    `checksum` identifies the content: equal for any two stores of one accuracy and revision.
    `build` identifies this store: it is drawn anew each time that one is created.
    `files` has the SHA-256 of all the zarr metadata, by path.
    """

    accuracy: float
    revision: int
    build: str
    tables: dict[str, Table] = field(repr=False)
    files: dict[str, str] = field(repr=False)

    @classmethod
    def new(cls, accuracy: float) -> "Manifest":
        return dataclasses.replace(_template(accuracy), build=uuid.uuid4().hex)

    @classmethod
    def parse(cls, data: bytes, where: str) -> "Manifest":
        """Raises DamagedError or NewerFormatError. Nothing in `data` is trusted."""
        place = f"{layout.MANIFEST} in {where}"
        content = unseal(data, place)
        try:
            tables = [_parse_table(entry) for entry in content["tables"]]
            manifest = cls(
                float(content["accuracy"]),
                int(content["revision"]),
                content["build"],
                {table.name: table for table in tables},
                dict(content["files"]),
            )
            if manifest._is_sound() and manifest.checksum == content["checksum"]:
                return manifest
        except (KeyError, TypeError, ValueError, OverflowError):
            pass
        raise DamagedError(f"{place} is damaged: it does not describe a set of tables")

    def to_bytes(self) -> bytes:
        more = {"checksum": self.checksum, "build": self.build, "files": self.files}
        return seal(self._recipe() | more)

    @cached_property
    def checksum(self) -> str:
        return sha256(canonical(self._recipe() | {"format_version": FORMAT_VERSION}))

    def chunks(
        self, dims: tuple[int, ...] = (2, 3), tau_min: float = 0, tau_max: float = math.inf
    ) -> list[ChunkKey]:
        """The chunks that lookups in a range of τ may read."""
        return [
            ChunkKey(table.name, index)
            for table in self.tables.values()
            if table.dim in dims
            and tau_max >= table.bands[0].tau_low
            and tau_min <= table.bands[-1].tau_high
            for index in range(int(table.band_of(tau_min)), int(table.band_of(tau_max)) + 1)
        ]

    def chunk_path(self, key: ChunkKey) -> str:
        return layout.chunk_path(self.tables[key.table], key.band)

    @cached_property
    def keys_by_path(self) -> dict[str, ChunkKey]:
        """The path of every chunk and of every receipt."""
        return {
            path: key
            for key in self.chunks()
            for path in (self.chunk_path(key), layout.receipt_path(key))
        }

    def metadata_files(self) -> dict[str, bytes]:
        attributes = {"checksum": self.checksum, "accuracy": self.accuracy}
        return layout.metadata_files(self.tables.values(), attributes)

    def receipt(self, key: ChunkKey, data: bytes, where: str) -> Receipt:
        """Parse a receipt. Raises DamagedError, or RebuiltError if it is from another build."""
        place = f"the receipt of {key} in {where}"
        try:
            receipt = Receipt(**unseal(data, place))
            largest = layout.max_chunk_size(self.tables[key.table])
            sound = 0 < receipt.size <= largest and 0 <= receipt.error <= self.accuracy
        except TypeError:
            sound = False
        if sound and receipt.build != self.build:
            raise RebuiltError(f"{key} in {where} belongs to another build of the tables")
        if not sound or (receipt.table, receipt.band) != key:
            raise DamagedError(f"{place} is damaged: it does not describe that chunk")
        return receipt

    def _recipe(self) -> dict[str, Any]:
        tables = [
            dataclasses.asdict(table) | {"name": table.name, "axes": list(table.axes.items())}
            for table in self.tables.values()
        ]
        return {"accuracy": self.accuracy, "revision": self.revision, "tables": tables}

    def _is_sound(self) -> bool:
        """The grids may differ from today's. The tables and their coordinates may not."""
        known = {table.name: table for table in design_tables(COARSEST)}
        paths = set(_metadata_paths(self.tables))
        return (
            FINEST <= self.accuracy <= COARSEST
            and re.fullmatch("[0-9a-f]{32}", self.build) is not None
            and self.tables.keys() == known.keys()
            and all(_is_like(table, known[name]) for name, table in self.tables.items())
            and self.files.keys() == paths
        )


class ChunkSource(Protocol):
    """Where `Tables` gets its chunks. It must pickle, and unpickle without reading anything."""

    @property
    def manifest(self) -> Manifest: ...

    @property
    def location(self) -> str:
        """A path or a URL."""

    def read(self, key: ChunkKey) -> bytes:
        """The chunk's file, checked against its receipt; or a TableError. Thread-safe."""


@lru_cache(maxsize=4)
def _template(accuracy: float) -> Manifest:
    tables = {table.name: table for table in design_tables(accuracy)}
    bare = Manifest(float(accuracy), REVISION, "", tables, {})
    sums = {path: sha256(data) for path, data in bare.metadata_files().items()}
    return dataclasses.replace(bare, files=sums)


def _metadata_paths(tables: dict[str, Table]) -> list[str]:
    paths = ["zarr.json"]
    for name, table in tables.items():
        paths += [f"{name}/zarr.json", f"{name}/{layout.VARIABLE}/zarr.json"]
        for array, rank in {
            "tau": 2,
            "R_max": 2,
            **dict.fromkeys(["band", *table.axes], 1),
        }.items():
            paths += [f"{name}/{array}/zarr.json", f"{name}/{array}/c" + "/0" * rank]
    return paths


def _parse_table(entry: dict[str, Any]) -> Table:
    axes = {axis: int(count) for axis, count in entry["axes"]}
    bands = tuple(Band(**{k: float(v) for k, v in dict(band).items()}) for band in entry["bands"])
    return Table(entry["function"], entry["dim"], entry["angles"], axes, bands)


def _is_like(table: Table, known: Table) -> bool:
    bands = table.bands
    return (
        (table.function, table.dim, table.angles) == (known.function, known.dim, known.angles)
        and list(table.axes) == list(known.axes)
        and all(2 <= count <= MAX_NODES for count in table.shape)
        and math.prod(table.shape) <= MAX_CHUNK_VALUES
        and 0 < len(bands) <= MAX_BANDS
        and all(0 <= band.tau_low < band.tau_high for band in bands)
        and all(0 <= band.log_R_low < band.log_R_high < 20 for band in bands)
        and bands[-1].tau_high == known.bands[-1].tau_high
        and all(low.tau_high == high.tau_low for low, high in itertools.pairwise(bands))
    )
