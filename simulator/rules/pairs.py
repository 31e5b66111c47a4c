"""What a model says of each pair of species, whatever the step."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model import Model
from ..model.parts import Channel, PairForce


def solid_angle(dim: int) -> float:
    return 2 * math.pi * (dim - 1)


def ball_volume(radius: Any, dim: int) -> Any:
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


@dataclass(frozen=True)
class Pairs:
    """Matrices over (species, species), and each reactive pair's channels by their index."""

    model: Model
    contact: NDArray[np.float64]
    D: NDArray[np.float64]
    h: NDArray[np.float64]
    collides: NDArray[np.bool_]
    force_range: NDArray[np.float64]
    channels: dict[tuple[int, int], list[int]]

    @classmethod
    def of(cls, model: Model) -> "Pairs":
        radius = np.array([species.radius for species in model.species], float)
        own_D = np.array([species.D for species in model.species], float)
        contact, D = np.add.outer(radius, radius), np.add.outer(own_D, own_D)
        h, force_range = np.zeros_like(D), np.zeros_like(D)
        collides = (contact > 0) & (model.run.exclusion == "all")
        channels: dict[tuple[int, int], list[int]] = {}
        for index, channel in enumerate(model.channels):
            if len(channel.reactants) == 2:
                i, j = sorted(channel.reactants)
                # A pair with a rate of zero still collides, so that the rate can be raised later.
                collides[i, j] = collides[j, i] = contact[i, j] > 0
                if channel.rate > 0:
                    channels.setdefault((i, j), []).append(index)
                    unit = (
                        solid_angle(model.box.dim) * D[i, j] * contact[i, j] ** (model.box.dim - 2)
                    )
                    h[i, j] = h[j, i] = h[i, j] + pair_rate(channel) / unit
        for force in model.forces:
            if isinstance(force, PairForce):
                i, j = force.species
                force_range[i, j] = force_range[j, i] = max(force_range[i, j], force.r[-1])
        return cls(model, contact, D, h, collides, force_range, channels)

    @property
    def meets(self) -> NDArray[np.bool_]:
        """The pairs that collide, and are not both immobile."""
        return self.collides & (self.D > 0)

    def tau(self, dt: float) -> NDArray[np.float64]:
        """D dt / a^2, or 0 for a pair that does not collide."""
        exact = np.divide(self.D * dt, self.contact**2, np.zeros_like(self.D), where=self.collides)
        # Pairs that differ only by rounding share their tables.
        mantissa, exponent = np.frexp(exact)
        return np.ldexp(np.floor(mantissa * 2**40 + 0.5) / 2**40, exponent)

    def shares(self, i: int, j: int) -> dict[int, float]:
        """Each channel's share of a pair's reactions. An infinite rate takes them all."""
        indices = self.channels.get((min(i, j), max(i, j)), [])
        rates = np.array([self.model.channels[index].rate for index in indices])
        weights = np.isinf(rates) if np.isinf(rates).any() else rates
        return {index: float(w / weights.sum()) for index, w in zip(indices, weights, strict=True)}

    def arranged(self, channel: Channel) -> list[tuple[int, int | None]]:
        """The products in the engine's order, in which the first two start in contact.

        Of three or more, those are the two that react or at least collide, for preference with
        an immobile one, which then stays where it was made.
        """
        products = unchanged_first(channel)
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
