"""Every trial of a case, and the file that keeps their numbers."""

import json
import math
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from validation.problem import Outcome, Series, Trial

SWEEP_EFFORT = 0.5
BROWNIAN_EFFORT = 0.1  # its errors are large, and its steps slow


class Record(NamedTuple):
    """One trial. Its role is "bar", "auto" or "sweep"; only the first two are judged."""

    problem: str
    method: str
    role: str
    dt: float
    encounters: float | None  # per particle and step
    outcome: Outcome


def trials(case, problem):
    """Yield (role, method, dt, effort). Short steps get smaller samples, to bound their cost."""
    yield "bar", "default", problem.dt, 1.0
    yield "auto", "default", "auto", problem.auto
    for dt in sorted({problem.dt, *problem.sweep}) if problem.sweep else ():
        thrift = min(dt / problem.dt, 1.0)
        if dt != problem.dt:
            yield "sweep", "default", dt, SWEEP_EFFORT * math.sqrt(thrift)
        if case.has_baseline:
            yield "sweep", "brownian", dt, BROWNIAN_EFFORT * thrift
    if case.has_pairs and problem.sweep:
        for method in ("published", "radial"):
            yield "sweep", method, problem.dt, SWEEP_EFFORT


def survey(case, seed):
    """Yield the record of each trial. Each has its own random numbers."""
    for problem in case.problems:
        for role, method, dt, effort in trials(case, problem):
            own = zlib.crc32(f"{seed} {case.name} {problem.name} {method} {dt}".encode())
            trial = Trial(dt, method, effort, own)
            outcome, sim = problem.measure(trial), trial.simulation
            tallies = {} if method == "brownian" else sim.diagnostics()
            encounters = tallies.get("encounters_per_particle_step")
            yield Record(problem.name, method, role, sim.dt, encounters, outcome)


def is_missed(case, record):
    """The automatic step is run on a smaller sample, so it is allowed its noise."""
    if record.role == "sweep":
        return record.method != "brownian" and record.outcome.overlaps > 0
    return not case.is_met(record.outcome, sigmas=0 if record.role == "bar" else 3)


def _rounded(series):
    return [[None if math.isnan(x) else float(f"{x:.5g}") for x in row] for row in series]


def save(records, path: Path):
    """One trial to a line."""
    with path.open("w") as file:
        for record in records:
            curve, judged, overlaps = record.outcome
            fields = record._asdict() | {"outcome": [_rounded(curve), _rounded(judged), overlaps]}
            print(json.dumps(fields, separators=(",", ":")), file=file)


def load(path: Path):
    records = []
    for line in path.read_text().splitlines():
        fields = json.loads(line)
        *both, overlaps = fields.pop("outcome")
        outcome = Outcome(*(Series(*np.array(rows, float)) for rows in both), overlaps)
        records.append(Record(**fields, outcome=outcome))
    return records
