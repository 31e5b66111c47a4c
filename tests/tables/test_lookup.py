"""Lookups against the direct values, closed forms and limits."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from greenbd.client import OutsideTablesError, open_tables
from greenbd.tablegen import ArgumentError, evaluate
from greenbd.tablegen.quantities import QUANTITIES

RELATIVE = ("p_reac", "reacted", "rate", "volume")
# The flat wall's band, a cone alone, a cone with all angles near contact, and all angles.
ANGULAR_CASES = [(3, 1e-3), (2, 0.05), (2, 0.3), (3, 0.3), (2, 50.0), (3, 1000.0)]


def moves(tau, count=60):
    rng = np.random.default_rng(7)
    R, R0 = 1 + 10 * np.sqrt(tau) * rng.random((2, count)) ** 2
    s = 8 * np.sqrt(tau / (R * R0))
    theta = np.pi * s / (s**4 + np.pi**4) ** 0.25 * rng.random(count)
    return {"R": R, "R0": R0, "tau": tau, "h": 10 ** rng.uniform(-12, 6, count), "theta": theta}


def only(quantity, points):
    return {key: points[key] for key in QUANTITIES[quantity].arguments if key in points}


def assert_accurate(tables, quantity, dim, points):
    arguments = only(quantity, points)
    found, true = tables.lookup(quantity, dim, **arguments), evaluate(quantity, dim, **arguments)
    scale = true if quantity in RELATIVE else 1
    if quantity == "green":
        scale = np.maximum(true, evaluate("free", dim, **only("free", points)))
    errors = np.abs(found - true) / scale
    worst = {key: np.broadcast_to(x, errors.shape)[errors.argmax()] for key, x in arguments.items()}
    assert errors.max() < 1e-4, worst


@pytest.mark.parametrize("quantity", ["p_enc", "p_reac", "angular_cdf", "green"])
@pytest.mark.parametrize(("dim", "tau"), ANGULAR_CASES[1:])
def test_angular_quantities(tables, quantity, dim, tau):
    assert_accurate(tables, quantity, dim, moves(tau))


@pytest.mark.parametrize("quantity", ["p_enc", "p_reac", "radial_cdf", "green"])
@pytest.mark.parametrize(("dim", "decades"), [(2, (-1, 0)), (2, (4, 5)), (3, (-7, 5))])
def test_radial_quantities(tables, quantity, dim, decades):
    points = moves(np.logspace(*decades, 200)[:-1], 199)
    del points["theta"]
    assert_accurate(tables, quantity, dim, points)


@pytest.mark.parametrize("quantity", ["survival", "reacted", "rate", "volume"])
@pytest.mark.parametrize("dim", [2, 3])
def test_kinetics_at_every_tau(tables, quantity, dim):
    assert_accurate(tables, quantity, dim, moves(np.logspace(-9, 5, 500), 500))


def test_the_sphere_has_the_closed_forms_of_smoluchowski_and_collins_and_kimball(tables):
    tau = np.logspace(-8, 5, 131)
    root, h = np.sqrt(tau), 0.7
    R0 = 1 + 1.3 * root
    absorbed = tables.lookup("reacted", 3, R0=R0, tau=tau, h=np.inf)
    np.testing.assert_allclose(absorbed, special.erfc(0.65) / R0, rtol=1e-5)
    rate = 4 * np.pi * h / (1 + h) * (1 + h * special.erfcx((1 + h) * root))
    np.testing.assert_allclose(tables.lookup("rate", 3, tau=tau, h=h), rate, rtol=1e-5)
    volume = 4 * np.pi * (tau + 2 * root / np.sqrt(np.pi))
    np.testing.assert_allclose(tables.lookup("volume", 3, tau=tau, h=np.inf), volume, rtol=1e-5)


@pytest.mark.parametrize("tau", [1e-14, 1e-22])
def test_a_very_slow_pair_meets_a_flat_wall(tables, tau):
    root = np.sqrt(tau)
    R, R0, theta, h = 1 + 0.8 * root, 1 + 1.1 * root, 1.5 * root, 0.4 / root
    gap, gap0, move = (R - 1) / root, (R0 - 1) / root, {"R": R, "R0": R0, "tau": tau}
    expected = {
        "p_enc": np.exp(-gap * gap0),
        "p_reac": 0.4 * np.sqrt(np.pi) * special.erfcx((gap + gap0) / 2 + 0.4),
        "angular_cdf": 1 - np.exp(-(1.5**2) / 4),
    }
    for quantity, value in expected.items():
        found = tables.lookup(quantity, 3, **only(quantity, move | {"theta": theta, "h": h}))
        assert found == pytest.approx(value, abs=1e-5)
    tail = special.erfc((gap + gap0) / 2) / special.erfc(gap0 / 2)
    assert tables.lookup("radial_cdf", 3, **move) == pytest.approx(1 - tail, abs=1e-5)


@pytest.mark.parametrize("quantity", ["p_enc", "p_reac", "angular_cdf"])
def test_thousands_of_waves(tables, quantity):
    assert_accurate(tables, quantity, 3, moves(np.logspace(-5, -2.2, 20), 20))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("quantity", ["p_enc", "p_reac", "angular_cdf"])
def test_the_far_side_is_held_wherever_moves_reach_it(tables, quantity, dim):
    points = {"R": 1.4, "R0": 1.1, "tau": 0.3, "h": 2.0, "theta": np.linspace(2.5, np.pi, 9)}
    assert_accurate(tables, quantity, dim, points)


def test_the_corner_where_the_waves_cancel_most(tables):
    corner = {"R": 1.0, "R0": 1.0, "tau": np.linspace(0.13, 0.135, 6), "theta": np.pi, "h": 1e-6}
    found = tables.lookup("p_reac", 3, **corner)
    np.testing.assert_allclose(found, evaluate("p_reac", 3, **corner), rtol=2e-5)


@pytest.mark.parametrize(("dim", "tau"), ANGULAR_CASES)
def test_cdfs_rise_from_zero_to_one(tables, dim, tau):
    R0 = 1 + np.sqrt(tau) * np.array([0, 0.01, 1, 4, 10])[:, None]
    ramp = np.r_[0, np.logspace(-9, -3, 50), np.linspace(0.002, 1, 2000)]
    radial = tables.lookup("radial_cdf", dim, R=1 + 12 * np.sqrt(tau) * ramp, R0=R0, tau=tau)
    angular = tables.lookup("angular_cdf", dim, theta=np.pi * ramp, R=R0[:, None], R0=R0, tau=tau)
    for cdf in (radial, angular):
        assert (np.diff(cdf) >= 0).all()
        assert (cdf[..., 0] == 0).all() and (cdf[..., -1] == 1).all()


@pytest.mark.parametrize(
    ("quantity", "point", "limit"),
    [
        ("p_enc", {"R": 0.3, "R0": 50.0, "theta": 3.0}, 1),
        ("p_enc", {"R": 50.0, "R0": 1.0}, 1),
        ("p_enc", {"R": 50.0, "R0": 2.0}, 0),
        ("p_enc", {"R": 50.0, "R0": 49.0, "theta": 2.0}, 0),
        ("p_reac", {"R": 50.0, "R0": 2.0, "h": 0.0}, 0),
        ("p_reac", {"R": 50.0, "R0": 2.0, "h": np.inf, "theta": 3.0}, 1),
        ("survival", {"R0": 7.0, "h": np.inf}, 1),
        ("survival", {"R0": 1.0, "h": np.inf}, 0),
        ("survival", {"R0": 1.1, "h": 0.0}, 1),
        ("rate", {"h": 0.0}, 0),
        ("green", {"R": 1.0, "R0": 1.2, "h": np.inf}, 0),
        ("radial_cdf", {"R": 7.0, "R0": 1.0}, 1),
        ("angular_cdf", {"R": 6.0, "R0": 6.0, "theta": 3.0}, 1),
    ],
)
def test_limits_are_exact(tables, quantity, point, limit):
    assert tables.lookup(quantity, 3, tau=0.3, **point) == limit


def test_far_from_the_boundary_the_pair_is_free(tables):
    move = {"R": 30.0, "R0": 30.5, "tau": 0.3, "theta": 0.01}
    assert tables.lookup("green", 3, h=1.0, **move) == pytest.approx(evaluate("free", 3, **move))


@pytest.mark.parametrize(
    ("quantity", "point", "field"),
    [
        ("survival", {"R0": 2.0, "h": 1.0, "tau": 1.001e5}, "tau"),
        ("p_enc", {"R": 8.0, "R0": 1.01}, "R"),
        # Both ends are far off, but the straight move passes through the boundary.
        ("p_enc", {"R": 50.0, "R0": 49.0, "theta": np.pi}, "R0"),
        ("p_reac", {"R": 1.5, "R0": 8.0, "h": 1.0}, "R0"),
        ("p_reac", {"R": 6.0, "R0": 6.0, "h": 1.0, "theta": 3.0}, "theta"),
        ("radial_cdf", {"R": 1.5, "R0": 8.0}, "R0"),
        ("angular_cdf", {"R": 8.0, "R0": 1.5, "theta": 0.1}, "R"),
    ],
)
def test_beyond_the_grid_is_an_error_and_not_an_extrapolation(tables, quantity, point, field):
    with pytest.raises(OutsideTablesError, match="evaluate") as caught:
        tables.lookup(quantity, 3, **{"tau": 0.3} | point)
    assert caught.value.field == field
    assert np.isnan(tables.lookup(quantity, 3, outside="nan", **{"tau": 0.3} | point))


def test_one_point_outside_fails_a_batch_unless_nan_is_asked_for(tables):
    batch = {"R": [1.5, 9.0, 2.0], "R0": 1.2, "tau": 0.3, "h": 1.0}
    with pytest.raises(OutsideTablesError, match=r"R = 9\.0"):
        tables.lookup("p_reac", 3, **batch)
    assert np.isnan(tables.lookup("p_reac", 3, outside="nan", **batch)).tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    "bad", [{"R0": 0.9}, {"tau": 0}, {"h": -1}, {"R0": np.nan}, {"theta": 1}, {"outside": "clamp"}]
)
def test_bad_arguments_are_named(tables, bad):
    with pytest.raises(ArgumentError) as caught:
        tables.lookup("survival", 3, **{"R0": 1.5, "tau": 1.0, "h": 1.0} | bad)
    assert [caught.value.field] == list(bad)


@pytest.mark.parametrize("shape", [(), (1, 1), (0,), (2, 0), (2, 3)])
def test_the_result_has_the_broadcast_shape(tables, shape):
    found = tables.lookup("survival", 3, R0=np.full(shape, 1.5), tau=1.0, h=1.0)
    assert isinstance(found, np.ndarray) and found.shape == shape


def test_a_batch_of_several_blocks_keeps_its_order(tables):
    tau = np.logspace(-3, 3, 150_001)
    found = tables.lookup("volume", 3, tau=tau, h=1.0)
    assert (found[::1000] == tables.lookup("volume", 3, tau=tau[::1000], h=1.0)).all()


distances = st.one_of(st.floats(1, 8), st.floats(1, allow_infinity=False))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("quantity", list(QUANTITIES))
@given(
    R=distances,
    R0=distances,
    tau=st.sampled_from([5e-324, 1e-300, 1e-3, 0.3, 1000.0, 1e300]),
    h=st.floats(0),
    theta=st.floats(0, np.pi),
    u=st.floats(0, 1),
    delta=st.floats(0, allow_infinity=False),
    radial=st.booleans(),
)
def test_any_point_gives_a_sane_value_alone_and_in_a_batch(tables, quantity, radial, **point):
    if radial and QUANTITIES[quantity].optional:
        del point["theta"]
    if quantity == "green" and point["tau"] < 0.3:
        point["h"] = np.inf  # spares the suite one slow chunk
    point = only(quantity, point)
    twice = tables.lookup(quantity, 3, outside="nan", **{k: [x, x] for k, x in point.items()})
    try:
        value = tables.lookup(quantity, 3, **point)
    except OutsideTablesError:
        assert np.isnan(twice).all()
        return
    largest = np.inf if quantity.startswith("draw") else np.finfo(float).max
    assert 0 <= value <= (1 if QUANTITIES[quantity].probability else largest)
    np.testing.assert_allclose(twice, value, rtol=1e-12)


def test_threads_share_one_set_of_tables(tables):
    fresh, tau = open_tables(), np.logspace(-3, 5, 50)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: fresh.lookup("rate", 2, tau=tau, h=1.0), range(8)))
    assert (found == tables.lookup("rate", 2, tau=tau, h=1.0)).all()


def test_a_pickled_copy_carries_the_chunks_read_so_far(folder):
    point = {"R": 30.0, "R0": 20.0, "tau": 3e4, "theta": 1.0}
    original = open_tables(folder)
    value = original.lookup("p_enc", 3, **point)
    sent = pickle.dumps(original)
    folder.rename(folder.with_name("gone"))
    copy = pickle.loads(sent)
    assert copy.lookup("p_enc", 3, **point) == value
    assert (copy.checksum, copy.source) == (original.checksum, str(folder))
    assert not folder.exists()
