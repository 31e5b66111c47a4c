"""Reads [output.regions] and [output.profiles]."""

import math
import re
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from ..geometry.shapes import farthest
from .fields import AXES, Reader, Table, choose, read_by, whole
from .problems import shown
from .profile import Profile
from .region import Region
from .region_keys import OptionalRegion, check_range, read_center, read_range, read_region

MOST_BINS = 10_000

# A profile's name becomes an axis of the result, beside these and all that begin with a prefix.
_TAKEN = (
    "replicate time species region counts region_counts frame_time slot axis position image event "
    "reactant product reached dt steps warnings reactions checkpoints events_logged "
    "encounters_per_particle_step refused_reactions last_resort_moves absorbed_at_walls"
)
_PREFIXES = ("profile_", "event_", "particle_")


def _along(reader: Reader, value: Any) -> int | None:
    word = "radius" if value == "r" else choose(value, (*AXES[: reader.dim], "radius"))
    return None if word == "radius" else AXES.index(word)


class ProfileTable(Table):
    along: Annotated[int | None, read_by(_along)]
    bins: Annotated[int, whole(1, MOST_BINS)] = 40
    center: Annotated[tuple[float, ...] | None, read_by(read_center)] = None
    range: Annotated[tuple[float, float] | None, read_by(read_range)] = None
    region: OptionalRegion = None

    @classmethod
    def advice(cls, key: str) -> str | None:
        return "give the distances as range = [0, R]" if key == "radius" else None


def _named(reader: Reader, output: Any, key: str) -> dict[str, Any]:
    table = output.get(key, {}) if isinstance(output, dict) else {}
    if isinstance(table, dict):
        return table
    reader.problems.add(f"output.{key}", f"expected a table of names, not {shown(table)}")
    return {}


def name_regions(reader: Reader, output: Any) -> None:
    """Tell the reader the named regions, which any other may be given as."""
    everywhere = reader.box.region if reader.box else None
    for name, raw in _named(reader, output, "regions").items():
        with reader.problems.at(f"output.regions.{name if name.isprintable() else shown(name)}"):
            if not name.strip() or not name.isprintable():
                raise ValueError("a region's name must be printable text")
            reader.regions[name] = read_region(reader, raw) or everywhere
        reader.regions.setdefault(name, None)


def read_profiles(reader: Reader, output: Any) -> tuple[Profile, ...]:
    profiles: list[Profile] = []
    names: set[str] = set()
    for name, raw in _named(reader, output, "profiles").items():
        place = f"output.profiles.{name if name.isprintable() else shown(name)}"
        table = reader.table(ProfileTable, raw, place)
        with reader.problems.at(place):
            _check_name(name, names)
            if table is not None and reader.box is not None:
                profiles.append(_profile(name, table, table.region or reader.box.region))
    return tuple(profiles)


def _check_name(name: str, earlier: set[str]) -> None:
    """It also names a folder, on file systems that may ignore case."""
    if not re.fullmatch(r"[^\W_][\w-]{0,59}", name):
        raise ValueError("a profile's name is up to 60 letters, digits, _ and -; choose another")
    if name.lower() in {*_TAKEN.split(), *earlier} or name.lower().startswith(_PREFIXES):
        raise ValueError("a result has another use for this name; choose another")
    earlier.add(name.lower())


def _profile(name: str, table: ProfileTable, region: Region) -> Profile:
    center, axis = table.center, table.along
    first, last = _extent(region)
    if axis is None:
        center = center or region.center or _middle(region)
        low, high = table.range or (0.0, _farthest(region, center))
        check_range("range", low, high, math.inf)
    elif center is not None:
        raise ValueError('center goes with along = "radius"')
    else:
        low, high = table.range or (first[axis], last[axis])
        check_range("range", low, high, region.size[axis])
    if low == high:
        raise ValueError("the bins would have no width; give range = [low, high]")
    return Profile(name, axis, center, table.bins, low, high, region)


def _extent(region: Region) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The corners of its limits, drawn in to the surfaces that it is inside."""
    low, high = replace(region, center=None, radius=None).bounds()
    return tuple(low.tolist()), tuple(high.tolist())


def _middle(region: Region) -> tuple[float, ...]:
    """Of the surfaces that it is inside, or else of the box."""
    low, high = _extent(replace(region, low=(0.0,) * len(region.size), high=region.size))
    return tuple((a + b) / 2 for a, b in zip(low, high, strict=True))


def _farthest(region: Region, center: tuple[float, ...]) -> float:
    """No point of the region is farther from the centre."""
    ends = zip(region.low, region.high, center, region.periods, strict=True)
    reaches = (
        min(max(at - low, high - at), period / 2 or math.inf) for low, high, at, period in ends
    )
    corner = math.hypot(*reaches) * (1 + 1e-15)
    if region.inside is not None:
        reach = max(farthest(surface.shape, np.array(center)) for surface in region.inside)
        corner = min(corner, reach + region.slack)
    if region.center is None or region.radius is None:
        return corner
    return min(corner, math.dist(center, region.center) + region.radius)
