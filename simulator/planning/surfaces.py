"""What surfaces add to the cost of a step."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..engine.meshes.queries import SCALE, ask
from ..engine.surfaces.pace import OUT_OF_REACH
from ..geometry.mesh import Mesh
from ..geometry.surface import Shape
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from ..rules.passages import finest_spreads, passage_rows
from ..rules.surfaces import least_scale

_SAMPLES = 100  # of a surface's feature sizes


class Pacing:
    """How the surfaces that a species can reach cut its steps into pieces."""

    def __init__(self, pairs: Pairs) -> None:
        scales = np.array([feature_sizes(one.shape) for one in pairs.model.surfaces])
        self._D, self._resident = pairs.D.diagonal() / 2, pairs.resident
        # Both over (species, part of a surface).
        self.finest = finest_spreads(passage_rows(pairs)[..., None], scales).reshape(
            len(self._D), -1
        )
        self._exposure = np.repeat(pairs.exposure, _SAMPLES, axis=1) / _SAMPLES

    def tracked_and_pieces(self, dt: Any) -> tuple[Array, Array]:
        """Over (..., species): the share that is tracked, and the mean number of pieces."""
        spread = np.sqrt(2 * self._D[:, None] * dt)
        ratio = np.maximum(spread / self.finest, 1)
        layer = np.where(self._resident[:, None], 1, OUT_OF_REACH * spread) * self._exposure
        tracked = (layer * (ratio > 1)).sum(axis=-1)
        each = np.where(self._resident[:, None], ratio**2, 2 * ratio - 1) + 0.5
        pieces = (layer * each * (ratio > 1)).sum(axis=-1)
        return np.minimum(tracked, 1), np.minimum(pieces, ratio.max(axis=-1) ** 2 + 0.5)


@lru_cache(maxsize=64)
def feature_sizes(shape: Shape) -> Array:
    if not isinstance(shape, Mesh):
        return np.full(_SAMPLES, least_scale(shape))
    points = shape.sample(np.random.default_rng(0), 10 * _SAMPLES)
    return np.sort(ask(shape.index, SCALE, points)[0])[::10]
