"""Which cells of the layout make up a compartment."""

import operator
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....geometry.surface import Array
from ..configuration import Configuration
from .bodies import Body
from .declarations import Compartment
from .layout import Layout

# Stands for the part of Smoldyn's system that lies beyond the walls.
BEYOND = -1
# A compartment's points may leave this share of it out of sight.
MOST_HIDDEN = 0.01
_SAMPLES, _STRIDES = 2000, 40

_LOGIC: dict[str, Callable[[set[int], set[int]], set[int]]] = {
    "equal": lambda _, other: other,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
}


class Compartments:
    def __init__(self, config: Configuration, layout: Layout) -> None:
        self.config, self.layout = config, layout
        self.known: dict[str, set[int]] = {}
        self.everywhere = set(layout.cells)
        if layout.frame and not layout.frame.holds(layout.system):
            self.everywhere.add(BEYOND)

    def cells(self, name: str) -> set[int]:
        return self._with_beyond(name) - {BEYOND}

    def cells_to_fill(self, name: str) -> set[int]:
        cells = self._with_beyond(name)
        if BEYOND in cells:
            raise ValueError(
                f"molecules beyond the walls, where {name} reaches, have no equivalent"
            )
        if not cells:
            raise ValueError(f"the compartment {name} is empty")
        return cells

    def _with_beyond(self, name: str) -> set[int]:
        if name not in self.known:
            compartment = self.config.compartments[name]
            cells = self._seen(name, compartment)
            for logic, part in compartment.logic:
                other = self._with_beyond(part)
                other = self.everywhere - other if logic.endswith("not") else other
                cells = _LOGIC[logic.removesuffix("not")](cells, other)
            self.known[name] = cells
        return self.known[name]

    def _seen(self, name: str, compartment: Compartment) -> set[int]:
        """The cells that no surface of the compartment parts from one of its points."""
        layout, frame = self.layout, self.layout.frame
        if not compartment.points:
            return set()
        bodies = [body for body in layout.closed if body.first.surface in compartment.surfaces]
        insides = [layout.within(layout.closed.index(body) + 1) for body in bodies]
        points = np.array(compartment.points)
        if frame and not all(frame.holds(np.array([point, point])) for point in points):
            raise ValueError(
                f"compartments with a point beyond the walls ({name}) have no equivalent"
            )
        homes = {tuple(cell in inside for inside in insides) for cell in layout.cells_at(points)}
        cells = {c for c in layout.cells if tuple(c in inside for inside in insides) in homes}
        if bodies and (hidden := self._hidden(cells, bodies, points)) > MOST_HIDDEN:
            raise ValueError(
                f"compartments that their points do not see all of have no equivalent: Smoldyn "
                f"leaves {hidden:.0%} out of {name}; give it more points"
            )
        walled = frame and all(one.surface in compartment.surfaces for one in frame.panels.values())
        return cells | (self.everywhere & {BEYOND} if 0 in cells and not walled else set())

    def _hidden(self, cells: set[int], bodies: list[Body], points: Array) -> float:
        """The share of the cells from which a surface hides every point."""
        layout, rng = self.layout, np.random.default_rng(0)
        hidden = total = 0.0
        for zone, held in layout.zones(cells):
            low, high = layout.bounds(zone)
            samples = rng.uniform(low, high, (_SAMPLES, len(low)))
            samples = samples[np.isin(layout.cells_at(samples), list(held))]
            weight = float(np.prod(high - low))
            total += weight * len(samples)
            for point in points:
                samples = samples[self._blocked(samples, point, bodies)]
            hidden += weight * len(samples)
        return hidden / total if total else 0.0

    def _blocked(self, samples: Array, point: Array, bodies: list[Body]) -> NDArray[np.bool_]:
        blocked = np.zeros(len(samples), bool)
        shares = np.linspace(0, 1, _STRIDES)[:, None, None]
        paths = (samples + shares * (point - samples)).reshape(-1, len(point)) - self.layout.origin
        for body in bodies if len(samples) else ():
            inside = (self.layout.shape(body).distance(paths) < 0).reshape(_STRIDES, -1)
            blocked |= (inside != inside[0]).any(axis=0)
        return blocked
