"""Pictures of the particles among their surfaces: one frame, or an animation."""

import math
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..model.region import Array
from .box_frame import draw_box, outline
from .camera import Camera
from .membranes import Membranes
from .selection import Frame, Trajectory
from .style import add_legend, colour, plain_text

MOST_FRAMES = 300
_FRAMES_PER_SECOND = 15
_ANIMATION_DPI = 90
_SIDE_INCHES, _DEEP_SIDE_INCHES = 5.0, 6.5  # in 2D and in 3D
_HAZE, _VEIL, _PALEST = 0.5, 0.17, 0.6  # of white: at the back, behind each sheet, and at most


def plot_snapshot(
    trajectory: Trajectory, index: int, species: list[int], view: str | None = None
) -> Figure:
    """A particle is a disc of its true size, or a dot if that would be too small to see."""
    with plain_text():
        scene = _Scene(trajectory, species, view)
        scene.show(next(trajectory.frames(range(index, index + 1))))
    return scene.figure


def animate(
    trajectory: Trajectory, frames: range, species: list[int], path: Path, view: str | None = None
) -> range:
    """Write a GIF of at most `MOST_FRAMES` evenly spaced frames, and return which they are."""
    chosen = frames[:: math.ceil(len(frames) / MOST_FRAMES)]
    writer = PillowWriter(fps=_FRAMES_PER_SECOND)
    with plain_text():
        scene = _Scene(trajectory, species, view)
        writer.setup(scene.figure, path, _ANIMATION_DPI)
        for frame in trajectory.frames(chosen):
            scene.show(frame)
            writer.grab_frame()
            scene.figure.set_layout_engine("none")  # Keeps the box still from frame to frame.
        writer.finish()
    return chosen


class _Scene:
    """The box, its surfaces and its legend, in which one frame at a time is shown."""

    def __init__(self, trajectory: Trajectory, species: list[int], view: str | None) -> None:
        self.model, self.label, self.species = trajectory.model, trajectory.label, species
        model, count = self.model, len(self.model.species)
        self.colours = np.array([colour(i, count) for i in range(count)])[:, :3]
        self.diameters = np.array([2 * kind.radius for kind in model.species])
        self.camera = Camera.of(view, model.box.dim)
        low, high = self.limits = outline(model, self.camera)
        extent = (high - low)[:2]
        longest = _SIDE_INCHES if model.box.dim == 2 else _DEEP_SIDE_INCHES
        self.points_per_length = 72 * longest / extent.max()
        sides = np.maximum(extent * self.points_per_length / 72, 2)
        # A constrained layout loses labels beside axes of a fixed aspect.
        self.figure = Figure((sides[0] + 0.8, sides[1] + 0.9), layout="compressed")
        self.axes = self.figure.add_subplot()
        draw_box(self.axes, model, self.camera, self.points_per_length)
        self.membranes = Membranes(self.axes, model, self.camera)
        self.discs: EllipseCollection | None = None
        dots = [Line2D([], [], color=self.colours[i], marker="o", linestyle="") for i in species]
        names = [model.names[i] for i in species]
        add_legend(self.figure, [*zip(dots, names, strict=True), *self.membranes.legend()])
        self.axes.set_title("t")
        self.figure.draw_without_rendering()  # Each pass of the layout settles it further.

    def show(self, frame: Frame) -> None:
        kept = np.flatnonzero(np.isin(frame.species, self.species))
        # In order of id, the species placed last would hide the others.
        kept = kept[np.argsort(frame.ids[kept] * 0.6180339887498949 % 1)]
        seen = self.camera.see(frame.position[kept])
        order = np.argsort(seen[:, 2], kind="stable")
        seen, kinds = seen[order], frame.species[kept[order]]
        dot_points = float(np.clip(150 / math.sqrt(len(kept) + 1), 0.5, 4))
        diameters = np.maximum(self.diameters[kinds], dot_points / self.points_per_length)
        colours, edges = self.colours[kinds], np.zeros(len(kinds))
        if self.model.box.dim == 3:
            colours = colours + (1 - colours) * self._paleness(seen)[:, None]
            edges = 0.4 * (diameters * self.points_per_length > 5)  # tells a heap's balls apart
        if self.discs is not None:
            self.discs.remove()
        self.discs = EllipseCollection(
            diameters,
            diameters,
            0,
            units="xy",
            offsets=seen[:, :2],
            offset_transform=self.axes.transData,
            facecolors=colours,
            edgecolors=0.6 * colours,
            linewidths=edges if edges.any() else 0,
            rasterized=len(kept) > 20_000,
            clip_on=self.camera.axes is not None,
            in_layout=False,
        )
        self.axes.add_collection(self.discs, autolim=False)
        title = f"t = {frame.time:.6g} {self.model.units.time}"
        self.axes.set_title(f"{self.label}, {title}" if self.label else title)

    def _paleness(self, seen: Array) -> Array:
        """What is further off is paler, and so is what lies behind a surface."""
        low, high = self.limits
        distance = (high[2] - seen[:, 2]) / (high[2] - low[2])
        sheets = self.membranes.cover(seen)
        haze = _HAZE / 2 if self.model.surfaces else _HAZE
        return np.minimum(1 - (1 - haze * distance) * (1 - _VEIL) ** sheets, _PALEST).clip(0)
