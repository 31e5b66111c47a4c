"""The well-mixed pools of a model: each species in each compartment or on each surface."""

from functools import lru_cache

import numpy as np

from ..model import Model
from ..model.domain import Domain
from ..model.parts import Placement
from ..model.region import Array, Region
from .places import Place, habitat, measure

_PROBES = 2000


class Pools:
    """Arrays are over the pools, in order of species. Without surfaces a pool is a species."""

    def __init__(self, model: Model) -> None:
        self.model = model
        keys = [(k, place) for k in range(len(model.species)) for place in habitat(model, k)]
        self.index: dict[tuple[int, Place], int] = {key: n for n, key in enumerate(keys)}
        self.species = np.array([species for species, _ in keys], np.intp)
        self.places = [place for _, place in keys]
        self._firsts = np.searchsorted(self.species, range(len(model.species)))
        self._overlaps: dict[Region, Array] = {}
        self.rooms = self.overlaps(model.box.region)
        self.initial = np.zeros(len(keys))
        for k, species in enumerate(model.species):
            for placement in species.placements:
                self.initial += self.placed(k, placement)

    def __len__(self) -> int:
        return len(self.places)

    def overlaps(self, region: Region) -> Array:
        """The volume or the area that each pool has in a region."""
        if region not in self._overlaps:
            sizes = {place: measure(self.model, place, region) for place in set(self.places)}
            self._overlaps[region] = np.array([sizes[place] for place in self.places])
        return self._overlaps[region]

    def placed(self, species: int, placement: Placement) -> Array:
        """The mean counts that a placement adds."""
        own, region = self.species == species, placement.region or self.model.box.region
        if own.sum() == 1 or not placement.count:
            return own * float(placement.count)
        points = placement.positions
        if points is None and not (shares := own * self.overlaps(region)).any():  # it is flat
            domain = Domain(region, self.model.species[species].on)
            points = domain.sample(np.random.default_rng(0), _PROBES)
        if points is not None:
            numbers = np.array([place.number for place in self.places])
            found = np.bincount(self.model.places_of(species, points), minlength=numbers.max() + 1)
            shares = own * found[numbers]
        return placement.count * (shares / (shares.sum() or 1))

    def totals(self, counts: Array) -> Array:
        """From (..., pool) to (..., species)."""
        return np.add.reduceat(counts, self._firsts, axis=-1)

    def highest(self, values: Array) -> Array:
        """Likewise, but the largest among each species' pools."""
        return np.maximum.reduceat(values, self._firsts, axis=-1)


@lru_cache(maxsize=8)
def pools_of(model: Model) -> Pools:
    return Pools(model)
