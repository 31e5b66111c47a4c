"""Reads [species.NAME]: size, mobility and the particles present at the start."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from .equations import check_name
from .fields import AXES, Reader, Table, number, read_by, whole
from .parts import Box, Placement, Region, Species
from .problems import shown
from .units import DIFFUSION, LENGTH, Dimension

MOST_PARTICLES = 10**18


def _concentration(reader: Reader, value: Any) -> float:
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


def _ranges(reader: Reader, value: Any) -> dict[int, tuple[float, float]]:
    """A region, as the (low, high) of each axis that it limits."""
    axes = tuple(AXES[: reader.dim])
    if isinstance(value, dict) and set(value) == {"low", "high"}:
        corners = reader.vector(value["low"], LENGTH), reader.vector(value["high"], LENGTH)
        return dict(enumerate(zip(*corners, strict=False)))
    if isinstance(value, dict) and set(value) <= set(axes):
        return {axes.index(axis): _range(reader, entry) for axis, entry in value.items()}
    raise ValueError(
        "expected two corners, { low = [...], high = [...] }, or ranges along any of "
        f"{', '.join(axes)}, like {{ x = [0, 10] }}, not {shown(value)}"
    )


def _range(reader: Reader, entry: Any) -> tuple[float, float]:
    ends = entry if isinstance(entry, list) else [entry, entry]
    if len(ends) != 2:
        raise ValueError(f"an axis takes [low, high] or one coordinate, not {shown(entry)}")
    return reader.number(ends[0], LENGTH), reader.number(ends[1], LENGTH)


class PlacementTable(Table):
    count: Annotated[int | None, whole(0, MOST_PARTICLES)] = None
    concentration: Annotated[float | None, read_by(_concentration)] = None
    positions: Annotated[Any, read_by(_positions)] = None
    region: Annotated[dict[int, tuple[float, float]] | None, read_by(_ranges)] = None


class SpeciesTable(PlacementTable):
    radius: Annotated[float, number(LENGTH, "non-negative")]
    D: Annotated[float, number(DIFFUSION, "non-negative")]
    placements: Any = None


def name_species(reader: Reader, raw: Any) -> None:
    """Tell the reader every species' name, so that a fault in one is not blamed on its users."""
    if not isinstance(raw, dict) or not raw or {"radius", "D"} <= set(raw):
        reader.problems.add("species", "expected one table for each species, as in [species.A]")
        return
    for name in raw:
        reader.species[name] = len(reader.species)
        with reader.problems.at(f"species.{shown(name)}"):
            check_name(name)


def read_species(reader: Reader, name: str, raw: Any, box: Box | None) -> Species | None:
    place = f"species.{name}"
    table = reader.table(SpeciesTable, raw, place)
    tables: dict[str, PlacementTable | None] = {place: table}
    if isinstance(raw, dict):
        for i, entry in enumerate(reader.entries(raw.get("placements", []), f"{place}.placements")):
            key = f"{place}.placements.{i}"
            tables[key] = reader.table(PlacementTable, entry, key)
    placements = [
        _placement(reader, entry, box, key) for key, entry in tables.items() if entry and box
    ]
    if table is None:
        return None
    return Species(name, table.radius, table.D, tuple(p for p in placements if p and p.count))


def _placement(reader: Reader, table: PlacementTable, box: Box, place: str) -> Placement | None:
    with reader.problems.at(place):
        _check_one_amount(table)
        region = None
        with reader.problems.at(f"{place}.region"):
            region = _region(table.region, box) if table.region else None
        if table.positions is not None:
            with reader.problems.at(f"{place}.positions"):
                return Placement(len(table.positions), positions=_inside(table.positions, box))
        if table.concentration is not None:
            with reader.problems.at(f"{place}.concentration"):
                return Placement(_count(table.concentration, region, box), region=region)
        return Placement(table.count or 0, region=region)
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


def _region(ranges: dict[int, tuple[float, float]], box: Box) -> Region:
    ends = [ranges.get(axis, (0.0, size)) for axis, size in enumerate(box.size)]
    for axis, (low, high), size in zip(AXES, ends, box.size, strict=False):
        if not 0 <= low <= high <= size:
            raise ValueError(
                f"{axis} runs from {low:g} to {high:g}; it must rise, within 0 to {size:g}"
            )
    low_corner, high_corner = zip(*ends, strict=True)
    return Region(low_corner, high_corner)


def _count(concentration: float, region: Region | None, box: Box) -> int:
    volume = float(np.prod(np.subtract(region.high, region.low))) if region else box.volume
    if volume == 0:
        raise ValueError("a flat region has no volume; give a count")
    mean = concentration * volume
    if 0 < mean < 0.5:
        raise ValueError(f"that is {mean:.2g} particles; enlarge the box, or give a count")
    if mean > MOST_PARTICLES:
        raise ValueError(f"that is {mean:.2g} particles, which no memory holds; check its unit")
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
