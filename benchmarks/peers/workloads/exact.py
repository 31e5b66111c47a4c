"""Binding with full exclusion and an automatic step, against event-driven eGFRD."""

import math
from dataclasses import replace

from ..findings import Agreement, Findings
from ..system import binding
from ..timing import Effort, Entry, Outcome, extend, race, tuned

# Volume fractions, and the simulated times that take eGFRD a few seconds.
STRETCHES = {0.01: 1.5, 0.0001: 400.0}
COARSE_FACTOR = 1e-3
REPLICATES = 16  # of greenbd, for the answer alone


def measure(effort: Effort, findings: Findings) -> None:
    for fraction, stretch in STRETCHES.items():
        with findings.attempt(f"Exact peer, {fraction:.2%}"):
            _compare(effort, findings, fraction, stretch / effort.size(1, 4))


def _compare(effort: Effort, findings: Findings, fraction: float, stretch: float) -> None:
    label = f"Exact peer, {100 * fraction:g}%"
    system = replace(binding(2000, 1, fraction), dt=None, start=0.0, every=stretch, exclusion="all")
    peer = tuned(effort, Entry("egfrd", system), stretch / 20)
    # Only among close neighbours does eGFRD spend its time in Brownian steps.
    coarse = [peer.using(bd_dt_factor=COARSE_FACTOR)] if fraction > 0.001 else []
    ours, egfrd, *others = race(effort, Entry("greenbd", system), peer, *coarse)
    findings.compare(label, ours, egfrd)
    for other in others:
        findings.compare(f"{label}, coarser eGFRD", ours, other)
    findings.note_cells(label, egfrd)
    step = stretch / ours.steps
    findings.notes.append(f"{label}: to time {stretch:g}, with an automatic step of {step:.3g}.")
    many = extend(Outcome(ours.entry), effort, effort.size(REPLICATES, 2))
    bound = [one.counts("C") for one in (many, egfrd)]
    # The count varies less than a Poisson one.
    error = math.sqrt(sum(counts.mean() / counts.size for counts in bound))
    what = f"{label}: C at the end, against eGFRD"
    mine, theirs = (float(counts.mean()) for counts in bound)
    findings.agreements.append(Agreement(what, mine, theirs, error))
