"""Binding at greenbd's default settings, against each peer's longest step that stays right."""

import math
from dataclasses import replace

import numpy as np

from ..findings import Findings
from ..system import System, binding
from ..timing import Effort, Entry, Outcome, extend, race, tuned

STEPS = 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4
TOLERANCE, TRIALS = 0.01, 4  # of the pairs


def _system(particles: int, dt: float | None, samples: int = 4) -> System:
    return replace(binding(particles, 64), dt=dt, start=0.0, samples=samples, exclusion="all")


def _longest_step(effort: Effort, peer: str) -> float:
    """The last step at which the course of C is that of the peer's own shortest."""
    courses = []
    for k, dt in enumerate(STEPS):
        entry = Entry(peer, _system(10**4, dt), {"box": 0.79})
        outcome = extend(Outcome(entry), effort, effort.size(TRIALS, 1))
        if outcome.failure:
            return STEPS[max(k - 1, 0)]
        courses.append(outcome.counts("C").mean(axis=0))
        noise = math.sqrt(courses[0].max() / len(outcome.trials))
        if np.abs(courses[-1] - courses[0]).max() > TOLERANCE * 5000 + noise:
            return STEPS[k - 1]
    return STEPS[-1]


def measure(effort: Effort, findings: Findings) -> None:
    steps = {peer: _longest_step(effort, peer) for peer in ("smoldyn", "readdy")}
    for label, particles, samples in (("Binding, 10⁴", 10**4, 4), ("Binding, 10⁵", 10**5, 1)):
        peers = [
            tuned(effort, Entry(peer, _system(particles, dt, samples)), 2 * dt)
            for peer, dt in steps.items()
        ]
        ours, *others = race(effort, Entry("greenbd", _system(particles, None, samples)), *peers)
        for other in others:
            findings.compare(label, ours, other)
    findings.notes.append(
        f"Binding: the automatic step is {6.4 / ours.steps:.3g}. The longest right one is "
        f"{steps['smoldyn']:g} in Smoldyn and {steps['readdy']:g} in ReaDDy."
    )
