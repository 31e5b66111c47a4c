"""What every case shares: a problem, one trial of it, and what the trial measured.

Lengths are in contact distances a and times in a²/D, with D that of a pair, so dt is also τ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from factories import build
from validation.brownian import BrownianDynamics

from greenbd.simulator import Simulation

SETTINGS = {
    "default": {},
    "published": {"scheme": "published"},
    "radial": {"probabilities": "radial"},
    "brownian": {},
}


class Series(NamedTuple):
    """Measured values with their standard errors, beside the right answers."""

    x: np.ndarray
    value: np.ndarray
    error: np.ndarray
    exact: np.ndarray

    @classmethod
    def of(cls, x, value, error, exact):
        return cls(*np.array(np.broadcast_arrays(*np.atleast_1d(x, value, error, exact)), float))

    @classmethod
    def of_shares(cls, x, counts, total, exact):
        """Binomial counts out of a total."""
        spread = np.maximum(exact * (1 - exact), 1 / total)
        return cls.of(x, np.divide(counts, total), np.sqrt(spread / total), exact)

    @classmethod
    def of_blocks(cls, x, blocks, exact):
        """Independent estimates along the first axis."""
        error = np.std(blocks, axis=0, ddof=1) / math.sqrt(len(blocks))
        return cls.of(x, np.mean(blocks, axis=0), error, exact)


class Outcome(NamedTuple):
    curve: Series  # is drawn
    judged: Series  # is held to the bar
    overlaps: int = 0


@dataclass
class Trial:
    """How to run a problem. `effort` scales the sample, and `tamper` breaks the physics."""

    dt: float | str
    method: str = "default"
    effort: float = 1.0
    seed: int = 1
    reference_effort: float = 1.0  # of a short-step run that stands in for an exact answer
    tamper: Callable | None = None
    simulation: Simulation | BrownianDynamics | None = None

    def sample(self, size):
        return max(round(size * self.effort), 1)

    def start(
        self,
        size,
        species,
        reactions=(),
        *,
        duration,
        events=False,
        output=None,
        replicate=0,
        **keys,
    ):
        output = {"every": duration, "events": events, **(output or {})}
        keys |= {"dt": self.dt, "duration": duration, **SETTINGS[self.method]}
        model = build(size, species, reactions, output=output, **keys)
        if self.tamper:
            model = self.tamper(model)
        if self.method == "brownian":
            self.simulation = BrownianDynamics(model, [self.seed, replicate])
        else:
            self.simulation = Simulation(model, seed=self.seed, threads=1, replicate=replicate)
        return self.simulation


@dataclass(frozen=True)
class Problem:
    """One set of parameters, which must meet its case's bar at the step `dt`."""

    name: str
    measure: Callable[[Trial], Outcome]
    dt: float
    sweep: tuple[float, ...] = ()  # the steps of its figure, if it is drawn
    quick: float = 0.1  # the effort under pytest, which skips it at 0
    auto: float = 0.5  # the effort at dt = "auto"


@dataclass(frozen=True)
class Case:
    name: str
    problems: tuple[Problem, ...]
    bar: float
    relative: bool
    axes: tuple[str, str]
    has_pairs: bool = True  # without them, the scheme and the probabilities change nothing
    has_baseline: bool = True  # plain Brownian dynamics can run it

    def deviations(self, judged):
        """Signed errors and their standard errors, in the bar's terms."""
        scale = judged.exact if self.relative else 1.0
        return (judged.value - judged.exact) / scale, judged.error / scale

    def worst(self, judged):
        deviation, error = self.deviations(judged)
        k = np.abs(deviation).argmax()
        return float(deviation[k]), float(error[k])

    def is_met(self, outcome, sigmas=0.0):
        """Within the bar or, for a sample too small to resolve it, so many standard errors."""
        deviation, error = self.deviations(outcome.judged)
        within = np.abs(deviation) <= np.maximum(self.bar, sigmas * error)
        return bool(within.all()) and outcome.overlaps == 0


def advance(simulation, steps, dt):
    """Go on by so many times `dt`, even if an automatic step has changed since."""
    if simulation.model.run.dt is None:
        simulation.advance_to(simulation.time + steps * dt)
    else:
        simulation.step(steps)


def steps_in(simulation, time):
    return max(round(time / simulation.dt), 1)


def follow(simulation, duration, points, read):
    """Times and readings at up to `points` whole steps, spread evenly over a duration."""
    last, dt = steps_in(simulation, duration), simulation.dt
    marks = np.unique(np.ceil(np.arange(1, points + 1) * last / points).astype(int))
    readings = []
    for count in np.diff(marks, prepend=0):
        advance(simulation, int(count), dt)
        readings.append(read())
    return marks * dt, np.array(readings)


def block_means(simulation, blocks, duration, points, read):
    """The mean reading in successive blocks of time, after one that is thrown away."""
    means = [follow(simulation, duration, points, read)[1].mean(axis=0) for _ in range(blocks + 1)]
    return np.array(means[1:])


def ball_volume(radius, dim):
    return math.pi * radius**dim * (dim + 1) / 3
