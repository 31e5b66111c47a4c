"""From counts to concentrations, for which each species has its own room and its own unit."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..model import Model
from ..model.profile import Profile
from ..model.region import Array, Region
from ..planning.places import Place, habitat, part_in
from ..planning.pools import pools_of

_SLIVER = 1e-6  # of the largest bin: what rounding gives to one that only touches a surface


def concentration_unit(model: Model, species: int) -> str:
    return "1/um^2" if model.box.dim == 2 or model.species[species].on else "uM"


def per_room(model: Model, rooms: Array) -> Array:
    """What turns counts into concentrations, for rooms (..., species). NaN where there is none."""
    per_area = model.quantity("1 um", "length") ** -2
    per_volume = model.quantity("1 uM" if model.box.dim == 3 else "1 /um^2", "concentration")
    units = np.array([per_volume if one.on is None else per_area for one in model.species])
    return 1 / (units * np.where(rooms > 0, rooms, np.nan))


def rooms_in(model: Model, region: Region) -> Array:
    """The volume or the area of a region where each species can be."""
    pools = pools_of(model)
    return pools.totals(pools.overlaps(region))


@lru_cache(maxsize=16)
def rooms_in_bins(model: Model, profile: Profile) -> Array:
    """Likewise over (bin, species)."""
    habitats = [habitat(model, k) for k in range(len(model.species))]
    rooms = {places: _in_bins(model, profile, places) for places in set(habitats)}
    return np.stack([rooms[places] for places in habitats], axis=1)


def _in_bins(model: Model, profile: Profile, places: tuple[Place, ...]) -> Array:
    numbers, region = tuple(place.number for place in places), profile.region
    if places[0].is_surface:
        areas = profile.sizes(numbers)
        return np.where(areas > _SLIVER * areas.max(), areas, 0.0)
    if region.occupied <= set(numbers):
        return profile.volumes
    parts = (part_in(model, number, region) for number in region.occupied & set(numbers))
    return sum((replace(profile, region=part).volumes for part in parts), np.zeros(profile.bins))
