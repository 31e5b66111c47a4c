"""The engine's rows for the pairs that react as points."""

import math

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import KERNEL_REACH, MOST_START_CELLS, PointPartner
from ..engine.toolkit.structs import Rows
from .gaps import Array
from .pairs import Pairs

_KERNEL_LOAD = 4.0  # partners in a kernel's volume, over the tolerance. A twentieth is lost
_LEAST_COUNT = 30  # that a kernel allows for
_WIDEST = 0.1  # of the box


def capture_radii(pairs: Pairs, dt: float) -> Array:
    """kon / 4 pi D, raised by the depletion that steps of this length leave around a particle."""
    radius = pairs.contact * (1 - 1 / (1 + pairs.h))
    depletion = radius * math.sqrt(2 / math.pi) / np.sqrt(np.maximum(pairs.D * dt, 1e-300))
    return radius / (1 - np.minimum(depletion, 0.5))


def kernels(pairs: Pairs, densest: Array) -> Array:
    """By species: the standard deviation of the widest kernel with which it is sought."""
    box, rooms = pairs.model.box, pairs.rooms
    volume = _KERNEL_LOAD * pairs.tolerance / (densest + _LEAST_COUNT / rooms)
    return np.minimum(volume ** (1 / 3) / math.sqrt(2 * math.pi), _WIDEST * min(box.size))


def start_cells(size: float, kernel: Array) -> Array:
    return np.clip(size // (2 * KERNEL_REACH * kernel), 1, MOST_START_CELLS)


def point_partners(points: NDArray[np.bool_], counts: Array) -> tuple[Rows, NDArray[np.intp]]:
    """The rows, and where each species' begin. Among the untracked, the rarer species seeks."""
    own, other = np.nonzero(points)
    rank = np.argsort(np.argsort(counts, kind="stable"))
    rows = np.zeros(len(own), PointPartner.dtype())
    rows["species"], rows["share"] = other, (1 + np.sign(rank[other] - rank[own])) / 2
    return rows, np.searchsorted(own, np.arange(len(counts) + 1))
