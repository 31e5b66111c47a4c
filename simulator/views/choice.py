"""What a plot or an export is asked to show, and the numbers that it then reads."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..model import Model
from ..model.experiment import SAME_TIME
from ..model.profile import Profile
from ..model.region import Array, Region
from ..runs.errors import RunError
from ..runs.result.integrity import recorded_blocks
from .selection import (
    Point,
    Trajectory,
    choose_points,
    choose_replicates,
    choose_species,
    read_time,
)


@dataclass(frozen=True)
class Choice:
    """`start` and `end` bound the times, and are None where they were not given."""

    points: list[Point]
    replicates: Sequence[int]
    species: list[int]
    start: float | None = None
    end: float | None = None
    concentration: bool = False

    @classmethod
    def of(
        cls,
        result: xr.Dataset,
        settings: Sequence[str] | None,
        replicate: int | None,
        species: Sequence[str] | None,
        window: tuple[str | None, str | None],
        concentration: bool,
    ) -> "Choice":
        points = choose_points(result, settings or ())
        chosen = choose_replicates(result, replicate), choose_species(result, species or ())
        start, end = (None if text is None else read_time(points[0].model, text) for text in window)
        if not 0 <= (start or 0) <= (math.inf if end is None else end):
            raise RunError("--from and --to are times from 0 on, and --from is the earlier.")
        return cls(points, *chosen, start, end, concentration)

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.points[0].data["species"].values[self.species]]

    @property
    def window(self) -> tuple[float, float]:
        end = math.inf if self.end is None else self.end
        return (self.start or 0.0) * (1 - SAME_TIME), end * (1 + SAME_TIME)

    def within(self, times: Array, what: str) -> range:
        """The places of the times in the window."""
        start, end = self.window
        rows = range(times.searchsorted(start), times.searchsorted(end, "right"))
        if not rows:
            unit = self.points[0].data.attrs["time_unit"]
            raise RunError(
                f"There is no {what} between --from and --to. They run from 0 to "
                f"{times[-1]:g} {unit}."
            )
        return rows

    def started(self, point: Point) -> list[int]:
        return [k for k in self.replicates if not np.isnan(point.data["reached"].values[k])]

    def shared(self, point: Point, axis: str) -> range:
        """The outputs or frames in the window that all the replicates under way have reached."""
        if not (started := self.started(point)):
            raise RunError("A simulation has not started yet. Look again later, or choose another.")
        times, what = point.data[axis].values, "output" if axis == "time" else "frame"
        return self.within(times[times <= point.data["reached"].values[started].min()], what)

    def blocks(
        self, point: Point, replicate: int, variable: str, rows: range
    ) -> Iterator[tuple[range, NDArray[np.int64]]]:
        """Counts (time, ..., chosen species) in parts, as far as the replicate has reached."""
        for part, counts in recorded_blocks(point.data.isel(replicate=replicate), variable, rows):
            yield part, counts[..., self.species]

    def trajectories(self, point: Point) -> Iterator[tuple[int, Trajectory]]:
        return ((k, Trajectory([point], k)) for k in self.started(point))


def named_regions(model: Model) -> dict[str, Region]:
    if not model.output.regions:
        raise RunError(
            "The result has no regions. Add [output.regions] to the model, and run it again."
        )
    return dict(model.output.regions)


def profile_named(model: Model, name: str) -> Profile:
    profiles = {one.name: one for one in model.output.profiles or ()}
    if name not in profiles:
        known = (
            f"The result has: {', '.join(profiles)}."
            if profiles
            else "Add it to [output.profiles]."
        )
        raise RunError(f"There is no profile {name!r}. {known}")
    return profiles[name]
