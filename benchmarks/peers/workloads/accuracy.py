"""Immobile targets that die at first contact. Smoldyn takes its longest accurate step."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..findings import Agreement, Findings
from ..isolation import Failure
from ..system import Reaction, Species, System
from ..timing import Effort, Entry, Outcome, extend, race, tuned

LABEL = "Time to accuracy"
CONCENTRATION, TOLERANCE, EVERY, TARGETS = 0.005, 0.005, 2.0, 10**4
DIVISIONS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)  # a step must divide the time between checks
BATCH = 40_000  # targets between looks at the error
MOST_BATCHES = {"greenbd": 16, "smoldyn": 6}
CLEAR = 2.5  # standard errors between the error and the tolerance that end the sampling early


def targets(count: int, dt: float | None) -> System:
    """Partners come first, so that they are placed uniformly and the targets avoid them."""
    species = Species("B", 0.5, 1.0, 10 * count), Species("T", 0.5, 0.0, count)
    edge = (10 * count / CONCENTRATION) ** (1 / 3)
    reaction = Reaction(("T", "B"), ("B",), 4 * math.pi)
    return System(edge, species, (reaction,), dt, EVERY, samples=4, apart=True)


def exact_survival(times: list[float]) -> np.ndarray:
    """exp(-c V), where V = 4 pi t + 8 sqrt(pi t) is the integral of Smoluchowski's rate."""
    t = np.array(times)
    return np.exp(-CONCENTRATION * (4 * np.pi * t + 8 * np.sqrt(np.pi * t)))


@dataclass(frozen=True)
class Survival:
    """The measured survival at each time, with one step."""

    dt: float
    mean: np.ndarray
    error: np.ndarray
    exact: np.ndarray

    @classmethod
    def of(cls, outcome: Outcome) -> "Survival":
        system, alive = outcome.entry.system, outcome.counts("T")
        total = len(alive) * system["T"].count
        mean = alive.sum(axis=0) / total
        error = np.sqrt(mean * (1 - mean) / total)
        return cls(system.times[-1] / outcome.steps, mean, error, exact_survival(system.times))

    @property
    def worst(self) -> tuple[float, float]:
        """The largest departure from the exact survival, and its standard error."""
        k = np.abs(self.mean - self.exact).argmax()
        return abs(float(self.mean[k] - self.exact[k])), float(self.error[k])


def _survival(effort: Effort, entry: Entry) -> Survival:
    outcome = Outcome(entry)
    for _ in range(effort.size(MOST_BATCHES[entry.simulator], 1)):
        survival = Survival.of(extend(outcome, effort, BATCH // entry.system["T"].count))
        departure, error = survival.worst
        if abs(departure - TOLERANCE) > CLEAR * error:
            break
    return survival


def _longest_step(effort: Effort, findings: Findings, simulator: str, count: int) -> Survival:
    """Shorten the step until the survival is right, with `count` targets in each run."""
    tried = []
    for division in DIVISIONS:
        entry = Entry(simulator, targets(count, EVERY / division))
        survival = _survival(effort, entry)
        departure, error = survival.worst
        tried.append(f"{departure:.4f} ± {error:.4f} at dt = {survival.dt:.3g}")
        # A quick look has too few targets to tell, and would only stop by luck.
        if departure <= TOLERANCE + (2 * error if effort.quick else 0):
            findings.notes.append(f"{LABEL}: {entry.name} errs by {'; '.join(tried)}.")
            return survival
    raise Failure(f"{entry.name} is not accurate at any step: {'; '.join(tried)}")


def measure(effort: Effort, findings: Findings) -> None:
    system = replace(targets(TARGETS, None), exclusion="all")
    ours = _survival(effort, Entry("greenbd", system))
    departure, error = ours.worst
    label = f"{LABEL}: greenbd's largest error at its automatic step of {ours.dt:.3g}"
    findings.agreements.append(Agreement(label, departure, 0.0, error, TOLERANCE))
    # The error depends on the concentrations alone, and Smoldyn samples small boxes faster.
    theirs = _longest_step(effort, findings, "smoldyn", TARGETS // 10)
    peer = tuned(effort, Entry("smoldyn", targets(TARGETS, theirs.dt)), stretch=EVERY)
    greenbd, smoldyn = race(effort, Entry("greenbd", system), peer)
    findings.compare(LABEL, greenbd, smoldyn)
    findings.cost("Targets", greenbd)
    findings.note_cells(LABEL, smoldyn)
    first, second = Survival.of(greenbd), Survival.of(smoldyn)
    label = f"{LABEL}: survival at time 8 in the timed runs, against Smoldyn"
    error = math.hypot(first.error[-1], second.error[-1])
    findings.agreements.append(
        Agreement(label, float(first.mean[-1]), float(second.mean[-1]), error, TOLERANCE)
    )
