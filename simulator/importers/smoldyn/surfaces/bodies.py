"""Joins the panels of a surface into the closed shapes that a model can have."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....geometry.surface import Array, Side
from .declarations import Panel, Point

# Points are the same if they agree to this share of the system's size.
TOLERANCE = 1e-6


@dataclass(eq=False)
class Body:
    """A surface of the model: a closed shape, or else a face of the box, which has no `keys`.

    `keys` describe the shape in Smoldyn's coordinates. `fronts` gives the side of each panel's
    front. `overhangs` marks a face whose panel is larger than it.
    """

    fronts: dict[Panel, Side]
    keys: dict[str, Any]
    name: str = ""
    overhangs: bool = False

    @property
    def first(self) -> Panel:
        return next(iter(self.fronts))

    @property
    def bounds(self) -> tuple[Array, Array]:
        points = np.array([point for panel in self.fronts for point in panel.points])
        margin = self.keys.get("radius", 0.0)
        if self.keys.get("shape") == "cylinder":
            margin *= np.sqrt(np.maximum(1 - _unit(*self.keys["ends"]) ** 2, 0))
        return points.min(axis=0) - margin, points.max(axis=0) + margin


def curved_bodies(panels: Sequence[Panel], scale: float) -> Iterator[Body]:
    """Spheres, also of two halves, and cylinders that hemispheres or discs close."""
    close = TOLERANCE * scale
    caps = [panel for panel in panels if panel.shape in ("hemi", "disk")]

    def cap_at(point: Point, radius: float, opening: Array, shape: str) -> Panel | None:
        for cap in caps:
            turn = np.dot(cap.direction, opening)
            fits = math.dist(cap.points[0], point) + abs(abs(cap.radius) - radius) <= close
            if cap.shape == shape and fits and (abs(turn) if shape == "disk" else turn) > 1 - 1e-9:
                return cap
        return None

    for panel in panels:
        radius = abs(panel.radius)
        if panel.shape == "sph":
            yield _sphere(panel)
        elif panel.shape == "cyl":
            along = _unit(*panel.points)
            for shape in ("hemi", "disk"):
                first = cap_at(panel.points[0], radius, along, shape)
                second = cap_at(panel.points[1], radius, -along, shape)
                if first and second and (body := _tube(panel, {first: along, second: -along})):
                    caps.remove(first)
                    caps.remove(second)
                    yield body
                    break
    while caps:
        cap = caps.pop(0)
        other = cap_at(cap.points[0], abs(cap.radius), -np.array(cap.direction), "hemi")
        if cap.shape == "hemi" and other:
            caps.remove(other)
            yield _sphere(cap, other)


def _unit(start: Sequence[float], end: Sequence[float]) -> Array:
    return np.subtract(end, start) / math.dist(start, end)


def _front(outward: bool) -> Side:
    return "outside" if outward else "inside"


def _sphere(*panels: Panel) -> Body:
    keys = {"shape": "sphere", "center": panels[0].points[0], "radius": abs(panels[0].radius)}
    return Body({panel: _front(panel.radius > 0) for panel in panels}, keys)


def _tube(tube: Panel, caps: dict[Panel, Array]) -> Body | None:
    """`caps` have the direction into the tube."""
    fronts, radius = {tube: _front(tube.radius > 0)}, abs(tube.radius)
    if all(cap.shape == "hemi" for cap in caps):
        fronts |= {cap: _front(cap.radius > 0) for cap in caps}
        return Body(fronts, {"shape": "capsule", "ends": tube.points, "radius": radius})
    fronts |= {cap: _front(np.dot(cap.direction, inward) < 0) for cap, inward in caps.items()}
    body = Body(fronts, {"shape": "cylinder", "ends": tube.points, "radius": radius})
    if len(tube.points[0]) == 3:
        return body
    low, high = body.bounds
    upright = 0 in np.ptp(tube.points, axis=0)
    return Body(fronts, {"shape": "box", "low": low, "high": high}) if upright else None


def rounded(point: Sequence[float], scale: float) -> tuple[int, ...]:
    return tuple(round(value / (TOLERANCE * scale)) for value in point)


def boxes(panels: Sequence[Panel], scale: float) -> Iterator[Body]:
    """Each has a rectangle for every face."""
    free = {
        (rounded(panel.points[0], scale), rounded(panel.points[1], scale)): panel
        for panel in panels
        if panel.shape == "rect"
    }
    for (low, _), first in list(free.items()):
        # The faces that meet at the lowest corner span the box.
        corner = [panel for key, panel in free.items() if key[0] == low]
        if first not in corner or {panel.axis for panel in corner} != set(range(len(low))):
            continue
        top = np.max([panel.points[1] for panel in corner], axis=0)
        faces = {
            face_of(low, rounded(top, scale), axis, side): side
            for axis in range(len(low))
            for side in (0, 1)
        }
        if len(faces) == 2 * len(low) and faces.keys() <= free.keys():
            found = {free.pop(face): side for face, side in faces.items()}
            fronts = {one: _front((sum(one.direction) > 0) == side) for one, side in found.items()}
            yield Body(fronts, {"shape": "box", "low": first.points[0], "high": top})


def face_of(low: Sequence[Any], high: Sequence[Any], axis: int, side: int) -> tuple[Any, Any]:
    """The lowest and the highest corner of one face of a box."""
    at = (low, high)[side][axis]
    first, second = ((*corner[:axis], at, *corner[axis + 1 :]) for corner in (low, high))
    return first, second


def meshes(panels: Sequence[Panel], scale: float) -> Iterator[Body]:
    """The connected sets of triangles in which every edge joins two."""
    corners = {
        panel: [rounded(point, scale) for point in panel.points]
        for panel in panels
        if panel.shape == "tri" and len(panel.points) == 3
    }
    edges = {
        one: list(zip(keys, [*keys[1:], keys[0]], strict=True)) for one, keys in corners.items()
    }
    sharing = defaultdict(list)
    for panel, own in edges.items():
        for edge in own:
            sharing[frozenset(edge)].append(panel)
    seen: set[Panel] = set()
    for start in corners:
        if start in seen:
            continue
        # Whether each triangle runs the same way round as the first.
        agrees, queue = {start: True}, [start]
        for panel in queue:
            for edge in edges[panel]:
                for other in sharing[frozenset(edge)]:
                    if other not in agrees:
                        agrees[other] = agrees[panel] == (edge not in edges[other])
                        queue.append(other)
        seen.update(agrees)
        uses = Counter(frozenset(edge) for panel in agrees for edge in edges[panel])
        if set(uses.values()) == {2}:
            yield _mesh({panel: agrees[panel] for panel in corners if panel in agrees}, corners)


def _mesh(agrees: dict[Panel, bool], corners: dict[Panel, list[tuple[int, ...]]]) -> Body:
    points = np.array([panel.points for panel in agrees])
    volume = np.linalg.det(points - points[0, 0]) @ np.where(list(agrees.values()), 1, -1)
    fronts = {panel: _front(same == (volume > 0)) for panel, same in agrees.items()}
    vertices = {k: at for one in agrees for k, at in zip(corners[one], one.points, strict=True)}
    numbers = {key: number for number, key in enumerate(vertices)}
    triangles = [
        [numbers[key] for key in corners[panel][:: 1 if front == "outside" else -1]]
        for panel, front in fronts.items()
    ]
    keys = {"shape": "mesh", "vertices": list(vertices.values()), "triangles": triangles}
    return Body(fronts, keys)
