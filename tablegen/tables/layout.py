"""The files of a store: a zarr (version 3) group for each table, with consolidated metadata.

The metadata is written here and not by the zarr package, so that its bytes, which the manifest
sums, do not change with that package's version.
"""

import gzip
import math
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import DamagedError
from .recipe import DESCRIPTIONS, ChunkKey, Table
from .sealed import FORMAT, FORMAT_VERSION, canonical

MANIFEST = "manifest.json"
PLAN = "plan.json"
VARIABLE = "value"

PLACEHOLDER = b"This chunk has not been built. Run: greenbd tables build\n"
"""Stands in for an unbuilt chunk. zarr fails to decode it, but would fill in an absent one."""

_MEANINGS = {
    "band": "interval of tau; one chunk",
    "t": "position of ln(1 + 10 sqrt(tau)) within the band",
    "z": "ln R / ln R_max",
    "z0": "ln R0 / ln R_max",
    "fraction": "theta / theta_max",
    "eta": "h / (h + lambda)",
    "tau": "D t / a^2",
    "R_max": "largest R and R0",
}

Document = dict[str, Any]


def chunk_path(table: Table, band: int) -> str:
    return f"{table.name}/{VARIABLE}/c/{band}" + "/0" * len(table.axes)


def receipt_path(key: ChunkKey) -> str:
    return f"sums/{key.table}.{key.band}.json"


def max_chunk_size(table: Table) -> int:
    """Bytes that the file of a chunk cannot exceed."""
    return math.ceil(4.04 * math.prod(table.shape)) + 1024


def encode_chunk(values: NDArray[np.floating]) -> bytes:
    """gzip saves little, but it lets any zarr reader notice a flipped bit."""
    return gzip.compress(values.astype("<f4").tobytes(), compresslevel=1, mtime=0)


def decode_chunk(table: Table, data: bytes) -> NDArray[np.float32]:
    size = 4 * math.prod(table.shape)
    try:
        raw = zlib.decompressobj(wbits=31).decompress(data, size + 1)
    except zlib.error:
        raw = b""
    if len(raw) != size or not np.isfinite(np.frombuffer(raw, "<f4")).all():
        raise DamagedError(f"a chunk of {table.name} does not hold {size // 4} finite numbers")
    return np.frombuffer(raw, "<f4").reshape(table.shape)


def metadata_files(tables: Iterable[Table], attributes: Document) -> dict[str, bytes]:
    """Every file that is fixed when a store is created, by path."""
    attributes = {"format": FORMAT, "format_version": FORMAT_VERSION, **attributes}
    files: dict[str, bytes] = {}
    everything: Document = {}
    for table in tables:
        arrays = {VARIABLE: _stored_array(table)}
        for name, (dims, values) in _coordinates(table).items():
            arrays[name] = _array(dims, values.shape, values.shape, values.dtype.name)
            arrays[name]["attributes"] = {"long_name": _MEANINGS[name]}
            little = values.astype(values.dtype.newbyteorder("<"))
            files[f"{table.name}/{name}/c" + "/0" * values.ndim] = little.tobytes()
        own = {"function": table.function, "dim": table.dim, "angles": table.angles}
        files[f"{table.name}/zarr.json"] = canonical(_group(attributes | own, arrays))
        everything[table.name] = _group(attributes | own, {})
        for name, array in arrays.items():
            files[f"{table.name}/{name}/zarr.json"] = canonical(array)
            everything[f"{table.name}/{name}"] = array
    return files | {"zarr.json": canonical(_group(attributes, everything))}


def _coordinates(table: Table) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    t = table.nodes("t")
    tau = [np.r_[band.tau_low, band.tau_of(t[1:-1]), band.tau_high] for band in table.bands]
    return {
        "band": (("band",), np.arange(len(table.bands), dtype=np.int32)),
        "tau": (("band", "t"), np.array(tau)),
        "R_max": (("band", "t"), np.exp([band.log_R_max(t) for band in table.bands])),
        **{axis: ((axis,), table.nodes(axis)) for axis in table.axes},
    }


def _stored_array(table: Table) -> Document:
    shape = (len(table.bands), *table.shape)
    array = _array(("band", *table.axes), shape, (1, *table.shape), "float32")
    array["codecs"].append({"name": "gzip", "configuration": {"level": 1}})
    array["attributes"] = {"long_name": DESCRIPTIONS[table.function], "coordinates": "tau R_max"}
    return array


def _array(
    dims: tuple[str, ...], shape: tuple[int, ...], chunk: tuple[int, ...], dtype: str
) -> Document:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "dimension_names": dims,
        "data_type": dtype,
        "fill_value": "NaN" if dtype.startswith("float") else -1,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
    }


def _group(attributes: Document, members: Document) -> Document:
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": members},
    }
