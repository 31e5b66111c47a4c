"""A model's forces, summed for each species and each pair."""

from typing import NamedTuple

import numpy as np

from ..errors import ModelError
from ..model import Model
from ..model.parts import ConstantForce, HarmonicForce, PairForce
from .gaps import Array


def field_forces(model: Model) -> tuple[Array, Array, Array]:
    """The constant force, stiffness and trap centre on each species, each (species, 3)."""
    force, stiffness, moment = np.zeros((3, len(model.species), 3))
    dim = model.box.dim
    for one in model.forces:
        if isinstance(one, ConstantForce):
            force[list(one.species), :dim] += one.force
        elif isinstance(one, HarmonicForce):
            _refuse_rival_traps(model, one, stiffness, moment)
            stiffness[list(one.species), :dim] += one.stiffness
            moment[list(one.species), :dim] += np.multiply(one.stiffness, one.center)
    return (
        force,
        stiffness,
        np.divide(moment, stiffness, np.zeros_like(moment), where=stiffness != 0),
    )


def _refuse_rival_traps(model: Model, trap: HarmonicForce, stiffness: Array, moment: Array) -> None:
    for i in trap.species:
        for axis, (low, _) in enumerate(model.box.faces):
            apart = not np.isclose(moment[i, axis], stiffness[i, axis] * trap.center[axis])
            if low == "periodic" and trap.stiffness[axis] and apart:
                raise ModelError(
                    f"forces: {model.names[i]} has harmonic traps with different centres on a "
                    "periodic axis, where they do not add up to one trap; give it one, or use walls"
                )


class PairPotential(NamedTuple):
    """At even distances. The energy is 0 at the last."""

    r: Array
    force: Array
    energy: Array


def pair_potentials(model: Model) -> dict[tuple[int, int], PairPotential]:
    """The sum of each pair's potentials."""
    listed: dict[tuple[int, int], list[PairForce]] = {}
    for one in model.forces:
        if isinstance(one, PairForce):
            listed.setdefault((min(one.species), max(one.species)), []).append(one)
    summed = {}
    for pair, forces in listed.items():
        start, end = min(one.r[0] for one in forces), max(one.r[-1] for one in forces)
        spacing = min(np.diff(one.r).min() for one in forces)
        r = np.linspace(start, end, int(np.clip(2 * (end - start) / spacing, 1024, 2**18)))
        force = np.sum([np.interp(r, f.r, f.force, right=0) for f in forces], axis=0)
        work = np.cumsum((force[1:] + force[:-1])[::-1])[::-1] * (r[1] - r[0]) / 2
        summed[pair] = PairPotential(r, force, np.append(work, 0))
    return summed
