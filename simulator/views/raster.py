"""Which pixels some triangles cover.

Matplotlib would take each triangle as a path, which is slow, and leaves seams where translucent
ones meet.
"""

import numpy as np
from numpy.typing import NDArray

from ..model.region import Array

Indices = NDArray[np.intp]


def fragments(corners: Array, values: Array, shape: tuple[int, int]) -> tuple[Indices, Array]:
    """The flat index of each covered pixel, once for each triangle, and the values there.

    `corners` (triangle, 3, 2) are in pixels, right and up, and `values` (triangle, 3, k) are
    linear between them. `shape` is (rows, columns). Triangles that share an edge share no pixel.
    """
    order = np.argsort(corners[..., 1], axis=1)[..., None]
    points = np.take_along_axis(np.concatenate([corners, values], axis=2), order, axis=1)
    triangle, row = _spans(points[:, 0, 1], points[:, 2, 1], shape[0])
    (low, middle, high), y = points[triangle].transpose(1, 0, 2), row[:, None] + 0.5

    def crossing(start: Array, end: Array) -> Array:
        return start + (end - start) * (y - start[:, 1:2]) / (end - start)[:, 1:2]

    below = y < middle[:, 1:2]
    one = crossing(low, high)
    other = crossing(np.where(below, low, middle), np.where(below, middle, high))
    left, right = np.where(one[:, :1] < other[:, :1], (one, other), (other, one))
    line, column = _spans(left[:, 0], right[:, 0], shape[1])
    share = (column + 0.5 - left[line, 0]) / (right - left)[line, 0]
    return row[line] * shape[1] + column, left[line, 2:] + share[:, None] * (right - left)[line, 2:]


def _spans(starts: Array, ends: Array, limit: int) -> tuple[Indices, Indices]:
    """Each pixel whose middle lies from a start to before its end, and which span that is."""
    first, last = (np.clip(np.ceil(at - 0.5), 0, limit).astype(np.intp) for at in (starts, ends))
    counts = last - first
    spans = np.repeat(np.arange(len(counts)), counts)
    return spans, np.arange(len(spans)) - (np.cumsum(counts) - last)[spans]
