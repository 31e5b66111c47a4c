"""What a step of a given length would meet, and cost."""

import math
from functools import cached_property

import numpy as np

from ...client import Tables
from ..rules.gaps import Array
from ..rules.groups import search_reach
from ..rules.pairs import Pairs, ball_volume, solid_angle
from .forecast import forecast
from .limits import TAUS

# Nanoseconds on one core of the machine in docs/benchmarks.md. Only their ratios choose a step.
_PER_STEP = 1000.0
_PER_PARTICLE = 3.0
_PER_FILED = 9.0
_PER_CANDIDATE = 10.0
_PER_ENCOUNTER = 400.0
_PER_REACTION = 800.0


def encounter_weight(tau: Array) -> Array:
    """How much an encounter upsets a particle's others. A short one is nearly an exact mirror."""
    return np.minimum(2 * np.sqrt(tau), 1)


class Estimate:
    def __init__(self, pairs: Pairs, tables: Tables) -> None:
        self.pairs, self.tables, self.dim = pairs, tables, pairs.model.box.dim
        self.forecast = forecast(pairs.model)

    @cached_property
    def _log_volumes(self) -> Array:
        return np.log(self.tables.lookup("volume", dim=self.dim, tau=TAUS, h=math.inf))

    @cached_property
    def _contact_value(self) -> float:
        """About how much a crowd raises the density of partners at contact."""
        pairs = self.pairs
        own = ball_volume(pairs.contact.diagonal() / 2, self.dim)
        fraction = min((self.forecast.densities @ (own * pairs.collides.diagonal())).max(), 0.6)
        return float((1 - fraction) ** (0.5 - self.dim))

    def swept(self, dt: float) -> Array:
        """Over (species, species): the volume whose partners a particle meets in a step."""
        tau = self.pairs.tau(dt)
        if not tau.any():
            return tau
        log_tau = np.log(np.maximum(tau, 1e-300))
        log_volume = np.interp(log_tau, np.log(TAUS), self._log_volumes)
        log_volume += np.minimum(log_tau - math.log(TAUS[0]), 0) / 2
        log_volume += math.log(self._contact_value)
        return np.where(tau > 0, np.exp(log_volume) * self.pairs.contact**self.dim, 0)

    def weighted(self, dt: float) -> Array:
        return self.swept(dt) * encounter_weight(self.pairs.tau(dt))

    def reactive(self, dt: float) -> Array:
        """Likewise for reactions, with the meeting and the reacting taken as resistances."""
        pairs = self.pairs
        with np.errstate(divide="ignore", invalid="ignore"):
            intrinsic = solid_angle(self.dim) * pairs.h * pairs.tau(dt) * pairs.contact**self.dim
            return np.where(pairs.h > 0, 1 / (1 / self.swept(dt) + 1 / intrinsic), 0)

    def per_particle(self, volumes: Array) -> Array:
        """The most partners that a particle of each species finds in such volumes at any time."""
        counts, densities = self.forecast.counts, self.forecast.densities
        others = densities @ volumes - densities / np.maximum(counts, 1) * volumes.diagonal()
        return np.where(counts > 1e-3, others, 0).max(axis=0)

    def seconds_per_step(self, dt: float) -> float:
        pairs, counts = self.pairs, self.forecast.mean_counts
        sphere = ball_volume(search_reach(pairs, dt), self.dim)
        work = _PER_CANDIDATE * sphere + _PER_ENCOUNTER * self.swept(dt)
        work += _PER_REACTION * self.reactive(dt)
        each = _PER_PARTICLE + _PER_FILED * pairs.collides.any(axis=1)
        passes = 3 if pairs.model.forces else 1
        among = counts @ work @ counts / (2 * pairs.model.box.volume)
        return float(1e-9 * (passes * (_PER_STEP + counts @ each) + among))
