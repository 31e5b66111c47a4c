"""Receptors that lie close together or on a wall, and rates that must hold in a crowd."""

import itertools
import math
from functools import cache, partial

import numpy as np
from factories import ball, ka_of, lattice, side_for
from scipy.spatial import cKDTree
from scipy.special import i0
from validation.cases.sources import MARKER, STEP, SWEEP, far_apart, share_of
from validation.problem import Case, Outcome, Problem, Series, ball_volume, block_means

DECAY = 0.01
START = 5.0  # of a ligand, above its cluster
WALKERS = 400_000


def patch(dim, side, pitch):
    """Sites in a square, or a row in 2D, about the origin and across the last axis."""
    grid = (np.array(list(itertools.product(range(side), repeat=dim - 1))) - (side - 1) / 2) * pitch
    return np.c_[grid, np.zeros(len(grid))]


@cache
def by_walk_on_spheres(dim, side, pitch, walkers):
    """The chance that a decaying ligand reaches a patch of absorbing spheres, and its error."""
    random, tree = np.random.default_rng(0), cKDTree(patch(dim, side, pitch))
    points, hits = np.tile(START * np.eye(dim)[-1], (walkers, 1)), 0
    while len(points):
        gap = tree.query(points)[0] - 1
        hits += (gap < 1e-3).sum()
        x = np.clip(gap, 1e-3, 3000) * math.sqrt(DECAY)
        alive = (gap >= 1e-3) & (
            random.random(len(x)) < (x / np.sinh(x) if dim == 3 else 1 / i0(x))
        )
        ways = random.normal(size=(alive.sum(), dim))
        points = points[alive] + ways * (gap[alive] / np.linalg.norm(ways, axis=1))[:, None]
    return hits / walkers


def capture(trial, dim, side, pitch, walled):
    """Twenty ligands start together above each patch. A wall through it changes nothing."""
    centres, size = far_apart(trial, 1500, dim - walled, DECAY)
    if walled:
        centres, size = np.c_[centres, np.zeros(len(centres))], [*size, size[0]]
    sites = (centres[:, None] + patch(dim, side, pitch)).reshape(-1, dim)
    starts = np.repeat(centres + START * np.eye(dim)[-1], 20, axis=0)
    species = {
        "R": ball(D=0, radius=1, positions=sites),
        "L": ball(D=1, radius=0, positions=starts),
        "Bound": MARKER,
    }
    reactions = [
        {"equation": "R + L -> R + Bound", "ka": math.inf},
        {"equation": "L -> 0", "k": DECAY},
    ]
    boundary = ["periodic"] * (dim - 1) + ["reflecting" if walled else "periodic"]
    sim = trial.start(
        size, species, reactions, duration=20 * STEP, boundary=boundary, exclusion="reactive"
    )
    exact = by_walk_on_spheres(dim, side, pitch, round(WALKERS * trial.reference_effort))
    return share_of(sim, "Bound", len(starts), DECAY, exact)


def constant(sim, blocks, block, ratio, exact):
    means = block_means(sim, blocks, block, 20, lambda: ratio(*sim.counts().astype(float)))
    judged = Series.of_blocks(0, means[:, 0] / means[:, 1] / exact, 1.0)
    return Outcome(judged, judged)


def array(trial, dim, h):
    """Touching receptors on a wall, half of them bound. Binding leaves their size as it is."""
    depth, c = 24.0, {3: 0.001, 2: 0.004}[dim]
    centres, size = lattice(trial.sample(100 if dim == 3 else 400), dim - 1, spacing=40)
    centres = np.c_[centres, np.zeros(len(centres))]
    sites = (centres[:, None] + patch(dim, 4, 2.0)).reshape(-1, dim)
    free = math.prod(size) * depth - len(sites) * ball_volume(1, dim) / 2
    species = {
        "R": ball(D=0, radius=0.9, positions=sites[::2]),
        "C": ball(D=0, radius=0.9, positions=sites[1::2]),
        "L": ball(round(c * free), D=1, radius=0.1),
    }
    reactions = [{"equation": "R + L <-> C", "ka": ka_of(h, dim), "Kd": c}]
    boundary = ["periodic"] * (dim - 1) + ["reflecting"]
    sim = trial.start([*size, depth], species, reactions, duration=500, boundary=boundary)
    return constant(sim, 16, 1000, lambda r, bound, ligands: (bound, r * ligands / free), 1 / c)


