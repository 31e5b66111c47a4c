"""Parts of a closed surface, which a model can only pick out by limits along the axes."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ....geometry.surface import Array, Side
from .bodies import Body
from .declarations import Panel, Ranges

# A flat panel is picked out by a slab of this share of the shape's size.
_THIN = 1e-9
# A given position may miss its panel by this share of the panel's size.
_NEAR = 0.01


@dataclass(frozen=True)
class Patch:
    """A part of a surface on which the front is on one side."""

    front: Side
    ranges: Ranges = ()


def patches(body: Body) -> list[Patch]:
    if len(sides := set(body.fronts.values())) == 1:
        return [Patch(sides.pop())]
    if body.keys["shape"] != "capsule" and body.keys["shape"] != "sphere":
        raise ValueError(
            f"surfaces whose panels face both ways have no equivalent where the side matters; turn "
            f"the fronts of {body.first.surface} all inward or all outward"
        )
    return [Patch(front, limits(body, panel)) for panel, front in body.fronts.items()]


def limits(body: Body, panel: Panel) -> Ranges:
    """Those between which a shape has this panel only."""
    along = np.ptp(panel.points, axis=0) if panel.shape == "cyl" else np.array(panel.direction)
    if np.count_nonzero(along) != 1:
        raise ValueError(
            f"parts of a surface that are not cut off along an axis ({panel.label}) have no "
            "equivalent"
        )
    axis = int(np.flatnonzero(along)[0])
    low, high = (float(corner[axis]) for corner in body.bounds)
    start, end = sorted(point[axis] for point in (panel.points[0], panel.points[-1]))
    thin = _THIN * (high - low)
    if panel.shape == "hemi":
        ends = (low, start) if along[axis] > 0 else (start, high)
    elif panel.shape == "cyl":
        inset = thin * (body.keys["shape"] == "cylinder")
        ends = start + inset, end - inset
    else:
        ends = start - thin, end + thin
    return tuple(ends if k == axis else None for k in range(len(along)))


def area(panel: Panel) -> float:
    """In 3D."""
    if panel.shape == "rect":
        return float(np.delete(np.ptp(panel.points, axis=0), panel.axis).prod())
    if panel.shape == "tri":
        return math.hypot(*np.cross(*np.subtract(panel.points[1:], panel.points[0]))) / 2
    if panel.shape == "cyl":
        return 2 * math.pi * abs(panel.radius) * math.dist(*panel.points)
    return {"sph": 4, "hemi": 2, "disk": 1}[panel.shape] * math.pi * panel.radius**2


def projected(panel: Panel, point: Array) -> Array:
    """Where Smoldyn puts a molecule that is given a position on a panel."""
    start = np.array(panel.points[0])
    offset, size = point - start, math.sqrt(area(panel))
    if panel.shape in ("sph", "hemi", "cyl"):
        along = np.subtract(panel.points[-1], start)
        share = offset @ along / (along @ along or 1.0)
        radial = offset - share * along
        within = radial.any() and abs(share - 0.5) <= 0.5 + _NEAR
        within = within and (not panel.direction or offset @ panel.direction <= _NEAR * size)
        offset = share * along + radial * abs(panel.radius) / (math.hypot(*radial) or 1.0)
    elif panel.shape == "tri":
        sides = np.subtract(panel.points[1:], start).T
        shares = np.linalg.lstsq(sides, offset)[0]
        offset, within = sides @ shares, min(*shares, 1 - shares.sum()) >= -_NEAR
    else:
        offset -= np.multiply(panel.direction, offset @ panel.direction)
        if panel.shape == "disk":
            within = math.hypot(*offset) <= panel.radius + _NEAR * size
        else:
            within = min(*offset, *(panel.points[1] - start - offset)) >= -_NEAR * size
    if not within:
        raise ValueError(f"this position is not on the panel {panel.label}")
    return start + offset


def unjoined(body: Body) -> tuple[Panel, Panel] | None:
    """Two panels that share an edge, of which the first does not have the second as a neighbour."""
    panels = list(body.fronts)
    pairs: Collection[tuple[Panel, Panel]]
    if "triangles" in body.keys:
        triangles = zip(panels, body.keys["triangles"], strict=True)
        edges = {(t[k - 1], t[k]): panel for panel, t in triangles for k in range(3)}
        pairs = [(panel, edges.get(edge[::-1], panel)) for edge, panel in edges.items()]
    elif panels[0].shape == "rect":
        pairs = [(a, b) for a in panels for b in panels if a.axis != b.axis]
    else:
        pairs = [pair for cap in panels[1:] for pair in ((panels[0], cap), (cap, panels[0]))]
    return next((pair for pair in pairs if pair[1] not in (pair[0], *pair[0].neighbors)), None)
