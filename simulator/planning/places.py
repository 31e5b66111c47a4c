"""The compartments and the surfaces of a model, as places that have a size and hold points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geometry.nesting import closed
from ..model import Model
from ..model.region import Array, Region

_PROBES = 4096
_FEWEST_PROBES = 30
_STRIDES = 0.8191725133961645, 0.6710436067037893, 0.5497004779019703  # of an even sequence


class Place(NamedTuple):
    is_surface: bool
    number: int


OUTERMOST = Place(False, 0)


def habitat(model: Model, species: int) -> tuple[Place, ...]:
    """Where it can be. There is always some place, and each has some room."""
    on = model.species[species].on
    possible = model.box.region.occupied if on is None else frozenset(on)
    numbers = model.habitats[species] & possible or possible
    return tuple(Place(on is not None, number) for number in sorted(numbers))


def measure(model: Model, place: Place, region: Region) -> float:
    """The area or the volume that a place has in a region."""
    if place.is_surface:
        return region.area_on(model.surfaces[place.number])
    return region.volumes.get(place.number, 0.0) if closed(model.surfaces) else region.volume


def bounds(model: Model, place: Place) -> tuple[Array, Array]:
    if place == OUTERMOST:
        return model.box.region.bounds()
    return model.surfaces[place.number - (not place.is_surface)].shape.bounds


def part_in(model: Model, compartment: int, region: Region) -> Region:
    """What a region has of one of the compartments that it occupies."""
    if not closed(model.surfaces):
        return region
    return replace(
        region,
        inside=(model.surfaces[compartment - 1],) if compartment else None,
        outside=tuple(one for one in model.surfaces if one.outside == compartment) or None,
        compartments=frozenset({compartment}),
    )


def mean_depth(model: Model, surface: int) -> float | None:
    """Of the compartment within a closed surface. None if that is too thin to probe."""
    shape, inside = model.surfaces[surface].shape, model.surfaces[surface].inside
    low, high = shape.bounds
    share = model.compartment_volumes[inside] / np.prod(high - low)
    steps = np.arange(round(_PROBES / max(share, 0.05)))
    points = low + (high - low) * ((np.outer(steps, _STRIDES[: len(low)]) + 0.5) % 1)
    points = points[part_in(model, inside, model.box.region).contains(points)]
    return float(-shape.distance(points).mean()) if len(points) >= _FEWEST_PROBES else None
