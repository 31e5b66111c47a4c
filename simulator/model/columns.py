"""The share of a window that lies in a shape, summed over thin columns along the last axis.

Each column's length is exact, so the sum is good to about 1e-4. The columns are staggered within
their cells, so that no straight edge runs between two whole rows of them.
"""

import math

import numpy as np

from ..geometry.shapes import Round, tiles_of
from ..geometry.surface import Array, Shape
from ..geometry.tiles import area_vectors, dot
from ..geometry.window import Window

_ACROSS = {2: 20_000, 3: 300}  # columns along each axis
_STAGGERS = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1
_CELLS_AT_ONCE = 1 << 20


def share_by_columns(shape: Shape, window: Window) -> float:
    """The window must be finite."""
    dim = len(window.low)
    count, width = _ACROSS[dim], (window.high - window.low)[:-1] / _ACROSS[dim]
    cells = np.indices((count,) * (dim - 1)).reshape(dim - 1, -1).T
    shares = 0.5 if dim == 2 else ((cells[:, ::-1] + 0.5) * _STAGGERS) % 1
    feet = window.low[:-1] + (cells + shares) * width
    bottom, top = np.full(len(feet), window.low[-1]), np.full(len(feet), window.high[-1])
    if window.center is not None and window.radius is not None:
        aside = feet - window.center[:-1]
        half = np.sqrt(np.maximum(window.radius**2 - dot(aside, aside), 0))
        bottom, top = (np.clip(window.center[-1] + z, bottom, top) for z in (-half, half))
    if isinstance(shape, Round):
        enter, leave = (np.clip(z, bottom, top) for z in shape.lathe.chords(feet))
        lengths = np.maximum(leave - enter, 0)
    else:
        corners = tiles_of(shape).corners
        lengths = _lengths(corners, (corners[:, :, :2] - window.low[:2]) / width, feet, bottom, top)
    full = math.fsum(top - bottom)
    return math.fsum(lengths) / full if full else 0.0


def _lengths(corners: Array, in_cells: Array, feet: Array, bottom: Array, top: Array) -> Array:
    """Every triangle over a column adds the length below it, and every one under takes that off."""
    count, normals, lengths = _ACROSS[3], area_vectors(corners), np.zeros(len(feet))
    first = np.clip(np.floor(in_cells.min(axis=1)), 0, count).astype(np.intp)
    spans = np.clip(np.ceil(in_cells.max(axis=1)), 0, count).astype(np.intp) - first
    sizes = spans.prod(axis=1) * (normals[:, 2] != 0)
    batches = np.flatnonzero(np.diff(np.cumsum(sizes) // _CELLS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(corners)), batches):
        owner = np.repeat(batch, sizes[batch])
        rank = np.arange(len(owner)) - np.repeat(
            np.cumsum(sizes[batch]) - sizes[batch], sizes[batch]
        )
        i, j = first[owner].T + np.divmod(rank, spans[owner, 1])
        column = i * count + j
        x, y = np.moveaxis(corners[owner, :, :2] - feet[column, None], 2, 0)
        weights = np.roll(x, -1, 1) * np.roll(y, 1, 1) - np.roll(y, -1, 1) * np.roll(x, 1, 1)
        hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
        owner, column, weights = owner[hit], column[hit], weights[hit]
        height = dot(weights, corners[owner, :, 2]) / weights.sum(axis=1)
        below = np.clip(height, bottom[column], top[column]) - bottom[column]
        lengths += np.bincount(column, np.sign(normals[owner, 2]) * below, len(feet))
    return lengths
