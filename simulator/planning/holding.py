"""How often a lasting hold must be renewed, for its error to stay within the tolerance."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..model.experiment import Hold
from ..model.region import Array
from ..rules.fields import field_forces
from ..rules.pairs import Pairs
from .rates import kinetics

_SPREADS_TO_SINK = 4.0  # between the region and the nearest place that fixes the concentration too
_START_UP = 0.4  # the error in what has crossed the edge after n renewals is under this over n
_FINEST = 100.0  # renewals of a sink for what reactions make, for each that its shape needs
_TRACE = 1e-100


class Pace:
    """The limits on the time between two renewals of one hold."""

    def __init__(self, pairs: Pairs, hold: Hold) -> None:
        model, own = pairs.model, hold.species
        self.pairs, self.hold, self.D = pairs, hold, model.species[own].D
        self.has_edge = self.D > 0 and not hold.region.is_whole
        started, change, _ = kinetics(model)
        matters = self.has_edge or any(own in channel.reactants for channel in model.channels)
        # The channels that change its number: the change in a unit of time, and the reactants.
        self._terms = [
            (started[k] * change[k, own], channel.reactants)
            for k, channel in enumerate(model.channels)
            if matters and started[k] and abs(change[k, own]) > 1e-12
        ]
        self.partners = sorted({k for _, reactants in self._terms for k in reactants})

    @property
    def fewest(self) -> int:
        """The renewals from its start to any time at which the run is looked at."""
        return math.ceil(_START_UP / self.pairs.tolerance) if self.has_edge or self._terms else 1

    @cached_property
    def spread(self) -> float:
        """The most that a particle may diffuse along an axis between renewals, as a deviation."""
        return min(self._spreads()) if self.has_edge else math.inf

    def longest(self, densities: Array) -> float:
        """Given the density of each species around the region."""
        own, densities = self.hold.species, densities.copy()
        densities[own] = max(densities[own], self.hold.number / self.hold.region.volume)
        densities[own] = densities[own] or _TRACE
        changes = np.array([rate * densities[list(some)].prod() for rate, some in self._terms])
        losing = self._wall_loss - changes[changes < 0].sum() / densities[own]
        gaining = changes[changes > 0].sum() / densities[own] * (densities[own] > _TRACE)
        if not self.hold.number and self.has_edge:  # a few strays must not set the scale
            gaining = min(gaining, _FINEST * self.pairs.tolerance * 2 * self.D / self.spread**2)
        by_rates = float(self.pairs.tolerance / max(losing, gaining, _TRACE))
        return min(by_rates, self.spread**2 / (2 * self.D)) if self.has_edge else by_rates

    @cached_property
    def _wall_loss(self) -> float:
        """The rate at which absorbing walls drain the region, while it is fed evenly."""
        box, (low, high) = self.pairs.model.box, self.hold.region.bounds()
        absorbing = np.array(box.faces) == "absorbing"
        touched = (absorbing & np.stack([low <= 0, high >= box.size], axis=1)).sum(axis=1)
        return float(3 * self.D * ((touched / (high - low)) ** 2).sum())

    def _spreads(self) -> Iterator[float]:
        """A renewal is exact where the concentration falls linearly away from a flat edge."""
        model, region, share = (
            self.pairs.model,
            self.hold.region,
            math.sqrt(self.pairs.tolerance * 2),
        )
        (low, high), size = region.bounds(), np.array(model.box.size)
        faces, gaps = np.array(model.box.faces), np.stack([low, size - high], axis=1)
        widths = (high - low) * (1 + ((faces == "reflecting") & (gaps <= 0)).any(axis=1))
        limited = sorted(widths[list(region.limited)])
        thickness = limited[0] if region.is_box else widths.min()
        yield from (0.7 * thickness, share * size.max())
        if region.radius is not None:
            yield share * region.radius
        if len(limited) > 1:
            yield share * limited[1] / 2
        yield from gaps[(faces == "absorbing") & (gaps > 0)] / _SPREADS_TO_SINK
        for action in model.actions:
            other = action.effect
            if (
                isinstance(other, Hold)
                and other.species == self.hold.species
                and other.region != region
            ):
                gap = region.distance(other.region.sample(np.random.default_rng(0), 500)).min()
                yield max(gap, share * thickness) / _SPREADS_TO_SINK
        force, stiffness, centre = (a[self.hold.species, : len(size)] for a in field_forces(model))
        pull = np.abs(force) + np.abs(stiffness) * np.maximum(abs(low - centre), abs(high - centre))
        if pull.any():
            yield share / float(np.linalg.norm(pull))
