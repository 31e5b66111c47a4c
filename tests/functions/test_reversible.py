import numpy as np
import pytest
from function_cases import gauss

from greenbd.tablegen import ArgumentError, evaluate
from greenbd.tablegen.functions.reversible import bound_probability

pytestmark = pytest.mark.parametrize("dim", [2, 3])


def test_without_dissociation_bound_means_reacted(dim):
    point = {"R0": 1.3, "tau": [1e-3, 1, 1e3], "h": 2}
    expected = evaluate("reacted", dim, **point)
    assert bound_probability(dim, **point, delta=0) == pytest.approx(expected, rel=1e-11)


def test_without_rebinding_a_complex_decays_exponentially(dim):
    tau = np.array([0.01, 1, 5])
    assert bound_probability(dim, tau=tau, h=0, delta=2) == pytest.approx(np.exp(-2 * tau))


def test_the_renewal_equation(dim):
    """A complex is gone at τ if it parted at some t and has not met again: δ ∫ P(t) S(τ − t)."""
    tau, h, delta = 2.0, 3.0, 1.5
    angle, weights = gauss(0, np.pi / 2)
    t, dt = tau * np.sin(angle) ** 2, tau * np.sin(2 * angle) * weights
    apart = evaluate("survival", dim, R0=1, tau=tau - t, h=h)
    gone = delta * dt @ (bound_probability(dim, tau=t, h=h, delta=delta) * apart)
    assert bound_probability(dim, tau=tau, h=h, delta=delta) == pytest.approx(1 - gone, abs=1e-10)


@pytest.mark.parametrize("R0", [None, 1, 2])
def test_infinite_h_is_the_limit_at_a_fixed_ratio(dim, R0):
    limit = bound_probability(dim, tau=3, h=np.inf, delta_over_h=0.5, R0=R0)
    assert 0.05 < limit < 0.95
    assert limit == pytest.approx(bound_probability(dim, tau=3, h=1e9, delta=5e8, R0=R0), 1e-8)


def test_the_rate_of_dissociation_is_given_once(dim):
    with pytest.raises(ArgumentError, match="exactly one"):
        bound_probability(dim, tau=1, h=1, delta=1, delta_over_h=1)
