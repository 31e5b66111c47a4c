"""`direct` against mpmath, and against the laws that tie its quantities together."""

import numpy as np
import pytest
from function_cases import FORMS, arguments_of, assert_agree, gauss, likely_moves
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from greenbd.tablegen import evaluate
from greenbd.tablegen.functions import kernel
from greenbd.tablegen.quantities import QUANTITIES

both_dims = pytest.mark.parametrize("dim", [2, 3])
all_times = pytest.mark.parametrize("tau", [1e-5, 0.03, 2.0, 1e5])


def shells(dim, tau, end=None):
    """Distances, and the volumes that integrate over them."""
    log_R, weights = gauss(0, np.log(end or 1 + 16 * np.sqrt(tau)), 120)
    return np.exp(log_R), kernel.SOLID_ANGLE[dim] * np.exp(dim * log_R) * weights


@both_dims
@pytest.mark.parametrize(("name", "angular"), FORMS)
def test_within_1e_10_of_mpmath(name, angular, dim):
    taus = np.array([3e-3, 1e5] if angular else [1e-5, 0.5, 1e5])
    arguments = arguments_of(name, angular, likely_moves(taus, seed=len(name) + dim))
    expected = evaluate(name, dim, **arguments, method="mpmath", digits=12)
    assert_agree(name, dim, arguments, evaluate(name, dim, **arguments), expected, 1e-10)


@both_dims
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("p_reac", {"R": 1, "R0": 1, "tau": 1e-5, "h": 1e-12}),
        ("p_reac", {"R": 1, "R0": 2, "tau": 1e5, "h": 1e-6, "theta": np.pi}),
        ("p_reac", {"R": 30, "R0": 2, "tau": 1e7, "h": 0.5, "theta": 1}),
        ("reacted", {"R0": 2, "tau": 0.01, "h": 1e-12}),
        ("volume", {"tau": 1e-5, "h": 1e-12}),
        ("rate", {"tau": 0.0055, "h": 1e300}),
        ("rate", {"tau": 1e20, "h": np.inf}),
        ("volume", {"tau": 1e-20, "h": 1e10}),
    ],
)
def test_relative_accuracy_at_the_extremes(name, arguments, dim):
    expected = evaluate(name, dim, **arguments, method="mpmath", digits=12)
    assert_agree(name, dim, arguments, evaluate(name, dim, **arguments), expected, 1e-10)


def test_the_papers_3d_form_where_it_does_not_overflow():
    R, R0, tau, h = np.array([1, 1.3, 2.5]), 1.2, 0.4, 2.0
    x, kappa = R + R0 - 2, 1 + h
    loss = np.exp(kappa**2 * tau + x * kappa) * special.erfc(
        kappa * np.sqrt(tau) + x / (2 * np.sqrt(tau))
    )
    images = np.exp(-((R - R0) ** 2) / (4 * tau)) + np.exp(-(x**2) / (4 * tau))
    expected = (images / np.sqrt(np.pi * tau) - 2 * kappa * loss) / (8 * np.pi * R * R0)
    assert evaluate("green", 3, R=R, R0=R0, tau=tau, h=h) == pytest.approx(expected, rel=1e-13)


@both_dims
@all_times
@pytest.mark.parametrize("h", [0, 0.7, 400, np.inf])
def test_green_integrates_to_the_survival(dim, tau, h):
    R, volumes = shells(dim, tau)
    R0 = 1 + np.sqrt(tau)
    mass = volumes @ evaluate("green", dim, R=R, R0=R0, tau=tau, h=h)
    assert mass == pytest.approx(evaluate("survival", dim, R0=R0, tau=tau, h=h), abs=1e-11)


@both_dims
@all_times
def test_volume_is_the_integral_of_both_reacted_and_rate(dim, tau):
    R0, volumes = shells(dim, tau)
    roots, weights = gauss(np.log(1e-16 * tau), np.log(tau), 200)
    times, volume = np.exp(roots), evaluate("volume", dim, tau=tau, h=5)
    assert volumes @ evaluate("reacted", dim, R0=R0, tau=tau, h=5) == pytest.approx(volume, 1e-10)
    assert weights * times @ evaluate("rate", dim, tau=times, h=5) == pytest.approx(volume, 1e-10)


