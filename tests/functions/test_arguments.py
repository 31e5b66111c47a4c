import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest

from greenbd.tablegen import ArgumentError, GreenbdError, evaluate
from greenbd.tablegen.functions.cost import cost
from greenbd.tablegen.functions.evaluation import METHODS
from greenbd.tablegen.quantities import check_arguments

GOOD = {"quantity": "p_reac", "dim": 2, "R": 1.1, "R0": 1.05, "tau": 0.01, "h": 3.0}


def refusal(**changes):
    with pytest.raises(ArgumentError) as caught:
        evaluate(**GOOD | changes)
    return caught.value


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("quantity", "preac"),
        ("quantity", None),
        ("dim", 1),
        ("dim", "2"),
        ("R", 0.99),
        ("R", np.inf),
        ("R", None),
        ("R", [[1, 2], [3]]),
        ("R", np.ma.array([1, 2], mask=[0, 1])),
        ("R0", [1.5, 0.5]),
        ("R0", 1 + 1j),
        ("R0", [1, None]),
        ("tau", 0),
        ("tau", np.nan),
        ("tau", "soon"),
        ("tau", 10**400),
        ("h", -1e-300),
        ("h", True),
        ("theta", -0.1),
        ("theta", 3.15),
        ("method", "fast"),
        ("order", 3),
        ("digits", 30),
    ],
)
def test_a_bad_argument_is_named(field, value):
    error = refusal(**{field: value})
    assert error.field == field
    assert field in str(error)
    assert isinstance(error, GreenbdError)
    assert isinstance(error, ValueError)


def test_an_argument_that_does_nothing_is_refused():
    assert refusal(quantity="p_enc").field == "h"


def test_a_near_miss_gets_a_suggestion():
    assert "Did you mean 'p_reac'" in str(refusal(quantity="P_react"))


def test_shapes_that_do_not_broadcast_are_listed():
    assert "R (2,), R0 (3,)" in str(refusal(R=[1, 2], R0=[1, 2, 3]))


def test_the_error_crosses_a_process_boundary():
    error = refusal(tau=-1)
    copy = pickle.loads(pickle.dumps(error))
    assert (copy.field, str(copy)) == ("tau", str(error))


def test_values_are_counted_before_they_are_allocated():
    axis = np.ones(10**5)
    shapes = {"R": axis, "R0": axis[:, None], "tau": axis[:, None, None]}
    with pytest.raises(ArgumentError, match="1,000,000,000,000,000 values"):
        check_arguments("p_enc", 3, **shapes, max_values=10**6)


@pytest.mark.parametrize(
    ("changes", "field", "better"),
    [
        ({"method": "quadrature", "tau": 1e-3}, "tau", "direct"),
        ({"method": "quadrature", "tau": 11}, "tau", "direct"),
        ({"method": "quadrature", "R": 100}, "R", "direct"),
        ({"method": "quadrature", "theta": 3}, "theta", "direct"),
        ({"method": "small_time", "tau": 0.02}, "tau", "direct"),
        ({"method": "small_time", "dim": 3}, "dim", "direct"),
        ({"method": "small_time", "theta": 0.1}, "theta", "direct"),
        ({"method": "small_time", "form": "large_h"}, "h", "auto"),
        ({"method": "small_time", "form": "small_h", "h": 50}, "h", "auto"),
        ({"method": "small_time", "form": "first_order"}, "tau", "auto"),
        ({"method": "mpmath", "tau": 1e-5, "theta": 3}, "tau", "direct"),
        ({"tau": 1e8, "theta": 1}, "tau", "mpmath"),
        ({"tau": 1e-10, "theta": 0}, "tau", "tables"),
        ({"tau": 1e-5, "R": 1e6, "theta": 0}, "tau", "radial"),
        ({"tau": 1e-40}, "tau", "units"),
    ],
)
def test_outside_its_range_a_method_names_a_better_one(changes, field, better):
    error = refusal(**changes)
    assert error.field == field
    assert better in str(error)


@pytest.mark.parametrize("method", METHODS)
def test_shapes(method):
    def rate(tau, h):
        return evaluate("rate", 2, tau=tau, h=h, method=method)

    assert rate(0.01, 0).shape == ()
    assert rate([], 1).shape == (0,)
    assert rate(np.empty((0, 1)), [1, 2]).shape == (0, 2)
    classical = 2 * np.pi * (10 / np.sqrt(np.pi) + 1 / 2 - 0.025 / np.sqrt(np.pi) + 0.01 / 8)
    assert rate([[0.01]], [0, "inf"]).tolist() == [[0, pytest.approx(classical, abs=1e-3)]]


def test_a_value_does_not_depend_on_its_batch():
    R, theta = np.linspace(1, 1.5, 3000)[:, None], np.array([0.1, 0.3])
    batch = evaluate(**GOOD | {"R": R, "theta": theta})
    for i, j in ((0, 0), (2047, 1), (2048, 0), (2999, 1)):
        assert batch[i, j] == evaluate(**GOOD | {"R": R[i, 0], "theta": theta[j]})


def test_cost_ranks_the_work_and_refuses_as_evaluate_does():
    point = {"dim": 3, "R": 1.0, "R0": np.linspace(1.001, 1.002, 1000), "h": 1}
    ladder = [
        cost("p_reac", **point, tau=1),
        cost("p_reac", **point, tau=1e-5, theta=0),
        cost("p_reac", **point, tau=1e-5, theta=3),
        cost("p_reac", "mpmath", **point, tau=1e-5, theta=0),
    ]
    assert all(10 * less < more for less, more in itertools.pairwise(ladder))
    with pytest.raises(ArgumentError, match="direct"):
        cost("p_reac", "quadrature", **point, tau=1e-5)


@pytest.mark.parametrize(("name", "varied"), [("green", "theta"), ("draw_angle", "u")])
def test_cost_knows_that_one_moves_angles_share_their_waves(name, varied):
    point = {"dim": 3, "R0": 1.01, "tau": 1e-4, "h": 1, varied: np.linspace(1e-3, 0.02, 2000)}
    assert 3 * cost(name, R=1.01, **point) < cost(name, R=np.linspace(1, 1.02, 2000), **point)


def test_heavy_libraries_load_only_when_needed():
    program = """
import sys
from greenbd.tablegen import evaluate
from greenbd.tablegen.functions.cost import cost
evaluate("survival", 2, R0=2, tau=1, h=1)
cost("p_enc", "mpmath", dim=2, R=2, R0=2, tau=1, theta=1)
print(sorted({"mpmath", "numba"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
