"""The factor on h follows the crowd that is there."""

import math

import numpy as np
from factories import ball, build, ka_of

from greenbd.simulator import Simulation

TURNOVER = [{"equation": "A + B -> A + B", "ka": ka_of(0.2, 3)}]


def assert_turnover(sim, pairs, volume, steps):
    before, began = sim.diagnostics()["reactions"], sim.time
    sim.step(steps)
    expected = ka_of(0.2, 3) * pairs / volume * (sim.time - began)
    assert abs(sim.diagnostics()["reactions"] - before - expected) < 4 * math.sqrt(1.4 * expected)


def test_a_lone_pair_is_not_its_own_crowd():
    species = {"A": ball(1), "B": ball(1)}
    sim = Simulation(build([3] * 3, species, TURNOVER, 0.05), seed=1)
    sim.step(100)
    assert_turnover(sim, 1, 27 - 4 / 3 * math.pi, 400_000)


def test_a_crowd_that_is_removed_leaves_the_dilute_rate():
    side, count = 30.0, 100
    species = {"A": ball(count), "B": ball(count), "X": ball(12_000)}
    sim = Simulation(build([side] * 3, species, TURNOVER, 0.01), seed=1)
    sim.step(2)
    sim.remove(sim.ids("X"))
    packing = 2 * count * math.pi / 6 / side**3
    assert_turnover(sim, count**2 * (1 + 2.5 * packing), side**3, 300_000)


def test_a_crowd_in_one_half_of_the_box_draws_a_warning():
    sites = np.mgrid[0.6:12:1.2, 0.6:12:1.2, 0.6:6:1.2].reshape(3, -1).T
    species = {"A": ball(30), "B": ball(30), "X": ball(D=0, positions=sites)}
    model = build([12] * 3, species, TURNOVER, 0.005)
    assert any("X crowds A + B" in one for one in Simulation(model, seed=1).warnings())
    species["X"] = ball(len(sites))
    assert not Simulation(build([12] * 3, species, TURNOVER, 0.005), seed=1).warnings()
