"""Holds case 3 of the SBML Test Suite to its exact law, and an exact sampler to the suite's ranges.

    python benchmarks/sbml_birth_death.py sbml-test-suite/cases/stochastic [--replicates 10000]

The suite's Y has unit variance only for normal counts. In this case most populations die out and a
few grow large, so Y has the variance (kurtosis - 1) / 2, however many runs there are.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from sbml_stochastic import STRAYS, D, judge, simulated
from scipy import stats

from greenbd.simulator.networks import convert_network

START, BIRTH, DEATH, DURATION = 100, 1.0, 1.1, 50
TIMES = (10, 20, 30, 40, 50)
TRIALS, RUNS = 500, 1000
COUNTS = np.arange(5000)
# Each class of the chi-squared test expects at least this many runs.
FEWEST = 10
SIGNIFICANCE = 1e-3


def lineage(time: float) -> tuple[float, float]:
    """The chance that one particle leaves any, and the p of their geometric number if it does."""
    growth = np.exp((BIRTH - DEATH) * time)
    extinct = DEATH * (growth - 1) / (BIRTH * growth - DEATH)
    return 1 - extinct, 1 - extinct * BIRTH / DEATH


def exact_law(time: float) -> np.ndarray:
    """The probability of each of COUNTS."""
    (survives, p), lines = lineage(time), np.arange(1, START + 1)
    law = stats.nbinom.pmf(COUNTS[:, None] - lines, lines, p) @ stats.binom.pmf(
        lines, START, survives
    )
    law[0] = (1 - survives) ** START
    return law


def exact_runs(generator: np.random.Generator) -> np.ndarray:
    """Counts (run, time)."""
    (survives, p), counts = lineage(1), [np.full(RUNS, START)]
    for _ in range(DURATION):
        lines = generator.binomial(counts[-1], survives)
        counts.append(lines + (lines > 0) * generator.negative_binomial(np.maximum(lines, 1), p))
    return np.transpose(counts)


def p_value(counts: np.ndarray, law: np.ndarray) -> float:
    expected, starts, gathered = len(counts) * law, [0], 0.0
    for count in COUNTS:
        gathered += expected[count]
        if gathered >= FEWEST and expected[count + 1 :].sum() >= FEWEST:
            starts, gathered = [*starts, count + 1], 0.0
    seen = np.bincount(counts.astype(int), minlength=len(law))
    return stats.chisquare(np.add.reduceat(seen, starts), np.add.reduceat(expected, starts)).pvalue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    stem, generator = options.folder / "00003" / "00003", np.random.default_rng(options.seed)
    failed = sum(
        judge(stem, {"X": exact_runs(generator)}, ["X"])[0] > STRAYS for _ in range(TRIALS)
    )
    print(f"An exact sampler fails in {failed} of {TRIALS} sets of {RUNS} runs.\n", flush=True)

    model = convert_network(f"{stem}-sbml-l3v1.xml", duration=DURATION, D={"all": D}).model
    counts = simulated(model.with_settings({"output.every": 1}), options.replicates, options.seed)
    print("| time | exact deviation of Y | p of greenbd's counts |\n|---|---|---|")
    chances = []
    for time in TIMES:
        law = exact_law(time)
        squares = (COUNTS - law @ COUNTS) ** 2
        kurtosis = law @ squares**2 / (law @ squares) ** 2
        chances.append(p_value(counts["X"][:, time], law))
        print(f"| {time} | {np.sqrt((kurtosis - 1) / 2):.1f} | {chances[-1]:.2f} |")
    print(f"\nBy the suite's criteria, these runs have {judge(stem, counts, ['X'])[1]}.")
    sys.exit(bool(min(chances) < SIGNIFICANCE))


if __name__ == "__main__":
    main()
