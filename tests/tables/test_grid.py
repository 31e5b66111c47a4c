"""The outer-product grids from which the simulator makes its own arrays."""

import numpy as np
import pytest

from greenbd.tablegen import ArgumentError

CASES = [(3, 1e-3), (2, 0.05), (2, 0.3), (3, 0.3), (2, 50.0), (3, 1000.0)]


@pytest.mark.parametrize(("dim", "tau"), CASES)
@pytest.mark.parametrize("quantity", ["log_p_enc", "p_reac", "angular_cdf"])
def test_a_grid_is_the_lookups_at_its_points(tables, quantity, dim, tau):
    R, R0 = (1 + 10 * np.sqrt(tau) * np.linspace(0, 1, n) for n in (13, 9))
    fraction, h = np.linspace(0, 1, 7), {"h": 1e-12} if quantity == "p_reac" else {}
    s = 8 * np.sqrt(tau / np.outer(R, R0)[..., None])
    theta = fraction * np.pi * s / (s**4 + np.pi**4) ** 0.25
    found = tables.grid(quantity, dim, tau=tau, R=R, R0=R0, theta=theta, **h)
    R, R0 = R[:, None, None], R0[:, None]
    name = quantity.removeprefix("log_")
    expected = tables.lookup(name, dim, R=R, R0=R0, tau=tau, theta=theta, **h)
    np.testing.assert_allclose(np.exp(found) if name != quantity else found, expected, rtol=1e-7)


@pytest.mark.parametrize("tau", [1e-30, 1e-3, 1.0, 1e5])
@pytest.mark.parametrize("quantity", ["log_p_enc", "p_reac", "radial_cdf"])
def test_radial_grids(tables, quantity, tau):
    R = 1 + 9 * np.sqrt(tau) * np.linspace(0, 1, 6)
    h, name = {"h": 2.0} if quantity == "p_reac" else {}, quantity.removeprefix("log_")
    found = tables.grid(quantity, 3, tau=tau, R=R, R0=R[:4], **h)
    expected = tables.lookup(name, 3, R=R[:, None], R0=R[:4], tau=tau, **h)
    np.testing.assert_allclose(np.exp(found) if name != quantity else found, expected, rtol=1e-7)


@pytest.mark.parametrize(("h", "value"), [(0.0, 0.0), (np.inf, 1.0)])
def test_reflecting_and_absorbing_pairs(tables, h, value):
    grid = {"tau": 1.0, "R": [1, 2, 3], "R0": [1, 2], "h": h}
    assert tables.grid("p_reac", 3, **grid).tolist() == [[value] * 2] * 3
    assert tables.grid("p_reac", 3, theta=[0.5], **grid).tolist() == [[[value]] * 2] * 3


@pytest.mark.parametrize(
    "bad",
    [
        {"R": [1.0, 11.1]},
        {"R": [0.5]},
        {"R0": [[1.0]]},
        {"tau": [1.0]},
        {"tau": 2e5},
        {"theta": [3.2]},
        {"theta": [[0.5]]},
        {"theta": [np.nan]},
        {"h": 1.0},
        {"quantity": "green"},
    ],
)
def test_bad_grids_are_refused(tables, bad):
    good = {"quantity": "log_p_enc", "tau": 1.0, "R": [1.5], "R0": [1.5], "theta": [0.5]}
    with pytest.raises(ArgumentError) as caught:
        tables.grid(dim=3, **good | bad)
    assert [caught.value.field] == list(bad)
