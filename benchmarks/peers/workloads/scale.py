"""How the cost grows with the particles, and with the species and reactions."""

import itertools
import resource
import sys
from dataclasses import replace
from functools import partial

import numpy as np

from ..findings import Findings, Reading
from ..isolation import isolated
from ..system import Reaction, Species, System, binding, edge_for
from ..timing import TIME_LIMIT, Effort, Entry, race, run_trials

RADII = np.linspace(0.3, 0.75, 10)


def network(plain: System, first_order: float = 1.0) -> System:
    """100 species of ten sizes, with 200 reversible bindings and 100 conversions.

    It has the particles, volume fraction and step of the plain binding system, its h and koff in
    every binding, and its D at its radius, falling as 1 / radius. `first_order` scales koff and
    the conversions.
    """
    rng = np.random.default_rng(1)
    radii, count = np.tile(RADII, 10).tolist(), plain.particles // 100
    species = tuple(Species(f"S{k}", r, 0.25 / r, count) for k, r in enumerate(radii))
    system = replace(plain, species=species, edge=edge_for(species, 0.01))
    names = [one.name for one in species]
    reactions = []
    for pair in rng.permutation(list(itertools.combinations(names, 2)))[:200].tolist():
        product = str(rng.choice([name for name in names if name not in pair]))
        reaction = Reaction(tuple(pair), (product,), 0.0, first_order * plain.reactions[0].back)
        reactions.append(replace(reaction, forward=system.diffusion_limit(reaction) / 2))
    for parent, child in itertools.pairwise([*names, names[0]]):
        reactions.append(Reaction((parent,), (child,), first_order * 0.01))
    return replace(system, reactions=tuple(reactions))


def measure(effort: Effort, findings: Findings) -> None:
    steps = effort.size(64, 8)
    plain, large = binding(10**5, steps), binding(10**6, steps)
    solid = replace(plain, exclusion="all")
    systems = plain, large, network(plain), solid, network(solid), network(plain, 0.01)
    base, million, many, solid_base, solid_many, steady = race(
        effort, *(Entry("greenbd", system) for system in systems)
    )
    findings.relative_cost("Cost per particle at 10⁶, over that at 10⁵", million, base)
    label = "A step of 100 species and 300 reactions, over Binding's"
    findings.relative_cost(label, many, base)
    findings.relative_cost("That ratio with full exclusion in both", solid_many, solid_base)
    findings.relative_cost("The first ratio with first-order rates a hundredth", steady, base)
    findings.cost("Binding, 10⁶", million)
    findings.cost("Binding, 10⁵, full exclusion", solid_base)
    findings.cost("100 species, 10⁵", many)


def _peak_gigabytes(system: System) -> float:
    run_trials(Entry("greenbd", system, {"threads": None}), range(1, 2), cpu_time=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def measure_memory(effort: Effort, findings: Findings) -> None:
    """The peak of a whole process that places the particles and takes eight steps."""
    system = binding(effort.size(10**7, 10**6), 4)
    peak = isolated(partial(_peak_gigabytes, system), TIME_LIMIT)
    power = "10⁶" if effort.quick else "10⁷"
    findings.readings.append(Reading(f"Peak memory with {power} particles", peak, "GB"))
