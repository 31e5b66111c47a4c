"""The box in a picture of particles: its limits, its walls and its labelled axes."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from ..model import Model
from ..model.region import Array
from .camera import Camera

_TICK, _NUMBER = 4.0, 7.0  # points from an edge


def outline(model: Model, camera: Camera) -> tuple[Array, Array]:
    """The low and the high corner of the box as it is seen."""
    corners = camera.see(np.array(list(itertools.product(*((0, s) for s in model.box.size)))))
    return corners.min(axis=0), corners.max(axis=0)


def draw_box(axes: Axes, model: Model, camera: Camera, points_per_length: float) -> None:
    low, high = outline(model, camera)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    if camera.axes is not None:
        axes.set(xlabel=_label(model, camera.axes[0]), ylabel=_label(model, camera.axes[1]))
        return
    axes.set_axis_off()
    size, far = np.array(model.box.size), camera.basis[2] < 0
    walls = []
    for axis in range(3):
        square = np.insert([[0, 0], [0, 1], [1, 1], [1, 0]], axis, far[axis], axis=1)
        walls.append(camera.see(square * size)[:, :2])
    shades = ["#f7f7f7", "#fbfbfb", "#f2f2f2"]
    style: dict[str, Any] = {
        "edgecolors": "#cccccc",
        "linewidths": 0.6,
        "zorder": 0,
        "clip_on": False,
    }
    axes.add_collection(PolyCollection(walls, facecolors=shades, **style), autolim=False)
    written: list[Array] = []
    for axis in range(3):
        _draw_axis(axes, model, camera, axis, points_per_length, written)


def _label(model: Model, axis: int) -> str:
    return f"{'xyz'[axis]} ({model.units.length})"


def _draw_axis(
    axes: Axes, model: Model, camera: Camera, axis: int, scale: float, written: list[Array]
) -> None:
    """On the box's lowest edge of that direction, or for z on the one furthest left.

    `written` holds where the other axes have numbers, in points, and gains those of this one.
    """
    size, along = np.array(model.box.size), camera.basis[:2, axis]
    if (shortening := float(np.hypot(*along))) < 0.05:
        return
    outward = np.array([along[1], -along[0]]) / shortening
    outward *= -np.sign(outward @ ((1, 0) if axis == 2 else (-1e-6, 1)))
    starts = np.insert(list(itertools.product((0, 1), repeat=2)), axis, 0, axis=1) * size
    start = max(camera.see(starts)[:, :2], key=lambda point: point @ outward)

    room = size[axis] * shortening * scale / (30 if axis == 2 else 50)
    ticks = MaxNLocator(int(np.clip(room, 1, 6)), steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)
    values = [v for v in ticks.tick_values(0, size[axis]) if 0 <= v <= size[axis] * (1 + 1e-9)]
    places = start + np.outer(values, along)
    lines = [[start, start + size[axis] * along]]
    lines += [[place, place + outward * _TICK / scale] for place in places]
    axes.add_collection(
        LineCollection(lines, colors="#444444", linewidths=0.8, clip_on=False), autolim=False
    )
    sideways = int(np.sign(outward[0]) * (abs(outward[0]) > 0.45))
    upward = int(np.sign(outward[1]) * (abs(outward[1]) > 0.75))
    anchor: dict[str, Any] = {
        "ha": ("center", "left", "right")[sideways],
        "va": ("center", "bottom", "top")[upward],
    }
    texts = [f"{value:g}" for value in values]
    gap = _NUMBER + 6 + 6 * max(map(len, texts)) * abs(outward[0]) + 9 * abs(outward[1])

    def write(text: str, place: Array, offset: float, **style: Any) -> None:
        style |= anchor | {"textcoords": "offset points", "annotation_clip": False}
        axes.annotate(text, tuple(place), tuple(outward * offset), **style)

    others = list(written)
    for text, place in zip(texts, places, strict=True):
        middle = place * scale + outward * _NUMBER + (3 * len(text) * sideways, 5 * upward)
        if not any((abs(middle - other) < (3 * len(text) + 14, 10)).all() for other in others):
            write(text, place, _NUMBER, fontsize=9)
            written.append(middle)
    write(_label(model, axis), start + size[axis] * along / 2, gap, rotation=90 * (axis == 2))
