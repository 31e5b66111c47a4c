"""Pictures of the particles: one frame, or an animation of a 2D run."""

import math
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..runs.errors import RunError
from .selection import Frame, Trajectory
from .style import add_legend, colour, plain_text

MOST_FRAMES = 300
_FRAMES_PER_SECOND = 15
_ANIMATION_DPI = 90
_SIDE_INCHES = 5.0


def plot_snapshot(trajectory: Trajectory, index: int, species: list[int]) -> Figure:
    """In 2D a particle is a disc of its true size, or a dot if that would be too small to see."""
    with plain_text():
        scene = _Scene(trajectory, species)
        scene.show(next(trajectory.frames(range(index, index + 1))))
    return scene.figure


def animate(trajectory: Trajectory, frames: range, species: list[int], path: Path) -> range:
    """Write a GIF of at most `MOST_FRAMES` evenly spaced frames, and return which they are."""
    if trajectory.model.box.dim != 2:
        raise RunError(
            "Only a 2D run can be animated. Export a 3D one as GSD, and play it in OVITO."
        )
    chosen = frames[:: math.ceil(len(frames) / MOST_FRAMES)]
    writer = PillowWriter(fps=_FRAMES_PER_SECOND)
    with plain_text():
        scene = _Scene(trajectory, species)
        writer.setup(scene.figure, path, _ANIMATION_DPI)
        for frame in trajectory.frames(chosen):
            scene.show(frame)
            writer.grab_frame()
            scene.figure.set_layout_engine("none")  # Keeps the box still from frame to frame.
        writer.finish()
    return chosen


class _Scene:
    """The box and its legend, in which one frame at a time is shown."""

    def __init__(self, trajectory: Trajectory, species: list[int]) -> None:
        self.model, self.label, self.species = trajectory.model, trajectory.label, species
        size, count = self.model.box.size, len(self.model.species)
        self.colours = np.array([colour(i, count) for i in range(count)])
        self.diameters = np.array([2 * kind.radius for kind in self.model.species])
        flat = len(size) == 2
        sides = np.maximum(_SIDE_INCHES * np.array(size[:2]) / max(size), 2) if flat else (5.6, 5)
        # A constrained layout loses labels beside axes of a fixed aspect.
        layout: Any = "compressed" if flat else "constrained"
        self.figure = Figure((sides[0] + 0.8, sides[1] + 0.9), layout=layout)
        self.axes = cast(Any, self.figure.add_subplot(projection=None if flat else "3d"))
        for axis, length in zip("xyz", size, strict=False):
            label = f"{axis} ({self.model.units.length})"
            self.axes.set(**{f"{axis}lim": (0, length), f"{axis}label": label})
        if flat:
            self.axes.set_aspect("equal")
        else:
            self.axes.set_box_aspect(size, zoom=0.88)
        dots = [Line2D([], [], color=self.colours[i], marker="o", linestyle="") for i in species]
        names = [self.model.names[i] for i in species]
        add_legend(self.figure, list(zip(dots, names, strict=True)))
        self.axes.set_title("t")
        self.figure.draw_without_rendering()  # Each pass of the layout settles it further.

    def show(self, frame: Frame) -> None:
        for collection in list(self.axes.collections):
            collection.remove()
        kept = np.flatnonzero(np.isin(frame.species, self.species))
        # In order of id, the species placed last would hide the others.
        kept = kept[np.argsort(frame.ids[kept] * 0.6180339887498949 % 1)]
        position, kinds = frame.position[kept], frame.species[kept]
        dot_points = float(np.clip(150 / math.sqrt(len(kept) + 1), 0.5, 4))
        size = self.model.box.size
        diameters = np.maximum(self.diameters[kinds], dot_points / 72 / _SIDE_INCHES * max(size))
        style: dict[str, Any] = {"linewidths": 0, "rasterized": len(kept) > 20_000}
        if len(size) == 2:
            discs = EllipseCollection(
                diameters,
                diameters,
                0,
                units="xy",
                offsets=position,
                offset_transform=self.axes.transData,
                facecolors=self.colours[kinds],
                **style,
            )
            self.axes.add_collection(discs, autolim=False)
        elif len(kept):
            points = 0.6 * diameters / max(size) * _SIDE_INCHES * 72
            area = np.maximum(points, dot_points) ** 2
            self.axes.scatter(*position.T, s=area, c=self.colours[kinds], **style)
        title = f"t = {frame.time:.6g} {self.model.units.time}"
        self.axes.set_title(f"{self.label}, {title}" if self.label else title)
