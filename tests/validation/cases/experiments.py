"""Experiments done by actions: recovery after a bleach, and what a held region does around it.

The particles are points with D = 1, and lengths are in the radius of a spot or the decay length.
"""

import math
from functools import partial

import numpy as np
from factories import ball
from scipy import special
from validation.problem import Case, Outcome, Problem, Series, ball_volume

BLEACH = 0.37  # its time, which no step divides
BINS = 6
BLOCKS = 12


def points(count=0, **keys):
    return ball(count, D=1, radius=0, **keys)


def recovered(dim, times):
    """The share of a bleached ball's particles that have left it."""
    if dim == 2:
        return special.i0e(0.5 / times) + special.i1e(0.5 / times)
    u = 1 / np.sqrt(times)
    rest = (3 * u**2 - 2 + (2 - u**2) * np.exp(-(u**2))) / (math.sqrt(math.pi) * u**3)
    return special.erfc(u) + rest


def frap(trial, dim):
    """The spot is centred on a corner of the periodic box."""
    spot, times = {"center": [0] * dim, "radius": 1}, np.geomspace(0.01, 0.64, 7)
    species = {"A": points(trial.sample(2_000_000 * (dim - 1))), "Dark": points()}
    bleach = {"time": BLEACH, "convert": {"species": "A", "to": "Dark", "region": spot}}
    sim, left = trial.start([5.5] * dim, species, actions=[bleach], duration=1.1), []
    for time in times:
        sim.advance_to(BLEACH + time)
        left.append(sim.count("Dark") - sim.count("Dark", spot))
    series = Series.of_shares(times, left, sim.count("Dark"), recovered(dim, times))
    return Outcome(series, series)


def steady_profile(trial, size, region, density, profile, cumulative, decay=1, **keys):
    """`cumulative` gives the exact count up to a distance, over the held density."""
    share = math.sqrt(trial.effort)
    density, (low, high) = density * share, profile["range"]
    hold = {"hold": {"species": "A", "concentration": density, "region": region}}
    reactions = [{"equation": "A -> 0", "k": decay}]
    output = {"profiles": {"p": profile | {"bins": BINS}}}
    sim = trial.start(
        size, {"A": points()}, reactions, actions=[hold], duration=1, output=output, **keys
    )
    rows = []
    for time in 5 + 0.25 * np.arange(BLOCKS * max(round(12 * share), 4)):
        sim.advance_to(time)
        rows.append(sim.readouts()["profile_p"][:, 0])
    (profile,), blocks = sim.model.output.profiles, np.reshape(rows, (BLOCKS, -1, BINS))
    exact = np.diff(cumulative(np.linspace(low, high, BINS + 1))) / profile.volumes
    series = Series.of_blocks(
        profile.middles, blocks.mean(axis=1) / profile.volumes / density, exact
    )
    return Outcome(series, series)


def from_a_slab(trial):
    """With decay, and a reflecting wall at a distance of 2."""

    def cumulative(x):
        return -np.sinh(2.5 - x) / math.cosh(2)

    profile = {"along": "x", "range": [0.5, 2.5]}
    return steady_profile(
        trial, [2.5, 1, 1], {"x": [0, 0.5]}, 20_000, profile, cumulative, boundary="reflecting"
    )


def to_a_wall(trial):
    """A thin slab, no decay, and an absorbing wall at a distance of 2."""

    def cumulative(x):
        return -((2.1 - x) ** 2) / 4

    profile, faces = {"along": "x", "range": [0.1, 1.9]}, {"x": ["reflecting", "absorbing"]}
    return steady_profile(
        trial, [2.1, 1], {"x": [0, 0.1]}, 20_000, profile, cumulative, 0, boundary=faces
    )


def from_a_ball(trial):
    """An eighth of one, in a corner. The concentration is exp(1 - r) / r."""

    def cumulative(r):
        return -math.pi / 2 * (r + 1) * np.exp(1 - r)

    centre = {"center": [0, 0, 0]}
    profile = {"along": "radius", "range": [1, 3], **centre}
    return steady_profile(
        trial, [7] * 3, centre | {"radius": 1}, 8000, profile, cumulative, boundary="reflecting"
    )


def front(trial):
    """What has left a slab through its two faces, one of which is the box's periodic one."""
    count, times, left = trial.sample(100_000), np.array([0.1, 0.4, 1.0]), []
    hold = {"hold": {"species": "A", "count": count, "region": {"x": [0, 1]}}}
    sim = trial.start([20, 1], {"A": points()}, actions=[hold], duration=1)
    for time in times:
        sim.advance_to(time)
        left.append(sim.count("A") / count - 1)
    exact = 4 * np.sqrt(times / math.pi)
    series = Series.of(times, left, np.sqrt(exact / count), exact)
    return Outcome(series, series)


def sink(trial):
    """What an eighth of a ball that is held empty has taken: Smoluchowski's flux."""
    count, side, times, taken = trial.sample(1_000_000), 2.8, np.array([0.1, 0.3]), []
    region = {"center": [0, 0, 0], "radius": 1}
    hold = {"hold": {"species": "A", "count": 0, "region": region}}
    sim = trial.start(
        [side] * 3, {"A": points(count)}, actions=[hold], duration=1, boundary="reflecting"
    )
    for time in times:
        sim.advance_to(time)
        taken.append(count - sim.count("A"))
    exact = (ball_volume(1, 3) + 4 * math.pi * times + 8 * np.sqrt(math.pi * times)) / 8
    series = Series.of_shares(times, taken, count, exact / side**3)
    return Outcome(series, series)


SIMPLE = {"has_pairs": False, "has_baseline": False}
FRAP = Case(
    "frap",
    (
        Problem("2D", partial(frap, dim=2), 0.3, (0.03, 0.3), quick=0.1),
        Problem("3D", partial(frap, dim=3), 0.3, quick=0.1),
    ),
    bar=0.005,
    relative=False,
    axes=("time since the bleach", "recovery"),
    **SIMPLE,
)
HELD = Case(
    "held",
    (
        Problem("slab, decay", from_a_slab, 0.25, (0.008, 0.25), quick=0.03),
        Problem("ball, decay", from_a_ball, 0.25, (0.25,), quick=0.03),
        Problem("thin slab, absorbing wall", to_a_wall, 0.05, quick=0.03),
        Problem("front", front, 1.0),
        Problem("empty ball", sink, 1.0, quick=0.05),
    ),
    bar=0.02,
    relative=True,
    axes=("distance", "concentration / c"),
    **SIMPLE,
)
