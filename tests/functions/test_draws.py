"""The survivors' laws and the draws: against mpmath, closed forms and their own definitions."""

import numpy as np
import pytest
from function_cases import gauss
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from greenbd.client import OutsideTablesError, open_tables
from greenbd.tablegen import ArgumentError, evaluate

both_dims = pytest.mark.parametrize("dim", [2, 3])


@pytest.fixture(scope="module")
def lookup():
    return open_tables().lookup


def judged(name, dim, **point):
    return evaluate(name, dim, **point, method="mpmath", digits=12).astype(float)


# (R, R0, tau, h): apart, near a contact that absorbs on either side or both, and at the limit.
STEPS = [
    (1.2, 1.05, 0.012, 3.0),
    (1.3, 1 + 1e-7, 0.4, 1e8),
    (1.02, 1.01, 1e5, 1e4),
    (1.5, 1.0, 2.0, np.inf),
    (9.0, 7.0, 1.5, 0.0),
]


@both_dims
@pytest.mark.parametrize(("R", "R0", "tau", "h"), STEPS)
def test_draws_are_within_their_bounds_by_mpmath(lookup, dim, R, R0, tau, h):
    step, u = {"R0": R0, "tau": tau, "h": h}, 0.37
    for draw, law, variable, more in (
        ("draw_distance", "survivor_radial_cdf", "R", {}),
        ("draw_angle", "survivor_angular_cdf", "theta", {"R": R}),
    ):
        drawn = {variable: evaluate(draw, dim, u=u, **step, **more)} | step | more
        assert judged(law, dim, **drawn) == pytest.approx(u, abs=1e-9)
        assert evaluate(law, dim, **drawn) == pytest.approx(u, abs=1e-10)
        assert lookup(law, dim, **drawn) == pytest.approx(u, abs=5e-5)


@both_dims
def test_times_are_within_their_bounds_by_mpmath(lookup, dim):
    u, R0, h = np.array([[0.2, 1.5, 3], [1e-7, 1, 1e-5], [0.9, 1.001, np.inf]]).T
    for function, bound in ((evaluate, 1e-9), (lookup, 1e-5)):
        tau = function("draw_time", dim, u=u, R0=R0, h=h)
        assert judged("reacted", dim, R0=R0, tau=tau, h=h) == pytest.approx(u, rel=bound)


@both_dims
def test_lookups_invert_the_direct_laws_everywhere(lookup, dim):
    rng, count = np.random.default_rng(dim), 4000
    tau, u = 10 ** rng.uniform(-4, 5, count), rng.random(count)
    R, R0 = 1 + 8 * np.sqrt(tau) * rng.random((2, count)) ** 4
    step = {"R0": R0, "tau": tau, "h": 10 ** rng.uniform(-3, 4, count) * (1 + tau**-0.5)}
    distance = lookup("draw_distance", dim, u=u, **step)
    theta = lookup("draw_angle", dim, u=u, R=R, **step)
    assert abs(evaluate("survivor_radial_cdf", dim, R=distance, **step) - u).max() < 1e-5
    assert abs(evaluate("survivor_angular_cdf", dim, theta=theta, R=R, **step) - u).max() < 5e-5


@both_dims
@pytest.mark.parametrize(("R0", "tau", "h"), [(1.001, 1e-5, 300), (1.5, 1, 2), (3, 1e4, np.inf)])
def test_the_laws_are_integrals_of_green(dim, R0, tau, h):
    step, R = {"R0": R0, "tau": tau, "h": h}, R0 + np.sqrt(tau)
    log_r, weights = gauss(0, np.log(R))
    shells = 2 * (dim - 1) * np.pi * np.exp(dim * log_r) * weights
    mass = shells @ evaluate("green", dim, R=np.exp(log_r), **step)
    expected = mass / evaluate("survival", dim, **step)
    assert evaluate("survivor_radial_cdf", dim, R=R, **step) == pytest.approx(expected, abs=1e-10)

    theta = min(1.0, np.sqrt(tau))
    angles, weights = gauss(0, theta, 24)
    weights = weights * (np.sin(angles) / 2 if dim == 3 else 1 / np.pi)
    mass = weights @ evaluate("green", dim, R=R, theta=angles, **step)
    found = evaluate("survivor_angular_cdf", dim, theta=theta, R=R, **step)
    assert found == pytest.approx(mass / evaluate("green", dim, R=R, **step), abs=1e-10)


def test_an_absorbing_sphere_gives_smoluchowskis_times():
    u = np.array([1e-200, 1e-12, 0.01, 0.3, 0.4999])
    exact = (1 / (2 * special.erfcinv(2 * u))) ** 2
    assert evaluate("draw_time", 3, u=u, R0=2, h=np.inf) == pytest.approx(exact, rel=1e-7)
    assert np.isinf(evaluate("draw_time", 3, u=[0.5, 0.7], R0=2, h=np.inf)).all()
    assert np.isinf(evaluate("draw_time", 3, u=[0.249, 0.251], R0=2, h=1)).tolist() == [0, 1]


