"""Make one chunk: sample it, encode it, and measure the error of what was encoded."""

from typing import NamedTuple

from .errors import TableError
from .layout import decode_chunk, encode_chunk
from .measure import error_by_kernel
from .recipe import ChunkKey, Table
from .sampling import sample_chunk
from .series import Series


class Chunk(NamedTuple):
    key: ChunkKey
    data: bytes
    error: float


def compute_chunk(table: Table, band: int, accuracy: float) -> Chunk:
    """Touches no file, so it can run on any worker. The same call gives the same bytes."""
    key, data = ChunkKey(table.name, band), encode_chunk(sample_chunk(table, band))
    series = Series.through(table, decode_chunk(table, data), accuracy)
    error = error_by_kernel(table, band, series)
    if not error <= accuracy:
        raise TableError(
            f"{key} has an error of {error:.1e}, above the accuracy of {accuracy:g} that was asked "
            "for, and was not stored; ask for a lower accuracy"
        )
    return Chunk(key, data, error)
