"""Counting particles in a model's regions and in the bins of its profiles."""

import numpy as np
from numpy.typing import NDArray

from ..model import Model
from .effects import Particles

REGION_COUNTS = "region_counts"


def profile_variable(name: str) -> str:
    return f"profile_{name}"


def readout_axes(model: Model) -> dict[str, tuple[str, int]]:
    """For each readout's variable, the name and the length of its axis before `species`."""
    regions, profiles = model.output.regions, model.output.profiles or ()
    axes = {REGION_COUNTS: ("region", len(regions))} if regions else {}
    return axes | {profile_variable(one.name): (one.name, one.bins) for one in profiles}


def row_size(model: Model) -> int:
    """How many numbers are recorded at each output time."""
    return len(model.species) * (1 + sum(size for _, size in readout_axes(model).values()))


def take_readouts(particles: Particles) -> dict[str, NDArray[np.int64]]:
    output, total = particles.pairs.model.output, len(particles.pairs.D)
    if not (output.regions or output.profiles):
        return {}
    species, points, found = particles.stepper.column("species"), particles.points(), {}
    bound = np.array([bool(one.on) for one in particles.pairs.model.species])[species]
    if output.regions:
        inside = (species[region.counts(points, bound)] for _, region in output.regions)
        found[REGION_COUNTS] = np.array([np.bincount(some, minlength=total) for some in inside])
    for profile in output.profiles or ():
        cells = (profile.bin_of(points, bound) + 1) * total + species
        counts = np.bincount(cells, minlength=(profile.bins + 1) * total).reshape(-1, total)
        found[profile_variable(profile.name)] = counts[1:]
    return found
