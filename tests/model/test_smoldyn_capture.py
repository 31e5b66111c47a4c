import math

import numpy as np
import pytest
from scipy.special import iv, zeta

from greenbd.simulator.importers.smoldyn.capture import binding_radius, capture, effective_rate


@pytest.mark.parametrize("dim", [2, 3])
def test_long_steps_take_the_partners_inside_the_radius(dim):
    # P V / dt, over the sphere's surface times D / radius.
    assert capture(dim, 20, 0.5).h == pytest.approx(0.5 * 2 / (dim * 20**2), rel=0.01)


@pytest.mark.parametrize("dim", [2, 3])
def test_short_steps_overshoot_the_boundary_by_a_known_length(dim):
    overshoot = -zeta(0.5) / math.sqrt(2 * math.pi)
    assert 1 / capture(dim, 0.02, 1).h == pytest.approx(0.02 * overshoot, rel=0.02)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_small_probability_gives_dois_absorbing_ball(dim):
    step, probability = 0.03, 1e-3
    q = math.sqrt(2 * probability) / step
    exact = q * iv(dim / 2, q) / iv(dim / 2 - 1, q)
    assert capture(dim, step, probability).h == pytest.approx(exact, rel=0.01)


def test_rebinding_is_that_of_a_random_walk():
    random, walkers, far = np.random.default_rng(1), 20_000, 8
    positions, absorbed, returning = np.tile([1.2, 0.0, 0.0], (walkers, 1)), 0, 0.0
    profile = capture(3, 0.8, 0.7)
    while len(positions):
        positions += 0.8 * random.standard_normal(positions.shape)
        r = np.linalg.norm(positions, axis=1)
        hit = (r < 1) & (random.random(len(r)) < 0.7)
        absorbed += hit.sum()
        returning += (profile.h / (1 + profile.h) / r[r > far]).sum()
        positions = positions[~hit & (r <= far)]
    share = (absorbed + returning) / walkers
    error = math.sqrt(share * (1 - share) / walkers)
    assert profile.rebinding(1.2) == pytest.approx(share, abs=4 * error)


@pytest.mark.parametrize("rate", [1e-3, 1, 30])
def test_the_binding_radius_gives_its_rate(rate):
    radius = binding_radius(rate, 2, 0.1, 0.5)
    assert effective_rate(radius, 2, 0.1, 0.5) == pytest.approx(rate, rel=0.03)
