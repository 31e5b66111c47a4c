"""Two examples, from the comparison of simulators by Johnson et al. (2021). Times are in us."""

import tomllib
from pathlib import Path

import numpy as np
from validation.cases.membranes import mean_of
from validation.cases.walls import SIMPLE
from validation.problem import Case, Outcome, Problem, Series, block_means

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


def equilibrium(trial, name, start, exact, variance, blocks, block):
    """A sample of under one block is a shorter block, which is still as good as one reading."""
    document = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
    species = {key: one | {"count": start.get(key, 0)} for key, one in document["species"].items()}
    block *= min(blocks * trial.effort, 1)
    sim = trial.start(
        document["box"]["size"],
        species,
        document["reactions"],
        duration=blocks * block,
        boundary=document["box"]["boundary"],
        exclusion=document["run"]["exclusion"],
    )
    means = block_means(sim, trial.sample(blocks), block, 40, lambda: list(map(sim.count, exact)))
    judged = mean_of(means, variance, list(exact.values()))
    return Outcome(Series(*np.array(judged)[:, :1]), judged)


def recruitment(trial):
    start = {"A": 10, "B": 28_666, "C": 592}
    return equilibrium(trial, "recruitment", start, {"A": 10.3}, 10.3, 90, 1e4)


def localisation(trial):
    start = {"M": 3555, "P1M": 21, "P2M": 21, "MP1P2M": 79}
    exact = {"MP1P2M": 79.18, "P1M": 20.53, "P2M": 20.53}
    return equilibrium(trial, "localisation", start, exact, 9.1, 30, 1e6)


PUBLISHED = Case(
    "published",
    (
        Problem("recruitment", recruitment, 50, (50,), quick=0.002, auto=0.17),
        Problem("localisation", localisation, 500, quick=0.001, auto=0.1),
    ),
    bar=0.03,
    relative=True,
    axes=("", ""),
    **SIMPLE,
)
