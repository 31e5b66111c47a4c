"""Sorting species into groups, each with its own cells.

Groups keep a few large particles from setting the search radius of many small ones, and keep
abundant species that ignore each other from being searched against each other.
"""

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import NONE, Link
from ..engine.toolkit.structs import Rows
from .gaps import Array
from .pairs import Pairs, ball_volume

# How far past contact a move's midpoint may lie, in sqrt(D dt), and the pair still be tested.
# Under 0.05% of encounters lie beyond. The radial p_enc ignores the angle, and reaches farther.
MIDPOINT_REACH = 3.1
_RADIAL_MIDPOINT_REACH = 3.5

_LONG_MOVE, _LONGEST_MOVE = 2.0, 5.3  # in standard deviations
_SIZE_RATIO = 2.5  # of the largest species in a group to the smallest
_MOST_COLOURS = 3
_LOOKS_AROUND = 0.15  # the searches that a particle's pushes and reactions cost, for each link
_CANDIDATES_PER_SEARCH = 8  # that cost as much as one particle's search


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

    # Species that do not exist yet count for a little.
    counts = np.array([one.count for one in species], float)
    counts += 0.1 * counts.mean() + 1
    choices = (_colour(classes, interacts, counts, most) for most in range(1, _MOST_COLOURS + 1))
    return min(choices, key=lambda groups: _search_cost(pairs, dt, groups, counts))


def _colour(
    classes: list[list[int]], interacts: NDArray[np.bool_], counts: Array, most: int
) -> NDArray[np.int64]:
    """Split each class into groups whose species ignore each other. The last takes the rest."""
    groups = np.full(len(counts), NONE)
    for members in classes:
        first = groups.max() + 1
        for i in sorted(members, key=lambda i: (interacts[i, i], -counts[i])):
            taken = set(groups[interacts[i]] - first)
            free = [colour for colour in range(most - 1) if colour not in taken]
            groups[i] = first + (free[0] if free and not interacts[i, i] else most - 1)
    active = groups != NONE
    groups[active] = np.unique(groups[active], return_inverse=True)[1]
    return groups


def _search_cost(pairs: Pairs, dt: float, groups: NDArray[np.int64], counts: Array) -> float:
    box, cost = pairs.model.box, 0.0
    for link in link_groups(pairs, dt, groups):
        first, second = (counts[groups == link[side]].sum() for side in ("first", "second"))
        sphere = ball_volume(link["usual_radius"], box.dim)
        candidates = first * second * sphere / box.volume / (1 + (link["first"] == link["second"]))
        searches = min(first, second) + _LOOKS_AROUND * (first + second)
        cost += _CANDIDATES_PER_SEARCH * searches + candidates
    return cost


def group_reach(pairs: Pairs, dt: float, groups: NDArray[np.int64]) -> Array:
    """Over (species, group): the largest search reach."""
    reach = search_reach(pairs, dt)
    return np.transpose([reach[:, groups == g].max(axis=1) for g in range(groups.max() + 1)])


def link_groups(pairs: Pairs, dt: float, groups: NDArray[np.int64]) -> Rows:
    # A search also covers half of its own particle's move, and half of the longest of any other.
    spread = np.sqrt(pairs.D.diagonal() * dt)
    touching = pairs.contact + np.add.outer(_LONG_MOVE * spread, _LONGEST_MOVE * spread) / 2
    usual = np.maximum.reduce([search_reach(pairs, dt), touching, touching.T, pairs.force_range])
    columns = {"collides": pairs.collides, "meets": pairs.meets, "force_range": pairs.force_range}
    links = []
    for second in range(groups.max() + 1):
        for first in range(second + 1):
            block = np.ix_(groups == first, groups == second)
            link = {name: matrix[block].max() for name, matrix in columns.items()}
            if any(link.values()):
                links.append(
                    {"first": first, "second": second, "usual_radius": usual[block].max(), **link}
                )
    return Link.rows(links)
