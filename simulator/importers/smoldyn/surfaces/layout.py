"""The model's surfaces for a configuration, and the cells into which they divide its space.

As in the model, cell 0 is outside every closed surface, and k + 1 directly inside the k-th.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import ModelError
from ....geometry.surface import Array, Shape, Side, Surface
from ....model import Model
from ....model.fields import AXES
from ....model.problems import Problems
from ..configuration import Configuration
from .bodies import Body, boxes, curved_bodies, meshes
from .declarations import Panel, Ranges, Zone
from .walls import Face, Frame, find_frame, wall_kind

_POINT_KEYS = ("center", "ends", "low", "high", "vertices")
_RESERVED = {f"{axis}_{end}" for axis in AXES for end in ("low", "high")}


@dataclass
class Layout:
    """`system` has the corners of Smoldyn's boundaries, and `shapes` are moved by `-origin`."""

    system: Array
    closed: list[Body] = field(default_factory=list)
    frame: Frame | None = None
    kinds: dict[Face, str] = field(default_factory=dict)
    faces: list[Body] = field(default_factory=list)
    shapes: Sequence[Surface] = ()
    origin: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def bodies(self) -> list[Body]:
        return self.closed + self.faces

    @property
    def cells(self) -> range:
        return range(len(self.closed) + 1)

    @cached_property
    def named(self) -> dict[str, Body]:
        return {body.name: body for body in self.bodies}

    @cached_property
    def owners(self) -> dict[Panel, Body]:
        return {panel: body for body in self.bodies for panel in body.fronts}

    @cached_property
    def _numbers(self) -> dict[Body, int]:
        return {body: number for number, body in enumerate(self.closed)}

    @cached_property
    def extent(self) -> Array:
        """The corners of the walls, or else of a box around the boundaries and the shapes."""
        if self.frame:
            return self.frame.corners
        corners = [self.system]
        for low, high in (body.bounds for body in self.closed):
            corners.append(np.array([low, high]) + 0.05 * (high - low).min() * np.c_[[-1, 1]])
        return np.array([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])

    def shape(self, body: Body) -> Shape:
        return self.shapes[self._numbers[body]].shape

    def cell(self, body: Body, side: Side) -> int | None:
        if body.keys:
            return self.shapes[self._numbers[body]].compartment(side)
        return 0 if side == "inside" else None

    def area(self, body: Body) -> float:
        if body.keys:
            return self.shape(body).area
        return float(np.delete(np.ptp(self.extent, axis=0), body.first.axis).prod())

    def children(self, cell: int) -> list[int]:
        return [surface.inside for surface in self.shapes if surface.outside == cell]

    def within(self, cell: int) -> set[int]:
        """A cell, and all those nested in it."""
        return {cell}.union(*map(self.within, self.children(cell)))

    def volume(self, cell: int) -> float:
        """In open space, cell 0 counts as far as the boundaries."""
        outer = np.ptp(self.frame.corners if self.frame else self.system, axis=0).prod()
        whole = self.shapes[cell - 1].shape.volume if cell else float(outer)
        inner = sum(self.shapes[child - 1].shape.volume for child in self.children(cell))
        return max(whole - inner, 1e-3 * whole)

    def cells_at(self, points: Array) -> NDArray[np.int_]:
        cells = np.zeros(len(points), int)
        for surface in sorted(self.shapes, key=lambda surface: -surface.shape.volume):
            cells[surface.shape.distance(points - self.origin) < 0] = surface.inside
        return cells

    def corners(self, ranges: Ranges) -> Array:
        return np.array([ends or self.system[:, axis] for axis, ends in enumerate(ranges)]).T

    def cells_in(self, corners: Array) -> set[int]:
        """All that a box reaches into, and perhaps others."""
        points = np.stack(np.meshgrid(*corners.T), axis=-1).reshape(-1, corners.shape[1])
        if not self.closed or not np.ptp(corners, axis=0).any():
            return set(self.cells_at(points[:1]).tolist())
        cells = set(self.cells)
        for body, surface in zip(self.closed, self.shapes, strict=True):
            low, high = body.bounds
            if (corners[0] >= high).any() or (corners[1] <= low).any():
                cells -= self.within(surface.inside)
                continue
            convex = "vertices" not in body.keys
            if convex and (surface.shape.distance(points - self.origin) <= 0).all():
                cells &= self.within(surface.inside)
        return cells

    def zones(self, cells: Collection[int]) -> Iterator[tuple[Zone, set[int]]]:
        """Regions that add up to these cells, each with those that it holds.

        It takes one, and another for those that lie in its holes, and so on.
        """
        left = set(cells)
        while left:
            held = sorted(left.difference(*(self.within(cell) - {cell} for cell in left)))
            inside, holes = tuple(self.closed[top - 1].name for top in held if top), list[int]()
            for cell in held:
                for child in self.children(cell):
                    (held if child in cells else holes).append(child)
            yield Zone(inside, tuple(self.closed[hole - 1].name for hole in holes)), set(held)
            left.difference_update(held)

    def bounds(self, zone: Zone) -> Array:
        corners = [np.array(self.named[name].bounds) for name in zone.inside] or [self.extent]
        return np.array([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])

    def system_limits(self, zone: Zone) -> Ranges:
        """Smoldyn places molecules within its boundaries only, where a zone goes beyond them."""
        endless = not (zone.inside or self.frame)
        low, high = np.c_[[-math.inf, math.inf]] if endless else self.bounds(zone)
        close = 1e-6 * np.ptp(self.system, axis=0)
        beyond = (low < self.system[0] - close) | (high > self.system[1] + close)
        ranges = zip(self.system.T.tolist(), beyond, strict=True)
        return tuple((a, b) if cut else None for (a, b), cut in ranges) if beyond.any() else ()


