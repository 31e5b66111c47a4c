"""A balanced tree of oriented boxes around a mesh's facets.

A box that lies along a curved patch is as thin as the patch's sagitta. Boxes along the axes would
be as thick as the patch is wide, and a search for the closest point would open many more.
"""

import numpy as np

from .mesh_facets import Indices
from .surface import Array

_PER_LEAF = 8
_ROUNDING = 5e-7  # covers single precision


def box_tree(corners: Array) -> tuple[Array, Indices]:
    """The heap of boxes, (2 leaves, 16), and the facets of each leaf. Some facets come twice."""
    depth = ((len(corners) - 1) // _PER_LEAF).bit_length()
    slots = -(-len(corners) >> depth) << depth
    members: Indices = np.arange(slots) * len(corners) // slots
    boxes = np.zeros((2 << depth, 16))
    for level in range(depth + 1):
        count = 1 << level
        members = members.reshape(count, -1)
        points = corners[members].reshape(count, -1, 3).transpose(0, 2, 1).copy()
        centred = points - points.mean(axis=2, keepdims=True)
        axes = np.linalg.eigh(centred @ centred.transpose(0, 2, 1))[1].transpose(0, 2, 1)
        axes = axes.astype(np.float32).astype(np.float64)
        spans = axes @ points
        low, high = spans.min(axis=2, keepdims=True), spans.max(axis=2, keepdims=True)
        half = (high - low) / 2 + _ROUNDING * np.maximum(np.abs(low), np.abs(high))
        sides = np.concatenate([axes, (low + high) / 2, half], axis=2)
        boxes[count : 2 * count, :15] = sides.reshape(count, 15)
        middles = spans[..., 0::3] + spans[..., 1::3] + spans[..., 2::3]
        widest = middles[np.arange(count), middles.var(axis=2).argmax(axis=1)]
        members = np.take_along_axis(members, widest.argsort(axis=1), axis=1)
    return boxes, members
