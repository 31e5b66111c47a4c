"""How often a lasting hold must be renewed, for its error to stay within the tolerance."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..model.domain import Domain
from ..model.experiment import Hold
from ..model.parts import Channel
from ..model.region import Array
from ..rules.fields import field_forces
from ..rules.pairs import Pairs
from .rates import kinetics

_SPREADS_TO_SINK = 4.0  # between the region and the nearest place that fixes the concentration too
_START_UP = 0.4  # the error in what has crossed the edge after n renewals is under this over n
_FINEST = 100.0  # renewals of a sink for what reactions make, for each that its shape needs
_PROBES = 500
_TRACE = 1e-100


class Pace:
    """The limits on the time between two renewals of one hold."""

    def __init__(self, pairs: Pairs, hold: Hold) -> None:
        model, own = pairs.model, hold.species
        self.pairs, self.hold, self.D = pairs, hold, model.species[own].D
        self.domain = Domain(hold.region, model.species[own].on)
        self.has_edge = self.D > 0 and self.domain.has_edge
        started, change, _ = kinetics(model)
        matters = self.has_edge or any(own in channel.reactants for channel in model.channels)
        matters = matters or any(one.species == own for one in model.transport)
        # The channels that change its number: the change in a unit of time, and the reactants.
        self._terms = [
            (constant * change[k, own], channel.reactants)
            for k, channel in enumerate(model.channels)
            if matters
            and abs(change[k, own]) > 1e-12
            and (constant := self._constant(channel, started[k]))
        ]
        self.partners = sorted({k for _, reactants in self._terms for k in reactants})

    def _constant(self, channel: Channel, started: float) -> float:
        """For a channel at a surface, that of one in the volume which would do as much."""
        own, region = self.hold.species, self.hold.region
        if channel.on is None or self.domain.on is not None:
            return started
        area = Domain(region, channel.on).size
        if channel.reactants == (own,):
            return self._drain(channel.rate, area)
        return started * area / self.domain.size

    def _drain(self, reactivity: float, area: float) -> float:
        """The rate at which some surface empties the region, while it is fed evenly."""
        if not (reactivity and area):
            return 0.0
        depth = self.domain.size / area
        return 1 / (depth / reactivity + depth**2 / (3 * self.D))

    @cached_property
    def _leak(self) -> float:
        """The rate of exchange with compartments of which the region has no part."""
        model, rate = self.pairs.model, 0.0
        for one in model.transport:
            surface = model.surfaces[one.surface]
            if one.species == self.hold.species and len(surface.borders & self.domain.places) == 1:
                rate += self._drain(max(one.inward, one.outward), self.hold.region.area_on(surface))
        return rate

    @property
    def fewest(self) -> int:
        """The renewals from its start to any time at which the run is looked at."""
        changes = self.has_edge or self._terms or self._leak
        return math.ceil(_START_UP / self.pairs.tolerance) if changes else 1

    @cached_property
    def spread(self) -> float:
        """The most that a particle may diffuse along an axis between renewals, as a deviation."""
        return min(self._spreads()) if self.has_edge else math.inf

    def longest(self, densities: Array) -> float:
        """Given the density of each species around the region."""
        own, densities = self.hold.species, densities.copy()
        densities[own] = max(densities[own], self.hold.number / self.domain.size)
        densities[own] = densities[own] or _TRACE
        changes = np.array([rate * densities[list(some)].prod() for rate, some in self._terms])
        losing = self._wall_loss + self._leak - changes[changes < 0].sum() / densities[own]
        gaining = changes[changes > 0].sum() / densities[own] * (densities[own] > _TRACE)
        if not self.hold.number and self.has_edge:  # a few strays must not set the scale
            gaining = min(gaining, _FINEST * self.pairs.tolerance * 2 * self.D / self.spread**2)
        by_rates = float(self.pairs.tolerance / max(losing, gaining, _TRACE))
        return min(by_rates, self.spread**2 / (2 * self.D)) if self.has_edge else by_rates

    @cached_property
    def _wall_loss(self) -> float:
        """The rate at which absorbing walls drain the region, while it is fed evenly."""
        box, (low, high) = self.pairs.model.box, self.domain.bounds
        absorbing = (np.array(box.faces) == "absorbing") & self.domain.enclosure.wraps
        touched = (absorbing & np.stack([low <= 0, high >= box.size], axis=1)).sum(axis=1)
        return float(3 * self.D * ((touched / self._widths) ** 2).sum())

    @property
    def _widths(self) -> Array:
        """Along each axis, and infinite across a flat piece of surface."""
        low, high = self.domain.bounds
        return np.where(high - low > self.hold.region.slack, high - low, np.inf)

    def _spreads(self) -> Iterator[float]:
        """A renewal is exact where the concentration falls linearly away from a flat edge."""
        model, region, share = (
            self.pairs.model,
            self.hold.region,
            math.sqrt(self.pairs.tolerance * 2),
        )
        (low, high), size = self.domain.bounds, np.array(model.box.size)
        faces, gaps = np.array(model.box.faces), np.stack([low, size - high], axis=1)
        widths = self._widths * (1 + ((faces == "reflecting") & (gaps <= 0)).any(axis=1))
        limited = sorted(widths[list(region.limited)])
        thickness = limited[0] if region.is_box else widths.min()
        yield from (0.7 * thickness, share * size.max())
        if region.radius is not None:
            yield share * region.radius
        if len(limited) > 1:
            yield share * limited[1] / 2
        if (
            self.domain.on is not None
        ):  # as the radius of a disc, for an edge that the surface curves
            yield share * math.sqrt(self.domain.size / math.pi)
        if self.domain.enclosure.wraps:
            yield from gaps[(faces == "absorbing") & (gaps > 0)] / _SPREADS_TO_SINK
        for gap in self._gaps_to_sinks():
            yield max(gap, share * thickness) / _SPREADS_TO_SINK
        force, stiffness, centre = (a[self.hold.species, : len(size)] for a in field_forces(model))
        pull = np.abs(force) + np.abs(stiffness) * np.maximum(abs(low - centre), abs(high - centre))
        if pull.any():
            yield share / float(np.linalg.norm(pull))

    def _gaps_to_sinks(self) -> Iterator[float]:
        """From the edge to other held regions, and to surfaces outside it that take the species."""
        model, own, rng = self.pairs.model, self.hold.species, np.random.default_rng
        for other in (action.effect for action in model.actions):
            if (
                isinstance(other, Hold)
                and other.species == own
                and other.region != self.hold.region
            ):
                points = Domain(other.region, self.domain.on).sample(rng(0), _PROBES)
                yield self.domain.distance(points).min()
        sinks = {k for one in model.channels if one.reactants == (own,) for k in one.on or ()}
        sinks |= {one.surface for one in model.transport if one.species == own}
        for surface in (model.surfaces[k] for k in sinks if self.domain.on is None):
            if surface.borders & self.domain.places and not self.hold.region.area_on(surface):
                yield self.domain.distance_to_edge(surface.shape.sample(rng(0), _PROBES)).min()
