"""`quadrature`, `small_time` and `mpmath`: three more routes to the values of `direct`."""

import mpmath
import numpy as np
import pytest
from function_cases import FORMS, arguments_of, assert_agree, likely_moves
from scipy import special

from greenbd.tablegen import ArgumentError, evaluate

RADIAL = [name for name, angular in FORMS if not angular]


def small_time(name, **arguments):
    return evaluate(name, 2, method="small_time", **arguments)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("name", "angular"), FORMS)
def test_quadrature_is_within_1e_8(name, angular, dim):
    arguments = arguments_of(name, angular, likely_moves(np.geomspace(0.01, 10, 14)))
    found = evaluate(name, dim, **arguments, method="quadrature")
    assert_agree(name, dim, arguments, found, evaluate(name, dim, **arguments), 1e-8)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ["p_enc", "p_reac"])
def test_quadrature_is_right_or_refuses_all_the_way_into_the_tail(name, dim):
    outcomes = set()
    for theta in np.linspace(0, np.pi, 16):
        point = arguments_of(name, True, {"R": 1.3, "R0": 1.2, "tau": 0.03, "h": 2, "theta": theta})
        try:
            found = evaluate(name, dim, **point, method="quadrature")
        except ArgumentError as error:
            outcomes.add(error.field)
        else:
            outcomes.add("value")
            assert found == pytest.approx(evaluate(name, dim, **point), abs=1e-8)
    assert outcomes == {"value", "theta"}


@pytest.mark.parametrize("name", RADIAL)
@pytest.mark.parametrize("stretch", [1, 40])
def test_the_default_order_holds_for_every_h(name, stretch):
    point = likely_moves(np.geomspace(1e-12, 0.01, 400))
    point["R"] = 1 + stretch * (point["R"] - 1)
    arguments = arguments_of(name, False, point)
    expected = evaluate(name, 2, **arguments)
    assert_agree(name, 2, arguments, small_time(name, **arguments), expected, 1e-9)


@pytest.mark.parametrize("h", [0, 2, np.inf])
@pytest.mark.parametrize("order", [0, 1, 2, 3, 4])
def test_order_n_errs_as_tau_to_the_n_plus_1_over_2(h, order):
    tau = np.array([1e-4, 4e-4]) * (1 if order > 1 else 1e-2)
    arguments = {"R": 1 + 0.4 * np.sqrt(tau), "R0": 1 + 0.9 * np.sqrt(tau), "tau": tau, "h": h}
    errors = small_time("green", **arguments, order=order) / evaluate("green", 2, **arguments) - 1
    slope = np.log(errors[1] / errors[0]) / np.log(4)
    # For an absorbing wall the odd γ vanish at contact, which gains the even orders a step.
    expected = (order + 1) / 2 + (0.5 if h == np.inf and order % 2 == 0 else 0)
    assert slope == pytest.approx(expected, abs=0.1)


def test_order_2_has_the_papers_coefficients():
    R, R0, tau, h = 1.05, 1.02, 2e-3, 1.5
    total, product, root = R + R0, R * R0, np.sqrt(tau)
    gamma1 = -(product * (6 + 16 * h) + total) / (8 * product)
    gamma2 = (
        9 * (R**2 + R0**2)
        + product * (2 + total * (12 + 32 * h) + product * (36 + 192 * h + 256 * h**2))
    ) / (128 * product**2)
    u = (total - 2) / (2 * root)
    gaussian, erfc = np.exp(-(u**2)) / np.sqrt(np.pi), special.erfc(u)
    bracket = gaussian + gamma1 * erfc * root + 2 * gamma2 * (gaussian - u * erfc) * tau
    expected = evaluate("free", 2, R=R, R0=R0, tau=tau) + bracket / (
        4 * np.pi * np.sqrt(tau * product)
    )
    found = small_time("green", R=R, R0=R0, tau=tau, h=h, order=2, form="small_h")
    assert found == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_large_h_form_gains_a_power_of_h_with_each_order(order):
    arguments = {"R0": 1 + 1e-7, "tau": 1e-14, "h": np.array([1e9, 1e10])}
    found = small_time("reacted", **arguments, order=order, form="large_h")
    errors = found / evaluate("reacted", 2, **arguments) - 1
    assert np.log10(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("name", RADIAL)
@pytest.mark.filterwarnings("error")
def test_the_highest_order_is_stable(name):
    arguments = arguments_of(name, False, likely_moves(np.geomspace(1e-10, 0.01, 60)))
    found = small_time(name, **arguments, order=200)
    assert_agree(name, 2, arguments, found, evaluate(name, 2, **arguments), 1e-9)


def test_first_order_p_reac_is_the_limit_of_short_steps():
    arguments = {"R": 1.2, "R0": 1.1, "tau": np.array([1e-4, 1e-5]), "h": 3}
    found = small_time("p_reac", **arguments, form="first_order")
    assert found == pytest.approx(2 * 3 * arguments["tau"] / 0.3)
    errors = found / evaluate("p_reac", 2, **arguments) - 1
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.02)


def test_mpmath_gives_the_digits_asked_for():
    before = mpmath.mp.dps
    found = evaluate("reacted", 3, R0=2, tau=0.25, h=np.inf, method="mpmath", digits=40).item()
    assert mpmath.mp.dps == before
    with mpmath.workdps(50):
        assert abs(mpmath.mpf(found) / (mpmath.erfc(1) / 2) - 1) < 1e-39


def test_mpmath_in_2d_matches_its_librarys_own_bessel_functions():
    """Re q is near 50 here, where K_0 is 1e-43 of the I_0 that it is made from."""
    with mpmath.workdps(30):
        expected = mpmath.invertlaplace(
            lambda s: mpmath.besselk(1, s**0.5) / mpmath.besselk(0, s**0.5) / s**0.5,
            0.002,
            method="talbot",
            degree=30,
        )
    found = evaluate("rate", 2, tau=0.002, h=np.inf, method="mpmath")
    assert found == pytest.approx(2 * np.pi * float(expected), rel=1e-14)
