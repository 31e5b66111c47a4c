"""Hard spheres and discs, placed by `count`."""

import math
from functools import partial

import numpy as np
from factories import ball, side_for
from scipy.spatial import cKDTree
from validation.problem import Case, Outcome, Problem, Series, ball_volume, block_means, follow

EDGES = np.linspace(1, 1.6, 61)
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
FITTED = 12  # bins next to contact


def exact_contact(fraction, dim):
    """From the equations of state of Carnahan and Starling, and of Henderson."""
    if dim == 3:
        return (1 - fraction / 2) / (1 - fraction) ** 3
    return (1 - 7 * fraction / 16) / (1 - fraction) ** 2


def close_distances(points, side):
    points = points % side
    i, j = cKDTree(points, boxsize=side).query_pairs(EDGES[-1], output_type="ndarray").T
    offsets = points[i] - points[j]
    return np.linalg.norm(offsets - side * np.rint(offsets / side), axis=1)


def contact_value(trial, dim, fraction):
    """g(r) is extrapolated to contact by a parabola. Overlaps are looked for in every frame."""
    count, block = trial.sample(3000), 0.2
    side = side_for(count, fraction, dim)
    sim = trial.start([side] * dim, {"A": ball(count)}, duration=block)
    ideal = math.comb(count, 2) * np.diff(ball_volume(EDGES, dim)) / side**dim
    overlaps = []

    def read():
        distances = close_distances(sim.positions("A"), side)
        overlaps.append((distances < 1 - 1e-9).sum())
        return np.histogram(distances, EDGES)[0] / ideal

    read()
    follow(sim, 3 * block, 60, read)  # random placement is not yet the fluid's structure
    g = block_means(sim, {3: 16, 2: 48}[dim], block, 20, read)
    contact = np.polyfit(MIDDLES[:FITTED] - 1, g[:, :FITTED].T, 2)[-1]
    judged = Series.of_blocks(1, contact, exact_contact(fraction, dim))
    return Outcome(Series.of_blocks(MIDDLES, g, math.nan), judged, int(sum(overlaps)))


def self_diffusion(trial, dim):
    """At long times D / D0 = 1 - 2 φ, to first order in the volume fraction, in 2D and 3D."""
    count, fraction, duration = trial.sample(50_000), 0.01, 64
    side = side_for(count, fraction, dim)
    sim = trial.start([side] * dim, {"A": ball(count)}, duration=duration)
    start = sim.positions("A", unwrap=True)
    times, ends = follow(sim, duration, 4, lambda: sim.positions("A", unwrap=True))
    ratios = ((ends - start) ** 2).mean(axis=2).T / times
    curve = Series.of_blocks(times, ratios, 1 - 2 * fraction)
    return Outcome(curve, Series.of(*(column[-1] for column in curve)))


CROWD = Case(
    "crowd",
    tuple(
        Problem(
            f"{dim}D, {fraction:.0%}",
            partial(contact_value, dim=dim, fraction=fraction),
            0.01,
            (0.0025, 0.01, 0.04, 0.1),
            quick=0.2,
        )
        for dim, fraction in ((3, 0.3), (2, 0.4))
    ),
    bar=0.05,
    relative=True,
    axes=("distance", "g(r)"),
)

DIFFUSION = Case(
    "diffusion",
    tuple(
        Problem(f"{dim}D, 1%", partial(self_diffusion, dim=dim), 1.0, (0.25, 1, 4), quick=0.2)
        for dim in (3, 2)
    ),
    bar=0.02,
    relative=True,
    axes=("time", "D / D0"),
)
