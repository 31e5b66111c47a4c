"""Imports Smoldyn configurations, and compares the kinetics with Smoldyn's own.

    python benchmarks/smoldyn_import.py Smoldyn/examples [--compare]
    python benchmarks/smoldyn_import.py --probes
    python benchmarks/smoldyn_import.py --generate 100 [--seed 0]

The comparison needs `pip install smoldyn==2.74`. Smoldyn runs in a temporary folder. It gets a
generated configuration word for word, and of the others a copy that keeps the physics and loses the
graphics, observers and output files.
"""

import argparse
import re
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from smoldyn_configurations import STEPS, generate
from smoldyn_probes import PROBES

from greenbd.simulator import Model, ModelError, Simulation, SimulationError
from greenbd.simulator.importers.smoldyn import vocabulary
from greenbd.simulator.importers.smoldyn.open_space import enclosed
from greenbd.simulator.importers.smoldyn.preprocessor import preprocess
from greenbd.simulator.importers.smoldyn.reading import read_configuration
from greenbd.simulator.importers.smoldyn.surfaces.settling import settle
from greenbd.simulator.model.problems import Problems
from greenbd.simulator.model.reading import DEFAULT_UNITS
from greenbd.simulator.model.text import read_text
from greenbd.simulator.smoldyn import Conversion, convert_smoldyn

SAMPLES = 10
# With surfaces, each species is also counted in this many slabs along x.
SLABS = 5
# Species that stay rarer than this are too noisy to compare.
FEWEST = 20
REPLACED = {"cmd", "time_stop", "random_seed", "rand_seed"}
TUNING = {"molecule_lists", "mol_list", "boxsize", "molperbox"}
# Two runs agree unless they differ by more than both of these.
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
    """The first feature that it lacks."""
    lacks = r"line \d+: ([^:\n(,]+?)(?:,.*| \(.*\))? ha(?:ve|s) no equivalent"
    features = re.findall(lacks, str(error))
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


@dataclass(frozen=True)
class Counting:
    """What both programs count: Smoldyn's `names`, each of which is some of the model's species.

    `slabs` has the corners of a box in Smoldyn's coordinates, and `origin` is the model's there.
    """

    names: dict[str, list[str]]
    slabs: np.ndarray | None = None
    origin: tuple[float, ...] = ()

    @classmethod
    def of(cls, path: Path) -> "Counting":
        config = read_configuration(path, {}, DEFAULT_UNITS, Problems())
        system = settle(config, Problems()).layout.system
        names: dict[str, list[str]] = {}
        for name, kind in config.species.items():
            names.setdefault(f"{kind.base}({kind.state})", []).append(name)
        # No edge may lie on a wall or a starting point, where rounding would decide.
        slabs = system + np.ptp(system, axis=0) * np.c_[[-0.003, 0.007]]
        return cls(names, slabs if config.surfaces else None, tuple(enclosed(config).origin))

    @property
    def labels(self) -> list[str]:
        names = [name.removesuffix("(solution)") for name in self.names]
        slabs = range(0 if self.slabs is None else SLABS)
        return names + [f"{name} in slab {k + 1}" for name in names for k in slabs]

    def commands(self) -> list[str]:
        """Each writes to the file that replaces {}."""
        commands = [f"molcountspecieslist {{}} {' '.join(self.names)}"]
        if self.slabs is not None:
            low, high, *others = map(str, self.slabs.T.ravel())
            box = " ".join([low, high, str(SLABS), *others])
            commands += [f"molcountspace {name} x {box} 0 {{}}" for name in self.names]
        return commands

    def ours(self, simulation: Simulation) -> list[int]:
        counts = [sum(map(simulation.count, group)) for group in self.names.values()]
        for group in () if self.slabs is None else self.names.values():
            points = np.concatenate([simulation.positions(name) for name in group]) + self.origin
            points = points[((points > self.slabs[0]) & (points < self.slabs[1])).all(axis=1)]
            counts += np.histogram(points[:, 0], SLABS, tuple(self.slabs[:, 0]))[0].tolist()
        return counts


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


def smoldyn_counts(text: str, stride: int, replicates: int, commands: list[str]) -> np.ndarray:
    """(replicate, sample, 1 + count): the time since the start, and then the counts."""
    with tempfile.TemporaryDirectory() as scratch:
        seeds = range(1, replicates + 1)
        outputs = {seed: [f"{seed}_{k}.out" for k in range(len(commands))] for seed in seeds}
        for seed, names in outputs.items():
            lines = [
                f"random_seed {seed}",
                f"output_files {' '.join(names)}",
                "output_precision 12",
            ]
            lines += [f"cmd N {stride} {c.format(n)}" for c, n in zip(commands, names, strict=True)]
            Path(scratch, f"{seed}.txt").write_text("\n".join([*lines, text, ""]))
        command = [sys.executable, "-c", RUN_SMOLDYN, *(f"{scratch}/{seed}.txt" for seed in seeds)]
        subprocess.run(command, cwd=scratch, capture_output=True, check=True, input=b"")
        tables = [[np.loadtxt(Path(scratch, name)) for name in names] for names in outputs.values()]
    counts = np.array([np.hstack([first, *(t[:, 1:] for t in rest)]) for first, *rest in tables])
    counts[:, :, 0] -= counts[:, :1, 0].copy()
    return counts


def our_counts(model: Model, times: np.ndarray, replicates: int, counting: Counting) -> np.ndarray:
    """(replicate, sample, count)."""
    model = model.with_settings({"run.duration": times[-1], "output": {"every": times[0]}})
    counts = np.empty((replicates, len(times), len(counting.labels)))
    for replicate in range(replicates):
        simulation = Simulation(model, seed=1, threads=1, replicate=replicate)
        for sample, time in enumerate(times):
            # Smoldyn counts before the commands of the same time.
            simulation.advance_to(time * (1 - 1e-9) if model.actions else time)
            counts[replicate, sample] = counting.ours(simulation)
    return counts


