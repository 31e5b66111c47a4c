"""Pair potentials as they were read, in a few rows that show a wrong unit or column."""

import numpy as np

from .model import Model
from .parts import PairForce

_ROWS = 6


def describe_potentials(model: Model) -> list[str]:
    length, lines = model.units.length, []
    for pair in (force for force in model.forces if isinstance(force, PairForce)):
        lines.append(" and ".join(model.names[k] for k in pair.species))
        lines.append(f"  {f'r ({length})':<12}{'U (kT)':<12}force (kT/{length}, positive repels)")
        extremes = pair.r[[pair.energy.argmin(), pair.energy.argmax()]]
        distances = np.sort(np.r_[np.linspace(pair.r[0], pair.r[-1], _ROWS), extremes])
        for label, r in {f"{r:.4g}": r for r in distances}.items():
            energy, force = (np.interp(r, pair.r, column) for column in (pair.energy, pair.force))
            lines.append(f"  {label:<12}{energy + 0.0:<12.4g}{force + 0.0:.4g}")
    return lines
