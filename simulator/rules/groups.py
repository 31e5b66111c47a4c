"""Sorting species into groups, each with its own cells.

Groups keep a few large particles from setting the search radius of many small ones, and keep
abundant species that ignore each other from being searched against each other.
"""

import numpy as np
from numpy.typing import NDArray

from ..engine.rulebook import NONE, Link
from ..engine.structs import Rows
from .gaps import Array
from .pairs import Pairs

# How far past contact a move's midpoint may lie, in sqrt(D dt), and the pair still be tested.
# Under 0.05% of encounters lie beyond. The radial p_enc ignores the angle, and reaches farther.
MIDPOINT_REACH = 3.1
_RADIAL_MIDPOINT_REACH = 3.5

_SIZE_RATIO = 2.5  # of the largest species in a group to the smallest
_MOST_COLOURS = 3


def search_reach(pairs: Pairs, dt: float) -> Array:
    radial = pairs.model.run.probabilities == "radial"
    travel = (_RADIAL_MIDPOINT_REACH if radial else MIDPOINT_REACH) * np.sqrt(pairs.D * dt)
    return np.where(pairs.meets, pairs.contact + travel, 0)


def assign_groups(pairs: Pairs, dt: float) -> NDArray[np.int64]:
    """Each species' group, or NONE if it interacts with nothing."""
    species = pairs.model.species
    interacts = pairs.collides | (pairs.force_range > 0)
    size = np.array([one.radius + MIDPOINT_REACH * np.sqrt(one.D * dt / 2) for one in species])
    size = np.maximum(size, pairs.force_range.max(axis=1, initial=0) / 2)
    classes: list[list[int]] = []
    for i in sorted(np.flatnonzero(interacts.any(axis=1)).tolist(), key=lambda i: size[i]):
        if not classes or size[i] > _SIZE_RATIO * size[classes[-1][0]]:
            classes.append([])
        classes[-1].append(i)

    groups = np.full(len(species), NONE)
    for members in classes:
        first = groups.max() + 1
        for i in sorted(members, key=lambda i: (interacts[i, i], -species[i].count)):
            taken = set(groups[interacts[i]] - first)
            free = [colour for colour in range(_MOST_COLOURS - 1) if colour not in taken]
            groups[i] = first + (free[0] if free and not interacts[i, i] else _MOST_COLOURS - 1)
    active = groups != NONE
    groups[active] = np.unique(groups[active], return_inverse=True)[1]
    return groups


def link_groups(pairs: Pairs, dt: float, groups: NDArray[np.int64]) -> Rows:
    distances = {
        "contact": pairs.contact * pairs.collides,
        "moving_contact": pairs.contact * pairs.meets,
        "reach": search_reach(pairs, dt),
        "force_range": pairs.force_range,
    }
    links = []
    for second in range(groups.max(initial=NONE) + 1):
        for first in range(second + 1):
            block = np.ix_(groups == first, groups == second)
            widest = {name: matrix[block].max() for name, matrix in distances.items()}
            if any(widest.values()):
                links.append({"first": first, "second": second, **widest})
    return Link.rows(links)
