"""What each cell of a mesh's grid holds: an empty ball on either side, and the local scale."""

import math

import numpy as np

from ..engine.meshes import Meshes
from ..engine.meshes.queries import CAST, CONTAINS, NEAREST, ask
from .mesh_facets import Indices, dots, lengths
from .surface import Array

LEAST_SCALE = 1 / 200  # of the longest side of the bounding box

_ROUGHNESS = 0.05  # in cells: lower bumps do not stop a ball from growing
_SHORT_OF_AXIS = 0.85  # on the medial axis, the closest point is dear to find
_OPPOSED = -0.75  # the cosine between the normals of two sheets, as against the sides of an edge


class Survey:
    """The closest point of one mesh to the centre of each of its cells."""

    def __init__(self, meshes: Meshes) -> None:
        (row,) = meshes.rows
        self.meshes, self.cell, self.skin = meshes, float(row["cell"]), float(row["skin"])
        self.low = np.array([row["low_x"], row["low_y"], row["low_z"]])
        self.shape = int(row["nx"]), int(row["ny"]), int(row["nz"])
        self.span = self.cell * math.hypot(*self.shape)
        self.normals = meshes.planes.reshape(-1, 16)[:, :3]
        self.centres = self.low + self.cell * (np.indices(self.shape).reshape(3, -1).T + 0.5)
        _, self.feet, self.facets = ask(meshes, NEAREST, self.centres)
        self.distances = lengths(self.centres - self.feet)
        self.inside = ask(meshes, CONTAINS, self.centres)[0] > 0


def empty_balls(survey: Survey) -> Array:
    """(cell, 2, 4), as `Meshes.balls` holds them.

    Each ball nearly touches the surface at the cell's closest point, and is nearly as large as it
    can then be. So it follows the surface to second order, where a ball about the cell's own centre
    would lose half a cell.
    """
    cell, distances = survey.cell, survey.distances
    outward = survey.normals[survey.facets]
    off = distances > 1e-6 * cell
    signed = np.where(survey.inside, -distances, distances)
    outward[off] = (survey.centres - survey.feet)[off] / signed[off, None]
    balls = np.zeros((len(distances), 2, 4))
    for inside, sign in enumerate((1, -1)):
        (cells,) = np.nonzero(sign * signed > -0.87 * cell)
        feet, ways, own = survey.feet[cells], sign * outward[cells], sign * signed[cells]
        reach = np.maximum(_SHORT_OF_AXIS * _medial_radii(survey, feet, ways), own)
        places = (feet + reach[:, None] * ways - survey.low) / cell
        places = places.astype(np.float32).astype(np.float64)
        centres = survey.low + cell * places
        radii = lengths(ask(survey.meshes, NEAREST, centres)[1] - centres)
        radii *= ask(survey.meshes, CONTAINS, centres)[0] == inside
        poor = (radii - reach < -3 * _ROUGHNESS * cell) & (own > 0)
        places[poor] = np.round(2 * (survey.centres[cells[poor]] - survey.low) / cell) / 2
        radii[poor] = own[poor]
        radii = (radii * (1 - 1e-6) - 4 * survey.skin) / cell - 1e-5
        balls[cells, inside] = np.column_stack([places, np.maximum(radii, 0)])
    return balls


def _medial_radii(survey: Survey, feet: Array, ways: Array) -> Array:
    """Shrink a ball that rests on each foot until nothing else is in it."""
    rests = feet + _ROUGHNESS * survey.cell * ways
    radii, active = np.full(len(feet), 2 * survey.span), np.arange(len(feet))
    for _ in range(10):
        centres = rests[active] + radii[active, None] * ways[active]
        found = ask(survey.meshes, NEAREST, centres, slack=0.01)[1]
        within = lengths(found - centres) < radii[active] * (1 - 1e-9)
        active, chords = active[within], (found - rests[active])[within]
        before = radii[active]
        radii[active] = dots(chords, chords) / (2 * dots(chords, ways[active]))
        active = active[radii[active] < 0.95 * before]
    return radii


def local_scales(survey: Survey, corners: Array) -> Array:
    """Half the distance across to an opposite sheet, on either side, by cell."""
    points = np.concatenate([survey.feet, corners.mean(axis=1)])
    facets = np.concatenate([survey.facets, np.arange(len(corners))])
    # A foot on an edge would send its ray along the next facet.
    points += 1e-4 * (corners[facets].mean(axis=1) - points)
    inner, outer = (_half_widths(survey, points, facets, inside) for inside in (True, False))
    deepest = survey.distances[survey.inside].max(initial=0)
    widest = inner[np.isfinite(inner)].max(initial=0)
    # Rays along a tube are no measure of it, and the grid may miss its axis by most of a cell.
    largest = max(deepest, min(widest, deepest + 0.87 * survey.cell))
    least = LEAST_SCALE * np.ptp(corners.reshape(-1, 3), axis=0).max()
    values = np.maximum(np.minimum(np.minimum(inner, outer), largest), least)
    scales = values[: len(survey.feet)].reshape(survey.shape).copy()
    below = np.floor((points - survey.low) / survey.cell - 0.5).astype(np.int64)
    for corner in np.ndindex(2, 2, 2):
        around = np.clip(below + corner, 0, np.array(survey.shape) - 1)
        np.minimum.at(scales, tuple(around.T), values)
    return _limit_slope(scales, 0.577 * survey.cell)


def _half_widths(survey: Survey, points: Array, facets: Indices, inside: bool) -> Array:
    normals = survey.normals[facets]
    rays = normals * (-survey.span if inside else survey.span)
    shares, _, hit = ask(survey.meshes, CAST, points, moves=rays, inside=inside)
    opposed = dots(normals, survey.normals[hit]) < _OPPOSED
    return np.where(opposed, shares * survey.span / 2, np.inf)


def _limit_slope(values: Array, rise: float) -> Array:
    """Lower values until neighbours differ by at most `rise`. The slope is then √3 times that."""
    for axis in range(3):
        lines = np.moveaxis(values, axis, -1)
        ramp = rise * np.arange(lines.shape[-1])
        for view in (lines, lines[..., ::-1]):
            view[:] = np.minimum(view, np.minimum.accumulate(view - ramp, axis=-1) + ramp)
    return values
