"""Smoldyn, from a configuration file, with no graphics and no commands."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from smoldyn._smoldyn import MolecState, Simulation

from ..system import System


def configuration(system: System, seed: int, box: float) -> Iterator[str]:
    """The lines of the file. `box` is the edge of Smoldyn's cells, in mean particle spacings."""
    yield f"random_seed {seed}"
    file = system.files.get("smoldyn")
    yield from file.read_text().splitlines() if file else _periodic_model(system)
    yield f"boxsize {box * system.spacing}"
    yield from ("time_start 0", f"time_stop {2 * system.times[-1]}", f"time_step {system.dt}")
    yield "end_file"


def _periodic_model(system: System) -> Iterator[str]:
    names = [one.name for one in system.species]
    yield f"dim {system.dim}"
    yield from (f"boundaries {axis} 0 {system.edge} p" for axis in range(system.dim))
    yield f"species {' '.join(names)}"
    # Smoldyn searches for pairs from the earlier list, so the rarer reactant should come first.
    rarest_first = sorted(system.species, key=lambda one: one.count)
    yield f"molecule_lists {' '.join(f'{one.name}_list' for one in rarest_first)}"
    for one in system.species:
        yield f"mol_list {one.name} {one.name}_list"
        yield f"difc {one.name} {one.D}"
        if one.count and not system.apart:
            yield f"mol {one.count} {one.name}{' u' * system.dim}"
    for k, reaction in enumerate(system.reactions):
        left, right = " + ".join(reaction.reactants), " + ".join(reaction.products) or 0
        yield f"reaction forward{k} {left} -> {right} {reaction.forward}"
        if reaction.back is not None:
            yield f"reaction back{k} {right} -> {left} {reaction.back}"
            yield f"product_placement back{k} pgemmax 0.2"


def positions_apart(system: System, seed: int) -> Iterator[tuple[str, np.ndarray]]:
    """Place the first of two species uniformly, and the second clear of it, as greenbd does."""
    from scipy.spatial import KDTree  # slow to import, and most runs do without

    (first, second), rng = system.species, np.random.default_rng(seed)
    fixed = rng.uniform(0, system.edge, (first.count, system.dim))
    tree = KDTree(fixed, boxsize=system.edge, balanced_tree=False)
    points, redraw = np.empty((second.count, system.dim)), np.arange(second.count)
    while redraw.size:
        points[redraw] = rng.uniform(0, system.edge, (redraw.size, system.dim))
        redraw = redraw[tree.query(points[redraw])[0] < first.radius + second.radius]
    yield from ((first.name, fixed), (second.name, points))


class Run:
    def __init__(self, system: System, seed: int, box: float = 1.0) -> None:
        if system.dt is None:
            raise ValueError("Smoldyn needs a step")
        self.system, self.dt, self.steps = system, system.dt, 0
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.txt"
            path.write_text("\n".join(configuration(system, seed, box)) + "\n")
            self.simulation = Simulation(str(path), "q")
        if system.apart:
            for name, points in positions_apart(system, seed):
                for point in points.tolist():
                    self.simulation.addSolutionMolecules(name, 1, point, point)
        self.simulation.updateSim()

    def advance_to(self, time: float) -> None:
        # Smoldyn stops after the first step that ends past the time given.
        self.simulation.runSimUntil(time - self.dt / 2)
        self.steps = round(time / self.dt)

    def counts(self) -> list[int]:
        count = self.simulation.getMoleculeCount
        return [count(one.name, MolecState.all) for one in self.system.species]
