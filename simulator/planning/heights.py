"""How far a census's particles are from the nearest wall or surface of each kind."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..rules.gaps import Array
from ..rules.pairs import Pairs
from ..rules.passages import reactivities


def wall_heights(
    pairs: Pairs, slow: NDArray[np.bool_], kinds: NDArray[np.int32], points: Array
) -> dict[tuple[int, str], Array]:
    heights = {}
    for face, nearest in _wall_distances(pairs, slow, kinds, points):
        for k in np.unique(kinds).tolist():
            own = np.sort(nearest[kinds == k])
            heights[k, face] = own[
                ((np.arange(min(len(own), 64)) + 0.5) * len(own) / min(len(own), 64)).astype(int)
            ]
    return heights


def _wall_distances(
    pairs: Pairs, slow: NDArray[np.bool_], kinds: NDArray[np.int32], points: Array
) -> Iterator[tuple[str, Array]]:
    model, box = pairs.model, pairs.model.box
    gaps = np.reshape(
        [abs(one.shape.distance(points)) for one in model.surfaces], (-1, len(points))
    )
    closed = [one.outside is not None for one in model.surfaces]
    membrane = (
        gaps[closed].min(axis=0, initial=np.inf) if any(closed) else np.full(len(points), np.inf)
    )
    if any(closed):
        # Those that come and go limit the step instead.
        yield "membrane", np.where((slow & ~pairs.resident)[kinds], membrane, 1e100)
    if (taking := reactivities(pairs).any(axis=(0, 2))).any():
        yield "reactive", np.where(pairs.resident[kinds], 1e100, gaps[taking].min(axis=0))
    for face in sorted({"reflecting", "absorbing"} & {face for axis in box.faces for face in axis}):
        low, high = (np.array([axis[side] == face for axis in box.faces]) for side in (0, 1))
        distances = np.hstack([points[:, low], (box.size - points)[:, high]])
        # A particle on a reflecting wall is its own image.
        counted = ((distances > 0) | (face == "absorbing")) & (distances < membrane[:, None])
        yield face, distances.min(axis=1, where=counted, initial=1e100)
