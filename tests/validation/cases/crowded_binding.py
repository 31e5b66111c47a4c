"""Binding among hard spheres and discs, against their equations of state."""

import math
from functools import partial

import numpy as np
from factories import ball, ka_of
from validation.problem import Case, Outcome, Problem, Series, ball_volume, block_means, follow

BLOCKS = 16
RELAXATIONS = 6  # in a block


def excess_free_energy(densities, radii, dim):
    """Per volume. Spheres follow Boublík and Mansoori, and discs Henderson with Santos's mixing."""
    x0, x1, x2, x3 = (densities @ (2 * radii) ** n * ball_volume(0.5, dim) for n in range(4))
    if dim == 2:
        hole = -math.log(1 - x2)
        return densities.sum() * (hole + x1**2 / (x0 * x2) * (9 / 8 * x2 / (1 - x2) - hole / 8))
    free = 1 - x3
    terms = (x2**3 / x3**2 - x0) * math.log(free) + 3 * x1 * x2 / free + x2**3 / (x3 * free**2)
    return terms * 6 / math.pi


def tightening(densities, radii, dim):
    """The activity coefficients of the first two species, over that of the third."""
    change = 1e-6 * np.array([1, 1, -1, 0])
    energies = [excess_free_energy(densities + way * change, radii, dim) for way in (1, -1)]
    return math.exp((energies[0] - energies[1]) / 2e-6)


def binding(trial, dim, packing, h, sizes=(0.5, 0.5), inert=(0.5, 0)):
    """A, B and C are equally many. `inert` gives the radius of X, and its number over theirs."""
    radii = np.array([*sizes, np.linalg.norm(sizes, dim), inert[0]])
    counts = np.rint(trial.sample(1500) * np.array([1, 1, 1, inert[1]])).astype(int)
    volume = counts @ ball_volume(radii, dim) / packing
    density, gain = counts[0] / volume, tightening(counts / volume, radii, dim)
    species = {
        name: ball(int(count), radius=radius)
        for name, count, radius in zip("ABCX", counts, radii, strict=True)
    }
    reaction = {"equation": "A + B <-> C", "ka": ka_of(h, dim), "Kd": density * gain}
    block = RELAXATIONS * (1 / h + 1) / (3 * density * ka_of(1, dim))
    sim = trial.start([volume ** (1 / dim)] * dim, species, [reaction], duration=block)
    means = block_means(sim, BLOCKS, block, 4 * RELAXATIONS, sim.counts) / volume
    exact = tightening(means.mean(axis=0), radii, dim) / reaction["Kd"]
    return _outcome(means[:, 2] / (means[:, 0] * means[:, 1]) / exact, block)


def turnover(trial, dim, packing, h):
    """B and C differ only in name, so A meets them as often as the contact value says."""
    count = trial.sample(1500)
    volume = 3 * count * ball_volume(0.5, dim) / packing
    contact = (1 - packing * {3: 1 / 2, 2: 7 / 16}[dim]) / (1 - packing) ** dim
    reaction = {"equation": "A + B <-> A + C", "kf": ka_of(h, dim), "kr": ka_of(h, dim)}
    rate = ka_of(h, dim) * contact * 2 * count**2 / volume
    block = 2 * count / rate
    species = {name: ball(count) for name in "ABC"}
    sim = trial.start([volume ** (1 / dim)] * dim, species, [reaction], duration=block)
    times, totals = follow(
        sim, (BLOCKS + 1) * block, BLOCKS + 1, lambda: sim.diagnostics()["reactions"]
    )
    return _outcome(np.diff(totals) / np.diff(times) / rate, block)


def _outcome(blocks, block):
    judged = Series.of_blocks(0, blocks, 1.0)
    times = block * np.arange(1.5, BLOCKS + 1)
    return Outcome(Series.of(times, blocks, judged.error * math.sqrt(BLOCKS), 1.0), judged)


def _problem(name, measure, dt, sweep=(), **keys):
    return Problem(name, partial(measure, **keys), dt, sweep, quick=0.06)


CROWDED_BINDING = Case(
    "crowded-binding",
    (
        _problem("3D, 25%", binding, 0.01, (0.0025, 0.04), dim=3, packing=0.25, h=1),
        _problem("3D, 10%, h = 50", binding, 0.03, dim=3, packing=0.1, h=50),
        _problem("3D, 25%, unequal", binding, 0.01, dim=3, packing=0.25, h=1, sizes=(0.25, 0.75)),
        _problem("3D, 30%, large crowders", binding, 0.01, dim=3, packing=0.3, h=1, inert=(1, 0.5)),
        _problem("2D, 40%", binding, 0.01, (0.0025, 0.04), dim=2, packing=0.4, h=1),
        _problem("3D, 25%, turnover", turnover, 0.01, dim=3, packing=0.25, h=0.2),
        _problem("2D, 40%, turnover", turnover, 0.01, dim=2, packing=0.4, h=0.2),
    ),
    bar=0.03,
    relative=True,
    axes=("time", "K / exact K"),
    has_pairs=False,
    has_baseline=False,
)
