"""Equilibria at every shape: adsorption, permeation, and binding to and among residents.

Each starts at its exact answer, with half of the particles in either state, and runs for 30 blocks
of several relaxation times. Points have D = 1 in a cell of radius 1.
"""

import math
from functools import partial

import numpy as np
from factories import ball
from validation.cases.walls import SIMPLE
from validation.cells import CLOSED, INSIDE, OUTSIDE, cell
from validation.problem import Case, Outcome, Problem, Series, block_means

BLOCKS = 30
QUICK = ("face", "sphere")  # also run under pytest
RADIUS = 100  # of a cell with binding, in contact distances
SIDES = [("face", "inside"), *((shape, side) for shape in CLOSED for side in ("inside", "outside"))]


def ratio_of(trial, sim, block, read, variance, readings=8):
    """The ratio of two means, which should be 1. `variance` is that of one reading of it."""
    above, below = block_means(sim, trial.sample(BLOCKS), block, readings, read).T
    ratio = above.mean() / below.mean()
    series = mean_of(ratio + (above - ratio * below) / below.mean(), variance, 1.0)
    return Outcome(series, series)


def mean_of(blocks, variance, exact):
    """A few blocks cannot give their own error, but each is better than a single reading."""
    if len(blocks) >= 15:
        return Series.of_blocks(0, blocks, exact)
    return Series.of(0, blocks.mean(axis=0), np.sqrt(np.divide(variance, len(blocks))), exact)


def adsorption(trial, shape, side, ka):
    place, count = cell(shape), 700
    depth = place.room(side) / place.area
    species = {
        "A": ball(count, D=1, radius=0, **place.within(side)),
        "M": ball(count, D=0.1, radius=0, on=place.name),
    }
    reaction = {"equation": "A <-> M", "ka": ka, "Kd": 1 / depth, "side": side}
    block = 2 * depth / ka + depth**2
    sim = trial.start(place.size, species, [reaction], duration=BLOCKS * block, **place.keys)
    return ratio_of(trial, sim, block, lambda: sim.counts()[::-1], 2 / count)


def permeation(trial, shape):
    place, count, block = cell(shape), 1000, 0.3
    rates = {
        "inward": 8 * place.room("outside") / place.area,
        "outward": 8 * place.volume / place.area,
    }
    keys = place.keys | {"transport": [{"species": "A", "surface": "wall", **rates}]}
    species = {"A": ball(count, D=1, radius=0, region=INSIDE)}
    sim = trial.start(place.size, species, duration=BLOCKS * block, **keys)
    sim.add("A", count, region=OUTSIDE)

    def read():
        return (inside := sim.count("A", INSIDE)), 2 * count - inside

    return ratio_of(trial, sim, block, read, 2 / count)


def binding(trial, shape, side):
    """`side` is "on" for two residents. The mean of C is K/V times that of L R, for any count."""
    place, count = cell(shape, RADIUS * (4 if side == "on" else 1)), 300
    if side == "on":
        room, where, keys, ka = place.area, {"on": place.name}, {}, 3
    else:
        room, where, keys, ka = place.room(side), place.within(side), {"side": side}, 6
    species = {
        "L": ball(count, D=0.8, **where),
        "R": ball(count, D=0.2, on=place.name),
        "C": ball(count, D=0.1, on=place.name),
    }
    reaction = {"equation": "L + R <-> C", "ka": ka, "Kd": count / room, **keys}
    block = room / count * (7.5 if side == "on" else 1.4)
    sim = trial.start(
        place.size, species, [reaction], duration=BLOCKS * block, exclusion="reactive", **place.keys
    )

    def read():
        return count * sim.count("C"), sim.count("L") * sim.count("R")

    return ratio_of(trial, sim, block, read, 3 / count, readings=40)


def case(name, dt, sweep, measures):
    """The first problem is drawn against the step."""
    problems = tuple(
        Problem(words, measure, dt, () if k else sweep, 0.03 * words.startswith(QUICK), 0.5)
        for k, (words, measure) in enumerate(measures.items())
    )
    return Case(name, problems, 0.02, True, ("", ""), **SIMPLE)


ADSORPTION = case(
    "adsorption",
    0.05,
    (0.05, 0.2),
    {
        f"{shape}, {side}" + ", ka = inf" * math.isinf(ka): partial(
            adsorption, shape=shape, side=side, ka=ka
        )
        for shape, side, ka in [*((*pair, 2) for pair in SIDES), ("face", "inside", math.inf)]
    },
)
PERMEATION = case(
    "permeation", 0.05, (0.05, 0.2), {one: partial(permeation, shape=one) for one in CLOSED}
)
RECEPTORS = case(
    "receptors",
    100,
    (100,),
    {f"{shape}, {side}": partial(binding, shape=shape, side=side) for shape, side in SIDES},
)
RESIDENTS = case(
    "residents",
    100,
    (100,),
    {shape: partial(binding, shape=shape, side="on") for shape in ("face", *CLOSED)},
)
