"""Models of cells at the default settings, and what one special particle adds to its bulk."""

import math
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..findings import Agreement, Findings, Reading
from ..isolation import isolated
from ..system import EXAMPLES, MODELS
from ..timing import TIME_LIMIT, Effort
from .enzyme import ENZYME

Source = Path | dict[str, Any]  # a file, or its contents
GENE, MAPK = MODELS / "gene.toml", EXAMPLES / "mapk.toml"

LIGAND = {
    "box": {"size": [10_000] * 3},
    "species": {"L": {"radius": 2, "D": 100, "concentration": "10 nM"}},
    "run": {"duration": "1 s"},
}
SINK = {
    "species.Cell": {"radius": 1000, "D": 0, "positions": [[5000] * 3]},
    "reactions": [{"equation": "Cell + L -> Cell", "ka": math.inf}],
}
NUCLEUS = {"species.Nucleus": {"radius": 1, "D": 0, "positions": [[2.2] * 3]}}
PROTEINS = {
    "box": {"size": [600] * 3},
    "species": {"A": {"radius": 2, "D": 50, "count": 40}},
    "run": {"duration": "10 ms"},
}
_R = np.linspace(4, 12, 81)
_SCREENED = 12 / _R * np.exp(4 - _R)
_TABLE = {"r": _R.tolist(), "energy": (_SCREENED - _SCREENED[-1]).tolist()}
CHARGE = {"forces": [{"kind": "pair", "species": ["A", "A"], "potential": "table", **_TABLE}]}


def _run(source: Source, settings: dict[str, Any], effort: Effort) -> tuple[float, np.ndarray]:
    """The best time, and the last run's counts at its outputs."""
    from greenbd.simulator import Model, Simulation, load_model

    model = load_model(source) if isinstance(source, Path) else Model.from_dict(source)
    model, best = model.with_settings(settings), math.inf
    clock = time.process_time if effort.cpu_time else time.perf_counter
    outputs = round(model.run.duration / model.output.every) // effort.size(1, 10)
    for seed in range(1, effort.repeats + 1):
        simulation, counts = Simulation(model, seed=seed, threads=1), []
        began = clock()
        for k in range(1, outputs + 1):
            simulation.advance_to(k * model.output.every)
            counts.append(simulation.counts())
        best = min(best, clock() - began)
    return best, np.array(counts)


def _timed(effort: Effort, source: Source, settings: dict[str, Any]) -> tuple[float, np.ndarray]:
    return isolated(partial(_run, source, settings, effort), TIME_LIMIT, preloaded=True)


def measure(effort: Effort, findings: Findings) -> None:
    from ..simulators.with_greenbd import document  # the other simulators' processes do without

    def report(label: str, value: float, unit: str) -> None:
        findings.readings.append(Reading(label, value, unit))

    def ratio(label: str, source: Source, settings: dict[str, Any], base: dict[str, Any]) -> None:
        special, plain = (_timed(effort, source, one)[0] for one in (settings, base))
        report(label, special / plain, "×")

    report("Two hours of a gene", _timed(effort, GENE, {})[0], "s")
    report("Two minutes of MAPK, recovering in 1 µs", _timed(effort, MAPK, {})[0], "s")
    slow = {f"reactions.{k}.k": "69.3 /s" for k in range(2)}
    ratio("That over a recovery of 10 ms", MAPK, {}, slow)
    ratio("10 nM ligand with an absorbing 1 µm sphere, over without", LIGAND, SINK, {})
    ratio("The enzyme with an inert nucleus, over without", document(ENZYME), NUCLEUS, {})
    report("10 ms of 40 charged proteins", _timed(effort, PROTEINS, CHARGE)[0], "s")

    once = Effort(effort.quick, 1, effort.cpu_time)
    seconds, counts = _timed(once, EXAMPLES / "autophosphorylation.toml", {})
    report("A simulated second of autophosphorylation", 100 * seconds / len(counts), "s")
    shares = ((counts[:, 1] < 20) & (counts[:, 0] > 50)).reshape(12, -1).mean(axis=1)
    error = math.hypot(shares.std(ddof=1) / math.sqrt(12), 0.02)
    label = "Autophosphorylation: share of the time in the low state, against the published"
    findings.agreements.append(Agreement(label, float(shares.mean()), 0.15, error))
