"""How many of each species there will be, and how tightly packed."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..model import Model
from ..rules.fields import field_forces
from ..rules.gaps import Array
from ..rules.pairs import ball_volume
from .mass_action import pool_counts
from .places import OUTERMOST, bounds
from .pools import Pools, pools_of
from .rates import rate_equations

MOST_FORECAST = 1e8  # particles of a species
_MOST_FRACTION = 0.4  # of the volume, beyond which reactions are refused rather than happen


class Forecast(NamedTuple):
    """Arrays over (time, species), and the weight of each time in an average."""

    counts: Array
    densities: Array  # where the species is densest, and per area if it is on surfaces
    weights: Array


def forecast(model: Model) -> Forecast:
    """By mass action over the whole run, at even times and some early ones."""
    pools, (counts, weights) = pools_of(model), _whole_run(model)
    return Forecast(pools.totals(counts), pools.highest(counts / _confined_rooms(pools)), weights)


@lru_cache(maxsize=8)
def _whole_run(model: Model) -> tuple[Array, Array]:
    pools, even = pools_of(model), np.linspace(0, 1, 33)
    times = np.union1d(even, np.geomspace(1e-6, 1 / 32, 16))
    counts = pool_counts(model, model.run.duration * times, _wall_losses(pools), 1e-4, 200)
    # A runaway population is taken as it last stood.
    counts = np.maximum(
        counts[np.minimum(range(len(times)), np.isfinite(counts[:, 0]).sum() - 1)], 0
    )
    return _bounded(pools, counts), np.isin(times, even) / len(even)


def short_forecast(model: Model, counts: Array, time: float) -> Forecast:
    """The present counts, and about the most that they can reach within a time."""
    pools, constants, first, second, change = rate_equations(model)
    counts = _spread(pools, counts)
    total, later, made = len(counts), counts, np.zeros(len(counts))
    gains, uses = np.maximum(change, 0), np.maximum(-change, 0)
    for _ in range(3):  # follows a chain of so many reactions
        padded = np.append(np.maximum(later, 1e-9), 1.0)
        fluxes = constants * padded[first] * padded[second]
        lifetimes = 1 / np.maximum(fluxes @ uses / padded[:total], 1 / time)
        # A reaction cannot use more of a species than there is, and is made meanwhile.
        supply = np.where(uses > 1e-9, counts + made, np.inf).min(axis=1, initial=np.inf)
        made = np.minimum(fluxes * time, supply) @ gains
        events = np.minimum(fluxes[:, None] * lifetimes, supply[:, None])
        later = np.maximum(counts, (events * gains).sum(axis=0) + counts * (lifetimes >= time))
    both = _bounded(pools, np.array([counts, later]))
    totals = pools.totals(both)
    if len(pools) > len(model.species):  # what moves between pools would count in both
        new = np.minimum(fluxes * time, supply) @ np.maximum(pools.totals(change), 0)
        totals[1] = np.minimum(totals[1], totals[0] + new)
    return Forecast(totals, pools.highest(both / pools.rooms), np.array([0.5, 0.5]))


def _spread(pools: Pools, totals: Array) -> Array:
    """Over each species' pools: as at the start if nothing has changed, or else as on average."""
    if len(pools) == len(totals):
        return totals
    if np.allclose(totals, pools.totals(pools.initial), rtol=1e-12):
        return pools.initial
    counts, weights = _whole_run(pools.model)
    usual = weights @ counts + 1e-6 * pools.rooms / pools.totals(pools.rooms)[pools.species]
    return usual * (totals / pools.totals(usual))[pools.species]


def _bounded(pools: Pools, counts: Array) -> Array:
    model, ceiling = pools.model, np.full(len(pools), MOST_FORECAST)
    for k, place in enumerate(pools.places):
        if (radius := model.species[pools.species[k]].radius) > 0:
            own = ball_volume(radius, model.box.dim - place.is_surface)
            ceiling[k] = min(ceiling[k], _MOST_FRACTION * pools.rooms[k] / own)
    return np.minimum(counts, np.maximum(ceiling, counts[0]))


def _wall_losses(pools: Pools) -> Array:
    """The slowest rate at which absorbing walls drain each pool, if no force holds it back."""
    model = pools.model
    sides = zip(model.box.size, model.box.faces, strict=True)
    mode = sum((math.pi * faces.count("absorbing") / (2 * size)) ** 2 for size, faces in sides)
    losses = np.array([species.D * mode * (not model.forces) for species in model.species])
    return losses[pools.species] * [place == OUTERMOST for place in pools.places]


def _confined_rooms(pools: Pools) -> Array:
    """The volume or the area that each pool fills in equilibrium with traps and constant forces."""
    model = pools.model
    force, stiffness, _ = (array[:, : model.box.dim] for array in field_forces(model))
    walled = np.array([low != "periodic" for low, _ in model.box.faces])
    diameters = np.array([[2 * species.radius] for species in model.species])
    rooms = pools.rooms.copy()
    for k, (own, place) in enumerate(zip(pools.species, pools.places, strict=True)):
        size = np.ptp(bounds(model, place), axis=0)
        is_open = place == OUTERMOST or not size.all()
        stopped = walled if is_open else 1.0
        with np.errstate(divide="ignore"):
            extent = np.minimum(
                np.sqrt(4 * np.pi / np.abs(stiffness[own])), 2 / np.abs(force[own] * stopped)
            )
        extent = np.minimum(np.maximum(extent, diameters[own]), size)
        if place == OUTERMOST:
            rooms[k] = min(rooms[k], extent.prod())
        else:
            shares = np.sort(extent[size > 0] / size[size > 0])
            rooms[k] *= shares[: model.box.dim - place.is_surface].prod()
    return rooms
