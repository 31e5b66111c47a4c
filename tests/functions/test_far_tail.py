"""Angles at which the sum over partial waves is noise."""

import mpmath
import numpy as np
import pytest

from greenbd.tablegen import evaluate
from greenbd.tablegen.functions import angular
from greenbd.tablegen.functions.complex_order import bessel

both_dims = pytest.mark.parametrize("dim", [2, 3])


@pytest.mark.parametrize(
    ("name", "dim", "arguments"),
    [
        ("p_reac", 2, {"R": 1, "R0": 1, "tau": 0.08, "h": 0.7, "theta": np.pi}),
        ("p_reac", 3, {"R": 1.3, "R0": 1.1, "tau": 0.08, "h": 1e-6, "theta": 3.0}),
        ("p_enc", 2, {"R": 2, "R0": 3, "tau": 0.2, "theta": 2.3}),
        ("p_enc", 3, {"R": 2, "R0": 1.5, "tau": 0.05, "theta": 1.2}),
        ("green", 3, {"R": 1.5, "R0": 1.2, "tau": 0.1, "h": np.inf, "theta": np.pi}),
    ],
)
def test_relative_accuracy_against_mpmath(name, dim, arguments):
    expected = float(evaluate(name, dim, **arguments, method="mpmath", digits=16))
    assert evaluate(name, dim, **arguments) == pytest.approx(expected, rel=1e-10, abs=0)


@both_dims
@pytest.mark.parametrize("name", ["p_enc", "p_reac", "green"])
def test_the_two_routes_agree_where_both_hold(name, dim, monkeypatch):
    tau = np.array([1e-5, 1e-5, 1e-3, 0.1, 0.5, 30, 1e4])
    R = np.array([1.002, 1.02, 1.01, 1.5, 1.2, 100, 4e4])
    R0 = np.array([1.001, 1.001, 2, 1.4, 1.5, 120, 3e4])
    theta = np.array([0.015, 0.014, 0.1, 1.2, 3, 3, np.pi])
    arguments = {"R": R, "R0": R0, "tau": tau, "theta": theta} | (
        {} if name == "p_enc" else {"h": 2}
    )
    monkeypatch.setattr(angular, "RESOLVED", 0)
    by_sum = evaluate(name, dim, **arguments)
    monkeypatch.setattr(angular, "RESOLVED", 2)
    by_integral = evaluate(name, dim, **arguments)
    assert not np.array_equal(by_sum, by_integral)
    assert by_integral == pytest.approx(by_sum, rel=1e-10, abs=0)


@both_dims
def test_p_enc_climbs_through_the_edge_of_the_shadow(dim):
    R, edge = 1.5, 2 * np.arccos(1 / 1.5)
    theta = np.concatenate([[0], edge + np.linspace(-0.04, 0.04, 21), [np.pi]])
    p = evaluate("p_enc", dim, R=R, R0=R, tau=1e-5, theta=theta)
    assert (p[0], p[-1]) == (0, 1)
    assert np.diff(p).min() >= 0
    # A grazing bridge passes the sphere on either side, and more often touches it.
    assert 0.5 < p[11] < 0.65


@both_dims
def test_a_reflected_ray_reacts_as_at_a_flat_wall(dim):
    """The ray spends a local time 1/(q cos i) at the wall, where q = L/2τ."""
    R, tau, theta, h = 3.0, 1e-5, 1.0, 1e5
    normal = (R * np.cos(theta / 2) - 1) / tau
    found = evaluate("p_reac", dim, R=R, R0=R, tau=tau, h=h, theta=theta)
    assert found == pytest.approx(h / (h + normal), rel=1e-4)


@both_dims
def test_a_creeping_path_reacts_along_its_length(dim):
    """To first order h adds h/(|a'| ∛(4q)) to the decay per radian, where Ai'(a') = 0."""
    tau, h = 1e-5, 10.0
    q = np.pi / (2 * tau)
    exponent = np.pi * h / (1.0187929716 * (4 * q) ** (1 / 3))
    found = evaluate("p_reac", dim, R=1, R0=1, tau=tau, h=h, theta=np.pi)
    assert -np.log1p(-found) == pytest.approx(exponent, rel=0.02)


def test_bessel_functions_of_complex_order():
    z = np.array([3 + 1j, 16 + 12j, 41 + 5j, 200 + 10j, 30 + 2j, 900 + 0j])
    mu = np.array([2 - 1j, 8 + 2j, 26 + 22j, 203 + 9j, 70 - 60j, 100 + 5j])
    side = np.array([1.0, 1, -1, -1, 1, 1])
    for order, x, sign, *found in zip(1j * mu, z, side, *bessel(mu, z, side), strict=True):
        with mpmath.workdps(25):
            k = mpmath.besselk(order, x)
            slope = x * mpmath.besselk(order + 1, x) / k - order
            expected = [k * mpmath.exp(x), slope, k * mpmath.besseli(sign * order, x)]
        found[0] = np.exp(found[0])
        assert found == pytest.approx([complex(value) for value in expected], rel=1e-12, abs=0)
