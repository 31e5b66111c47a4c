"""The polynomial through a chunk's nodes, as a Chebyshev series without its negligible terms."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..functions.compiling import compiled
from ..quantities import Floats
from .coordinates import AXES
from .recipe import Table

Indices = NDArray[np.uint32]

# Terms below this share of the accuracy are dropped: all but a few percent of the largest tables.
NEGLIGIBLE = 3e-4
# How far past 1 a coordinate may fall by rounding. Beyond it the sum is NaN.
SLACK = 1e-7


class Series(NamedTuple):
    """Σ c T_i(t) T_j(z) T_k(z0) T_l(fraction) T_m(eta), each T taken on [0, 1].

    The terms form a staircase. A row is a pair (j, k) and a column a triple (i, l, m). Columns
    are in order of size, and each row stops after its last term that matters, so that it is one
    contiguous dot product.
    """

    shape: Indices  # (5,) nodes along each of AXES
    rows: Indices  # (rows, 2)
    columns: Indices  # (columns, 3)
    starts: Indices  # (rows + 1,) into coefficients
    coefficients: Floats

    @classmethod
    def through(cls, table: Table, values: NDArray[np.floating], accuracy: float) -> "Series":
        shape = [table.axes.get(axis, 1) for axis in AXES]
        dense = _coefficients(values).reshape(shape).transpose(1, 2, 0, 3, 4)
        matrix = dense.reshape(shape[1] * shape[2], -1)
        order = np.argsort(-np.abs(matrix).max(axis=0), kind="stable")
        matrix = matrix[:, order]
        place = np.arange(1, len(order) + 1)
        lengths = np.where(np.abs(matrix) > NEGLIGIBLE * accuracy, place, 0).max(axis=1)
        rows = np.unravel_index(np.flatnonzero(lengths), dense.shape[:2])
        columns = np.unravel_index(order[: lengths.max()], dense.shape[2:])
        return cls(
            np.array(shape, dtype=np.uint32),
            np.stack(rows, axis=1).astype(np.uint32),
            np.stack(columns, axis=1).astype(np.uint32),
            np.cumsum([0, *lengths[lengths > 0]]).astype(np.uint32),
            matrix[place <= lengths[:, None]],
        )

    def at(self, coordinates: Floats) -> Floats:
        """The sum at scattered points, shape (5, points) -> (points,). NaN beyond the grid."""
        return _sum_at(*self, coordinates)

    def on_grid(self, t: float, z: Floats, z0: Floats, eta: float) -> Floats:
        """What is left, a series in `fraction`, at each z and z0: shape (terms, z, z0)."""
        t_basis, z_basis, z0_basis, eta_basis = (
            chebyshev.chebvander(2 * np.asarray(x) - 1, int(self.shape[axis]) - 1)
            for axis, x in ((0, t), (1, z), (2, z0), (4, eta))
        )
        starts = self.starts.astype(np.intp)
        row = np.repeat(np.arange(len(self.rows)), np.diff(starts))
        along_t, along_angle, along_eta = self.columns[np.arange(len(row)) - starts[row]].T
        terms = self.coefficients * t_basis[0, along_t] * eta_basis[0, along_eta]
        dense = np.zeros(self.shape[[3, 1, 2]])
        np.add.at(dense, (along_angle, *self.rows[row].T), terms)
        # einsum and not BLAS, whose sums would depend on the number of threads.
        return np.einsum("lrk,sk->lrs", np.einsum("ljk,rj->lrk", dense, z_basis), z0_basis)


def _coefficients(values: NDArray[np.floating]) -> Floats:
    """From values at ascending Chebyshev extrema, along every axis."""
    from scipy import fft

    result = fft.dctn(np.flip(values).astype(np.float64), type=1, workers=1)
    for axis, count in enumerate(values.shape):
        view = np.moveaxis(result, axis, 0)
        view /= count - 1
        view[[0, -1]] /= 2
    return result


@compiled
def _sum_at(
    shape: Indices,
    rows: Indices,
    columns: Indices,
    starts: Indices,
    coefficients: Floats,
    coordinates: Floats,
) -> Floats:
    result = np.empty(coordinates.shape[1])
    basis = np.empty((len(shape), shape[0] + shape[1] + shape[2] + shape[3] + shape[4]))
    products = np.empty(len(columns))
    for point in range(len(result)):
        if not _fill_basis(basis, shape, coordinates, point):
            result[point] = np.nan
            continue
        for c in range(len(columns)):
            products[c] = basis[0, columns[c, 0]] * basis[3, columns[c, 1]]
            products[c] *= basis[4, columns[c, 2]]
        total = 0.0
        for r in range(len(rows)):
            terms, row = coefficients[starts[r] : starts[r + 1]], 0.0
            for c in range(len(terms)):
                row += terms[c] * products[c]
            total += row * basis[1, rows[r, 0]] * basis[2, rows[r, 1]]
        result[point] = total
    return result


@numba.njit(inline="always")
def _fill_basis(basis: Floats, shape: Indices, coordinates: Floats, point: int) -> bool:
    """T_n along each axis. False if the point is beyond the grid."""
    for axis in range(len(shape)):
        if not -SLACK <= coordinates[axis, point] <= 1 + SLACK:
            return False
        x = 2 * coordinates[axis, point] - 1
        basis[axis, 0], basis[axis, 1] = 1.0, x
        for n in range(2, shape[axis]):
            basis[axis, n] = 2 * x * basis[axis, n - 1] - basis[axis, n - 2]
    return True
