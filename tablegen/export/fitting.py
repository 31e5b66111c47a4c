"""Refine each function's grid until its measured error is small enough."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..quantities import Floats
from ..tables.errors import TableError
from ..tables.inverse import Points
from .contents import Function
from .grids import interpolate

# Half of the promised 1e-3. The rest is for the tables' own error, and for points not tried.
TARGET = 5e-4
_TRIALS = {1: 500, 2: 2000, 3: 6000}
_FIRST_NODES = {1: 65, 2: 25, 3: 13}
_MOST_VALUES, _ROUNDS = 1 << 19, 10


class Fit(NamedTuple):
    function: Function
    values: NDArray[np.float32]
    error: float

    def nodes(self) -> Points:
        """Every node's arguments, in the order of the flattened values."""
        return _nodes(self.function, self.values.shape)


def fit(function: Function) -> Fit:
    """The same function gives the same grid, since the trial points are seeded."""
    rank = len(function.axes)
    shape = (_FIRST_NODES[rank],) * rank
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        for _ in range(_ROUNDS):
            values = function.stored(_nodes(function, shape)).reshape(shape).astype(np.float32)
            # Between nodes on one axis and at nodes on the others, the error is that axis's.
            errors = [_error(function, values, _trial(rng, shape, axis)) for axis in range(rank)]
            if sum(errors) < 1.5 * TARGET:
                error = _error(function, values, _trial(rng, shape, None))
                if max(error, *errors) < TARGET and np.isfinite(values).all():
                    return Fit(function, values, max(error, *errors))
            allowed = min(TARGET / (rank + 0.5), 0.7 * max(errors))
            shape = tuple(_refined(n, e / allowed) for n, e in zip(shape, errors, strict=True))
            if math.prod(shape) > _MOST_VALUES:
                break
    raise TableError(f"no grid of {function.name} reaches an error of {TARGET:g} at this tau and h")


def _refined(count: int, excess: float) -> int:
    """A cubic's error falls as the fourth power of the spacing."""
    return count if excess <= 1 else math.ceil(count * min(1.05 * excess**0.25, 2))


def _nodes(function: Function, shape: tuple[int, ...]) -> Points:
    along = [axis.at(np.linspace(0, 1, n)) for axis, n in zip(function.axes, shape, strict=True)]
    mesh = np.meshgrid(*along, indexing="ij")
    return {axis.name: x.ravel() for axis, x in zip(function.axes, mesh, strict=True)}


def _trial(rng: np.random.Generator, shape: tuple[int, ...], only: int | None) -> Floats:
    """Coordinates (axis, point). Half crowd to the ends, where a cubic errs most."""
    x = rng.random((len(shape), _TRIALS[len(shape)] * (4 if only is None else 1)))
    x[:, ::2] = np.sin(x[:, ::2] * np.pi / 2) ** 2
    for axis, count in enumerate(shape):
        if only not in (None, axis):
            x[axis] = np.round(x[axis] * (count - 1)) / (count - 1)
    return x


def _error(function: Function, values: NDArray[np.float32], x: Floats) -> float:
    points = {axis.name: axis.at(row) for axis, row in zip(function.axes, x, strict=True)}
    found = function.restored(interpolate(values, x), points)
    return float(np.nanmax(np.abs(function.miss(found, points))))
