"""An isolated pair follows the exact law in survival, distance and angle."""

import math
from functools import cache

import numpy as np
import pytest
from factories import assert_mean, assert_share, assert_uniform, ball, build, ka_of, lattice
from scipy.integrate import cumulative_simpson

from greenbd.client import open_tables
from greenbd.simulator import Simulation
from greenbd.tablegen import evaluate

PAIRS = 40_000
D_A, D_B = 0.8, 0.2


def start_distance(tau):
    return 1 + 0.4 * min(math.sqrt(tau), 1)


def simulate(dim, tau, h, steps, **run):
    """The surviving pairs' separations, and how far their centres of diffusion moved."""
    first, size = lattice(PAIRS, dim, 4 + 24 * math.sqrt(tau))
    offset = np.eye(dim)[0] * start_distance(tau)
    species = {"A": ball(D=D_A, positions=first), "B": ball(D=D_B, positions=first + offset)}
    reactions = [{"equation": "A + B -> 0", "ka": ka_of(h, dim)}] if h else []
    sim = Simulation(build(size, species, reactions, dt=tau / steps, **run), seed=steps)
    sim.step(steps)
    a, b = sim.positions("A", unwrap=True), sim.positions("B", unwrap=True)
    assert np.array_equal(sim.ids("A") + PAIRS, sim.ids("B"))
    return b - a, D_B * a + D_A * b - first[sim.ids("A")] - D_A * offset


@cache
def exact_laws(dim, tau, h):
    """CDFs of the survivors' distance and angle, by integrating the Green's function."""
    R0 = start_distance(tau)
    R = 1 + np.linspace(0, 1, 61) ** 2 * (R0 - 1 + 8 * math.sqrt(tau))
    theta = np.linspace(0, min(math.pi, 9 * math.sqrt(tau)), 81)
    # Direct values at wide angles take 10 ms each. So the angles come from the served tables,
    # which their own tests hold to direct values, and each distance's total is direct.
    place = {"dim": dim, "R0": R0, "tau": tau, "h": h}
    green = open_tables().lookup("green", R=R[:, None], theta=theta, outside="nan", **place)
    green = np.nan_to_num(green)  # the tables end where moves are under 1e-7 as likely
    by_angle = cumulative_simpson(green * np.sin(theta) ** (dim - 2), x=theta, initial=0)
    by_angle /= np.maximum(by_angle[:, -1:], 1e-300)
    shells = evaluate("green", R=R, **place) * R ** (dim - 1)
    joint = cumulative_simpson(by_angle * shells[:, None], x=R, axis=0, initial=0)
    return R, theta, joint / joint[-1, -1]


def check_law(separations, dim, tau, h, angles=True):
    survival = float(evaluate("survival", dim=dim, R0=start_distance(tau), tau=tau, h=h))
    assert_share(len(separations), PAIRS, survival)
    R, theta, joint = exact_laws(dim, tau, h)
    distance = np.linalg.norm(separations, axis=1)
    angle = np.arccos(separations[:, 0] / distance)
    assert distance.min() >= 1 - 1e-9
    assert_uniform(np.interp(distance, R, joint[:, -1]))
    if angles:
        assert_uniform(np.interp(angle, theta, joint[-1]))
        near = np.searchsorted(joint[:, -1], 0.2)
        assert_uniform(np.interp(angle[distance < R[near]], theta, joint[near] / joint[near, -1]))
        assert_share((separations[:, 1] > 0).sum(), len(separations), 0.5)


@pytest.mark.parametrize("h", [0, 2.0, math.inf])
@pytest.mark.parametrize("tau", [1e-3, 0.1, 2.0, 50.0])
@pytest.mark.parametrize("dim", [2, 3])
def test_one_step_and_five_follow_the_exact_law(dim, tau, h):
    for steps in (1, 5):
        separations, centres = simulate(dim, tau, h, steps)
        check_law(separations, dim, tau, h)
        assert_mean(centres[:, 0], 0)
        assert_mean((centres**2).sum(axis=1), 2 * dim * D_A * D_B * tau)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_published_scheme_is_exact_for_a_lone_pair(dim):
    check_law(simulate(dim, 0.1, 2.0, 1, scheme="published")[0], dim, 0.1, 2.0)


@pytest.mark.parametrize("dim", [2, 3])
def test_radial_probabilities_keep_distances_but_not_angles(dim):
    separations, _ = simulate(dim, 2.0, 2.0, 1, probabilities="radial")
    check_law(separations, dim, 2.0, 2.0, angles=False)
    with pytest.raises(AssertionError):
        check_law(separations, dim, 2.0, 2.0)


def test_the_check_notices_a_rate_that_is_off_by_a_tenth():
    with pytest.raises(AssertionError):
        check_law(simulate(3, 2.0, 2.2, 1)[0], 3, 2.0, 2.0)
