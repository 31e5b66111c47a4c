"""Finds the rectangles that hold all the molecules in, and so are the faces of the model's box."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ....geometry.surface import Array, Side
from ....model.fields import AXES
from ..configuration import Configuration
from .bodies import TOLERANCE, Body, boxes, face_of
from .declarations import Panel

Face = tuple[int, int]


@dataclass
class Frame:
    """`corners` are the lowest and the highest. `behind` are panels that a wall hides."""

    corners: Array
    panels: dict[Face, Panel]
    behind: list[Panel]
    close: float

    def spans(self, panel: Panel) -> bool:
        across = np.arange(len(panel.direction)) != panel.axis
        low, high = np.array(panel.points) - self.corners
        return bool((low[across] <= self.close).all() and (high[across] >= -self.close).all())

    def holds(self, corners: Array) -> bool:
        low, high = corners - self.corners
        return bool((low >= -self.close).all() and (high <= self.close).all())

    def body(self, face: Face) -> Body:
        panel = self.panels[face]
        front: Side = "inside" if inner_face(panel, face[1]) == "front" else "outside"
        excess = np.subtract(
            panel.points, face_of(self.corners[0].tolist(), self.corners[1].tolist(), *face)
        )
        name = f"{AXES[face[0]]}_{('low', 'high')[face[1]]}"
        return Body({panel: front}, {}, name, bool(np.abs(excess).max() > self.close))


def inner_face(panel: Panel, side: int) -> str:
    return "front" if (sum(panel.direction) > 0) != side else "back"


def find_frame(
    config: Configuration, rectangles: Sequence[Panel], mobile: Collection[str], contents: Array
) -> Frame | None:
    """`contents` are the corners of a box around the other shapes and all that is placed."""
    if not rectangles:
        return None

    def stops(panel: Panel, side: int) -> bool:
        surface, face = config.surfaces[panel.surface], inner_face(panel, side)
        return not any(surface.crossing(name, face).value for name in mobile)

    corners = np.zeros((2, config.dim))
    for axis in range(config.dim):
        places = [panel.points[0][axis] for panel in rectangles if panel.axis == axis] or [0.0]
        corners[:, axis] = min(places), max(places)
    frame = Frame(corners, {}, [], TOLERANCE * max(config.size))
    for panel in filter(frame.spans, rectangles):
        for side in (0, 1):
            if abs(panel.points[0][panel.axis] - corners[side, panel.axis]) <= frame.close:
                frame.panels.setdefault((panel.axis, side), panel)
    if len(set(frame.panels.values())) < 2 * config.dim or not frame.holds(contents):
        return None
    if not all(stops(panel, side) for (_, side), panel in frame.panels.items()):
        return None

    # A sheet across the box, with everything on one side of it, is a nearer wall.
    rest = [panel for panel in rectangles if panel not in frame.panels.values()]
    boxed = {panel for body in boxes(rest, max(config.size)) for panel in body.fronts}
    for panel in (panel for panel in rest if panel not in boxed):
        axis, at = panel.axis, panel.points[0][panel.axis]
        if not frame.spans(panel) or not corners[0, axis] < at < corners[1, axis]:
            continue
        for side in (0, 1):
            if (contents[side, axis] - at) * (1 - 2 * side) >= -frame.close and stops(panel, side):
                frame.behind.append(frame.panels[axis, side])
                frame.panels[axis, side], corners[side, axis] = panel, at
                break
    return frame


def wall_kind(config: Configuration, frame: Frame, face: Face, mobile: Collection[str]) -> str:
    """Periodic, absorbing or reflecting. What a wall does to some species only is a reaction."""
    panel, opposite = frame.panels[face], frame.panels[face[0], 1 - face[1]]
    inner, surface = inner_face(panel, face[1]), config.surfaces[panel.surface]
    actions = [surface.action(name, inner) for name in mobile]
    kinds = {action.kind for action in actions}
    if "jump" not in kinds:
        return "absorbing" if kinds == {"absorb"} and not _is_used(config, panel) else "reflecting"
    onward = inner_face(opposite, 1 - face[1])
    across = np.arange(config.dim) != face[0]
    if (
        kinds != {"jump"}
        or any(action.into for action in actions)
        or panel.jumps.get(inner) != (opposite, onward)
        or np.abs(np.subtract(panel.points, opposite.points)[:, across]).max() > frame.close
        or any(surface.action(name, onward).kind != "jump" for name in mobile)
    ):
        raise ValueError(
            "jumps that are not periodic walls have no equivalent; every species that diffuses "
            "must jump, unchanged and both ways, between the inner faces of opposite walls"
        )
    return "periodic"


def _is_used(config: Configuration, panel: Panel) -> bool:
    """Whether anything may live or be made on it."""
    steps = config.steps.values()
    return any(step.surface == panel.surface for step in steps) or any(
        panel in molecules.panels for _, molecules in config.placements()
    )
