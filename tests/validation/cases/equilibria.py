"""Equilibrium constants in dilute mixtures, which are the ratios of the intrinsic rates."""

import math
from functools import partial

import numpy as np
from factories import ball, ka_of
from validation.problem import Case, Outcome, Problem, Series, ball_volume, block_means

CONCENTRATION = {3: 0.001, 2: 0.003}  # of each species at equilibrium
STEP = 4.0
BLOCKS = 16
RELAXATIONS = 6  # in a block
SLAB = 12.0


def relaxation_time(dim, h, order):
    """Roughly, from the effective rate. In 2D the logarithm ends at the nearest neighbour."""
    resistance = 1 / h + (1 if dim == 3 else 2)
    return resistance / (order * CONCENTRATION[dim] * ka_of(1, dim))


def activity_ratio(species, left, right, counts, size, walled):
    """What excluded volume does to the constant, from the second virial coefficients."""
    dim, volume = len(size), math.prod(size)

    def log_activity(name):
        contact = np.array([species[name]["radius"] + one["radius"] for one in species.values()])
        beyond_walls = walled * contact / SLAB * {3: 3 / 8, 2: 4 / (3 * math.pi)}[dim]
        return counts @ (ball_volume(contact, dim) * (1 - beyond_walls)) / volume

    return math.exp(sum(map(log_activity, left)) - sum(map(log_activity, right)))


def constant(trial, dim, species, sides, rates, K, relaxation, walled=False):
    """Start at the equilibrium of mass action, and average long enough to forget it."""
    volume = species["A"]["count"] / CONCENTRATION[dim]
    size, boundary = [volume ** (1 / dim)] * dim, ["periodic"] * dim
    if walled:
        size, boundary[-1] = [(volume / SLAB) ** (1 / (dim - 1))] * (dim - 1) + [SLAB], "reflecting"
    reaction = {"equation": " <-> ".join(" + ".join(side) for side in sides), **rates}
    block = RELAXATIONS * relaxation

    def read(sim):
        counts = sim.counts()
        n = dict(zip(species, counts, strict=True))
        ways = [math.prod(math.perm(n[k], side.count(k)) for k in set(side)) for side in sides]
        return [
            *(way / volume ** len(side) for way, side in zip(ways, sides, strict=True)),
            *counts,
        ]

    def run(replicate, blocks):
        keys = {"duration": block, "boundary": boundary, "replicate": replicate}
        sim = trial.start(size, species, [reaction], **keys)
        return block_means(sim, blocks, block, 4 * RELAXATIONS, partial(read, sim))

    # A long strip stays unevenly mixed for many blocks, so only separate runs are independent.
    runs = BLOCKS if walled and dim == 2 else 1
    means = np.concatenate([run(replicate, BLOCKS // runs) for replicate in range(runs)])
    exact = K * activity_ratio(species, *sides, means[:, 2:].mean(axis=0), size, walled)
    blocks = means[:, 1] / means[:, 0] / exact
    judged = Series.of_blocks(0, blocks, 1.0)
    times = block * np.arange(1.5, BLOCKS + 1)
    return Outcome(Series.of(times, blocks, judged.error * math.sqrt(BLOCKS), 1.0), judged)


def binding(trial, dim, h, partner="B", walled=False):
    count, Kd = trial.sample(2500), CONCENTRATION[dim]
    species = {"A": ball(count), partner: ball(count), "C": ball(count, D=0.25)}
    rates = {"ka": ka_of(h, dim) / (2 if partner == "A" else 1), "Kd": Kd}
    relaxation = relaxation_time(dim, h, 2.5 if partner == "A" else 3)
    return constant(trial, dim, species, ("A" + partner, "C"), rates, 1 / Kd, relaxation, walled)


def exchange(trial, dim, h):
    """The products differ from the reactants in size and in D."""
    count = trial.sample(2500)
    species = {
        "A": ball(count),
        "B": ball(count),
        "C": ball(count, D=0.1, radius=0.8),
        "D": ball(count, D=0.4, radius=0.4),
    }
    rates = {"kf": ka_of(h, dim), "kr": ka_of(h, dim)}
    return constant(trial, dim, species, ("AB", "CD"), rates, 1.0, relaxation_time(dim, h / 2, 3))


def problems(dim):
    fast = 5 / (STEP * ka_of(CONCENTRATION[dim], dim))  # the h at which kd dt = 5
    measures = {
        "A + B, h = 0.2": partial(binding, h=0.2),
        "A + B, h = 1": partial(binding, h=1),
        "A + B, kd dt = 5": partial(binding, h=fast),
        "A + B, h = inf": partial(binding, h=math.inf),
        "A + A, h = 0.2": partial(binding, h=0.2, partner="A"),
        "A + A, kd dt = 5": partial(binding, h=fast, partner="A"),
        "A + B in a slab, h = 10": partial(binding, h=10, walled=True),
        "exchange, h = 4": partial(exchange, h=4),
    }
    for name, measure in measures.items():
        sweep = (1, 4, 16) if name == "A + B, kd dt = 5" else ()
        yield Problem(f"{dim}D, {name}", partial(measure, dim=dim), STEP, sweep)


EQUILIBRIUM = Case(
    "equilibrium",
    (*problems(3), *problems(2)),
    bar=0.02,
    relative=True,
    axes=("time", "K / exact K"),
)
