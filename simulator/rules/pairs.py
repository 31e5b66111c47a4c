"""What a model says of each pair of species, whatever the step."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.pairs.laws import efficiency
from ..engine.parameters import IN_VOLUME, MIXED
from ..model import Model
from ..model.parts import DEFAULT_TOLERANCE, Channel, PairForce
from .fields import PairPotential, pair_potentials
from .habitats import Habitats, side_of

# D F (F + curvature) t, over the tolerance, for a force held for a time t. Rates err by 0.3 of it.
DRIFT_ENERGY = 2.5
_DENSE = 1.5  # a share of a surface, over the tolerance


def solid_angle(dim: Any) -> Any:
    return 2 * math.pi * (dim - 1)


def ball_volume(radius: Any, dim: Any) -> Any:
    """The volume of a sphere, or the area of a disc, for one radius or an array of them."""
    return solid_angle(dim) / dim * radius**dim


def pair_rate(channel: Channel) -> float:
    """The intrinsic constant of one pair, which for A + A is twice that of mass action."""
    first, second = channel.reactants
    return channel.rate * (2 if first == second else 1)


def unchanged_first(channel: Channel) -> list[tuple[int, int | None]]:
    """The products, each with the reactant that it is, if any. Those come first."""
    unused: list[int | None] = list(channel.reactants)
    products: list[tuple[int, int | None]] = []
    for species in channel.products:
        reactant = unused.index(species) if species in unused else None
        if reactant is not None:
            unused[reactant] = None
        products.append((species, reactant))
    return sorted(products, key=lambda product: product[1] is None)


def _members(channel: Channel, species: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
    return tuple(sorted((k, side_of(channel, k)) for k in species))


def _consumes(channel: Channel) -> bool:
    return sum(kept is not None for _, kept in unchanged_first(channel)) < len(channel.reactants)


@dataclass(frozen=True)
class Pairs(Habitats):
    """Matrices over (species, species), and each reactive pair's channels by their index.

    A volume particle that reacts with a resident has the contact of `engine/surfaces/charts.py`.
    """

    contact: NDArray[np.float64]
    D: NDArray[np.float64]
    stretch: NDArray[np.float64]
    collides: NDArray[np.bool_]
    force_range: NDArray[np.float64]
    channels: dict[tuple[int, int], list[int]]

    @classmethod
    def of(cls, model: Model) -> "Pairs":
        radius = np.array([species.radius for species in model.species], float)
        own_D = np.array([species.D for species in model.species], float)
        contact, D = np.add.outer(radius, radius), np.add.outer(own_D, own_D)
        stretch, force_range = np.ones_like(D), np.zeros_like(D)
        collides = (contact > 0) & (model.run.exclusion == "all")
        channels: dict[tuple[int, int], list[int]] = {}
        for index, channel in enumerate(model.channels):
            if len(channel.reactants) == 2:
                i, j = sorted(channel.reactants)
                # A pair with a rate of zero still collides, so that the rate can be raised later.
                collides[i, j] = collides[j, i] = contact[i, j] > 0
                if channel.rate > 0:
                    channels.setdefault((i, j), []).append(index)
                if (model.species[i].on is None) != (model.species[j].on is None):
                    s = math.sqrt(D[i, j] / own_D[j if model.species[i].on else i])
                    widening = math.sqrt(s * s - 1) / math.acosh(s) if s > 1 + 1e-9 else 1.0
                    stretch[i, j] = stretch[j, i] = s
                    contact[i, j] = contact[j, i] = (radius[i] + radius[j]) * widening
        for force in model.forces:
            if isinstance(force, PairForce):
                i, j = force.species
                force_range[i, j] = force_range[j, i] = max(force_range[i, j], force.r[-1])
        return cls(model, contact, D, stretch, collides, force_range, channels)

    @cached_property
    def openness(self) -> NDArray[np.float64]:
        """The share of a sphere's worth of partners that a pair has around it."""
        homes = np.zeros(self.transparent.shape, int)
        for row, species in zip(homes, self.model.species, strict=True):
            row[list(species.on or ())] = 1
        passing = self.transparent @ homes.T > 0
        return np.where(
            self.kind == MIXED, np.where(passing | passing.T, 1, 0.5) / self.stretch, 1.0
        )

    def seen(
        self, densities: NDArray[np.float64], counts: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """From (..., species) to (..., species, partner): their density in the pair's space."""
        lodged = (self.kind == MIXED) & self.resident
        around = np.where(
            lodged, counts[..., None, :] / self.rooms[:, None], densities[..., None, :]
        )
        return around * self.openness * self.together

    @cached_property
    def limit(self) -> NDArray[np.float64]:
        """The rate constant at which h is 1."""
        return solid_angle(self.dims) * self.D * self.contact ** (self.dims - 2) * self.openness

    def reactivity(self, channel: Channel) -> float:
        """A channel's part of its pair's h."""
        return float(pair_rate(channel) / self.limit[channel.reactants])

    @cached_property
    def h(self) -> NDArray[np.float64]:
        h = np.zeros_like(self.D)
        for (i, j), indices in self.channels.items():
            h[i, j] = h[j, i] = sum(self.reactivity(self.model.channels[k]) for k in indices)
        return h

    def is_dense(self, densities: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Over (species, resident): whether so much of a surface absorbs that it is rough."""
        absorbing = math.pi * self.contact**2 * densities * (1 - 1 / (1 + self.h))
        return (self.kind == MIXED) & self.resident & (absorbing > _DENSE * self.tolerance)

    @cached_property
    def confined(self) -> NDArray[np.bool_]:
        """The pairs with a channel that they cannot take wherever they meet."""
        model, confined = self.model, np.zeros(self.D.shape, bool)
        for (i, j), indices in self.channels.items():
            homes = [set(one.on) for one in (model.species[i], model.species[j]) if one.on]
            for channel in (model.channels[k] for k in indices):
                two_sided = any(model.surfaces[k].outside is not None for k in channel.on or ())
                confined[i, j] |= channel.region is not None or (two_sided and len(homes) == 1)
                confined[i, j] |= bool(homes and set.intersection(*homes) - set(channel.on or ()))
        return confined | confined.T

    @cached_property
    def meets(self) -> NDArray[np.bool_]:
        """The pairs that collide, and are not both immobile."""
        return self.collides & (self.D > 0)

    @cached_property
    def range(self) -> NDArray[np.float64]:
        """The distance within which a pair interacts, or 0."""
        return np.maximum(self.contact * self.collides, self.force_range)

    @property
    def tolerance(self) -> float:
        return self.model.run.tolerance or DEFAULT_TOLERANCE

    @property
    def literal(self) -> bool:
        """Whether to follow the paper in the rules that no step makes accurate."""
        return self.model.run.scheme == "published" and self.model.run.dt is not None

    @cached_property
    def packing(self) -> NDArray[np.float64]:
        """The share of its room that one particle fills, if it excludes its like."""
        own = ball_volume(self.contact.diagonal() / 2, self.dims.diagonal())
        return own * self.collides.diagonal() / self.rooms

    @cached_property
    def conversion(self) -> NDArray[np.float64]:
        """The rate at which each species turns into others by itself."""
        rates = np.zeros(len(self.D))
        for channel in self.model.channels:
            if len(channel.reactants) == 1 and channel.products:
                rates[channel.reactants] += self.mean_rate(channel)
        return rates

    @cached_property
    def first_order(self) -> NDArray[np.float64]:
        """The rate at which each species ends by itself."""
        rates = np.zeros(len(self.D))
        for channel in self.model.channels:
            if len(channel.reactants) == 1 and _consumes(channel):
                rate = self.mean_rate(channel)
                rates[channel.reactants] += rate if math.isfinite(rate) else 0
        return rates

    @cached_property
    def loss(self) -> NDArray[np.float64]:
        """About the rate at which one of each species reacts, among the particles at the start."""
        counts = np.array([one.count for one in self.model.species], float)
        binding = self.limit / self.openness * (1 - 1 / (1 + self.h))
        return self.first_order + (binding * self.seen(counts / self.rooms, counts)).sum(axis=1)

    @cached_property
    def reversible(self) -> frozenset[int]:
        """The channels that another undoes. A birth into a crowd is taken as driven."""
        sides = {
            k: (_members(one, one.reactants), _members(one, one.products))
            for k, one in enumerate(self.model.channels)
            if one.rate > 0 and len(one.reactants + one.products) > 1
        }
        present = set(sides.values())
        return frozenset(k for k, (left, right) in sides.items() if (right, left) in present)

    @cached_property
    def stated(self) -> NDArray[np.float64]:
        """kon over its limit, for the pairs whose effective rates are kept beside a wall."""
        model, stated = self.model, np.zeros_like(self.D)
        immobile = self.D.diagonal() == 0
        walled = any("reflecting" in faces for faces in model.box.faces)
        for (i, j), indices in self.channels.items() if walled else ():
            products = [model.channels[k].products for k in indices if k in self.reversible]
            in_place = all(len(side) == 1 and immobile[side] for side in products)
            if (
                (immobile[i] or immobile[j])
                and self.kind[i, j] == IN_VOLUME
                and in_place
                and all(model.channels[k].effective for k in indices)
            ):
                using = (k for k in indices if _consumes(model.channels[k]))
                h = self.h[i, j] * sum(self.shares(i, j)[k] for k in using)
                stated[i, j] = stated[j, i] = max(h / (1 + h), 1e-12)
        return stated

    @cached_property
    def potentials(self) -> dict[tuple[int, int], PairPotential]:
        return pair_potentials(self.model)

    def energy(self, i: int, j: int, distance: Any) -> Any:
        one = self.potentials.get((min(i, j), max(i, j)))
        return 0.0 if one is None else np.interp(distance, one.r, one.energy)

    def holding_times(self, i: int, j: int) -> NDArray[np.float64]:
        """For how long a pair's force may be held, by a pair that stays beyond each distance."""
        r, force, energy = self.potentials[i, j]
        # The core of a potential counts as often as a pair climbs it.
        bending = (self.dims[i, j] - 1) / np.maximum(r, r[-1] / 20)
        felt = np.abs(force) * (np.abs(force) + bending) * np.exp(-np.maximum(energy, 0))
        felt[r < self.contact[i, j] * self.collides[i, j]] = 0
        gain = self.D[i, j] * np.maximum.accumulate(felt[::-1])[::-1]
        return DRIFT_ENERGY * self.tolerance / np.maximum(gain, 1e-200)

    @cached_property
    def force_time(self) -> NDArray[np.float64]:
        """The shortest of each pair's holding times."""
        times = np.full(self.D.shape, np.inf)
        for i, j in self.potentials:
            times[i, j] = times[j, i] = self.holding_times(i, j)[0]
        return times

    @cached_property
    def _tau_rate(self) -> NDArray[np.float64]:
        return np.divide(self.D, self.contact**2, np.zeros_like(self.D), where=self.collides)

    def tau(self, dt: Any) -> NDArray[np.float64]:
        """D dt / a^2, or 0 for a pair that does not collide."""
        return self._tau_rate * dt

    def efficiency(self, dt: Any) -> NDArray[np.float64]:
        """About the share of the pairs that touch within a time and react."""
        with np.errstate(divide="ignore", invalid="ignore"):
            tau = self.tau(dt)
            return np.where(self.h > 0, self.by_dim(lambda dim: efficiency(dim, tau, self.h)), 0)

    @cached_property
    def mobility(self) -> NDArray[np.float64]:
        """The first species' share of a pair's D, or 0 if neither moves."""
        own = self.D.diagonal()[:, None] / 2
        return np.divide(own, self.D, np.zeros_like(self.D), where=self.D > 0)

    def shares(self, i: int, j: int) -> dict[int, float]:
        """Each channel's share of a pair's reactions."""
        return self.shares_among(self.channels.get((min(i, j), max(i, j)), []))

    def shares_among(self, channels: Iterable[int]) -> dict[int, float]:
        """An infinite rate takes all."""
        indices = list(channels)
        rates = np.array([self.model.channels[index].rate for index in indices])
        weights = np.isinf(rates) if np.isinf(rates).any() else rates
        return {index: float(w / weights.sum()) for index, w in zip(indices, weights, strict=True)}

    def arranged(self, channel: Channel) -> list[tuple[int, int | None]]:
        """The products in the engine's order, in which the first two start in contact.

        Of three or more, those are the two that react or at least collide, for preference with
        an immobile one, which then stays where it was made. At a surface, residents come first.
        """
        products = unchanged_first(channel)
        if channel.on is not None:
            return sorted(products, key=lambda product: not self.resident[product[0]])
        kept = sum(reactant is not None for _, reactant in products)
        if len(products) < 3 or kept == 2:
            return products

        def merit(lead: tuple[int, ...]) -> tuple[bool, bool, bool]:
            i, j = (products[k][0] for k in lead)
            return self.h[i, j] > 0, self.D[i, i] * self.D[j, j] == 0, self.meets[i, j]

        leads = itertools.combinations(range(len(products)), 2)
        lead = max((lead for lead in leads if lead[0] == 0 or not kept), key=merit)
        return [products[k] for k in (*lead, *(k for k in range(len(products)) if k not in lead))]

    def name(self, i: int, j: int) -> str:
        return f"{self.model.names[i]} + {self.model.names[j]}"
