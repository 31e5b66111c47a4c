"""The ladder of small tables, which every model shares. A rung is made when a model first needs it.

Rungs are kept in the user's cache, where they are only ever a saving of time.
"""

import contextlib
import hashlib
import math
import os
import secrets
import shutil
import threading
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...client import Tables
from ...client.machine import cache_folder
from ..engine.pairs import laws
from ..engine.pairs.laws import COLLIDES, KINDS, LARGEST_TAU, REACTS, RUNGS
from ..engine.parameters import Ladder
from ..model import Model
from .collision import encounter_table, redrawing_tables, reflection_tables
from .gaps import GapAxis
from .reaction import reaction_tables

_HALVINGS = np.union1d(np.arange(laws.HALVINGS + 1), np.arange(laws.FINE_FROM, laws.FINE_TO, 0.5))
TAUS = LARGEST_TAU * 2.0 ** -_HALVINGS[::-1]
_NEARBY = 4  # rungs either way that are loaded with a missing one, to repeat fewer steps
_MOST_FOLDERS = 4  # for other tables, and other versions of this code
_SHARED: dict[tuple[str, int, bool, bool], "SharedLadder"] = {}


def ladder_for(model: Model, tables: Tables, dim: int | None = None) -> "SharedLadder":
    radial = model.run.probabilities == "radial"
    key = tables.checksum, dim or model.box.dim, radial, radial or model.run.scheme == "published"
    return _SHARED.get(key) or _SHARED.setdefault(key, SharedLadder(*key))


class SharedLadder:
    def __init__(self, checksum: str, dim: int, radial: bool, redraws: bool) -> None:
        self._name = f"{dim}d" + "-radial" * radial + "-redrawn" * redraws
        self._version = hashlib.sha256((checksum + _source()).encode()).hexdigest()[:12]
        self._lock = threading.Lock()
        nodes = np.array([GapAxis.at(tau).nodes for tau in TAUS])
        sizes = np.array([_sizes(count, redraws) for count in nodes]).ravel()
        self._edges = np.cumsum([0, *sizes])
        self.struct = Ladder(
            dim=dim,
            radial=radial,
            redraws=redraws,
            nodes=nodes,
            offsets=self._edges[:-1],
            ready=np.zeros(RUNGS),
            tables=np.empty(self._edges[-1], np.float32),  # takes memory only as it is filled
        )

    def prepare(self, tables: Tables, rung: int, need: int) -> None:
        with self._lock:
            for k in range(max(rung - _NEARBY, 0), min(rung + _NEARBY + 1, RUNGS)):
                for part in range(self.struct.ready[k] + 1, need + 1):
                    if not self._fill(tables if k == rung else None, k, part):
                        break

    def prepare_for(self, tables: Tables, taus: NDArray[np.float64], need: int) -> None:
        below = {min(int(laws.law_at(tau).rung), RUNGS - 2) for tau in np.unique(taus)}
        # The pieces of a reacting pair's step may read any lower rung. But a download can wait.
        lower = range(max(below, default=0) if need == REACTS and "://" not in tables.source else 0)
        for rung in sorted({*lower, *below, *(k + 1 for k in below)}):
            if self.struct.ready[rung] < need:
                self.prepare(tables, rung, need)

    def read_sources(self, tables: Tables, largest_tau: float, need: int) -> None:
        """Have `tables` load every chunk that the rungs up to some tau are made from."""
        dim, angle = self.struct.dim, None if self.struct.radial else [0.0]
        for tau in TAUS[: int(laws.law_at(largest_tau).rung) + 2].tolist():
            place: dict[str, Any] = {"dim": dim, "tau": tau, "R": [1.0], "R0": [1.0]}
            for quantity in ("log_p_enc", "radial_cdf"):
                tables.grid(quantity, **place)
            for quantity in ("log_p_enc", "angular_cdf"):
                tables.grid(quantity, theta=[0.0], **place)
            if need == REACTS:
                tables.grid("p_reac", theta=angle, h=1.0, **place)
        if need == REACTS:
            taus = np.geomspace(1e-10 * TAUS[0], tau, 200)
            tables.lookup("reacted", dim=dim, R0=1.0, tau=taus[:, None], h=[1.0, math.inf])

    def _fill(self, tables: Tables | None, rung: int, part: int) -> bool:
        """Load a part of a rung or, given tables, make it."""
        kinds = (0, laws.REACTION) if part == COLLIDES else (laws.REACTION, KINDS)
        room = self.struct.tables[slice(*self._edges[rung * KINDS + np.array(kinds)])]
        path = cache_folder() / "ladders" / self._version / f"{self._name}-{rung}-{part}"
        if not _load(path, room):
            if tables is None:
                return False
            room[:] = self._make(tables, float(TAUS[rung]), part)
            _save(path, room)
        self.struct.ready[rung] = part
        return True

    def _make(self, tables: Tables, tau: float, part: int) -> NDArray[np.float64]:
        dim, radial = self.struct.dim, bool(self.struct.radial)
        if part == REACTS:
            arrays = reaction_tables(tables, dim, tau, radial)
        else:
            arrays = {"encounter": encounter_table(tables, dim, tau, radial)}
            maker = redrawing_tables if self.struct.redraws else reflection_tables
            arrays |= maker(tables, dim, tau)
        for name, array in arrays.items():
            if not np.isfinite(array).all():
                raise ArithmeticError(f"the small table {name!r} at tau = {tau:g} is not finite")
        return np.concatenate([array.ravel() for array in arrays.values()])


def _sizes(nodes: int, redraws: bool) -> list[int]:
    """Of each kind of table, in order."""
    fine, sheet = laws.FINER * (nodes - 1) + 1, nodes * laws.ANGLE_NODES
    reflection = fine * nodes, nodes * sheet, laws.DEPTH_NODES * sheet
    redrawing = 2 * nodes * fine, nodes * nodes * (laws.FINER * (laws.ANGLE_NODES - 1) + 1)
    return [
        nodes * sheet,
        *(size * (not redraws) for size in reflection),
        *(size * redraws for size in redrawing),
        laws.REACTION_NODES * nodes * sheet,
        laws.DELAY_NODES * laws.TIME_NODES**2,
    ]


@cache
def _source() -> str:
    here = Path(__file__)
    paths = [here.with_name(f"{name}.py") for name in ("collision", "gaps", "ladder", "reaction")]
    return "".join(path.read_text(encoding="utf-8") for path in [*paths, Path(laws.__file__)])


def _load(path: Path, room: NDArray[np.float32]) -> bool:
    try:
        with path.open("rb") as file:
            checksum = int.from_bytes(file.read(4), "little")
            return file.readinto(room.data) == room.nbytes and zlib.crc32(room.data) == checksum
    except OSError:
        return False


def _save(path: Path, values: NDArray[np.float32]) -> None:
    partial = path.with_name(f".{secrets.token_hex(8)}")
    try:
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
            for stale in sorted(path.parents[1].iterdir(), key=os.path.getmtime)[:-_MOST_FOLDERS]:
                shutil.rmtree(stale)
        partial.write_bytes(zlib.crc32(values.data).to_bytes(4, "little") + values.tobytes())
        os.replace(partial, path)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()
