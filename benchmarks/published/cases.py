"""Each published model: how it is run, what is read from it, and what was published."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import curve_fit

from greenbd.simulator import load_model, run

from ..peers.system import EXAMPLES
from ..peers.workloads.clock import periods

Estimate = tuple[float, float]  # a value and its standard error
BLOCKS = 20  # of time, over all runs
SHOWN = 400  # the most points of a curve


@dataclass(frozen=True)
class Answer:
    what: str
    published: str
    value: float
    error: float
    runs: int
    seconds: float  # of processor time, for one run


@dataclass(frozen=True)
class Outcome:
    """The answers, and curves against time for the figure, with published levels to draw."""

    answers: list[Answer]
    xlabel: str
    ylabel: str
    times: list[float]
    curves: dict[str, list[float]]
    levels: list[float]


@dataclass(frozen=True)
class Runs:
    result: xr.Dataset
    seconds: float

    @classmethod
    def of(cls, name: str, replicates: int, settings: dict[str, Any] | None = None) -> "Runs":
        model = load_model(EXAMPLES / f"{name}.toml").with_settings(settings or {})
        # A first moment loads the compiled code and the tables, off the clock.
        run(model.with_settings({"run.duration": model.output.every}), threads=1)
        began = time.process_time()
        result = run(model, replicates=replicates, threads=1)
        return cls(result, (time.process_time() - began) / replicates)

    @property
    def times(self) -> np.ndarray:
        return self.result["time"].values

    def counts(self, species: str, after: float = 0) -> np.ndarray:
        """An array (run, time)."""
        return self.result["counts"].sel(species=species, time=slice(after, None)).values

    def answer(self, what: str, published: str, estimate: Estimate) -> Answer:
        value, error = map(float, estimate)
        return Answer(what, published, value, error, self.result.sizes["replicate"], self.seconds)


def outcome(
    answers: list[Answer],
    labels: tuple[str, str],
    times: np.ndarray,
    curves: dict[str, np.ndarray],
    levels: tuple[float, ...] = (),
) -> Outcome:
    def thinned(values: np.ndarray) -> list[float]:
        return [float(f"{x:.4g}") for x in values[: len(times) : math.ceil(len(times) / SHOWN)]]

    shown = {name: thinned(values) for name, values in curves.items()}
    return Outcome(answers, *labels, thinned(times), shown, list(levels))


def mean_of(samples: Any) -> Estimate:
    return np.mean(samples), np.std(samples, ddof=1) / math.sqrt(len(samples))


def time_average(series: np.ndarray) -> Estimate:
    """Of an array (run, time), in blocks that are long beside its correlation time."""
    return mean_of([block.mean() for block in np.array_split(series.ravel(), BLOCKS)])


def crowded_rate() -> Outcome:
    def decay(t: np.ndarray, k: float) -> np.ndarray:
        return 100 * np.exp(-k * t * 100 / 23.21**3)

    answers, curves = [], {}
    for filled, crowders, replicates, published in [
        ("0.8%", 0, 1000, "64.9 ± 2.7 (eGFRD), 65.4 (NERDSS)"),
        ("15%", 3382, 20, "81.3 ± 2.3 (eGFRD), 86.5 (NERDSS)"),
        ("25%", 5770, 12, "87.3 ± 3.2 (eGFRD), 99.0 (NERDSS)"),
    ]:
        runs = Runs.of("crowded_rate", replicates, {"species.C.count": crowders})
        rates = [curve_fit(decay, runs.times, one, p0=80)[0][0] for one in runs.counts("A")]
        answers.append(runs.answer(f"k at {filled}, nm³/µs", published, mean_of(rates)))
        curves[filled] = runs.counts("A").mean(axis=0)
    return outcome(answers, ("time (µs)", "A, mean of the runs"), runs.times, curves)


def autophosphorylation() -> Outcome:
    runs = Runs.of("autophosphorylation", 3)
    low = (runs.counts("Ap", after=1e6) < 20) & (runs.counts("A", after=1e6) > 50)
    published = "0.15 ± 0.02 (Gillespie), 0.16 ± 0.025 (NERDSS)"
    answer = runs.answer("share of the time in the low state", published, time_average(low))
    curves = {name: runs.counts(name)[0] for name in ("A", "Ap")}
    return outcome([answer], ("time (s)", "molecules"), runs.times[:2000] / 1e6, curves)


def clock() -> Outcome:
    runs = Runs.of("clock", 3)
    found = np.concatenate([periods(one, runs.times[1]) for one in runs.counts("R")])
    published = (
        "25.2 (rate equations), 25.4 ± 0.5 (NERDSS), 25.9 ± 1.3 (Smoldyn), 21.8 ± 0.7 (MCell)"
    )
    answer = runs.answer("period, s", published, mean_of(found))
    curves = {name: runs.counts(name)[0] for name in ("A", "R")}
    return outcome([answer], ("time (s)", "molecules"), runs.times, curves)


def recruitment() -> Outcome:
    runs = Runs.of("recruitment", 5)
    answer = runs.answer("free A", "10.3", time_average(runs.counts("A", after=8e3)))
    curves = {"A": runs.counts("A").mean(axis=0)}
    labels = "time (ms)", "mean of the runs"
    return outcome([answer], labels, runs.times[:151] / 1e3, curves, levels=(10.3,))


def localisation() -> Outcome:
    runs = Runs.of("localisation", 6)
    pairs, first, second = (runs.counts(name, after=7e5) for name in ("MP1P2M", "P1M", "P2M"))
    answers = [
        runs.answer("MP1P2M", "79.18", time_average(pairs)),
        runs.answer("P1M and P2M, each", "20.53", time_average((first + second) / 2)),
    ]
    curves = {name: runs.counts(name)[0] for name in ("MP1P2M", "P1M")}
    return outcome(answers, ("time (s)", "molecules"), runs.times / 1e6, curves, (79.18, 20.53))


def swings(times: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The times at which a signal last changed sign before each swing past half its amplitude."""
    far = np.flatnonzero(np.abs(excess) > excess.std() / math.sqrt(2))
    found = []
    for end in far[1:][np.diff(np.sign(excess[far])) != 0]:
        k = np.flatnonzero(excess[:end] * excess[end] <= 0)[-1]
        found.append(np.interp(0, -np.sign(excess[k]) * excess[k : k + 2], times[k : k + 2]))
    return np.array(found)


