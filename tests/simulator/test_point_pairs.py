"""Dilute pairs over long steps, whose reactions are drawn from where they start."""

import math

import numpy as np
import pytest
from factories import assert_share, ball, build, closest_approach, ka_of, lattice
from scipy.special import erfc

from greenbd.simulator import Simulation

MARKER = ball(D=0, radius=0)


def start(size, species, reactions, dt, boundary="periodic", **keys):
    sim = Simulation(build(size, species, reactions, dt, boundary, **keys), seed=1)
    assert sim._stepper.world.rules.seeks
    return sim


def kon(h):
    return 4 * math.pi * h / (1 + h)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize(("h", "tau", "D"), [(0.01, 1e3, 0.5), (0.5, 1e3, 0.0), (0.5, 3e4, 0.9)])
def test_a_catalyst_takes_its_partners_at_kon(boundary, h, tau, D):
    count, c = 20_000, 0.04 / (kon(h) * tau)
    species = {"T": ball(count, D=D), "P": ball(count, D=1 - D)}
    reactions = [{"equation": "T + P -> P", "ka": ka_of(h, 3)}]
    sim = start([(count / c) ** (1 / 3)] * 3, species, reactions, tau, boundary)
    sim.step(35)
    assert_share(sim.count("T"), count, math.exp(-c * kon(h) * sim.time))
    assert closest_approach(sim) >= 1 - 1e-9 and not sim.warnings()


def test_like_particles_pair_off_at_their_rate():
    count, h, tau = 40_000, 0.1, 2e3
    c = 0.05 / (kon(h) * tau)
    reactions = [{"equation": "2 A -> 0", "ka": ka_of(h, 3) / 2}]
    sim = start([(count / c) ** (1 / 3)] * 3, {"A": ball(count)}, reactions, tau)
    sim.step(20)
    assert_share(sim.count("A") / 2, count / 2, 1 / (1 + c * kon(h) * sim.time))


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_a_pair_reacts_by_its_distance_and_where_its_paths_cross(boundary):
    """Each target has a ligand at a set distance, which a wall behind the target mirrors."""
    h, tau, R0, count = 0.25, 400.0, 25.0, 200_000
    walled = boundary == "reflecting"
    if walled:
        face, size = lattice(count, 2, 200.0)
        sites, size = np.c_[face, np.full(count, 10.0)], [*size, 500]
    else:
        sites, size = lattice(count, 3, 200.0)
    species = {
        "T": ball(D=0, positions=sites),
        "L": ball(D=1, positions=sites + np.array([0, 0, R0])),
        "Hit": MARKER,
    }
    reactions = [{"equation": "T + L -> Hit", "ka": ka_of(h, 3)}]
    sim = start(size, species, reactions, tau, ["periodic"] * 2 + [boundary], tolerance=0.01)
    sim.step()
    distances = np.array([R0, R0 + 20][: 1 + walled])
    exact = kon(h) / (4 * math.pi) * (erfc((distances - 1) / 40) / distances).sum()
    assert_share(sim.count("Hit"), count, exact)
    assert np.allclose(sim.positions("Hit")[:, :2] % 200, 100)


def test_binding_keeps_its_constant_while_partners_come_and_go_within_a_step():
    h, tau, count = 0.3, 1e3, 2000
    c = 0.03 / (kon(h) * tau)
    species = {"A": ball(count), "B": ball(count), "C": ball(count), "Off": ball(count)}
    reactions = [
        {"equation": "A + B <-> C", "ka": ka_of(h, 3), "Kd": c},
        {"equation": "B <-> Off", "kf": 0.15 / tau, "kr": 0.15 / tau},
    ]
    sim = start([(count / c) ** (1 / 3)] * 3, species, reactions, tau, "reflecting")
    a, b, bound, _ = np.mean([(sim.step(4), sim.counts())[1] for _ in range(72)], axis=0)
    # Each of the run's bindings and splits tells of the ratio of their rates.
    each_way = kon(h) * c * count * sim.time
    assert abs(bound * count / (a * b) - 1) < 4 * math.sqrt(2 / each_way)


def test_a_large_body_leaves_the_rate_in_the_room_around_it():
    h, tau, count, side, radius = 0.1, 2e4, 20_000, 2400.0, 800.0
    species = {
        "T": ball(count),
        "P": ball(3000),
        "Nucleus": ball(D=0, radius=radius, positions=[[side / 2] * 3]),
    }
    sim = start([side] * 3, species, [{"equation": "T + P -> P", "ka": ka_of(h, 3)}], tau)
    rate = kon(h) * 3000 / (side**3 - 4 / 3 * math.pi * radius**3)
    sim.step(round(1 / rate / tau))
    assert_share(sim.count("T"), count, math.exp(-rate * sim.time))


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_a_wide_kernel_loses_nothing_to_the_bodies_that_it_overlaps(boundary):
    """With so few partners, a tenth of an average kernel lies inside a body."""
    h, side, radius, count = 0.2, 250.0, 47.0, 20
    centres = lattice(8, 3, side / 2)[0]
    species = {"E": ball(count), "S": ball(count), "P": ball()}
    species["Body"] = ball(D=0, radius=radius, positions=centres)
    rate = kon(h) * count / (side**3 - 8 * 4 / 3 * math.pi * (radius + 0.5) ** 3)
    reactions = [
        {"equation": "S + E -> P + E", "ka": ka_of(h, 3)},
        {"equation": "P -> S", "k": rate},
    ]
    sim = start([side] * 3, species, reactions, 0.016 / rate, boundary)
    free = np.mean([(sim.step(25), sim.count("S"))[1] for _ in range(2000)])
    # A wall hides as much contact as a layer a quarter of a contact distance thick would have.
    hidden = (boundary == "reflecting") * 6 * side**2 / 4 * rate / (kon(h) * count) / (1 + h)
    expected = rate * sim.time * free * (1 - hidden)
    assert abs(sim.diagnostics()["reactions"] / 2 / expected - 1) < 0.01 + 4 / math.sqrt(expected)
