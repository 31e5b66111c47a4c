"""Reads where particles are: regions, and the counts, concentrations and positions put in them."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from .fields import AXES, Reader, Table, read_by, whole
from .parts import Box, Placement
from .problems import shown, suggestion
from .region import Region
from .units import LENGTH, Dimension

MOST_PARTICLES = 10**18

_BALL_KEYS = ("center", "radius")


def read_region(reader: Reader, value: Any) -> Region | None:
    """None if it has no keys, or if the box has faults."""
    if isinstance(value, str):
        if value not in reader.regions:
            hint = suggestion(value, reader.regions)
            raise ValueError(f"[output.regions] has no region {shown(value)}; {hint}")
        return reader.regions[value]
    ranges = _ranges(reader, value)
    if reader.box is None or not value:
        return None
    ends = [ranges.get(axis, (0.0, size)) for axis, size in enumerate(reader.box.size)]
    for axis, (low, high), size in zip(AXES, ends, reader.box.size, strict=False):
        check_range(axis, low, high, size)
    low_corner, high_corner = zip(*ends, strict=True)
    region = replace(reader.box.region, low=low_corner, high=high_corner)
    return _with_ball(reader, region, value) if value.keys() & _BALL_KEYS else region


def check_range(axis: str, low: float, high: float, size: float) -> None:
    if not 0 <= low <= high <= size:
        raise ValueError(
            f"{axis} runs from {low:g} to {high:g}; it must rise, within 0 to {size:g}"
        )


def _ranges(reader: Reader, value: Any) -> dict[int, tuple[float, float]]:
    """The (low, high) of each axis that a region limits."""
    axes = tuple(AXES[: reader.dim])
    keys = value.keys() - _BALL_KEYS if isinstance(value, dict) else {""}
    if keys == {"low", "high"}:
        corners = reader.vector(value["low"], LENGTH), reader.vector(value["high"], LENGTH)
        return dict(enumerate(zip(*corners, strict=False)))
    if keys <= set(axes):
        return {axes.index(axis): read_range(reader, value[axis]) for axis in sorted(keys)}
    raise ValueError(
        "expected two corners, { low = [...], high = [...] }, or ranges along any of "
        f"{', '.join(axes)}, like {{ x = [0, 10] }}, or a center with a radius, not {shown(value)}"
    )


def read_range(reader: Reader, entry: Any) -> tuple[float, float]:
    ends = entry if isinstance(entry, list) else [entry, entry]
    if len(ends) != 2:
        raise ValueError(f"an axis takes [low, high] or one coordinate, not {shown(entry)}")
    return reader.number(ends[0], LENGTH), reader.number(ends[1], LENGTH)


def _with_ball(reader: Reader, region: Region, keys: dict[str, Any]) -> Region:
    if not keys.keys() >= set(_BALL_KEYS):
        raise ValueError("center and radius go together; give both")
    center, radius = read_center(reader, keys["center"]), reader.number(keys["radius"], LENGTH)
    if not 0 < radius < 1e100:
        raise ValueError(f"the radius must be positive, but is {shown(keys['radius'])}")
    region = replace(region, center=center, radius=radius)
    if region.is_empty:
        raise ValueError("nothing within the limits and the box is that near the center; move it")
    return region


def read_center(reader: Reader, value: Any) -> tuple[float, ...]:
    """It may lie beyond a wall, but not beyond a periodic face."""
    center = reader.vector(value, LENGTH)
    periods = reader.box.region.periods if reader.box else ()
    if any(period and not 0 <= at <= period for at, period in zip(center, periods, strict=False)):
        raise ValueError(f"the center {list(center)} is beyond a periodic face; put it in the box")
    return center


def read_concentration(reader: Reader, value: Any) -> float:
    if reader.dim is None:
        return 0.0
    return reader.number(value, Dimension(length=-reader.dim), "non-negative")


def _positions(reader: Reader, value: Any) -> NDArray[np.float64]:
    """Lists of plain numbers have become arrays by now; a list that is left has units or faults."""
    if not isinstance(value, list | np.ndarray):
        raise ValueError(f"expected a list of points, not {shown(value)}")
    if len(value) == 0 or reader.dim is None:
        return np.empty((0, reader.dim or 3))
    if isinstance(value, list):
        return np.array([_point(reader, row, point) for row, point in enumerate(value)])
    if value.shape[1:] != (reader.dim,):
        example = f"[[{', '.join(AXES[: reader.dim])}], ...]"
        raise ValueError(f"the box is {reader.dim}D, so expected a list of points like {example}")
    return np.array(value, dtype=np.float64, order="C")


def _point(reader: Reader, row: int, point: Any) -> tuple[float, ...]:
    try:
        return reader.vector(point, LENGTH)
    except ValueError as error:
        raise ValueError(f"point {row}: {error}") from None


OptionalCount = Annotated[int | None, whole(0, MOST_PARTICLES)]
OptionalConcentration = Annotated[float | None, read_by(read_concentration)]
OptionalRegion = Annotated[Any, read_by(read_region)]


class PlacementTable(Table):
    count: OptionalCount = None
    concentration: OptionalConcentration = None
    positions: Annotated[Any, read_by(_positions)] = None
    region: OptionalRegion = None


def read_placement(reader: Reader, table: PlacementTable, place: str) -> Placement | None:
    """None once its faults are recorded."""
    if reader.box is None:
        return None
    with reader.problems.at(place):
        _check_one_amount(table)
        if table.positions is not None:
            with reader.problems.at(f"{place}.positions"):
                positions = _inside(table.positions, reader.box)
                return Placement(len(positions), positions=positions)
        elif table.concentration is not None:
            with reader.problems.at(f"{place}.concentration"):
                mean = mean_count(table.concentration, table.region or reader.box.region)
                return Placement(_rounded(mean), region=table.region)
        else:
            return Placement(table.count or 0, region=table.region)
    return None


def _check_one_amount(table: PlacementTable) -> None:
    amounts = ("count", "concentration", "positions")
    given = [key for key in amounts if getattr(table, key) is not None]
    if given == ["count", "positions"] and table.count == len(table.positions):
        given.remove("count")
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each set the number of particles; keep one")
    if table.region is not None and given in ([], ["positions"]):
        raise ValueError("region is for random placement, so it goes with count or concentration")


def mean_count(concentration: float, region: Region) -> float:
    if region.volume == 0:
        raise ValueError("a flat region has no volume; give a count")
    mean = concentration * region.volume
    if mean > MOST_PARTICLES:
        raise ValueError(f"that is {mean:.2g} particles, which no memory holds; check its unit")
    return mean


def _rounded(mean: float) -> int:
    if 0 < mean < 0.5:
        raise ValueError(f"that is {mean:.2g} particles; enlarge the box, or give a count")
    return math.floor(mean + 0.5)


def _inside(positions: NDArray[np.float64], box: Box) -> NDArray[np.float64]:
    outside = np.flatnonzero(~((positions >= 0) & (positions <= box.size)).all(axis=1))
    if outside.size:
        others = f" (and so are {outside.size - 1} more)" if outside.size > 1 else ""
        raise ValueError(
            f"point {outside[0]}, {positions[outside[0]].tolist()}, is outside the box{others}, "
            f"which runs from the origin to {list(box.size)}"
        )
    periodic = np.array([low == "periodic" for low, _ in box.faces])
    positions[(positions == box.size) & periodic] = 0.0
    positions.flags.writeable = False
    return positions