@both_dims
@all_times
def test_the_cdfs_integrate_the_density_of_encounters(dim, tau):
    start, end = {"R0": 1 + 0.5 * np.sqrt(tau), "tau": tau}, 1 + 1.5 * np.sqrt(tau)

    def density(**where):
        ref, absorbed = (evaluate("green", dim, **start, **where, h=h) for h in (0, np.inf))
        return ref - absorbed

    R, volumes = shells(dim, tau, end)
    within = volumes @ density(R=R) / evaluate("reacted", dim, **start, h=np.inf)
    assert evaluate("radial_cdf", dim, **start, R=end) == pytest.approx(within, abs=1e-10)

    angle = min(2.0, 2 * np.sqrt(tau))
    theta, weights = gauss(0, angle, 30)
    measure = weights * (np.sin(theta) / 2 if dim == 3 else 1 / np.pi)
    within = measure @ density(R=end, theta=theta) / density(R=end)
    found = evaluate("angular_cdf", dim, **start, R=end, theta=angle)
    assert found == pytest.approx(within, abs=1e-10)


@both_dims
@all_times
def test_the_cdfs_rise_from_0_to_1(dim, tau):
    R0, grid = 1 + np.sqrt(tau), np.concatenate([[0], np.geomspace(1e-6, 1, 400)])
    for cdf in (
        evaluate("radial_cdf", dim, R=1 + 50 * np.sqrt(tau) * grid, R0=R0, tau=tau),
        evaluate("angular_cdf", dim, theta=np.pi * grid, R=R0, R0=R0, tau=tau),
    ):
        assert (cdf[0], cdf[-1]) == (0, 1)
        assert np.diff(cdf).min() >= 0


@both_dims
def test_exact_limits(dim):
    move = {"R0": 1.2, "tau": 0.1, "theta": 1.0}
    assert evaluate("p_enc", dim, R=[0, 0.5, 1], **move).tolist() == [1, 1, 1]
    assert evaluate("p_enc", dim, R=9, R0=1, tau=1e-5) == 1
    assert evaluate("p_reac", dim, R=2, h=[0, np.inf], **move).tolist() == [0, 1]
    assert evaluate("green", dim, R=1, h=np.inf, **move) == 0
    assert evaluate("survival", dim, R0=1, tau=1, h=[0, np.inf]).tolist() == [1, 0]


@both_dims
def test_short_steps_see_a_flat_wall(dim):
    tau = 1e-24
    R, R0 = 1 + 1e-12, 1 + 2e-12
    wall = np.exp(-(R - 1) * (R0 - 1) / tau)
    assert evaluate("p_enc", dim, R=R, R0=R0, tau=tau) == pytest.approx(wall, rel=1e-10)


@both_dims
def test_the_array_kernel_gives_the_compiled_sum(dim):
    move = likely_moves(np.geomspace(1e-3, 1e3, 12))
    R, R0, tau, theta = (move[key] for key in ("R", "R0", "tau", "theta"))
    path = kernel.contour(R + R0 - 2, tau)
    waves = kernel.Waves(dim, path.q, kernel.wave_count(R, R0, tau).max())
    both = waves.phi(R[:, None]) * waves.phi(R0[:, None])
    amplitudes = path.invert(both * (1 / waves.Lambda - waves.ik))
    scattered = (amplitudes * kernel.angular_weights(dim, theta, waves.count)).sum(axis=0)
    free = evaluate("free", dim, R=R, R0=R0, tau=tau, theta=theta)
    expected = free + scattered * np.exp(-((R + R0 - 2) ** 2) / (4 * tau))
    assert evaluate("green", dim, **move | {"h": 0}) == pytest.approx(expected, rel=1e-10)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


distances = st.just(1.0) | powers(-15, 3).map(lambda gap: 1 + gap)
points = st.fixed_dictionaries(
    {
        "R": distances,
        "R0": distances,
        "tau": powers(-5, 5),
        "h": st.sampled_from([0, 5e-324, 1e308, np.inf]) | powers(-12, 12),
        "theta": st.floats(0, np.pi),
    }
)


@given(point=points, dim=st.sampled_from([2, 3]))
@pytest.mark.filterwarnings("error")
def test_every_value_is_in_range_and_symmetric(point, dim):
    for name, angular in FORMS:
        arguments = arguments_of(name, angular, point)
        value = evaluate(name, dim, **arguments)
        assert 0 <= value <= (1 if QUANTITIES[name].probability else 1e300)
        if name in ("p_enc", "p_reac"):
            swapped = arguments | {"R": point["R0"], "R0": point["R"]}
            assert evaluate(name, dim, **swapped) == pytest.approx(value, abs=1e-8)