def compare(path: Path, text: str, stride: int, model: Model, replicates: int) -> tuple[str, bool]:
    """The largest difference of the mean counts, as a share of the peak, and if any is real."""
    counting = Counting.of(path)
    theirs = smoldyn_counts(text, stride, replicates, counting.commands())
    times, first, theirs = theirs[0, 1:, 0], theirs[:, 0, 1:], theirs[:, 1:, 1:]
    ours = our_counts(model, times, replicates, counting)
    peak = np.maximum(theirs.mean(axis=0).max(axis=0), first.mean(axis=0))
    peak = np.maximum(peak, ours.mean(axis=0).max(axis=0) * (peak < FEWEST))
    # A slab is measured against the whole of its species.
    totals = peak[: len(counting.names)]
    peak = np.r_[totals, np.repeat(totals, SLABS)][: len(peak)]
    scale = np.where(peak >= FEWEST, peak, np.inf)
    if np.isinf(scale).all():
        raise ValueError(f"no species reaches {FEWEST}")
    difference = (ours.mean(axis=0) - theirs.mean(axis=0)) / scale
    error = np.sqrt((ours.var(axis=0, ddof=1) + theirs.var(axis=0, ddof=1)) / replicates) / scale
    # A few replicates can understate a count's variance, which is near that of a Poisson number.
    floor = np.sqrt(np.abs(theirs - theirs[:, :1]).mean(axis=0) / replicates) / scale
    # That of a slab is near a binomial one from the start.
    slabs = slice(len(totals), None)
    mean = (ours + theirs).mean(axis=0)[:, slabs] / 2
    binomial = 2 * mean * np.maximum(1 - mean / scale[slabs], 0) / replicates
    floor[:, slabs] = np.sqrt(binomial) / scale[slabs]
    real = np.abs(difference) > np.maximum(STANDARD_ERRORS * np.maximum(error, floor), SHARE)
    worst = np.unravel_index(np.abs(difference * (real | ~real.any())).argmax(), difference.shape)
    return (
        f"{times[-1]:g} | {counting.labels[worst[1]]} at {times[worst[0]]:g} | "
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
                smoldyn_counts(text, STEPS // SAMPLES, 1, ["molcount {}"])
                return "only Smoldyn runs", str(error).removeprefix(f"{path}: ")
            row, differs = compare(path, text, STEPS // SAMPLES, conversion.model, replicates)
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


def has_kinetics(path: Path, model: Model) -> bool:
    absorbs = any("absorbing" in faces for faces in model.box.faces)
    reacts = any(channel.rate > 0 for channel in model.channels)
    return absorbs or reacts or bool(model.actions) or Counting.of(path).slabs is not None


def out_of_time(*_: object) -> None:
    raise TimeoutError("past the time limit")


def compare_all(
    converted: dict[Path, Conversion], folder: Path, options: argparse.Namespace
) -> None:
    print(
        "\n| configuration | until | worst | Smoldyn | greenbd | of the peak | warned | verdict |"
    )
    print("|---" * 8 + "|")
    seen, outcomes = set(), Counter[str]()
    signal.signal(signal.SIGALRM, out_of_time)
    for path, conversion in converted.items():
        model, name = conversion.model, path.relative_to(folder).as_posix()
        physics = model.with_settings({"run.duration": 1, "run.seed": None, "output": None})
        repeated = physics in seen
        seen.add(physics)
        if not re.search(options.only, name):
            continue
        if repeated or not has_kinetics(path, model):
            outcomes["repeat another" if repeated else "have nothing to count"] += 1
            continue
        signal.alarm(options.seconds)
        try:
            text, stride = shortened(path, sum(one.count for one in model.species), options.work)
            row, differs = compare(path, text, stride, model, options.replicates)
            outcome = "differ" if differs else "agree"
        except (ValueError, SimulationError, OSError, subprocess.CalledProcessError) as error:
            row, outcome = f"{str(error).splitlines()[0][:200]} | | | | ", "not run"
        signal.alarm(0)
        outcomes[outcome] += 1
        print(
            f"| {name} | {row} | {'yes' if conversion.warnings else ''} | {outcome} |", flush=True
        )
    print()
    for outcome, count in outcomes.most_common():
        print(f"{count:5} {outcome}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--generate", type=int, metavar="N", help="compare N generated ones")
    parser.add_argument("--seed", type=int, default=0, help="of the first of those")
    parser.add_argument("--probes", action="store_true", help="compare those of smoldyn_probes.py")
    parser.add_argument("--compare", action="store_true", help="run both simulators")
    parser.add_argument("--only", default="", help="compare paths that match this pattern")
    parser.add_argument("--work", type=float, default=1e6, help="Smoldyn's particles x steps a run")
    parser.add_argument("--replicates", type=int, default=6)
    parser.add_argument("--seconds", type=int, default=0, help="give up a comparison after this")
    options = parser.parse_args()
    if options.generate:
        compare_generated(range(options.seed, options.seed + options.generate), options.replicates)
    if options.probes:
        with tempfile.TemporaryDirectory() as scratch:
            for name, text in PROBES.items():
                Path(scratch, f"{name}.txt").write_text(text)
            compare_all(survey(Path(scratch)), Path(scratch), options)
    elif options.folder is None:
        parser.error("give a folder, --generate or --probes")
    else:
        converted = survey(options.folder)
        if options.compare:
            compare_all(converted, options.folder, options)


if __name__ == "__main__":
    main()
