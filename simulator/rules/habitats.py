"""What a model's surfaces make of each species and each pair: where it is, and in what space."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ..engine.parameters import INSIDE, MIXED, NONE, ON_SURFACE, OUTSIDE
from ..model import Model
from ..model.parts import Channel
from .transparency import transparency

_SIDES = {None: NONE, "inside": INSIDE, "outside": OUTSIDE}


def side_of(channel: Channel, species: int) -> int:
    """Of a channel's surface, for one of its species in the volume. Otherwise NONE."""
    members = channel.reactants + channel.products
    return _SIDES[channel.sides[members.index(species)]] if channel.sides else NONE


@dataclass(frozen=True)
class Habitats:
    model: Model

    @cached_property
    def resident(self) -> NDArray[np.bool_]:
        """By species: whether it lives on surfaces."""
        return np.array([species.on is not None for species in self.model.species])

    @cached_property
    def kind(self) -> NDArray[np.int64]:
        return np.add.outer(self.resident.astype(np.int64), self.resident)

    @cached_property
    def dims(self) -> NDArray[np.int64]:
        """Of the space in which a pair meets."""
        return np.where(self.kind == ON_SURFACE, 2, self.model.box.dim)

    def by_dim(self, formula: Callable[[int], Any]) -> Any:
        """Each pair's value of a formula that depends on the dimension."""
        usual = formula(self.model.box.dim)
        return (
            np.where(self.kind == ON_SURFACE, formula(2), usual) if self.resident.any() else usual
        )

    @cached_property
    def transparent(self) -> NDArray[np.bool_]:
        return transparency(self.model)

    def passes_through(self, channel: Channel, species: int) -> bool:
        """Whether the sides of a channel's surfaces are all one to a species."""
        return channel.on is not None and bool(self.transparent[species, list(channel.on)].all())

    def touching(self, channel: Channel) -> tuple[int, float]:
        """A touch's side and rate. One that passes freely meets half of that from either side."""
        if self.passes_through(channel, channel.reactants[0]):
            return NONE, channel.rate / 2
        return side_of(channel, channel.reactants[0]), channel.rate

    @cached_property
    def rooms(self) -> NDArray[np.float64]:
        """By species: the volume or the area that it can reach."""
        model = self.model
        rooms = np.array(model.rooms) if model.surfaces else np.zeros(len(self.resident))
        return np.where(rooms > 0, rooms, model.box.volume)

    @cached_property
    def exposure(self) -> NDArray[np.float64]:
        """Over (species, surface): the area that it can reach, over its room."""
        model = self.model
        exposure = np.zeros((len(self.resident), len(model.surfaces)))
        for k, surface in enumerate(model.surfaces):
            for i, habitat in enumerate(model.habitats):
                sides = {k} if self.resident[i] else {surface.inside, surface.outside}
                exposure[i, k] = len(sides & habitat) * surface.shape.area / self.rooms[i]
        return exposure

    @cached_property
    def together(self) -> NDArray[np.bool_]:
        """The pairs that can be in the same place."""
        if not self.model.surfaces:
            return np.ones(self.kind.shape, bool)
        places = np.zeros((len(self.resident), len(self.model.surfaces) + 1))
        for row, habitat in zip(places, self.model.habitats, strict=True):
            row[list(habitat)] = 1
        return np.where(self.kind == MIXED, self.exposure @ self.exposure.T, places @ places.T) > 0

    @cached_property
    def crowds(self) -> NDArray[np.int32]:
        """By species: a label for those that compete for room."""
        return connected_components(self.together & (self.kind != MIXED), directed=False)[1]

    def is_touch(self, channel: Channel) -> bool:
        """Whether it takes a lone particle from the volume at a surface."""
        alone = len(channel.reactants) == 1 and channel.on is not None
        return alone and not self.resident[channel.reactants[0]]

    def birth_room(self, channel: Channel) -> float:
        """The volume or the area over which a channel of order 0 happens."""
        model, region = self.model, channel.region
        if channel.on is None:
            return region.volume if region else model.box.volume
        surfaces = (model.surfaces[k] for k in channel.on)
        return sum(region.area_on(one) if region else one.shape.area for one in surfaces)

    def mean_rate(self, channel: Channel) -> float:
        """Of a channel with one reactant: at a surface, about that of a well-mixed compartment."""
        if not (self.is_touch(channel) and channel.rate > 0):
            return channel.rate
        species = channel.reactants[0]
        exposure, D = (
            self.exposure[species, list(channel.on or ())].sum(),
            self.model.species[species].D,
        )
        return float(exposure / (1 / channel.rate + 0.5 / (D * exposure))) if D * exposure else 0.0
