"""How many of each species there will be, and how tightly packed."""

import math
from typing import NamedTuple

import numpy as np

from ..model import Model
from ..rules.fields import field_forces
from ..rules.gaps import Array
from ..rules.pairs import ball_volume
from .mass_action import mass_action

MOST_FORECAST = 1e8  # particles of a species
_MOST_FRACTION = 0.4  # of the volume, beyond which reactions are refused rather than happen


class Forecast(NamedTuple):
    """From mass action. Arrays are over (time, species), at even times and some early ones."""

    counts: Array
    densities: Array  # where the species is densest
    mean_counts: Array  # (species,)


def forecast(model: Model) -> Forecast:
    even = np.linspace(0, 1, 33)
    times = np.union1d(even, np.geomspace(1e-6, 1 / 32, 16))
    counts = mass_action(model, model.run.duration * times, _wall_losses(model))
    # A runaway population is taken as it last stood.
    counts = np.maximum(
        counts[np.minimum(range(len(times)), np.isfinite(counts[:, 0]).sum() - 1)], 0
    )
    start = counts[0]
    ceiling = np.full(len(start), MOST_FORECAST)
    for k, species in enumerate(model.species):
        if species.radius > 0:
            own = ball_volume(species.radius, model.box.dim)
            ceiling[k] = min(ceiling[k], _MOST_FRACTION * model.box.volume / own)
    counts = np.minimum(counts, np.maximum(ceiling, start))
    densities = counts / _confined_volumes(model)
    densities[0] = np.maximum(densities[0], _placed_densities(model))
    return Forecast(counts, densities, counts[np.isin(times, even)].mean(axis=0))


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


def _placed_densities(model: Model) -> Array:
    """The density of random placements in regions, each widened to a few diameters."""
    densities = np.zeros(len(model.species))
    for k, species in enumerate(model.species):
        for placement in species.placements:
            if placement.region is not None and species.radius > 0:
                extent = np.subtract(placement.region.high, placement.region.low)
                least = np.maximum(10 * species.radius, np.array(model.box.size) / 20)
                volume = np.minimum(np.maximum(extent, least), model.box.size).prod()
                densities[k] = max(densities[k], (placement.count - 1) / volume)
    return densities
