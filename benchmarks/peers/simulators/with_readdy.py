"""ReaDDy on its single-core kernel, for reversible bindings in 3D, with no potentials."""

import math
from collections import Counter

import numpy as np
import readdy
from scipy.optimize import brentq

from ..system import Reaction, System


def doi_rates(system: System, reaction: Reaction, dt: float) -> tuple[float, float]:
    """The rate at which a pair within the contact distance a reacts, and the rate of fission.

    In continuous time the first, D x^2 / a^2, gives kon = 4 pi a D (1 - tanh(x) / x). The second
    makes the chances in one step, 1 - exp(-rate dt), balance at the equilibrium kon / koff.
    """
    a, share = system.contact(reaction), reaction.forward / system.diffusion_limit(reaction)
    x = brentq(lambda x: 1 - math.tanh(x) / x - share, 1e-6, 1e6)
    fusion = system.relative_D(reaction) * (x / a) ** 2
    swept = -math.expm1(-fusion * dt) * 4 / 3 * math.pi * a**3
    return fusion, -math.log1p(-swept * reaction.koff / reaction.forward) / dt


class Run:
    """`box` is the edge of a cell, in mean particle spacings. ReaDDy's own draws take no seed."""

    def __init__(self, system: System, seed: int, box: float = 1.0) -> None:
        if system.dt is None:
            raise ValueError("ReaDDy needs a step")
        self.system, self.dt, self.steps = system, system.dt, 0
        model = readdy.ReactionDiffusionSystem([system.edge] * 3, unit_system=None)
        for one in system.species:
            model.add_species(one.name, one.D)
        for k, reaction in enumerate(system.reactions):
            pair, product, a = reaction.reactants, reaction.products[0], system.contact(reaction)
            fusion, fission = doi_rates(system, reaction, self.dt)
            model.reactions.add_fusion(f"fusion{k}", *pair, product, fusion, a)
            model.reactions.add_fission(f"fission{k}", product, *pair, fission, a)
        self.simulation = model.simulation(
            kernel="SingleCPU",
            reaction_handler="UncontrolledApproximation",
            evaluate_topology_reactions=False,
            evaluate_forces=False,
            evaluate_observables=False,
            skin=max(box * system.spacing - max(map(system.contact, system.reactions)), 0),
        )
        self.simulation.show_progress = False
        rng, half = np.random.default_rng(seed), system.edge / 2
        for one in system.species:
            self.simulation.add_particles(one.name, rng.uniform(-half, half, (one.count, 3)))

    def advance_to(self, time: float) -> None:
        steps = round(time / self.dt)
        self.simulation.run(steps - self.steps, self.dt, show_summary=False)
        self.steps = steps

    def counts(self) -> list[int]:
        found = Counter(particle.type for particle in self.simulation.current_particles)
        return [found[one.name] for one in self.system.species]
