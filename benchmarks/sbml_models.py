"""Imports a folder of SBML models, and compares those that convert with libroadrunner.

    python benchmarks/sbml_models.py biomodels [--compare] [--particles SECONDS]

`--compare` imports each again in the well-mixed limit, with a vast box and fast diffusion, and
solves greenbd's rate equations for it. `--particles` also runs those that take under SECONDS as
particles. One factor from amounts to counts is fitted to each model, so these test the rates
against the amounts, but not the size of the unit. Both need libroadrunner.
"""

import argparse
import math
import re
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from time import process_time
from typing import Any
from unittest.mock import patch

import numpy as np

from greenbd.simulator import Model, ModelError, Simulation, SimulationError
from greenbd.simulator.model.effective import diffusion_limit
from greenbd.simulator.model.parts import Placement
from greenbd.simulator.networks import convert_network
from greenbd.simulator.planning.mass_action import mass_action

# Shares of the duration, which no event is likely to fall on.
SAMPLES = (np.arange(1, 21) - 0.0137) / 20
CURVE_TOLERANCE = 1e-3
# Particle runs differ if they are apart by more than both of these.
STANDARD_ERRORS, SHARE = 4.5, 0.03
REPLICATES, PARTICLES, FEWEST = 6, 2000, 20
# The first of these that a refusal mentions is counted as its cause.
CAUSES = {
    "no SBML": "well-formed|not <sbml>",
    "faulty SBML": "invalid SBML",
    "a package, or no reactions on species": "SBML package|no species that",
    "rate rules or algebraic rules": "rate rule|algebraic rule",
    "Michaelis-Menten": "Michaelis-Menten",
    "Hill laws, or other species in a denominator": "Hill law|denominator",
    "three or more reactants": "particles to meet",
    "other laws": "is not mass action",
    "events that are not timed, or set what no action can": r"\bevent ",
    "rates past the diffusion limit": "diffusion limit",
}


def survey(paths: list[Path]) -> dict[Path, Model]:
    converted, refused = {}, Counter[str]()
    for path in paths:
        try:
            converted[path] = convert_network(path).model
        except ModelError as error:
            causes = (cause for cause, words in CAUSES.items() if re.search(words, str(error)))
            refused[cause := next(causes, "other causes")] += 1
            if cause in ("faulty SBML", "other causes"):
                print(" ".join(str(error).split())[:400], flush=True)
    print(f"{len(converted)} of {len(paths)} convert with no options. The others have:\n")
    for cause, count in refused.most_common():
        print(f"{count:5} {cause}", flush=True)
    return converted


def in_the_limit(path: Path, model: Model) -> Model:
    """The import with so many particles, and such fast ones, that neither matters."""
    options: dict[str, Any] = {
        "D": {"all": 1e24},
        "radii": {"all": "1e-6 nm"},
        "duration": f"{model.run.duration} {model.units.time}",
    }
    counts = [species.count for species in model.species]

    def vast(small: Model) -> float:
        return small.box.volume * 1e11 / max(sum(one.count for one in small.species), 1e4)

    # No particle is placed, so the memory is no limit.
    with (
        patch("greenbd.simulator.model.capacity.memory_limit", lambda: math.inf),
        patch("greenbd.simulator.importers.networks.space.MOST_COUNTED", 1e13),
        patch("greenbd.simulator.importers.networks.space.MOST_CHOSEN", 1e11),
    ):
        conversion = convert_network(path, volume=vast(model), **options)
        rounds = any("whole particles" in warning for warning in conversion.warnings)
        if rounds and counts == [species.count for species in conversion.model.species]:
            # A file that counts molecules has as few in any volume, so enlarge its unit.
            options["amount_unit"] = "amol"
            small = convert_network(path, **options).model
            conversion = convert_network(path, volume=vast(small), **options)
    return conversion.model


def curve(model: Model, times: np.ndarray) -> np.ndarray:
    """greenbd's rate equations (time, species), from each of the model's actions to the next."""
    document = model.to_dict()
    actions = [*document.pop("actions", []), {"time": math.inf}]
    for table in document["species"].values():
        table.pop("count", None)
        table.pop("concentration", None)
    counts, now, rows = np.array([float(one.count) for one in model.species]), 0.0, []
    rates = Model.from_dict(document)
    for action in actions:
        if (end := min(action["time"], times[-1])) > now:
            filled = zip(rates.species, counts, strict=True)
            species = tuple(replace(one, placements=(Placement(n),)) for one, n in filled)
            due = np.unique([*times[(times > now) & (times <= end)], end])
            solved = mass_action(replace(rates, species=species), due - now, error=1e-9)
            rows += list(solved[np.isin(due, times)])
            counts, now = solved[-1].copy(), end
        if "set" in action:
            rates = rates.with_settings(action["set"])
        if gone := action.get("remove"):
            counts[model.index(gone["species"])] *= 1 - gone.get("fraction", 1)
        if new := action.get("add"):
            density = model.quantity(new.get("concentration", 0), "concentration")
            counts[model.index(new["species"])] += new.get("count", density * model.box.volume)
    return np.array(rows)


def reference(path: Path, model: Model, times: np.ndarray) -> np.ndarray:
    """libroadrunner's amounts (time, species). The models here keep their files' unit of time."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    text = convert_network(path).text
    stated = re.search(r"# The file's unit of time is (\S+) s", text)
    times = times / (float(stated[1]) if stated else 1)
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance = 1e-9
    runner.integrator.absolute_tolerance = 1e-14
    runner.integrator.maximum_num_steps = 10**6
    runner.integrator.maximum_time_step = times[-1] / 2000
    return np.array(runner.simulate(times=[0, *times], selections=list(model.names)))[1:]


def fitted(amounts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The amounts as counts, by one factor for all species and times."""
    size = np.abs(amounts).sum()
    return amounts * (np.abs(counts).sum() / size if size else 1.0)


