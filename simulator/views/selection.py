"""Choosing what to look at in a result: points of a sweep, species, a replicate, frames."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..model import Model
from ..runs.errors import RunError
from ..runs.result.integrity import recorded_frames
from ..runs.result.reading import by_point, stored_model, stored_sweep
from ..runs.setup.sweep import describe, parse_settings


@dataclass(frozen=True, eq=False)
class Point:
    """One point of a sweep, or the whole of a run without one. `data` has no swept axis."""

    settings: dict[str, Any]
    data: xr.Dataset

    @cached_property
    def model(self) -> Model:
        return stored_model(self.data, self.settings)


class Frame(NamedTuple):
    """The particles at one time, in order of id."""

    time: float
    ids: NDArray[np.int64]
    species: NDArray[np.int32]
    position: NDArray[np.float64]
    image: NDArray[np.int32]


def choose_points(result: xr.Dataset, settings: Sequence[str] = ()) -> list[Point]:
    """The points of the sweep that match all of the `KEY=V1[,V2]` texts."""
    sweep = stored_sweep(result)
    single, wanted = parse_settings(settings)
    wanted |= {key: [value] for key, value in single.items()}
    for key, values in wanted.items():
        if key not in sweep:
            raise RunError(f"{key} was not swept. The run swept: {', '.join(sweep) or 'nothing'}.")
        for value in values:
            if value not in sweep[key]:
                known = ", ".join(map(str, sweep[key]))
                raise RunError(f"{key} = {value} was not run. Its values are: {known}.")
    return [
        Point(point, part)
        for point, part in by_point(result)
        if all(point[key] in values for key, values in wanted.items())
    ]


def choose_species(result: xr.Dataset, names: Sequence[str] = ()) -> list[int]:
    """The places of the named species, or of all. A name may be a list with commas."""
    known = [str(name) for name in result["species"].values]
    wanted = [part.strip() for n in names for part in ([n] if n in known else n.split(","))]
    for name in wanted:
        if name not in known:
            raise RunError(f"There is no species {name!r}. The result has: {', '.join(known)}.")
    return [known.index(name) for name in dict.fromkeys(wanted or known)]


def choose_replicates(result: xr.Dataset, replicate: int | None) -> Sequence[int]:
    count = result.sizes["replicate"]
    if replicate is not None and not 0 <= replicate < count:
        raise RunError(f"There is no replicate {replicate}. Choose one from 0 to {count - 1}.")
    return range(count) if replicate is None else [replicate]


def read_time(model: Model, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return model.quantity(text, "time")


class Trajectory:
    """The frames that one simulation has reached so far. They are read as they are needed."""

    def __init__(self, points: list[Point], replicate: int | None) -> None:
        self.require_positions(points[0])
        if len(points) > 1:
            example = " ".join(f"--set '{key}={v}'" for key, v in points[0].settings.items())
            raise RunError(f"The result is a sweep. Choose one of its points, as in {example}.")
        (replicate,) = choose_replicates(points[0].data, replicate or 0)
        self.model = points[0].model
        self.label = describe(points[0].settings)
        self._data = points[0].data.isel(replicate=replicate)
        times = self._data["frame_time"].values
        self.times = times[times <= self._data["reached"].values]
        if not len(self.times):
            raise RunError(f"Replicate {replicate} has not started yet. Look again later.")

    @staticmethod
    def require_positions(point: Point) -> None:
        if "position" not in point.data:
            raise RunError(
                "The result has no positions. Set output.positions_every in the model, and run "
                "it again."
            )

    def at(self, time: str) -> int:
        """The frame at a time given as "first", "last", a number, or text with a unit."""
        if time in ("first", "last"):
            return 0 if time == "first" else len(self.times) - 1
        value = read_time(self.model, time)
        if not 0 <= value <= self.times[-1] * (1 + 1e-9):
            raise RunError(
                f"There is no frame near {time}. Choose a time from 0 to {self.times[-1]:g} "
                f"{self.model.units.time}."
            )
        return int(np.abs(self.times - value).argmin())

    def frames(self, chosen: range) -> Iterator[Frame]:
        return (Frame(time, *columns) for time, columns in recorded_frames(self._data, chosen))
