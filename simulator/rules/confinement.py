"""Keeping particles that are pushed in their compartments and regions, and on their surfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..geometry.nesting import closed, compartments_of, nearest_surfaces, projected
from ..model import Model
from ..model.domain import Domain
from ..model.region import Array, Mask

Rows = NDArray[np.intp]

_REBOUND = 0.01  # of the depth to which a particle was pushed through a surface


def sides_of(model: Model, species: int, points: Array) -> NDArray[np.int32]:
    """(n, 2): each one's compartment twice, or else those inside and outside its surface.

    The outside of a face is a negative number of its own.
    """
    if not model.surfaces:
        return np.zeros((len(points), 2), np.int32)
    places = model.places_of(species, points)
    if model.species[species].on is None:
        return np.repeat(places.astype(np.int32)[:, None], 2, axis=1)
    sides = [(s.inside, s.outside if s.is_closed else -1 - k) for k, s in enumerate(model.surfaces)]
    return np.array(sides, np.int32)[places]


@dataclass(frozen=True)
class Confinement:
    """Where each of some particles belongs, by its `sides`. Points are (n, dim)."""

    model: Model
    sides: NDArray[np.int32]

    @cached_property
    def _surface(self) -> Rows:
        """That of each particle, or -1 in the volume."""
        inside, outside = self.sides.T.astype(np.intp)
        return np.where(inside == outside, -1, np.where(outside < 0, -1 - outside, inside - 1))

    def restore(self, points: Array, before: Array) -> None:
        """Put each that has moved back on its surface, or just short of one that it has crossed."""
        if not self.model.surfaces:
            return
        moved = np.flatnonzero((points != before).any(axis=1))
        enclosed = moved[self.sides[moved, 0] > 0]
        for axis, period in enumerate(self.model.box.region.periods):
            if period:  # which none of these has passed through
                jumps = points[enclosed, axis] - before[enclosed, axis]
                points[enclosed, axis] -= period * np.rint(jumps / period)
        points[moved] = self._on_surfaces(moved, points[moved])
        strays = moved[~self._belong(moved, points[moved])]
        if len(strays):
            strays = self._try(strays, self._rebounded(points[strays]), points)
            # A wall of the box may have stopped one on a surface, where it has no way to rebound.
            strays = self._try(
                strays, points[strays] + _REBOUND * (before - points)[strays], points
            )
            points[strays] = before[strays]

    def bring_back(
        self, domain: Domain, run: range, points: Array, before: Array, rng: np.random.Generator
    ) -> None:
        """Move strays a little towards points inside. Put straight back, they could not slide."""
        strays = run.start + np.flatnonzero(~domain.contains(points[run.start : run.stop]))
        for share in np.geomspace(1e-4, 0.2, 16):
            if not len(strays):
                return
            trial = points[strays] + share * (domain.sample(rng, len(strays)) - points[strays])
            trial = self._on_surfaces(strays, trial)
            inside = domain.contains(trial) & self._belong(strays, trial)
            points[strays[inside]], strays = trial[inside], strays[~inside]
        points[strays] = before[strays]

    def _on_surfaces(self, rows: Rows, points: Array) -> Array:
        bound = self._surface[rows] >= 0
        points[bound] = projected(self.model.surfaces, self._surface[rows[bound]], points[bound])
        return points

    def _belong(self, rows: Rows, points: Array) -> Mask:
        """Whether those in the volume are in their compartments."""
        belong = self._surface[rows] >= 0
        free = np.flatnonzero(~belong)
        belong[free] = (
            compartments_of(self.model.surfaces, points[free]) == self.sides[rows[free], 0]
        )
        return belong

    def _try(self, rows: Rows, trial: Array, points: Array) -> Rows:
        """Take the trial points that belong, and return the other rows."""
        found = self._belong(rows, trial)
        points[rows[found]] = trial[found]
        return rows[~found]

    def _rebounded(self, points: Array) -> Array:
        surfaces, box = self.model.surfaces, self.model.box
        crossed = nearest_surfaces(surfaces, range(len(closed(surfaces))), points)
        feet = projected(surfaces, crossed, points)
        trial = feet + _REBOUND * (feet - points)
        in_box = np.all((trial > 0) & (trial < box.size), axis=1, keepdims=True)
        return np.where(in_box, trial, points)
