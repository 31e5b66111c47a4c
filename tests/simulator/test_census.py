"""What a run must notice of how its particles lie."""

import math

import numpy as np
import pytest
from factories import assert_share, ball, build, ka_of, lattice

from greenbd.simulator import Simulation
from greenbd.simulator.planning.explanation import explain

SINK = [{"equation": "R + L -> R", "ka": math.inf}]


def refines(sites, scattered, side):
    placements = [{"positions": sites}] * (len(sites) > 0) + [{"count": scattered}]
    species = {"R": {"radius": 1, "D": 0, "placements": placements}, "L": ball(100, D=1, radius=0)}
    sim = Simulation(build([side] * 3, species, SINK, dt=50.0), seed=1)
    return sim._plan.resolution.longest[1, 0] < 50


@pytest.mark.parametrize("scattered", [5000, 50_000])
@pytest.mark.parametrize("pitch", [2.0, 5.0])
def test_one_cluster_is_seen_among_scattered_receptors(scattered, pitch):
    side = 40 * scattered ** (1 / 3)
    assert refines(lattice(27, 3, pitch)[0] + side / 3, scattered, side)
    assert not refines([], scattered, side)


def test_dimers_are_seen_in_a_large_model():
    first, size = lattice(40_000, 3, 60.0)
    assert refines(np.r_[first, first + np.array([2.0, 0, 0])], 0, size[0])


def test_a_fence_of_touching_discs_holds():
    count, angles = 30, np.arange(30) * 2 * math.pi / 30
    radius = 1.001 / math.sin(math.pi / count)
    fence = 50 + radius * np.c_[np.cos(angles), np.sin(angles)]
    inside = {"x": [45, 55], "y": [45, 55]}
    species = {
        "W": ball(D=0, radius=1, positions=fence),
        "L": ball(40, D=1, radius=0.2, region=inside),
    }
    sim = Simulation(build([100, 100], species, dt="auto"), seed=1)
    sim.advance_to(200)
    assert np.linalg.norm(sim.positions("L") - 50, axis=1).max() < radius


@pytest.mark.parametrize("h", [20.0, math.inf])
def test_a_complex_splits_faster_where_its_product_decays_at_once(h):
    """It is gone at the rate kd (1 + q) / (1 + q + h), with q = a sqrt(k / D)."""
    (sites, size), q, Kd = lattice(4000, 3, 12.0), 3.0, 1e-3
    rate = 4 * math.pi * Kd * (1 + q) / (1 + (1 + q) / h)
    species = {"C": ball(D=0, positions=sites), "R": ball(D=0), "L": ball(D=1)}
    reactions = [
        {"equation": "R + L <-> C", "ka": ka_of(h, 3), "Kd": Kd},
        {"equation": "L -> 0", "k": q**2},
    ]
    sim = Simulation(build(size, species, reactions, "auto"), seed=1)
    sim.advance_to(1.5 / rate)
    assert_share(sim.count("C"), len(sites), math.exp(-1.5))


@pytest.mark.parametrize(
    ("D", "depth", "warns"), [(1e-6, 300, True), (0, 0.6, True), (0, 300, False)]
)
def test_stated_rates_that_a_wall_lowers_draw_a_warning(D, depth, warns):
    species = {"C": ball(300, D=D, region={"z": 0}), "R": ball(D=D), "L": ball(D=1)}
    reactions = [{"equation": "R + L <-> C", "kon": 0.1, "koff": 0.01}]
    model = build(
        [300, 300, depth + 0.5], species, reactions, "auto", ["periodic"] * 2 + ["reflecting"]
    )
    model = model.with_settings({"species.C.region": {"z": 0.5 * (depth < 1)}})
    assert any("reflecting wall" in one for one in Simulation(model, seed=1).warnings()) == warns
    assert ("those in solution" in str(explain(model))) == warns


@pytest.mark.parametrize("targets", [1, 24])
def test_targets_just_above_a_large_body_keep_their_rate(targets):
    """They are reaction-limited, so a path that strays into the body must not miss them."""
    h, radius, side, count = 0.03, 12.0, 32.0, 3000
    k = np.arange(targets) + 0.5
    z, angle = 1 - 2 * k / targets, 2.4 * k
    ways = np.c_[np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z]
    species = {
        "Body": ball(D=0, radius=radius, positions=[[side / 2] * 3]),
        "R": ball(D=0, radius=1, positions=side / 2 + ways * (radius + 1.2)),
        "L": ball(count, D=1, radius=0),
    }
    reactions = [{"equation": "R + L -> R", "ka": ka_of(h, 3)}]
    sim = Simulation(build([side] * 3, species, reactions, dt=4.0), seed=1)
    assert sim._plan.resolution.longest[2, 1] < 1
    if targets > 1:
        rate = targets * 4 * math.pi * h / (1 + h) / (side**3 - 4 / 3 * math.pi * radius**3)
        sim.advance_to(1 / rate)
        assert_share(sim.count("L"), count, math.exp(-1))
