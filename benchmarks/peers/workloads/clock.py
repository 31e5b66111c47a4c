"""The circadian clock of Johnson et al., Mol. Biol. Cell 32:186 (2021), in µm and seconds."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..findings import Agreement, Findings
from ..system import EXAMPLES, Reaction, Species, System
from ..timing import Effort, Entry, Outcome, extend, race, tuned

PERIOD, ITS_ERROR = 25.4, 0.5


def _clock() -> System:
    """examples/clock.toml, whose second-order rates are all effective ones."""
    from greenbd.simulator import load_model

    model = load_model(EXAMPLES / "clock.toml")

    def reaction(entry: dict[str, Any]) -> Reaction:
        sides = re.split(" <?-> ", entry["equation"])
        left, right = (tuple(side.split(" + ")) if side != "0" else () for side in sides)
        rate = entry["k"] if "k" in entry else model.quantity(entry["kon"], "second_order")
        return Reaction(left, right, rate, entry.get("koff"))

    return System(
        edge=model.box.size[0],
        species=tuple(Species(one.name, one.radius, one.D, one.count) for one in model.species),
        reactions=tuple(map(reaction, model.to_dict()["reactions"])),
        dt=None,
        every=model.output.every,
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
    system = replace(_clock(), samples=effort.size(100, 8))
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