def compare_curves(path: Path, model: Model) -> tuple[str, str]:
    times = SAMPLES * model.run.duration
    try:
        amounts = reference(path, model, times)
    except RuntimeError as error:
        return "libroadrunner cannot solve", str(error)[:100]
    try:
        limit = in_the_limit(path, model)
    except ModelError as error:
        return "cannot be taken to the limit", str(error)
    ours = curve(limit, times)
    # A population that explodes is compared for as long as greenbd follows it.
    finite = np.isfinite(ours).all(axis=1)
    if not finite.any():
        return "explode at once", ""
    # The fixed species that a model only shows are left out of a large box.
    ours, theirs = ours[finite], amounts[finite][:, [model.index(name) for name in limit.names]]
    theirs = fitted(theirs, ours)
    peak = np.maximum(np.abs(theirs).max(axis=0), [one.count for one in limit.species])
    errors = np.abs(ours - theirs).max(axis=0) / np.maximum(peak, 1e-6 * peak.max() + 1e-30)
    if errors.max() <= CURVE_TOLERANCE:
        return f"agree within {CURVE_TOLERANCE:.1%} of each species' peak", ""
    return "differ", f"{limit.names[errors.argmax()]} by {errors.max():.2%}"


def as_particles(path: Path, model: Model, times: np.ndarray) -> Model:
    """The import with a few thousand particles, dilute, and at 0.5% of the diffusion limit."""
    options: dict[str, Any] = {"duration": f"{model.run.duration} {model.units.time}"}
    peak = max(np.nanmax(curve(model, np.r_[times[0] / 1e3, times]).sum(axis=1)), 1)
    model = convert_network(path, volume=model.box.volume * PARTICLES / peak, **options).model
    options["volume"] = model.box.volume
    peak = max(np.nanmax(curve(model, np.r_[times[0] / 1e3, times]).sum(axis=1)), PARTICLES)
    options["radii"] = {"all": (0.002 * model.box.volume / peak * 3 / (4 * math.pi)) ** (1 / 3) / 2}
    model = convert_network(path, D={"all": 1e20}, **options).model
    shares = [
        channel.rate / diffusion_limit(*(model.species[k] for k in channel.reactants))
        for channel in model.channels
        if len(channel.reactants) == 2
    ]
    return convert_network(
        path, D={"all": 1e20 * max(shares, default=0) / 0.005 or 10}, **options
    ).model


def compare_particles(path: Path, model: Model, seconds: float) -> tuple[str, str]:
    times = SAMPLES * model.run.duration
    try:
        small = as_particles(path, model, times)
    except ModelError:
        return "have too wide a range of numbers", ""
    expected = fitted(reference(path, small, times), mixed := curve(small, times))
    peak = np.maximum(expected.max(axis=0), [one.count for one in small.species])
    scale = np.where(peak >= FEWEST, peak, np.inf)
    starts = [one.count for one in small.species if one.count and one.D]
    if not (np.abs(mixed - expected) / scale).max() < 0.01 or min(starts, default=FEWEST) < FEWEST:
        return "have too wide a range of numbers", ""
    if peak.sum() > 50 * PARTICLES:
        return "take too long", ""
    counts, end = np.empty((REPLICATES, *expected.shape)), process_time() + seconds
    try:
        for replicate in range(REPLICATES):
            simulation = Simulation(small, seed=1, threads=1, replicate=replicate)
            share = process_time() + 2 * seconds / REPLICATES
            for sample, time in enumerate(times):
                while not simulation.advance_to(time, seconds=0.05):
                    if process_time() > min(end, share):
                        return "take too long", ""
                counts[replicate, sample] = simulation.counts()
    except (ModelError, SimulationError) as error:
        return "cannot run", str(error)
    difference = (counts.mean(axis=0) - expected) / scale
    # A few replicates can understate a count's variance, which is near that of a Poisson number.
    variance = np.maximum(counts.var(axis=0, ddof=1), np.abs(expected - expected[:1]) / 4)
    error = np.sqrt(variance / REPLICATES) / scale
    excess = np.abs(difference) / np.maximum(STANDARD_ERRORS * error, SHARE)
    if excess.max() <= 1:
        return "agree", ""
    worst = np.unravel_index(excess.argmax(), excess.shape)
    return "differ", (
        f"{small.names[worst[1]]} at {times[worst[0]]:g}: {expected[worst]:.0f}, "
        f"{difference[worst]:+.1%} ± {error[worst]:.1%} of its peak"
    )


def tally(title: str, compare: Any, models: dict[Path, Model]) -> dict[Path, str]:
    print(f"\n{title}\n")
    outcomes = {}
    for path, model in models.items():
        outcomes[path], details = compare(path, model)
        if details:
            print(f"{path.name}: {outcomes[path]}: {details}", flush=True)
    for outcome, count in Counter(outcomes.values()).most_common():
        print(f"{count:5} {outcome}", flush=True)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="take the paths that match this pattern")
    parser.add_argument("--compare", action="store_true", help="compare the rate equations")
    parser.add_argument("--particles", type=float, metavar="SECONDS", help="for each model")
    options = parser.parse_args()
    paths = sorted(options.folder.rglob("*.xml"))
    models = survey([path for path in paths if re.search(options.only, path.as_posix())])
    if not options.compare and not options.particles:
        return
    curves = tally("Rate equations", compare_curves, models)
    if options.particles:
        solved = {path: models[path] for path in models if curves[path].startswith("agree")}
        tally("Particles", lambda *one: compare_particles(*one, options.particles), solved)
    sys.exit("differ" in curves.values())


if __name__ == "__main__":
    main()
