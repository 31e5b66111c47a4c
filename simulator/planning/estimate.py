"""What a step of a given length would meet. A step may be an array of shape (steps, 1, 1)."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import IN_VOLUME, MIXED, ON_SURFACE
from ..rules.fields import field_forces
from ..rules.gaps import Array
from ..rules.pairs import Pairs, ball_volume, solid_angle
from ..rules.resolution import Resolution
from .carpets import against_touches, over_carpets
from .census import Census
from .forecast import Forecast
from .surfaces import Pacing

_DILUTE = 0.5  # the excluded share of the volume that may be left out, over the tolerance
_BUNCHED = 0.05  # neighbours of a particle's own kind, beyond an even mixture's
_DISCS = 0.25  # of the area that they exclude, which is twice what they change diffusion by
REACTION_CHANCE = 10.0  # in a step or a piece, over the tolerance
_POINT_CHANCE = 10.0  # that a mobile point reacts in a step, over the tolerance


class Estimate:
    def __init__(
        self,
        pairs: Pairs,
        forecast: Forecast,
        census: Census,
        longest: Array,
        matters: NDArray[np.bool_],
    ) -> None:
        """The last two come from the census, and are over (species, partner)."""
        self.pairs, self.forecast, self.dim = pairs, forecast, pairs.model.box.dim
        self._findings = census, longest, matters
        local_densities = census.densities
        counts, densities, _ = forecast
        others = pairs.seen(densities, counts) * (
            1 - np.eye(len(pairs.D)) / np.maximum(counts, 1)[:, None]
        )
        others = np.maximum(others, local_densities * (np.arange(len(counts)) < 2)[:, None, None])
        # Over (time, species, partner): the density around a particle, while there are any.
        self.densities = others * (counts > 1e-3)[..., None]
        self.resolution = Resolution(
            forecast.weights @ counts,
            np.minimum(longest, self._at_surfaces(census)),
            self._dilute(matters),
            self._pointlike(census),
            np.maximum(densities.max(axis=0), local_densities.max(axis=0)),
        )

    def of(self, pairs: Pairs) -> "Estimate":
        """The same populations, under other settings."""
        return Estimate(pairs, self.forecast, *self._findings)

    @cached_property
    def pacing(self) -> Pacing:
        return Pacing(self.pairs)

    def _at_surfaces(self, census: Census) -> Array:
        """Over (species, resident): the longest piece near it, even where all is evenly spread."""
        pairs, times = self.pairs, np.full(self.pairs.D.shape, np.inf)
        if not pairs.resident.any():
            return times
        means = self.forecast.densities.max(axis=0)
        densities = np.maximum(means, census.densities.diagonal())
        times = np.minimum(over_carpets(pairs, densities), against_touches(pairs))
        # Residents can be so dense that a rare partner is best followed in pieces by itself.
        steps = pairs.model.run.duration * 2.0 ** -np.arange(60)
        chances = self.reactive(steps[:, None, None]) * means * np.minimum(2 * pairs.mobility, 1)
        over = (chances > REACTION_CHANCE * pairs.tolerance).sum(axis=0)
        return np.where((pairs.kind == ON_SURFACE) & (over > 0), steps[0] * 2.0**-over, times)

    def _dilute(self, matters: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Each species may ignore its least partners, as long as together they are negligible."""
        pairs = self.pairs
        if pairs.model.run.scheme == "published" or pairs.model.run.probabilities == "radial":
            return np.zeros_like(matters)
        excluded = ball_volume(pairs.contact, pairs.dims) * pairs.meets * self.densities.max(axis=0)
        excluded *= np.minimum(2 * pairs.mobility + (pairs.h > 0), 1)
        excluded *= np.where((pairs.kind == ON_SURFACE) & (pairs.h == 0), _DISCS, 1)
        order = np.argsort(excluded, axis=1)
        negligible = np.zeros_like(matters)
        running = np.take_along_axis(excluded, order, axis=1).cumsum(axis=1)
        np.put_along_axis(negligible, order, running <= _DILUTE * pairs.tolerance, axis=1)
        negligible &= ~matters
        return negligible & negligible.T

    def _pointlike(self, census: Census) -> Array:
        """Points leave no hole around each other, so a reaction must outlast the hole's filling."""
        pairs, model = self.pairs, self.pairs.model
        if self.dim == 2 or any("absorbing" in faces for faces in model.box.faces):
            return np.zeros_like(pairs.D)
        radius = pairs.contact * (1 - 1 / (1 + pairs.h))
        binding = self.per_particle(4 * math.pi * radius * pairs.D * (pairs.kind != ON_SURFACE))
        loss = binding + pairs.first_order
        for channel in filter(pairs.is_touch, model.channels):
            binding[channel.reactants] += pairs.mean_rate(channel)
        even = radius**2 * np.add.outer(loss, loss) <= (pairs.tolerance / 2) ** 2 * pairs.D
        bunched = np.zeros(len(radius), bool)
        for (own, other), counts in census.paired.items():
            bunched[own] |= own == other and counts.sum() > _BUNCHED
        free = ~(bunched | np.hstack(field_forces(model)[:2]).any(axis=1))
        chances = binding[:, None] * np.minimum(2 * pairs.mobility, 1)
        longest = (
            _POINT_CHANCE * pairs.tolerance / np.maximum(np.maximum(chances, chances.T), 1e-200)
        )
        return longest * (even & (pairs.h > 0) & (pairs.kind == IN_VOLUME) & free & free[:, None])

    @cached_property
    def _contact_value(self) -> Array:
        """About how much a crowd raises the density of partners at contact."""
        pairs = self.pairs
        filled = (self.densities * (pairs.kind != MIXED)) @ (pairs.packing * pairs.rooms)
        by_kind = [filled[:, pairs.resident == kind].max(initial=0) for kind in (False, True)]
        fraction = np.minimum(np.where(pairs.kind == ON_SURFACE, by_kind[1], by_kind[0]), 0.6)
        return (1 - fraction) ** (0.5 - pairs.dims)

    def swept(self, dt: Any) -> Array:
        """Over (species, species): about the volume whose partners a particle meets in a step."""
        pairs, tau = self.pairs, np.maximum(self.pairs.tau(dt), 1e-300)

        def volume(dim: int) -> Array:
            if dim == 3:
                return 4 * math.pi * (tau + 2 * np.sqrt(tau / math.pi))
            return 2 * math.pi * tau / np.log1p(np.sqrt(math.pi * tau) / 2)

        return pairs.by_dim(volume) * pairs.meets * pairs.contact**pairs.dims * self._contact_value

    def reactive(self, dt: Any) -> Array:
        """Likewise for reactions, with the meeting and the reacting taken as resistances."""
        pairs = self.pairs
        with np.errstate(divide="ignore", invalid="ignore"):
            intrinsic = (
                solid_angle(pairs.dims) * pairs.h * pairs.tau(dt) * pairs.contact**pairs.dims
            )
            return np.where(pairs.h > 0, 1 / (1 / self.swept(dt) + 1 / intrinsic), 0)

    def per_particle(self, volumes: Array) -> Array:
        """The most partners that a particle of each species finds in such volumes at any time."""
        return np.einsum("tik,...ik->...ti", self.densities, volumes).max(axis=-2)

    def excess(self, radii: Array) -> Array:
        """Over (..., species, partner): the neighbours within radii, beyond an even mixture's."""
        census, found = self._findings[0], np.zeros(radii.shape)
        for pair, counts in census.paired.items():
            distances = census.gaps + self.pairs.contact[pair]
            found[..., *pair] = np.interp(radii[..., *pair], distances, counts.cumsum())
        return found