def test_in_2d_times_go_on_to_the_largest_double():
    tau, beyond = evaluate("draw_time", 2, u=[0.99, 0.999], R0=2, h=1)
    # S tends to 2 (ln R0 + 1/h) / (ln 4τ − γ + 2/h), with a relative error of 1.6/ln²τ.
    assert 2 * (np.log(2) + 1) / (np.log(4 * tau) - np.euler_gamma + 2) == pytest.approx(0.01, 1e-4)
    assert beyond == np.inf


@both_dims
def test_far_from_contact_the_move_is_free(lookup, dim):
    u, step = np.array([0.01, 0.5, 0.99]), {"R0": 1e6, "tau": 1e-4, "h": 1.0}
    sideways = 2e-2 * np.sqrt(special.gammaincinv((dim - 1) / 2, u))
    for function in (evaluate, lookup):
        radial = function("draw_distance", dim, u=u, **step) - 1e6
        assert radial == pytest.approx(np.sqrt(2e-4) * special.ndtri(u), abs=1e-7)
        assert 1e6 * function("draw_angle", dim, u=u, R=1e6, **step) == pytest.approx(
            sideways, 1e-5
        )


def powers(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


@given(
    dim=st.sampled_from([2, 3]),
    R=st.just(0.0) | powers(-14, 1.2),
    R0=st.just(0.0) | powers(-14, 1.2),
    tau=powers(-5, 5),
    h=st.sampled_from([0, 5e-324, 1e308, np.inf]) | powers(-12, 12),
)
@pytest.mark.filterwarnings("error")
def test_draws_rise_with_u_between_the_ends_of_their_range(lookup, dim, R, R0, tau, h):
    u = np.r_[0, 1e-9, 1e-4, np.linspace(0.01, 0.99, 9), 1 - 1e-4, 1 - 1e-8, 1]
    R, R0 = 1 + np.sqrt(tau) * np.array([R, R0])
    for function in (evaluate, lookup):
        times = function("draw_time", dim, u=u, R0=R0, h=h)
        distances = function("draw_distance", dim, u=u, R0=R0, tau=tau, h=h)
        angles = function("draw_angle", dim, u=u, R=R, R0=R0, tau=tau, h=h)
        assert (times[:-1] <= times[1:]).all() and times[0] == (0 if h else np.inf)
        assert (np.diff(distances) > 0).all() and distances[[0, -1]].tolist() == [1, np.inf]
        assert (np.diff(angles) > 0).all() and angles[[0, -1]].tolist() == [0, np.pi]


def test_mpmath_draws_more_digits_than_a_double_holds():
    tau = evaluate("draw_time", 3, u=0.25, R0=2, h=np.inf, method="mpmath", digits=25).item()
    assert str(tau).startswith("1.09905466915886620199")  # 1/(2 erfc⁻¹(½))²
    for name, point in (("draw_distance", {}), ("draw_angle", {"R": 2})):
        point |= {"u": 0.8, "R0": 1.5, "tau": 3, "h": 2}
        assert judged(name, 3, **point) == pytest.approx(evaluate(name, 3, **point), rel=1e-10)


@both_dims
@pytest.mark.parametrize("start", [{}, {"R0": 1.4}])
def test_bound_by_every_route(lookup, dim, start):
    point = {"tau": [0.02, 300.0], "h": [40.0, 0.5], "delta": [500.0, 0.01], **start}
    for function in (evaluate, lookup):
        assert function("bound", dim, **point) == pytest.approx(
            judged("bound", dim, **point), 1e-10
        )


def test_a_store_with_no_chunks_has_them_all(tmp_path):
    from greenbd.tablegen.tables.store import LocalStore

    bare, point = open_tables(LocalStore.create(tmp_path).path), {"u": 0.1, "R0": 2, "h": 1}
    assert bare.lookup("draw_time", 3, **point) == pytest.approx(evaluate("draw_time", 3, **point))


def test_what_is_out_of_range_is_refused(lookup):
    step = {"u": 0.5, "R": 1, "R0": 1, "tau": 1, "h": 1}
    for field, change in (("u", {"u": 1.01}), ("tau", {"tau": 1e-12}), ("u", {"u": None})):
        with pytest.raises(ArgumentError) as caught:
            evaluate("draw_angle", 2, **step | change)
        assert caught.value.field == field
    with pytest.raises(ArgumentError, match=r"does not give draw_angle.*direct"):
        evaluate("draw_angle", 2, **step, method="quadrature")
    with pytest.raises(OutsideTablesError):
        lookup("draw_angle", 2, **step | {"tau": 1e6})
    values = lookup("draw_angle", 2, **step | {"tau": [1e-12, 1e6]}, outside="nan")
    assert values[0] == pytest.approx(2e-6 * special.erfinv(0.5), rel=1e-5) and np.isnan(values[1])
