"""The engine's row for each colliding pair."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...client import Tables
from ..engine.pairs.laws import Law, law_at
from ..engine.parameters import CUTOFF, IN_VOLUME, NONE, Pair
from ..engine.toolkit.structs import Rows
from .channel_rows import ChannelRows
from .groups import Searches
from .pairs import Pairs
from .points import capture_radii
from .reaction import published_cutoff


def narrow_room(pairs: Pairs) -> float:
    """The distance within which a pair can meet only its nearest images."""
    box = pairs.model.box
    sides = zip(box.size, box.faces, strict=True)
    return min(size / 2 if low == "periodic" else size for size, (low, _) in sides)


def is_wide(pairs: Pairs, dt: Any) -> NDArray[np.bool_]:
    """The pairs that are tested against every copy of the box. Surfaces rule that out."""
    wide = pairs.contact + CUTOFF * np.sqrt(pairs.D * dt) > narrow_room(pairs)
    return wide & may_be_wide(pairs)


def may_be_wide(pairs: Pairs) -> NDArray[np.bool_]:
    return (pairs.kind == IN_VOLUME) & all(one.outside is None for one in pairs.model.surfaces)


def pair_rows(
    searches: Searches, channels: ChannelRows, tables: Tables
) -> tuple[Rows, NDArray[np.int32]]:
    """The rows, and the matrix of each pair's row. Like pairs that cannot react share one."""
    pairs, dt, sampling, followed = (
        searches.pairs,
        searches.dt,
        searches.sampling,
        searches.followed,
    )
    taus, among = pairs.tau(dt), np.nonzero(np.triu(pairs.collides))
    own = np.where(pairs.h[among] > 0, np.arange(len(among[0])), NONE)
    matrices = pairs.contact, taus, sampling, followed, pairs.kind, pairs.stretch
    keys = np.stack([*(matrix[among] for matrix in matrices), own], axis=1)
    _, firsts, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    index = np.full(taus.shape, NONE, np.int32)
    index[among] = index.T[among] = inverse.ravel()

    chosen = among[0][firsts], among[1][firsts]
    rows = np.zeros(len(firsts), Pair.dtype())
    columns: dict[str, Any] = {"contact": pairs.contact, "h": pairs.h, "stated": pairs.stated}
    columns |= {"kind": pairs.kind, "stretch": pairs.stretch, "confined": pairs.confined}
    columns |= {"sampling": sampling, "capture": capture_radii(pairs, dt) * searches.points}
    for name, matrix in {**columns, "followed": followed, "wide": is_wide(pairs, dt)}.items():
        rows[name] = matrix[chosen]
    law_of = cache(lambda tau: law_at(tau) if tau > 0 else (0,) * len(Law._fields))
    for name, column in zip(
        Law._fields, zip(*map(law_of, taus[chosen]), strict=True), strict=False
    ):
        rows[name] = column
    rows["cutoff"] = math.inf
    for k in np.flatnonzero(rows["tau"] * pairs.literal):
        dim = pairs.model.box.dim
        rows["cutoff"][k] = published_cutoff(tables, dim, rows["tau"][k], rows["h"][k])
    for pair, span in channels.of_pair.items():
        row = rows[index[pair]]
        row["first_channel"], row["last_channel"] = span.start, span.stop
        row["gap"] = channels.gaps[pair]
    return rows, index
