"""The Min oscillation, from examples/min.toml and its twin for Smoldyn, in µm and seconds."""

import math
from dataclasses import replace

from ..findings import Agreement, Findings
from ..system import EXAMPLES, MODELS, Species, System
from ..timing import Effort, Entry, race, tuned

LABEL = "Min oscillation"
# Half a period takes MinD from one pole to the other, and so passes through every phase.
MIN = System(
    edge=math.pi ** (1 / 3),  # of a cube with the cell's volume
    species=tuple(Species(name, 0, 0) for name in ("MinD_bound", "MinDE")),
    reactions=(),
    dt=None,
    every=0.5,
    samples=42,
    start=0.5,
    usual_count=4000,
    files={"greenbd": EXAMPLES / "min.toml", "smoldyn": MODELS / "min.txt"},
)


def measure(effort: Effort, findings: Findings) -> None:
    once = replace(effort, repeats=1)
    system = replace(MIN, samples=effort.size(MIN.samples, 4))
    peer = tuned(replace(once, quick=True), Entry("smoldyn", replace(system, dt=0.002)), 0.5)
    ours, smoldyn = race(once, Entry("greenbd", system), peer)
    findings.compare(LABEL, ours, smoldyn)
    findings.note_cells(LABEL, smoldyn)
    stretch = system.samples * system.every
    findings.notes.append(
        f"{LABEL}: the automatic step is {1e3 * stretch / ours.steps:.3g} ms. A simulated second "
        f"takes {ours.seconds / stretch:.3g} s, and {smoldyn.seconds / stretch:.3g} s in Smoldyn."
    )
    for species in system.species:
        mine, theirs = (float(one.counts(species.name).mean()) for one in (ours, smoldyn))
        label = f"{LABEL}: mean {species.name}, against Smoldyn"
        error = math.sqrt(mine + theirs)
        findings.agreements.append(Agreement(label, mine, theirs, error))
