"""A + B <-> C at 1% volume fraction, with the same step in every simulator."""

import math
from dataclasses import replace

from ..findings import Agreement, Findings
from ..system import System, binding
from ..timing import Effort, Entry, Outcome, extend, race, tuned


def measure(effort: Effort, findings: Findings) -> None:
    _compare(effort, findings, "Same step, 10⁴", binding(10**4, effort.size(320, 64)))
    _compare(effort, findings, "Same step, 10⁵", binding(10**5, effort.size(64, 16)))


def _compare(effort: Effort, findings: Findings, label: str, system: System) -> None:
    peers = [
        tuned(effort, Entry(name, system), system.every / 16) for name in ("smoldyn", "readdy")
    ]
    ours = Entry("greenbd", system)
    one, two, smoldyn, readdy = race(effort, ours, ours.using(threads=2), *peers)
    findings.compare(label, one, smoldyn)
    if not effort.cpu_time:
        findings.compare(f"{label}, two threads", two, smoldyn)
    findings.compare(label, one, readdy)
    findings.cost(label.replace("Same step", "Binding"), one)
    findings.note_cells(label, smoldyn, readdy)
    with findings.attempt(label):
        alone, shared = (int(outcome.counts("C").sum()) for outcome in (one, two))
        what = f"{label}: C over all repeats, against two threads"
        findings.agreements.append(Agreement(what, alone, shared, error=0))


def measure_equilibrium(effort: Effort, findings: Findings) -> None:
    """The simulators approach equilibrium differently, so it is there that they must agree."""
    system = replace(binding(10**4, 50), start=60.0, samples=effort.size(40, 4))
    ours = extend(Outcome(Entry("greenbd", system)), effort)
    error, allowance = math.sqrt(2) * _standard_error(system), _shift_by_exclusion(system)
    for name in ("smoldyn", "readdy"):
        peer = extend(Outcome(Entry(name, system, {"box": 0.79})), effort)
        label = f"Binding: share of A free at equilibrium, against {peer.entry.name}"
        with findings.attempt(label):
            mine, theirs = (
                float(one.counts("A").mean()) / system["A"].count for one in (ours, peer)
            )
            findings.agreements.append(Agreement(label, mine, theirs, error, allowance))


def _free_share(system: System, gain: float = 1.0) -> float:
    """The root of K c f^2 = 1 - f, with the equilibrium constant K multiplied by `gain`."""
    (reaction,) = system.reactions
    Kc = gain * reaction.forward / reaction.koff * system["A"].count / system.edge**3
    return (math.sqrt(1 + 4 * Kc) - 1) / (2 * Kc)


def _standard_error(system: System) -> float:
    """Of the free share's mean over time, from the linear noise approximation."""
    (reaction,), count, f = system.reactions, system["A"].count, _free_share(system)
    variance = 1 / (count * (2 / f + 1 / (1 - f)))
    relaxation = 1 / (2 * reaction.forward * f * count / system.edge**3 + reaction.koff)
    independent = system.samples * math.tanh(system.every / (2 * relaxation))
    return math.sqrt(variance / max(independent, 1))


def _shift_by_exclusion(system: System) -> float:
    """Hard A and B take room from each other, which raises K. Point particles do not."""
    f, (reaction,) = _free_share(system), system.reactions
    excluded = (
        f * system["A"].count * 4 / 3 * math.pi * (system.contact(reaction) / system.edge) ** 3
    )
    return f - _free_share(system, math.exp(2 * excluded))
