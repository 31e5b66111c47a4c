"""Interpolation at scattered points: scalars, or 1-D arrays of one length.

Scalars pass through the same formulas as arrays, at a fraction of the cost of arrays of one.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..quantities import Floats
from .coordinates import eta_of, h_scale, theta_max
from .inverse import INVERSE, Points
from .recipe import ChunkKey, Table, table_name
from .series import Series


class Interpolator(NamedTuple):
    """The tables of one dimension, and a way to get the series of a chunk."""

    dim: int
    accuracy: float
    tables: Mapping[str, Table]
    series: Callable[[ChunkKey], Series]

    def table(self, function: str, cone: bool = False) -> Table:
        return self.tables[table_name(function, self.dim, cone)]

    def value(self, function: str, points: Points) -> Floats:
        """The quantity behind a stored function, and NaN beyond the grid."""
        return INVERSE[function](self.stored(function, points), self.dim, points)

    def stored(self, function: str, points: Points) -> Floats:
        if "theta" not in points:
            return self._stored(self.table(function), points)
        whole, cone = self.table(function), self.table(function, cone=True)
        return piecewise(
            holds_all_angles(whole, cone, points),
            points,
            lambda part: self._stored(whole, part),
            lambda part: self._stored(cone, part),
        )

    def _stored(self, table: Table, points: Points) -> Floats:
        def of_band(index: int, part: Points) -> Floats:
            return stored_at(table, index, self.series(ChunkKey(table.name, index)), part)

        return _grouped(table.band_of(points["tau"]), points, of_band)


def holds_all_angles(whole: Table, cone: Table, points: Points) -> np.ndarray:
    """Where the table of all angles is to be read, and not the cone.

    It does not depend on θ, so a CDF comes from one polynomial and stays monotone.
    """

    def in_reach(index: int, part: Points) -> np.ndarray:
        band, tau = whole.bands[index], part["tau"]
        farthest = np.log(np.maximum(part["R"], part["R0"]))
        near = (tau >= band.tau_low) & (farthest <= band.log_R_max(band.t_of(tau)))
        return near | (tau >= cone.bands[-1].tau_high)

    return _grouped(whole.band_of(points["tau"]), points, in_reach) != 0


def stored_at(table: Table, index: int, series: Series, points: Points) -> Floats:
    """The stored function of one band, and NaN beyond it."""
    band, axes, tau = table.bands[index], table.axes, points["tau"]
    coordinates = np.zeros((5, tau.size))
    coordinates[0] = t = band.t_of(tau)
    span = band.log_R_max(t)
    if "z" in axes:
        coordinates[1] = np.log(points["R"]) / span
    if "z0" in axes:
        coordinates[2] = np.log(points["R0"]) / span
    if "fraction" in axes:
        coordinates[3] = points["theta"] / theta_max(table.angles, points["R"], points["R0"], tau)
    if "eta" in axes:
        coordinates[4] = eta_of(points["h"], h_scale(table.dim, tau))
    values = series.at(coordinates)
    return values if tau.ndim else values[0]


def piecewise(
    condition: np.ndarray,
    points: Points,
    where_true: Callable[[Points], Floats],
    where_false: Callable[[Points], Floats],
) -> Floats:
    """Give each function only its own points, so that it reads no chunk needlessly."""
    return _grouped(
        condition, points, lambda true, part: (where_true if true else where_false)(part)
    )


def _grouped(
    labels: np.ndarray, points: Points, function: Callable[[int, Points], Floats]
) -> Floats:
    """Apply a function to the points that share each label, a small whole number."""
    if labels.ndim == 0:
        return function(int(labels), points)
    result = np.empty(labels.shape)
    for label in np.flatnonzero(np.bincount(labels)):
        chosen = np.flatnonzero(labels == label)
        result[chosen] = function(int(label), {name: x[chosen] for name, x in points.items()})
    return result
