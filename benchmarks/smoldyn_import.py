"""Imports Smoldyn configurations, and compares the kinetics with Smoldyn's own.

    python benchmarks/smoldyn_import.py Smoldyn/examples [--compare]
    python benchmarks/smoldyn_import.py --generate 100 [--seed 0]

The comparison needs `pip install smoldyn==2.74`. Smoldyn runs in a temporary folder. It gets a
generated configuration word for word, and of the others a copy that keeps the physics and loses the
graphics, observers and output files.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from smoldyn_configurations import STEPS, generate

from greenbd.simulator import Model, ModelError, Simulation, SimulationError
from greenbd.simulator.importers.smoldyn import vocabulary
from greenbd.simulator.importers.smoldyn.preprocessor import preprocess
from greenbd.simulator.importers.smoldyn.reading import read_configuration
from greenbd.simulator.model.problems import Problems
from greenbd.simulator.model.reading import DEFAULT_UNITS
from greenbd.simulator.model.text import read_text
from greenbd.simulator.smoldyn import Conversion, convert_smoldyn

SAMPLES = 10
# Species that stay rarer than this are too noisy to compare.
FEWEST = 20
REPLACED = {"cmd", "time_stop", "random_seed", "rand_seed"}
TUNING = {"molecule_lists", "mol_list", "boxsize", "molperbox"}
# Generated configurations agree unless they differ by more than both of these.
STANDARD_ERRORS, SHARE = 4.5, 0.02
# Smoldyn keeps its units in static variables, so each file gets a process.
RUN_SMOLDYN = """
import os, sys, smoldyn
for path in sys.argv[1:]:
    if not os.fork():
        smoldyn.Simulation.fromFile(path, "qwt").runSim()
        sys.exit()
    if os.wait()[1]:
        sys.exit(1)
