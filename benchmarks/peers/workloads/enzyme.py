"""Smoldyn's own Michaelis-Menten benchmark, in µm and seconds."""

import math
from dataclasses import replace

from ..findings import Agreement, Findings
from ..system import Reaction, Species, System
from ..timing import Effort, Entry, race, tuned

COUNTS = {"E": 909, "S": 9091, "ES": 0, "P": 0}
ENZYME = System(
    edge=4.4964,
    species=tuple(Species(name, 0.0025, 10.0, count) for name, count in COUNTS.items()),
    reactions=(Reaction(("E", "S"), ("ES",), 0.01, 1.0), Reaction(("ES",), ("E", "P"), 1.0)),
    dt=None,
    every=0.1,
    samples=100,
    exclusion="all",
)


def measure(effort: Effort, findings: Findings) -> None:
    system = replace(ENZYME, samples=effort.size(ENZYME.samples, 10))
    peer = tuned(effort, Entry("smoldyn", replace(system, dt=0.01)), stretch=1.0)
    ours, smoldyn = race(effort, Entry("greenbd", system), peer)
    findings.compare("Enzyme", ours, smoldyn)
    findings.note_cells("Enzyme", smoldyn)
    step = 1e3 * system.times[-1] / ours.steps
    findings.notes.append(f"Enzyme: the automatic step is {step:.3g} ms.")
    for species, sample in (("ES", 9), ("P", -1)):
        mine, theirs = (float(one.counts(species)[:, sample].mean()) for one in (ours, smoldyn))
        # Neither count varies more than a Poisson one.
        error = math.sqrt((mine + theirs) / effort.repeats)
        label = f"Enzyme: {species} at {system.times[sample]:g} s, against Smoldyn"
        findings.agreements.append(Agreement(label, mine, theirs, error))