def on_wall(trial, dim, washed):
    """The rate of one reaction of receptors centred on a wall, at a fifth of their limit."""
    kon, koff, depth, c = 0.4 * math.pi, 1e-3, 400.0, 1e-4
    face, size = lattice(trial.sample(20_000), 2, spacing=200 if washed else 25)
    sites = np.c_[face, np.zeros(len(face))]
    receptors = ball(D=0, positions=sites)
    if washed:
        species = {"C": receptors, "R": ball(D=0), "L": ball(D=1)}
        reaction, rate = {"equation": "R + L <-> C", "kon": kon, "koff": koff}, koff
    else:
        depth, c = 30.0, 2e-3
        species = {"R": receptors, "L": ball(round(c * depth * math.prod(size)), D=1)}
        reaction, rate = {"equation": "R + L -> L", "kon": kon}, kon * c
    boundary = ["periodic", "periodic", "reflecting"]
    sim = trial.start(
        [*size, depth], species, [reaction], duration=1000, boundary=boundary, exclusion="reactive"
    )
    sim.advance_to(1 / rate)
    series = Series.of_shares(0, sim.counts()[0], len(sites), math.exp(-1))
    return Outcome(series, series)


def synthesis(trial, dim):
    """M -> M + P keeps its rate among spheres that fill 25% of the box, or discs that fill 35%."""
    count = trial.sample(4000)
    species = {"X": ball(count), "M": ball(count // 4, D=0.05), "P": ball(radius=0.4)}
    reactions = [{"equation": "M -> M + P", "k": 5.0}, {"equation": "P -> 0", "k": 25.0}]
    size = [side_for(count * 1.25, {3: 0.25, 2: 0.35}[dim], dim)] * dim
    sim = trial.start(size, species, reactions, duration=0.2)
    return constant(sim, 16, 0.2, lambda _, emitters, made: (made, emitters), 0.2)


def in_potential(trial, dim):
    """Immobile A bind B, which is attracted to A but not to the complex, and ignores its like."""
    c, r = {3: 0.01, 2: 0.03}[dim], np.linspace(1, 2, 201)
    sites, size = lattice(trial.sample(3000), dim, spacing=5.0)
    shell = np.trapezoid(ka_of(1, dim) * r ** (dim - 1) * np.expm1(2 - r), r)
    extra, volume = shell - ball_volume(1, dim), math.prod(size)
    Kd = c * math.e * math.exp(-c * extra)
    species = {
        "A": ball(D=0, positions=sites[::2]),
        "C": ball(D=0, positions=sites[1::2]),
        "B": ball(round(c * volume), D=1),
    }
    force = {"kind": "pair", "species": ["A", "B"], "potential": "table"}
    force |= {"r": [1, 1.5, 2], "energy": [-1, -0.5, 0]}
    reactions = [{"equation": "A + B <-> C", "ka": ka_of(1, dim), "Kd": Kd}]
    sim = trial.start(size, species, reactions, forces=[force], duration=10, exclusion="reactive")

    def ratio(free, bound, ligands):
        activity = ligands / (volume + free * extra)
        return bound, free * activity * math.exp(-activity * extra)

    return constant(sim, 16, 10, ratio, math.e / Kd)


def case(name, problems, axes):
    return Case(name, tuple(problems), 0.03, True, axes, has_pairs=False, has_baseline=False)


CAPTURE = case(
    "capture",
    (
        Problem(
            words,
            partial(capture, dim=dim, side=side, pitch=pitch, walled=walled),
            STEP,
            SWEEP if walled and dim == 3 else (),
        )
        for words, dim, side, pitch, walled in (
            ("3D, 3 x 3, h = inf", 3, 3, 3.0, False),
            ("3D, 5 x 5, overlapping, on a wall", 3, 5, 1.2, True),
            ("2D, 4 in a row", 2, 4, 2.5, False),
        )
    ),
    ("", "share captured"),
)
ARRAY = case(
    "array",
    (
        Problem(f"{dim}D, h = {h:g}", partial(array, dim=dim, h=h), 4.0, (1, 4) * (h == 1), 0.05)
        for dim, h in ((3, math.inf), (3, 1), (2, math.inf))
    ),
    ("", "K / exact K"),
)
STATED = case(
    "stated",
    (
        Problem("3D, koff on a wall", partial(on_wall, dim=3, washed=True), 100.0, (10, 100)),
        Problem("3D, kon on a wall", partial(on_wall, dim=3, washed=False), 4.0),
        *(Problem(f"{dim}D, in a crowd", partial(synthesis, dim=dim), 0.005) for dim in (3, 2)),
        *(
            Problem(f"{dim}D, in a potential", partial(in_potential, dim=dim), 0.1)
            for dim in (3, 2)
        ),
    ),
    ("", "over the stated value"),
)