def min_oscillation() -> Outcome:
    runs = Runs.of("min", 1)
    bound = runs.result["profile_long"].sel(species=["MinD_bound", "MinDE"]).sum("species")[0]
    left, right = (bound.sel(long=half).sum("long").values for half in (slice(2), slice(2, 4)))
    # The first swing starts from an arrangement that is not on the cycle.
    halves = np.diff(swings(runs.times, left - right)[1:])
    answer = runs.answer("period, s", "41.2 (PDE), 42.7 (Smoldyn at 2 ms)", mean_of(2 * halves))
    curves = {"left half": left, "right half": right}
    return outcome([answer], ("time (s)", "MinD on the membrane"), runs.times, curves)


def mapk() -> Outcome:
    def half_time(counts: np.ndarray) -> float:
        mean = counts.mean(axis=0)
        return times[np.argmax(mean >= mean[len(mean) // 2 :].mean() / 2)]

    answers, curves, rng = [], {}, np.random.default_rng(1)
    for half_life, rate, expected in [("1 µs", 6.93e5, "faster"), ("10 ms", 69.3, "slower")]:
        runs = Runs.of("mapk", 32, {f"reactions.{k}.k": f"{rate} /s" for k in range(2)})
        counts, times = runs.counts("Kpp"), runs.times / 1e6
        error = np.std([half_time(rng.choice(counts, len(counts))) for _ in range(1000)])
        what = f"half rise of Kpp at {half_life}, s"
        answers.append(runs.answer(what, expected, (half_time(counts), error)))
        curves[f"half-life {half_life}"] = counts.mean(axis=0)
    return outcome(answers, ("time (s)", "Kpp, mean of the runs"), times[:400], curves)


# By the name of the example.
CASES: dict[str, Callable[[], Outcome]] = {
    "crowded_rate": crowded_rate,
    "autophosphorylation": autophosphorylation,
    "clock": clock,
    "recruitment": recruitment,
    "localisation": localisation,
    "min": min_oscillation,
    "mapk": mapk,
}
