"""Reads a region."""

from dataclasses import replace
from typing import Annotated, Any

from ..geometry.nesting import closed, compartments_within
from .fields import AXES, Reader, read_by
from .problems import shown, suggestion
from .region import Region
from .surface_names import read_closed
from .units import LENGTH

_SIDE_KEYS = ("inside", "outside")
_BALL_KEYS = ("center", "radius")


def read_region(reader: Reader, value: Any) -> Region | None:
    """None if it has no keys, or if the box has faults."""
    if isinstance(value, str):
        if value not in reader.regions:
            hint = suggestion(value, reader.regions)
            raise ValueError(f"[output.regions] has no region {shown(value)}; {hint}")
        return reader.regions[value]
    ranges = _ranges(reader, value)
    sides = {key: read_closed(reader, value[key]) for key in _SIDE_KEYS if key in value}
    if reader.box is None or not value:
        return None
    ends = [ranges.get(axis, (0.0, size)) for axis, size in enumerate(reader.box.size)]
    for axis, (low, high), size in zip(AXES, ends, reader.box.size, strict=False):
        check_range(axis, low, high, size)
    low_corner, high_corner = zip(*ends, strict=True)
    region = replace(reader.box.region, low=low_corner, high=high_corner)
    region = _with_ball(reader, region, value) if value.keys() & _BALL_KEYS else region
    return _with_sides(region, **sides) if sides else region


def check_range(axis: str, low: float, high: float, size: float) -> None:
    if not 0 <= low <= high <= size:
        raise ValueError(
            f"{axis} runs from {low:g} to {high:g}; it must rise, within 0 to {size:g}"
        )


def _ranges(reader: Reader, value: Any) -> dict[int, tuple[float, float]]:
    """The (low, high) of each axis that a region limits."""
    axes = tuple(AXES[: reader.dim])
    keys = value.keys() - _BALL_KEYS - set(_SIDE_KEYS) if isinstance(value, dict) else {""}
    if keys == {"low", "high"}:
        corners = reader.vector(value["low"], LENGTH), reader.vector(value["high"], LENGTH)
        return dict(enumerate(zip(*corners, strict=False)))
    if keys <= set(axes):
        return {axes.index(axis): read_range(reader, value[axis]) for axis in sorted(keys)}
    raise ValueError(
        "expected two corners, { low = [...], high = [...] }, or ranges along any of "
        f"{', '.join(axes)}, like {{ x = [0, 10] }}, or a center with a radius, or the surfaces "
        f"that it is inside or outside, not {shown(value)}"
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


def _with_sides(
    region: Region, inside: tuple[int, ...] = (), outside: tuple[int, ...] = ()
) -> Region:
    surfaces = region.surfaces
    within, without = (tuple(surfaces[k] for k in some) for some in (inside, outside))
    everywhere = frozenset(range(len(closed(surfaces)) + 1))
    allowed = compartments_within(surfaces, within) if within else everywhere
    allowed -= compartments_within(surfaces, without)
    for surface in within:
        if surface.inside not in allowed:
            around = next(
                s for s in without if surface.inside in compartments_within(surfaces, [s])
            )
            raise ValueError(
                f"nothing is both inside {surface.name} and outside {around.name}, so that is "
                "empty; swap them, or leave one out"
            )
    region = replace(region, inside=within or None, outside=without or None, compartments=allowed)
    if region.is_empty:
        keys = zip(_SIDE_KEYS, (within, without), strict=True)
        where = (f"{key} {', '.join(one.name for one in some)}" for key, some in keys if some)
        bound = "within its limits" if region.has_edge else "in the box"
        raise ValueError(
            f"the region is empty: nothing {bound} is {' and '.join(where)}; move or widen it"
        )
    return region


def read_center(reader: Reader, value: Any) -> tuple[float, ...]:
    """It may lie beyond a wall, but not beyond a periodic face."""
    center = reader.vector(value, LENGTH)
    periods = reader.box.region.periods if reader.box else ()
    if any(period and not 0 <= at <= period for at, period in zip(center, periods, strict=False)):
        raise ValueError(f"the center {list(center)} is beyond a periodic face; put it in the box")
    return center


OptionalRegion = Annotated[Any, read_by(read_region)]
