"""Points in and on a sphere, and flat walls with receptors on them.

D is 1. The unit of length is the sphere's radius, or a receptor's contact distance.
"""

import math
from functools import partial

import meshes
import numpy as np
from factories import ball
from validation.cells import (
    INSIDE,
    cell,
    half_space_limit,
    mesh_cell,
    survival_at_wall,
    survival_in_sphere,
)
from validation.problem import Case, Outcome, Problem, Series

FLOOR = {"boundary": ["periodic", "periodic", "reflecting"], "exclusion": "reactive"}
SIMPLE = {"has_pairs": False, "has_baseline": False}


def readings(sim, times, read):
    values = []
    for time in times:
        sim.advance_to(float(time))
        values.append(read())
    return np.array(values)


def lifetime(L):
    """About the time in which a sphere loses two thirds of its particles."""
    return round(1 / (3 * L) + 0.07, 2)


def survival(trial, L):
    place, count = cell("sphere"), trial.sample(120_000)
    times = lifetime(L) * np.arange(1, 5) / 4
    species = {"A": ball(count, D=1, radius=0, region=INSIDE)}
    reactions = [{"equation": "A -> 0", "on": "wall", "k": L}]
    sim = trial.start(place.size, species, reactions, duration=times[-1], **place.keys)
    left = readings(sim, times, lambda: sim.count("A"))
    series = Series.of_shares(times, left, count, survival_in_sphere(L, times))
    return Outcome(series, series)


def on_sphere(trial, level):
    """The first two Legendre polynomials of the angle from the start. `level` makes it a mesh."""
    place, times = cell("sphere"), np.array([0.1, 0.2, 0.4, 0.8])
    centre = np.divide(place.size, 2)
    if level:
        place = mesh_cell(place.size, *meshes.icosphere(level, 1.0, centre))
    species = {"M": ball(trial.sample(120_000), D=1, radius=0, on="wall")}
    sim = trial.start(place.size, species, duration=times[-1], **place.keys)

    def directions():
        offsets = sim.positions("M") - centre
        return offsets / np.linalg.norm(offsets, axis=1, keepdims=True)

    start = directions()
    cosines = readings(sim, times, lambda: (start * directions()).sum(axis=1)).T
    both = np.hstack([cosines, 1.5 * cosines**2 - 0.5])
    judged = Series.of_blocks(np.tile(times, 2), both, np.exp(-np.r_[2 * times, 6 * times]))
    return Outcome(Series.of_blocks(times, cosines, np.exp(-2 * times)), judged)


def carpet(trial, cover, h):
    """Points start above immobile receptors, which lie at random and cover a share of the floor."""
    count, side, height = trial.sample(40_000), 1000, 20
    receptors, times = round(cover * side**2 / math.pi), np.array([2500.0, 5000, 10_000])
    species = {
        "L": ball(count, D=1, radius=0, region={"z": [height, height]}),
        "R": ball(receptors, D=0, radius=1, on="z_low"),
    }
    reactions = [{"equation": "L + R -> R", "ka": 2 * math.pi * h}]
    sim = trial.start([side, side, 600], species, reactions, duration=times[-1], **FLOOR)
    kappa = receptors / side**2 * 2 * math.pi / (1 + 1 / h)
    taken = count - readings(sim, times, lambda: sim.count("L"))
    series = Series.of_shares(times, taken, count, 1 - survival_at_wall(kappa, height, times))
    return Outcome(series, series)


def mobile_receptors(trial, D):
    """Ligands destroy receptors. The volume swept by one is its limit, times t plus a transient."""
    count, c, depth, limit = trial.sample(25_000), 5e-4, 30, half_space_limit(1, D)
    side, times = math.sqrt(1000 * count), np.array([200.0, 300, 400]) / round(math.sqrt(1 + D))
    species = {
        "L": ball(round(c * depth * side**2), D=1, radius=0),
        "R": ball(count, D=D, radius=1, on="z_low"),
    }
    reactions = [{"equation": "L + R -> L", "ka": math.inf}]
    sim = trial.start([side, side, depth], species, reactions, duration=times[-1], **FLOOR)
    left = readings(sim, times, lambda: sim.count("R")) / count
    swept = limit * (times + limit / (math.pi * (1 + D)) * np.sqrt(times / math.pi))
    series = Series.of(times, -np.log(left) / c, np.sqrt((1 / left - 1) / count) / c, swept)
    return Outcome(series, series)


SPHERE = Case(
    "sphere",
    tuple(
        Problem(f"κR/D = {L:g}", partial(survival, L=L), dt, (dt / 4, dt) * drawn, 0.03)
        for L, dt, drawn in (
            (0.1, 0.1, 1),
            (1, 0.1, 0),
            (3, 0.04, 1),
            (10, 0.02, 0),
            (math.inf, 0.02, 1),
        )
    ),
    bar=0.005,
    relative=False,
    axes=("time", "survival"),
    **SIMPLE,
)
ON_SPHERE = Case(
    "on-sphere",
    (
        Problem("sphere", partial(on_sphere, level=0), 0.1, (0.025, 0.1), 0.03),
        Problem("mesh of 5,120", partial(on_sphere, level=4), 0.1, (0.1,), 0.01, 0.25),
    ),
    bar=0.005,
    relative=False,
    axes=("time", "mean cosine"),
    **SIMPLE,
)
CARPET = Case(
    "carpet",
    tuple(
        Problem(
            f"{cover:.1%} covered, h = {h:g}", partial(carpet, cover=cover, h=h), 100, sweep, 0.05
        )
        for cover, h, sweep in ((0.005, math.inf, (100, 500)), (0.01, 1, ()), (0.1, 0.05, (100,)))
    ),
    bar=0.03,
    relative=True,
    axes=("time", "share taken"),
    **SIMPLE,
)
HALF_SPACE = Case(
    "half-space",
    tuple(
        Problem(f"D_M = {D} D_V", partial(mobile_receptors, D=D), 10, (2.5, 10) * (D == 1), 0.05)
        for D in (0, 1, 4)
    ),
    bar=0.03,
    relative=True,
    axes=("time", "volume swept"),
    **SIMPLE,
)
