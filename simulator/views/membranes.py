"""A model's surfaces in a picture: filled outlines in 2D, and translucent sheets in 3D."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.image import BboxImage
from matplotlib.patches import Patch, Polygon
from matplotlib.transforms import Bbox, TransformedBbox

from ..model import Model
from ..model.region import Array
from .box_frame import outline
from .camera import Camera
from .facets import Facets
from .raster import fragments

# Greyer than any species, and in order of how they tell apart.
_TINTS = np.array([to_rgb(c) for c in ("#6f93ad", "#a9825a", "#6f9c78", "#9678ab", "#b5737a")])
_PIXELS = 1100  # along the longer side
_OPACITY = 0.1  # of a sheet that faces the viewer
_GRAZING = 0.2  # the cosine below which a sheet gets no more opaque
_LIGHT = np.array([-0.45, 0.6, 0.66])
_ON_SHEET = 6  # pixels of depth, since facets only approximate a curved shape
_LINE_SHADE = 0.65


class Membranes:
    """They are drawn once, under the particles, which `cover` lets fade as if behind them."""

    def __init__(self, axes: Axes, model: Model, camera: Camera) -> None:
        self.model, self._tints = model, _TINTS[_tint_numbers(model)]
        self._low, high = (corner[:2] for corner in outline(model, camera))
        self._pixel = (high - self._low).max() / _PIXELS
        columns, rows = np.ceil((high - self._low) / self._pixel).astype(int).tolist()
        self._shape = rows, columns
        self._pixels, self._nearness = np.zeros(0, np.intp), np.zeros(0)
        if model.box.dim == 2:
            self._draw_flat(axes)
        elif model.surfaces:
            self._draw_sheets(axes, camera)

    def legend(self) -> list[tuple[Any, str]]:
        if len(self.model.surfaces) > len(_TINTS):
            return []
        return [
            (Patch(facecolor=to_rgba(tint, 0.3), edgecolor=tint * _LINE_SHADE), surface.name)
            for surface, tint in zip(self.model.surfaces, self._tints, strict=True)
        ]

    def cover(self, seen: Array) -> Array:
        """How many sheets lie in front of each point, other than one that it is on."""
        column, row = ((seen[:, :2] - self._low) // self._pixel).astype(np.intp).T
        first, end = (
            self._pixels.searchsorted(row * self._shape[1] + column, side)
            for side in ("left", "right")
        )
        sheets, beyond = np.zeros(len(seen)), seen[:, 2] + _ON_SHEET * self._pixel
        for layer in range((end - first).max(initial=0)):
            some = np.flatnonzero(first + layer < end)
            sheets[some] += self._nearness[first[some] + layer] > beyond[some]
        return sheets

    def _draw_flat(self, axes: Axes) -> None:
        for surface, tint in zip(self.model.surfaces, self._tints, strict=True):
            vertices, segments = surface.shape.triangles_to_draw()
            corners = vertices[np.unique(segments)]
            # Every shape in 2D is convex.
            corners = corners[np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T))]
            patch = Polygon(corners, linewidth=1.3, zorder=0.5, clip_on=False)
            patch.set(facecolor=(*tint, _OPACITY), edgecolor=tint * _LINE_SHADE)
            axes.add_patch(patch)

    def _draw_sheets(self, axes: Axes, camera: Camera) -> None:
        """Optical depths add up in any order, so nothing has to be sorted by distance."""
        found = []
        for surface, tint in zip(self.model.surfaces, self._tints, strict=True):
            vertices, triangles = surface.shape.triangles_to_draw()
            facets = Facets(camera.see(vertices)[triangles])
            pixels, values = fragments(
                (facets.corners[..., :2] - self._low) / self._pixel,
                np.concatenate([facets.corners[..., 2:], facets.corner_normals()], axis=2),
                self._shape,
            )
            found.append((pixels, values[:, 0], *_shade(values[:, 1:], tint)))
            lines = LineCollection(
                list(facets.outline()), colors=[tint * _LINE_SHADE], linewidths=0.7, zorder=0.6
            )
            lines.set(capstyle="round", rasterized=len(facets.corners) > 20_000, clip_on=False)
            axes.add_collection(lines, autolim=False)
        pixels, nearness, depths, colours = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(pixels, kind="stable")
        self._pixels, self._nearness = pixels[order], nearness[order]

        count = self._shape[0] * self._shape[1]
        total = np.bincount(pixels, depths, count)
        sums = [np.bincount(pixels, depths * part, count) for part in colours.T]
        layers = [np.where(total > 0, one / np.maximum(total, 1e-9), 1) for one in sums]
        picture = np.stack([*layers, -np.expm1(-total)], axis=1).reshape(*self._shape, 4)
        corners = Bbox([self._low, self._low + self._pixel * np.array(self._shape[::-1])])
        image = BboxImage(TransformedBbox(corners, axes.transData), origin="lower", zorder=0.5)
        image.set_data(np.rint(255 * picture).astype(np.uint8))
        axes.add_artist(image)


def _shade(normals: Array, tint: Array) -> tuple[Array, Array]:
    """The optical depth and the colour of a sheet, which is thicker when seen at a slant."""
    normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    lit = np.abs(normals @ _LIGHT)[:, None]
    colours = tint * (0.72 + 0.28 * lit) + (1 - tint) * 0.55 * lit**6
    return _OPACITY / np.maximum(np.abs(normals[:, 2]), _GRAZING), colours


def _tint_numbers(model: Model) -> list[int]:
    """One for each surface, or if there are too many, one for each depth of nesting."""
    surfaces = model.surfaces
    if len(surfaces) <= len(_TINTS):
        return list(range(len(surfaces)))

    def depth(compartment: int | None) -> int:
        return 1 + depth(surfaces[compartment - 1].outside) if compartment else 0

    return [depth(surface.outside) % len(_TINTS) for surface in surfaces]