def shape_keys(body: Body, origin: Sequence[float] | Array) -> dict[str, Any]:
    moved = {key: np.subtract(body.keys[key], origin) for key in _POINT_KEYS if key in body.keys}
    return body.keys | {key: points.tolist() for key, points in moved.items()}


def build_layout(
    config: Configuration, surfaces: Collection[str], mobile: Collection[str], problems: Problems
) -> Layout:
    """`mobile` are the species that may diffuse in solution."""
    scale = max(config.size)
    layout = Layout(np.array([config.origin, np.add(config.origin, config.size)]))
    panels = {name: list(config.surfaces[name].panels.values()) for name in surfaces}
    for own in panels.values():
        layout.closed += [*curved_bodies(own, scale), *meshes(own, scale)]
    rectangles = [panel for own in panels.values() for panel in own if panel.shape == "rect"]
    frame = layout.frame = find_frame(config, rectangles, mobile, _contents(config, layout))
    taken = {*frame.panels.values(), *frame.behind} if frame else set()
    for own in panels.values():
        layout.closed += boxes([panel for panel in own if panel not in taken], scale)
    taken.update(panel for body in layout.closed for panel in body.fronts)
    for name, own in panels.items():
        if loose := [panel for panel in own if panel not in taken]:
            problems.add(loose[0].place, _openness(name, loose))
    for face, panel in frame.panels.items() if frame else ():
        assert frame
        with problems.at(panel.place):
            layout.kinds[face] = wall_kind(config, frame, face, mobile)
            layout.faces += [frame.body(face)] * (layout.kinds[face] == "reflecting")
    _name(layout.closed)
    if layout.closed and not problems.found:
        _nest(config, layout, problems)
    return layout


def _contents(config: Configuration, layout: Layout) -> Array:
    """The corners of a box around the closed shapes, and all that is placed outside them."""
    found = [np.array(body.bounds) for body in layout.closed]
    for _, molecules in config.placements():
        if not molecules.panels and not molecules.compartment:
            found.append(layout.corners(molecules.ranges))
    if any(not (s.reactants or s.surface or s.compartment) for s in config.steps.values()):
        found.append(layout.system)
    if not found:
        points = [point for one in config.compartments.values() for point in one.points]
        found.append(np.array(points or [layout.system.mean(axis=0)]))
    corners = np.concatenate(found)
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _openness(name: str, loose: Sequence[Panel]) -> str:
    if all(len(panel.points) == 2 and panel.shape == "tri" for panel in loose):
        return "polygons in 2D have no equivalent; use spheres, capsules or boxes of rectangles"
    names = ", ".join(panel.name for panel in loose[:4]) + ", ..." * (len(loose) > 4)
    return (
        f"open surfaces have no equivalent: in {name}, the panels {names} are neither walls "
        "around all the molecules, nor part of a sphere, capsule, cylinder, box or closed mesh"
    )


def _name(bodies: Sequence[Body]) -> None:
    counts, used = Counter(body.first.surface for body in bodies), set(_RESERVED)
    for body in bodies:
        panel = body.first
        body.name = panel.surface + f"_{panel.name}" * (counts[panel.surface] > 1)
        while body.name in used:
            body.name += "_"
        used.add(body.name)


def _nest(config: Configuration, layout: Layout, problems: Problems) -> None:
    """The model's own reader finds which shape lies in which, and refuses those that cross."""
    layout.origin = layout.extent[0]
    tables = {
        "units": {"length": config.units.length},
        "box": {"size": np.ptp(layout.extent, axis=0).tolist(), "boundary": "reflecting"},
        "surfaces": {body.name: shape_keys(body, layout.origin) for body in layout.closed},
        "species": {"A": {"radius": 0, "D": 0}},
        "run": {"duration": 1},
    }
    try:
        layout.shapes = Model.from_dict(tables).surfaces
    except ModelError as error:
        lines = str(error).split("\n  ")
        fault = lines[len(lines) > 1]
        named = [body for body in layout.closed if fault.startswith(f"surfaces.{body.name}")]
        body = max(named or layout.closed[:1], key=lambda body: len(body.name))
        problems.add(
            body.first.place,
            f"surfaces that cross or touch have no equivalent: measured from the lowest corner "
            f"of the box, {fault}",
        )
