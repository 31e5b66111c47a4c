"""Immobile targets among partners that ignore each other survive with probability exp(-c V(t))."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
from factories import ball, ka_of, lattice
from validation.problem import Case, Outcome, Problem, Series, Trial, ball_volume, follow

from greenbd.tablegen import evaluate

CONCENTRATION = {3: 0.005, 2: 0.02}
SHORT_STEP = 1 / 16


def survivors(trial, sites, size, partners, h, duration, boundary="periodic"):
    species = {"T": ball(D=0, positions=sites), "P": ball(round(partners), D=1)}
    reactions = [{"equation": "T + P -> P", "ka": ka_of(h, len(size))}]
    sim = trial.start(
        size, species, reactions, duration=duration, boundary=boundary, exclusion="reactive"
    )
    return follow(sim, duration, 4, lambda: sim.count("T"))


def in_bulk(trial, dim, h):
    count = trial.sample(200_000)
    sites, size = lattice(count, dim, spacing={3: 11, 2: 18}[dim])
    partners = CONCENTRATION[dim] * (math.prod(size) - count * ball_volume(1, dim))
    times, left = survivors(trial, sites, size, partners, h, duration=8)
    exact = np.exp(-CONCENTRATION[dim] * evaluate("volume", dim=dim, tau=times, h=h))
    series = Series.of_shares(times, left, count, exact)
    return Outcome(series, series)


def volume_inside(height, dim):
    """The part of the unit ball that is above a wall, for a centre at this height."""
    z = min(height, 1.0)
    if dim == 2:
        return math.pi - math.acos(z) + z * math.sqrt(1 - z * z)
    return math.pi * (4 - (1 - z) ** 2 * (2 + z)) / 3


def survival_at_walls(trial, dim, h, height):
    """Targets line both faces of a slab. Twice the bulk concentration makes up for the wall."""
    thickness = 16
    face, size = lattice(
        trial.sample(50_000 if height else 75_000), dim - 1, spacing={3: 9, 2: 12}[dim]
    )
    sites = np.concatenate(
        [np.c_[face, np.full(len(face), z)] for z in (height, thickness - height)]
    )
    free = math.prod(size) * thickness - len(sites) * volume_inside(height, dim)
    boundary = ["periodic"] * (dim - 1) + ["reflecting"]
    partners = 2 * CONCENTRATION[dim] * free
    times, left = survivors(trial, sites, [*size, thickness], partners, h, 4, boundary)
    return Series.of_shares(times, left, len(sites), left / len(sites))


@cache
def with_short_step(dim, h, height, effort):
    return survival_at_walls(Trial(SHORT_STEP, effort=effort, seed=0), dim, h, height)


def beside_wall(trial, dim, h, height):
    """On the wall a target has half of V. Above it, a run with a short step is the judge."""
    series = survival_at_walls(trial, dim, h, height)
    if height == 0:
        volume = evaluate("volume", dim=dim, tau=series.x, h=h) / 2
        series = series._replace(exact=np.exp(-2 * CONCENTRATION[dim] * volume))
    else:
        reference = with_short_step(dim, h, height, trial.reference_effort)
        exact = np.interp(series.x, reference.x, reference.value)
        error = np.hypot(series.error, np.interp(series.x, reference.x, reference.error))
        series = series._replace(exact=exact, error=error)
    return Outcome(series, series)


TARGET = Case(
    "target",
    tuple(
        Problem(
            f"{dim}D, h = {h:g}", partial(in_bulk, dim=dim, h=h), dt, (0.125, 0.5, 2, 8), auto=0.3
        )
        for dim, dt in ((3, 2.0), (2, 0.5))
        for h in (1, math.inf)
    ),
    bar=0.005,
    relative=False,
    axes=("time", "survival"),
)


def wall_problem(dim, h, height):
    measure = partial(beside_wall, dim=dim, h=h, height=height)
    name = f"{dim}D, h = {h:g}" + f", height {height:g}" * (height > 0)
    dt = {3: 1.0, 2: 0.5}[dim]
    return Problem(name, measure, dt, (dt / 4, 4 * dt) if h == math.inf else (), auto=0.3)


ON_WALL = replace(
    TARGET,
    name="on-wall",
    problems=tuple(wall_problem(dim, h, 0) for dim in (3, 2) for h in (1, math.inf)),
)

# The step only approximates a sphere that is close to its own image, hence the wider bar.
NEAR_WALL = replace(
    TARGET,
    name="near-wall",
    problems=(
        wall_problem(3, 1, 0.5),
        *(wall_problem(dim, math.inf, height) for dim in (3, 2) for height in (0.5, 1.5)),
    ),
    bar=0.02,
)
