"""Reads where particles are: their counts, concentrations and positions."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ..geometry.nesting import closed, is_inside, nearest_surfaces, projected
from ..geometry.tiles import norm
from .domain import Domain
from .fields import AXES, Reader, Table, read_by, whole
from .parts import Box, Placement
from .problems import shown, spell_point
from .region import Region
from .region_keys import OptionalRegion
from .units import LENGTH, Dimension, explaining_dimension

MOST_PARTICLES = 10**18
SNAP = 1e-3  # of a surface's longest extent: a position this near is moved onto it


def read_concentration(reader: Reader, value: Any) -> float:
    if reader.dim is None:
        return 0.0
    if reader.on is None:
        return reader.number(value, Dimension(length=-reader.dim), "non-negative")
    with explaining_dimension("this species lives on a surface"):
        return reader.number(value, Dimension(length=-2), "non-negative")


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


class PlacementTable(Table):
    count: OptionalCount = None
    concentration: OptionalConcentration = None
    positions: Annotated[Any, read_by(_positions)] = None
    region: OptionalRegion = None


def read_placement(reader: Reader, table: PlacementTable, place: str) -> Placement | None:
    """None once its faults are recorded. The reader must be `about` its species."""
    if reader.box is None or reader.on == ():
        return None
    with reader.problems.at(place):
        _check_one_amount(table)
        domain = domain_in(reader, table.region or reader.box.region)
        if table.positions is not None:
            with reader.problems.at(f"{place}.positions"):
                positions = _settled(reader, table.positions, reader.box)
                return Placement(len(positions), positions=positions)
        elif table.concentration is not None:
            with reader.problems.at(f"{place}.concentration"):
                mean = mean_count(table.concentration, domain)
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


def domain_in(reader: Reader, region: Region) -> Domain:
    """The part of a region that is open to the species that the reader is about."""
    domain = Domain(region, reader.on)
    if not domain.places and reader.on:
        names = " or ".join(region.surfaces[k].name for k in reader.on)
        raise ValueError(f"the region holds no part of {names}, where this lives; move or widen it")
    if not domain.places:
        raise ValueError("the region holds only a piece of surface, and no volume; widen it")
    return domain


def mean_count(concentration: float, domain: Domain) -> float:
    if domain.size == 0:
        raise ValueError("a flat region has no volume; give a count")
    mean = concentration * domain.size
    if mean > MOST_PARTICLES:
        raise ValueError(f"that is {mean:.2g} particles, which no memory holds; check its unit")
    return mean


def _rounded(mean: float) -> int:
    if 0 < mean < 0.5:
        raise ValueError(f"that is {mean:.2g} particles; enlarge the box, or give a count")
    return math.floor(mean + 0.5)


def _settled(reader: Reader, positions: NDArray[np.float64], box: Box) -> NDArray[np.float64]:
    if reader.on is None:
        _check_sides(_inside(positions, box), box)
        return positions
    _check_in_box(positions, box, margin=max(box.size))
    places = nearest_surfaces(box.surfaces, reader.on, positions)
    snapped = projected(box.surfaces, places, positions)
    allowed = SNAP * np.array([np.ptp(s.shape.bounds, axis=0).max() for s in box.surfaces])[places]
    gaps = norm(snapped - positions)
    if (far := np.flatnonzero(~(gaps <= allowed))).size:
        k, unit = far[0], reader.units.length
        raise ValueError(
            f"point {k}, {positions[k].tolist()}, is {gaps[k]:.3g} {unit} from "
            f"{box.surfaces[places[k]].name}{_others(far)}; move it to within {allowed[k]:.3g} "
            f"{unit}, as at {spell_point(snapped[k])}"
        )
    snapped.flags.writeable = False
    return snapped


def _check_sides(positions: NDArray[np.float64], box: Box) -> None:
    slack = box.region.slack
    for surface in closed(box.surfaces):
        near = np.flatnonzero(is_inside(surface.shape, positions, slack))
        if (on := near[~is_inside(surface.shape, positions[near], -slack)]).size:
            raise ValueError(
                f"point {on[0]}, {positions[on[0]].tolist()}, is on {surface.name}{_others(on)}, "
                "and so on neither side; move it a little inside or outside"
            )


def _others(rows: NDArray[np.intp]) -> str:
    return f" (and so are {rows.size - 1} more)" if rows.size > 1 else ""


def _check_in_box(positions: NDArray[np.float64], box: Box, margin: float = 0.0) -> None:
    within = (positions >= -margin) & (positions <= np.add(box.size, margin))
    outside = np.flatnonzero(~within.all(axis=1))
    if outside.size:
        raise ValueError(
            f"point {outside[0]}, {positions[outside[0]].tolist()}, is outside the box"
            f"{_others(outside)}, which runs from the origin to {list(box.size)}"
        )


def _inside(positions: NDArray[np.float64], box: Box) -> NDArray[np.float64]:
    _check_in_box(positions, box)
    periodic = np.array([low == "periodic" for low, _ in box.faces])
    positions[(positions == box.size) & periodic] = 0.0
    positions.flags.writeable = False
    return positions
