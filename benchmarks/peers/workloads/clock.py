"""The circadian clock of Johnson et al., Mol. Biol. Cell 32:186 (2021), in µm and seconds."""

import math
from dataclasses import replace

import numpy as np

from ..findings import Agreement, Findings
from ..system import Reaction, Species, System
from ..timing import Effort, Entry, Outcome, extend, race, tuned

PER_MICROMOLAR = 1 / 602.214  # µm³
PERIOD, ITS_ERROR = 25.4, 0.5
RADII = dict.fromkeys(["PA", "PR", "PAb", "PRb", "mA", "mR"], 0.001) | dict.fromkeys("ARC", 0.004)
MAKING = [("PA", "mA", 50), ("PAb", "mA", 500), ("PR", "mR", 0.01), ("PRb", "mR", 50)]
MAKING += [("mA", "A", 50), ("mR", "R", 5)]
DECAYS = {"mA": 10, "mR": 0.5, "A": 1, "R": 0.2}
CLOCK = System(
    edge=1.612,
    species=tuple(Species(name, r, 10.0, int(name in ("PA", "PR"))) for name, r in RADII.items()),
    reactions=(
        Reaction(("A", "R"), ("C",), 1204 * PER_MICROMOLAR),
        Reaction(("PA", "A"), ("PAb",), 602 * PER_MICROMOLAR, 50.0),
        Reaction(("PR", "A"), ("PRb",), 602 * PER_MICROMOLAR, 100.0),
        Reaction(("C",), ("R",), 1.0),
        *(Reaction((maker,), (maker, made), rate) for maker, made, rate in MAKING),
        *(Reaction((name,), (), rate) for name, rate in DECAYS.items()),
    ),
    dt=None,
    every=0.25,
    samples=100,
    exclusion="all",
    usual_count=1500,
)


def periods(repressor: np.ndarray, every: float) -> np.ndarray:
    """The times between its rises past 800, once it has been under 100."""
    rises, armed = [], True
    for k, count in enumerate(repressor):
        if armed and count > 800:
            rises.append(k * every)
        armed = count < 100 or (armed and count <= 800)
    return np.diff(rises)


def measure(effort: Effort, findings: Findings) -> None:
    once = replace(effort, repeats=1)
    system = replace(CLOCK, samples=effort.size(CLOCK.samples, 8))
    peer = tuned(once, Entry("smoldyn", replace(system, dt=1e-4, start=0.8)), stretch=0.2)
    peer = replace(peer, system=replace(system, dt=1e-4))
    ours, smoldyn = race(once, Entry("greenbd", system), peer)
    findings.compare("Circadian clock", ours, smoldyn)
    findings.note_cells("Circadian clock", smoldyn)
    if not effort.quick:
        long = extend(Outcome(Entry("greenbd", replace(system, samples=800))), once)
        found = periods(long.counts("R")[0], system.every)
        error = math.hypot(found.std(ddof=1) / math.sqrt(len(found)), ITS_ERROR)
        label = "Circadian clock: period in s, against NERDSS's published"
        findings.agreements.append(Agreement(label, float(found.mean()), PERIOD, error))
