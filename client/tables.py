"""`Tables`: the pair functions by interpolation, wherever the chunks come from."""

import os
import re
import threading
from typing import Any

from numpy.typing import ArrayLike

from ..tablegen.quantities import ArgumentError, Floats, check_arguments, check_choice
from ..tablegen.tables.errors import TableError
from ..tablegen.tables.layout import decode_chunk
from ..tablegen.tables.lookup import look_up
from ..tablegen.tables.manifest import ChunkSource
from ..tablegen.tables.outer import on_grid, outer_points
from ..tablegen.tables.recipe import ChunkKey
from ..tablegen.tables.scattered import Interpolator
from ..tablegen.tables.series import Series
from ..tablegen.tables.store import LocalStore


class Tables:
    """A set of tables, as `open_tables` returns it. Safe to share between threads.

    Chunks are read when first needed, and kept. They travel with a pickled copy, so a worker
    needs neither the disk nor the server for what was looked up before it was sent.
    """

    def __init__(self, chunks: ChunkSource, held: dict[ChunkKey, Series] | None = None) -> None:
        self._chunks, self._manifest = chunks, chunks.manifest
        self._held = dict(held or {})
        self._loading = {key: threading.Lock() for key in self._manifest.chunks()}
        self._interpolators = {
            dim: Interpolator(dim, self.accuracy, self._manifest.tables, self._series)
            for dim in (2, 3)
        }

    @property
    def checksum(self) -> str:
        """Identifies the content, wherever it is kept and however much of it is built."""
        return self._manifest.checksum

    @property
    def source(self) -> str:
        """The path or URL that the chunks come from."""
        return self._chunks.location

    @property
    def accuracy(self) -> float:
        return self._manifest.accuracy

    def lookup(
        self,
        quantity: str,
        dim: int,
        *,
        R: ArrayLike | None = None,
        R0: ArrayLike | None = None,
        tau: ArrayLike | None = None,
        h: ArrayLike | None = None,
        theta: ArrayLike | None = None,
        u: ArrayLike | None = None,
        delta: ArrayLike | None = None,
        outside: str = "raise",
    ) -> Floats:
        """Any quantity of `evaluate`, with the same arguments, to within `accuracy`.

        The error is absolute for p_enc, survival and the CDFs; relative for p_reac, reacted, rate
        and volume; and relative to the larger of itself and `free` for green. That of a draw
        is in probability. The draws, the survivors' CDFs and `bound` read no chunk.

        The grid has τ up to 1e5, R and R0 up to 1 + 10√τ, and all but negligibly rare angles.
        Beyond it the result is the limit, where there is one. Elsewhere the call raises
        OutsideTablesError, or with `outside="nan"` gives NaN at those points.
        """
        call = check_arguments(
            quantity, dim, R=R, R0=R0, tau=tau, h=h, theta=theta, u=u, delta=delta
        )
        nan_outside = check_choice("outside", outside, ("raise", "nan")) == "nan"
        return look_up(self._interpolators[call.dim], call, nan_outside)

    def grid(
        self,
        quantity: str,
        dim: int,
        *,
        tau: float,
        R: ArrayLike,
        R0: ArrayLike,
        theta: ArrayLike | None = None,
        h: float | None = None,
    ) -> Floats:
        """log_p_enc, p_reac, angular_cdf or radial_cdf on an outer product, at one τ and h.

        The shape is (R, R0, theta), or (R, R0) for the radial form. Distances run from 1 to
        1 + 10√τ. `theta` is one list of angles, or a list for each (R, R0). Where τ < 1 and an
        angle lies outside the cone that the tables hold, the series is read at the cone's edge.
        """
        points = outer_points(quantity, dim, tau, R, R0, theta, h)
        return on_grid(self._interpolators[dim], quantity, points)

    def _series(self, key: ChunkKey) -> Series:
        if key not in self._held:
            with self._loading[key]:
                if key not in self._held:
                    table = self._manifest.tables[key.table]
                    values = decode_chunk(table, self._chunks.read(key))
                    self._held[key] = Series.through(table, values, self.accuracy)
        return self._held[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return Tables, (self._chunks, self._held.copy())

    def __repr__(self) -> str:
        return f"<Tables {self.checksum[:12]} from {self.source}>"


def open_tables(source: "str | os.PathLike[str] | Tables | None" = None) -> Tables:
    """Open the tables in a folder or at a server's URL.

    Without a source, that is GREENBD_TABLES if it is set, and otherwise the user's cache, which
    builds each chunk when it is first needed. A folder that is named is only ever read.
    """
    if isinstance(source, Tables):
        return source
    if source is None:
        source = os.environ.get("GREENBD_TABLES") or None
    if source is None:
        return Tables(LocalStore.cache())
    if not isinstance(source, str | os.PathLike) or source == "":
        raise ArgumentError("source", f"the tables' source must be a path or a URL, not {source!r}")
    if isinstance(source, str) and re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", source):
        return _open_url(source)
    return Tables(LocalStore.open(source))


def _open_url(url: str) -> Tables:
    if not url.lower().startswith(("http://", "https://")):
        scheme = url.partition(":")[0]
        raise TableError(f"tables cannot come from a {scheme}:// URL; give a path, http or https")
    from .remote import open_remote

    return Tables(open_remote(url))
