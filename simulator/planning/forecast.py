"""How many of each species there will be, and how tightly packed."""

import math
from typing import NamedTuple

import numpy as np

from ..model import Model
from ..rules.fields import field_forces
from ..rules.gaps import Array
from ..rules.pairs import ball_volume
from .mass_action import mass_action, rate_terms
from .rates import kinetics

MOST_FORECAST = 1e8  # particles of a species
_MOST_FRACTION = 0.4  # of the volume, beyond which reactions are refused rather than happen


class Forecast(NamedTuple):
    """Arrays over (time, species), and the weight of each time in an average."""

    counts: Array
    densities: Array  # where the species is densest
    weights: Array


def forecast(model: Model) -> Forecast:
    """By mass action over the whole run, at even times and some early ones."""
    even = np.linspace(0, 1, 33)
    times = np.union1d(even, np.geomspace(1e-6, 1 / 32, 16))
    counts = mass_action(model, model.run.duration * times, _wall_losses(model), 1e-4, 200)
    # A runaway population is taken as it last stood.
    counts = np.maximum(
        counts[np.minimum(range(len(times)), np.isfinite(counts[:, 0]).sum() - 1)], 0
    )
    counts = _bounded(model, counts)
    return Forecast(counts, counts / _confined_volumes(model), np.isin(times, even) / len(even))


def short_forecast(model: Model, counts: Array, time: float) -> Forecast:
    """The present counts, and about the most that they can reach within a time."""
    started, change, _ = kinetics(model)
    constants, first, second = rate_terms(model, started)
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
    both = _bounded(model, np.array([counts, later]))
    return Forecast(both, both / model.box.volume, np.array([0.5, 0.5]))


def _bounded(model: Model, counts: Array) -> Array:
    ceiling = np.full(len(model.species), MOST_FORECAST)
    for k, species in enumerate(model.species):
        if species.radius > 0:
            own = ball_volume(species.radius, model.box.dim)
            ceiling[k] = min(ceiling[k], _MOST_FRACTION * model.box.volume / own)
    return np.minimum(counts, np.maximum(ceiling, counts[0]))


def _wall_losses(model: Model) -> Array:
    """The slowest rate at which absorbing walls drain each species, if no force holds it back."""
    sides = zip(model.box.size, model.box.faces, strict=True)
    mode = sum((math.pi * faces.count("absorbing") / (2 * size)) ** 2 for size, faces in sides)
    return np.array([species.D * mode * (not model.forces) for species in model.species])


def _confined_volumes(model: Model) -> Array:
    """The volume that each species fills in equilibrium with its traps and constant forces."""
    force, stiffness, _ = (array[:, : model.box.dim] for array in field_forces(model))
    walled = np.array([low != "periodic" for low, _ in model.box.faces])
    with np.errstate(divide="ignore"):
        extent = np.minimum(np.sqrt(4 * np.pi / np.abs(stiffness)), 2 / np.abs(force * walled))
    diameters = np.array([[2 * species.radius] for species in model.species])
    return np.minimum(np.maximum(extent, diameters), model.box.size).prod(axis=1)
