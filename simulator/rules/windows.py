"""The part of the box that each group's cells cover, so that a small cell in it is no slower."""

import numpy as np
from numpy.typing import NDArray

from ..engine.toolkit.structs import Rows
from .gaps import Array
from .pairs import Pairs

_NARROW = 0.9  # of the box, past which a window may as well be all of it
_MARGIN = 1e-3  # of a window's longest side


def windows(pairs: Pairs, axes: Rows, groups: NDArray[np.int64], reach: float) -> Rows:
    """Over (group, axis). No search goes farther than `reach`."""
    rows: Rows = np.tile(axes, (groups.max() + 1, 1))
    for g, row in enumerate(rows if pairs.model.surfaces else ()):
        members = np.flatnonzero(groups == g)
        corners = np.concatenate([_corners(pairs, k) for k in members.tolist()])
        low, high = corners.min(axis=0), corners.max(axis=0)
        margin = max(_MARGIN * (high - low).max(), pairs.contact[members].max())
        for axis, start, size in zip(row, low - margin, high - low + 2 * margin, strict=False):
            # A window does not wrap, so it must be out of reach across a periodic face.
            clear = not axis["period"] or min(start, axis["size"] - start - size) > reach
            if size < _NARROW * axis["size"] and clear:
                axis["origin"], axis["size"], axis["period"] = start, size, 0
    return rows


def _corners(pairs: Pairs, species: int) -> Array:
    model = pairs.model
    habitat = model.habitats[species]
    if not habitat or (0 in habitat and not pairs.resident[species]):
        return np.array(model.box.region.bounds())
    surfaces = (model.surfaces[k if pairs.resident[species] else k - 1] for k in habitat)
    return np.concatenate([surface.shape.bounds for surface in surfaces])
