"""Particles that meet no others: in fields, at an absorbing wall, and being born and dying."""

import math
from functools import partial

import numpy as np
from factories import ball
from scipy import special, stats
from validation.problem import Case, Outcome, Problem, Series, block_means, follow

BINS = 8
BLOCKS = 16
MEAN_POPULATION = 20


def point(count=0, **keys):
    return {"A": ball(count, D=1, radius=0, **keys)}


def boltzmann(sim, law, coordinate, power, relaxation):
    """Judge a coordinate's moment and its density, in bins that the law makes equally likely."""
    edges = law.ppf(np.linspace(0, 1, BINS + 1))

    def read():
        values = coordinate(sim.positions("A"))
        return [*np.histogram(values, edges)[0] / len(values), np.mean(values**power)]

    means = block_means(sim, BLOCKS, 4 * relaxation, 8, read)
    judged = Series.of_blocks(0, means, [1 / BINS] * BINS + [law.moment(power)])
    middles = law.ppf((np.arange(BINS) + 0.5) / BINS)
    density = law.pdf(middles)
    return Outcome(Series.of_blocks(middles, means[:, :-1] * BINS * density, density), judged)


def sedimentation(trial, dim):
    height = 4.0
    force = {"kind": "constant", "species": "A", "force": [0] * (dim - 1) + [-1]}
    boundary = ["periodic"] * (dim - 1) + ["reflecting"]
    species = point(trial.sample(20_000))
    sim = trial.start([height] * dim, species, forces=[force], boundary=boundary, duration=100)
    relaxation = 1 / (1 / 4 + (math.pi / height) ** 2)
    return boltzmann(sim, stats.truncexpon(height), lambda points: points[:, -1], 1, relaxation)


def trap(trial, dim):
    side = 16.0
    force = {"kind": "harmonic", "species": "A", "center": [side / 2] * dim, "stiffness": 1}
    species = point(positions=np.full((trial.sample(20_000), dim), side / 2))
    sim = trial.start([side] * dim, species, forces=[force], duration=100)

    def radius(points):
        return np.linalg.norm(points - side / 2, axis=1)

    return boltzmann(sim, stats.chi(dim), radius, 2, relaxation=1.0)


def absorbing_wall(trial, dim):
    count, duration = trial.sample(200_000), 4
    boundary = ["periodic"] * (dim - 1) + [["absorbing", "reflecting"]]
    species = point(positions=np.ones((count, dim)))
    sim = trial.start([40] * dim, species, boundary=boundary, duration=duration)
    times, left = follow(sim, duration, 8, lambda: sim.count("A"))
    series = Series.of_shares(times, left, count, special.erf(1 / np.sqrt(4 * times)))
    return Outcome(series, series)


def birth_and_death(trial, dim):
    """The lifetime is 1, and the count is read every second lifetime."""
    side, samples = 10.0, trial.sample(3000)
    reactions = [
        {"equation": "0 -> A", "k": MEAN_POPULATION / side**dim},
        {"equation": "A -> 0", "k": 1},
    ]
    sim = trial.start([side] * dim, point(MEAN_POPULATION), reactions, duration=2)
    span = samples * max(2, sim.dt)
    counts = np.array([follow(sim, span, samples, lambda: sim.count("A"))[1] for _ in range(32)])
    moments = np.c_[counts.mean(axis=1), ((counts - counts.mean()) ** 2).mean(axis=1)]
    n = np.arange(6, 37, 2)
    shares = (counts[..., None] == n).mean(axis=1)
    curve = Series.of_blocks(n, shares, stats.poisson.pmf(n, MEAN_POPULATION))
    return Outcome(curve, Series.of_blocks(0, moments, MEAN_POPULATION))


def in_both_dimensions(name, measure, dt, sweep, axes):
    problems = tuple(
        Problem(f"{dim}D", partial(measure, dim=dim), dt, sweep if dim == 3 else ())
        for dim in (3, 2)
    )
    return Case(name, problems, bar=0.02, relative=True, axes=axes, has_pairs=False)


SEDIMENTATION = in_both_dimensions(
    "sedimentation", sedimentation, 0.1, (0.025, 0.1, 0.4), ("height", "density")
)
TRAP = in_both_dimensions(
    "trap", trap, 0.01, (0.01, 0.04, 0.16, 0.64), ("distance from the centre", "density")
)
ABSORPTION = in_both_dimensions(
    "absorption", absorbing_wall, 0.5, (1 / 32, 0.125, 0.5, 2), ("time", "survival")
)
BIRTHS = in_both_dimensions("births", birth_and_death, 2.0, (0.5, 2, 8), ("count", "probability"))