"""


def configurations(folder: Path) -> list[Path]:
    """The text files with a `dim` statement. The others are outputs, or parts that these read."""
    found = []
    for path in sorted(folder.rglob("*.txt")):
        try:
            if re.search(r"^\s*dim\s", read_text(path), re.MULTILINE):
                found.append(path)
        except ModelError:
            continue
    return found


def reason(error: ModelError) -> str:
    """Surfaces if the configuration has any, and otherwise the first feature that it lacks."""
    lacks = r"line \d+: ([^:\n(,]+?)(?:,.*| \(.*\))? ha(?:ve|s) no equivalent"
    features = re.findall(lacks, str(error))
    if vocabulary.SURFACES in features:
        return vocabulary.SURFACES
    return features[0] if features else "a fault in the file"


def survey(folder: Path) -> dict[Path, Conversion]:
    converted, refused = {}, Counter[str]()
    for path in configurations(folder):
        try:
            converted[path] = convert_smoldyn(path)
        except ModelError as error:
            refused[reason(error)] += 1
    print(f"{len(converted)} of {len(converted) + refused.total()} convert. The others have:\n")
    for feature, count in refused.most_common():
        print(f"{count:5} {feature}")
    return converted


def shortened(path: Path, particles: int, work: float) -> tuple[str, int]:
    """The physics of a configuration, ended after this much work, and the steps between samples."""
    statements, _ = preprocess(path, {}, Problems())
    dropped = (vocabulary.IGNORED - TUNING) | REPLACED
    config = read_configuration(path, {}, DEFAULT_UNITS, Problems())
    kept = [one for one in statements if one.keyword not in dropped] + config.changing_commands
    physics, times = "\n".join(one.text for one in kept), config.times
    steps = (times["time_stop"] - times["time_start"]) / times["time_step"]
    stride = max(int(min(steps, work / max(particles, 100)) / SAMPLES), 1)
    stop = times["time_start"] + (SAMPLES * stride + 0.5) * times["time_step"]
    return f"{physics}\ntime_stop {stop}", stride


def smoldyn_counts(text: str, stride: int, replicates: int) -> np.ndarray:
    """(replicate, sample, 1 + species): the time since the start, and then the counts."""
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, f"{seed}.txt") for seed in range(1, replicates + 1)]
        for file in files:
            file.write_text(
                f"random_seed {file.stem}\noutput_files {file.stem}.out\noutput_precision 12\n"
                f"cmd N {stride} molcount {file.stem}.out\n{text}\n"
            )
        command = [sys.executable, "-c", RUN_SMOLDYN, *map(str, files)]
        subprocess.run(command, cwd=scratch, capture_output=True, check=True, input=b"")
        counts = np.array([np.loadtxt(file.with_suffix(".out")) for file in files])
    counts[:, :, 0] -= counts[:, :1, 0].copy()
    return counts[:, 1:]


def our_counts(model: Model, times: np.ndarray, replicates: int) -> np.ndarray:
    """(replicate, sample, species)."""
    model = model.with_settings({"run.duration": times[-1], "output.every": times[0]})
    counts = np.empty((replicates, len(times), len(model.species)))
    for replicate in range(replicates):
        simulation = Simulation(model, seed=1, threads=1, replicate=replicate)
        for sample, time in enumerate(times):
            # Smoldyn counts before the commands of the same time.
            simulation.advance_to(time * (1 - 1e-9) if model.actions else time)
            counts[replicate, sample] = simulation.counts()
    return counts


def compare(text: str, stride: int, model: Model, replicates: int) -> tuple[str, bool]:
    """The largest difference of the mean counts, as a share of the peak, and if any is real."""
    theirs = smoldyn_counts(text, stride, replicates)
    times, theirs = theirs[0, :, 0], theirs[:, :, 1:]
    ours = our_counts(model, times, replicates)
    peak = np.maximum(theirs.mean(axis=0).max(axis=0), [one.count for one in model.species])
    scale = np.where(peak >= FEWEST, peak, np.inf)
    difference = (ours.mean(axis=0) - theirs.mean(axis=0)) / scale
    error = np.sqrt((ours.var(axis=0, ddof=1) + theirs.var(axis=0, ddof=1)) / replicates) / scale
    worst = np.unravel_index(np.abs(difference).argmax(), difference.shape)
    # A few replicates can understate a count's variance, which is near that of a Poisson number.
    floor = np.sqrt(np.abs(theirs - theirs[:, :1]).mean(axis=0) / replicates) / scale
    real = np.abs(difference) > np.maximum(STANDARD_ERRORS * np.maximum(error, floor), SHARE)
    return (
        f"{times[-1]:g} | {model.names[worst[1]]} at {times[worst[0]]:g} | "
        f"{theirs.mean(axis=0)[worst]:.0f} | {ours.mean(axis=0)[worst]:.0f} | "
        f"{100 * difference[worst]:+.1f} ± {100 * error[worst]:.1f}%"
    ), bool(real.any())


def outcome_of(seed: int, replicates: int) -> tuple[str, str]:
    """How one generated configuration fares in the two programs, and the details."""
    text = generate(seed)
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "generated.txt")).write_text(text)
        try:
            try:
                conversion = convert_smoldyn(path)
            except ModelError as error:
                smoldyn_counts(text, STEPS // SAMPLES, 1)
                return "only Smoldyn runs", str(error).removeprefix(f"{path}: ")
            row, differs = compare(text, STEPS // SAMPLES, conversion.model, replicates)
        except (subprocess.CalledProcessError, FileNotFoundError):
            return "Smoldyn refuses", ""
    warned = "with a warning" if conversion.warnings else "with no warning"
    return f"{'differ' if differs else 'agree'}, {warned}", row if differs else ""


def compare_generated(seeds: range, replicates: int) -> None:
    outcomes = Counter[str]()
    for seed in seeds:
        outcome, details = outcome_of(seed, replicates)
        outcomes[outcome] += 1
        if details:
            print(f"seed {seed}: {outcome}: {details}", flush=True)
    for outcome, count in outcomes.most_common():
        print(f"{count:5} {outcome}")
    sys.exit(1 if outcomes["differ, with no warning"] else 0)


def has_kinetics(model: Model) -> bool:
    absorbs = any("absorbing" in faces for faces in model.box.faces)
    return absorbs or bool(model.actions) or any(channel.rate > 0 for channel in model.channels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--generate", type=int, metavar="N", help="compare N generated ones")
    parser.add_argument("--seed", type=int, default=0, help="of the first of those")
    parser.add_argument("--compare", action="store_true", help="run both simulators")
    parser.add_argument("--only", default="", help="compare paths that match this pattern")
    parser.add_argument("--work", type=float, default=1e6, help="Smoldyn's particles x steps a run")
    parser.add_argument("--replicates", type=int, default=6)
    options = parser.parse_args()
    if options.generate:
        compare_generated(range(options.seed, options.seed + options.generate), options.replicates)
    if options.folder is None:
        parser.error("give a folder, or --generate")
    converted = survey(options.folder)
    if not options.compare:
        return
    print("\n| configuration | until | worst | Smoldyn | greenbd | of the peak | warned |")
    print("|---" * 7 + "|")
    seen = set()
    for path, conversion in converted.items():
        model, name = conversion.model, path.relative_to(options.folder).as_posix()
        physics = model.with_settings({"run.duration": 1, "run.seed": None, "output": None})
        if physics in seen or not has_kinetics(model) or not re.search(options.only, name):
            continue
        seen.add(physics)
        try:
            text, stride = shortened(path, sum(one.count for one in model.species), options.work)
            row, _ = compare(text, stride, model, options.replicates)
        except (ModelError, SimulationError) as error:
            row = f"{error} | | | | "
        print(f"| {name} | {row} | {'yes' if conversion.warnings else ''} |", flush=True)


if __name__ == "__main__":
    main()
