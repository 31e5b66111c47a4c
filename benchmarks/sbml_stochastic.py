"""Runs the stochastic cases 1 to 39 of the SBML Test Suite, and judges them by its own criteria.

    python benchmarks/sbml_stochastic.py sbml-test-suite/cases/stochastic [--replicates 1000]

Each case is imported, and run as particles. At each of its times,

    Z = sqrt(n) (mean - mu) / sigma        Y = sqrt(n / 2) (S^2 / sigma^2 - 1)

must lie in the case's ranges. The suite allows a stray value or so, and asks that more be looked at
again. So a case passes with at most one time out of range in each of its outputs, and one that has
more is run once more with a new seed, which decides. Cases that give the same model share its runs.
"""

import argparse
import json
import math
import re
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

from greenbd.simulator import Model, ModelError, run
from greenbd.simulator.networks import convert_network

CASES = range(1, 40)
# The others have rules, events or laws in which a conservation law has replaced a species.
PLAIN = set(CASES) - {19, 28, 29, 32, 33, 34, 35, 36}
STRAYS = 1
COPIES = 10
# A tenth of the default, which takes fewer steps.
D = "1 um^2/s"


def read_settings(path: Path) -> dict[str, str]:
    lines = (line.partition(":") for line in path.read_text().splitlines())
    return {key.strip(): value.strip() for key, _, value in lines}


def side_by_side(model: Model, copies: int) -> Model:
    """Copies of a model in one box, with the species A_0, A_1 and so on."""
    document = model.to_dict()
    parts = {key: json.dumps(document.get(key, [])) for key in ("reactions", "actions")}
    names = re.compile(rf"\b({'|'.join(model.names)})\b(?!\":)")
    for key, text in parts.items():
        document[key] = [
            entry for k in range(copies) for entry in json.loads(names.sub(rf"\1_{k}", text))
        ]
    tables = document["species"].items()
    document["species"] = {f"{name}_{k}": table for k in range(copies) for name, table in tables}
    return Model.from_dict({key: value for key, value in document.items() if value != []})


@cache
def simulated(model: Model, replicates: int, seed: int) -> dict[str, np.ndarray]:
    """Each species' counts (replicate, time)."""
    # Setting up a run takes longer than most of these do, and particles that meet nothing are
    # independent anyway.
    meets = any(len(channel.reactants) == 2 for channel in model.channels)
    copies = 1 if meets else math.gcd(replicates, COPIES)
    together = side_by_side(model, copies)
    counts = run(together, seed=seed, replicates=replicates // copies, threads=1, progress=False)
    return {
        name: np.vstack([counts["counts"].sel(species=f"{name}_{k}") for k in range(copies)]) * 1.0
        for name in model.names
    }


def scores(counts: np.ndarray, mu: np.ndarray, sigma: np.ndarray) -> dict[str, np.ndarray]:
    """Z and Y at each time. Where sigma is 0, they are 0 for the exact count and else infinite."""
    n, square = len(counts), ((counts - mu) ** 2).mean(axis=0)
    exact, spread = np.where(square == 0, 0.0, np.inf), np.where(sigma > 0, sigma, 1.0)
    return {
        "mean": np.where(sigma > 0, np.sqrt(n) * (counts.mean(axis=0) - mu) / spread, exact),
        "sd": np.where(sigma > 0, np.sqrt(n / 2) * (square / spread**2 - 1), exact),
    }


def judge(stem: Path, counts: dict[str, np.ndarray], names: list[str]) -> tuple[int, str]:
    """The most times out of range in any output, and the extremes."""
    settings = read_settings(Path(f"{stem}-settings.txt"))
    table = np.genfromtxt(f"{stem}-results.csv", delimiter=",", names=True, deletechars="")
    strays, largest = 0, {"mean": 0.0, "sd": 0.0}
    for name in names:
        for kind, values in scores(
            counts[name], table[f"{name}-mean"], table[f"{name}-sd"]
        ).items():
            low, high = map(float, re.findall(r"[-\d.]+", settings[f"{kind}Range"]))
            strays = max(strays, int(((values <= low) | (values >= high)).sum()))
            largest[kind] = max(largest[kind], np.abs(values).max())
    return (
        strays,
        f"|Z| <= {largest['mean']:.1f}, |Y| <= {largest['sd']:.1f}, {strays} out of range",
    )


def outcome_of(folder: Path, case: int, replicates: int, seed: int) -> tuple[str, str]:
    stem = folder / f"{case:05}" / f"{case:05}"
    settings, path = read_settings(Path(f"{stem}-settings.txt")), f"{stem}-sbml-l3v1.xml"
    duration = float(settings["duration"])
    try:
        model = convert_network(path, duration=duration, D={"all": D}).model
    except ModelError as error:
        return "refused", str(error).removeprefix(f"{path}: ")
    model = model.with_settings({"output.every": duration / int(settings["steps"])})
    wanted = [name.strip() for name in settings["variables"].split(",")]
    names = [name for name in wanted if name in model.names]
    strays, details = judge(stem, simulated(model, replicates, seed), names)
    verdict = "pass"
    if strays > STRAYS:
        strays, again = judge(stem, simulated(model, replicates, seed + 1), names)
        verdict, details = "pass on the second run", f"{details}; then {again}"
    if strays > STRAYS:
        return "FAIL", details
    if names != wanted:
        return f"{verdict}, but lack an output", f"{details}; no {set(wanted) - set(names)}"
    return verdict, details


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replicates", type=int, default=1000, help="the suite's least is 1000")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, nargs="+", default=CASES)
    options = parser.parse_args()
    outcomes = {}
    for case in options.cases:
        outcomes[case], details = outcome_of(options.folder, case, options.replicates, options.seed)
        print(f"{case:3} {outcomes[case]}: {details}", flush=True)
    for outcome, count in Counter(outcomes.values()).most_common():
        print(f"{count:5} {outcome}")
    plain = [outcomes[case] for case in outcomes if case in PLAIN]
    passed = sum(outcome in ("pass", "pass on the second run") for outcome in plain)
    print(f"{passed} of the {len(plain)} cases of plain mass action pass.")
    sys.exit(passed < len(plain) or "FAIL" in outcomes.values())


if __name__ == "__main__":
    main()
