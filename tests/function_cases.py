"""Shared by the tests of `evaluate`."""

import numpy as np

from greenbd.tablegen import evaluate
from greenbd.tablegen.functions.method import WHOLE_STEP
from greenbd.tablegen.quantities import QUANTITIES

# The quantities that every method gives, in each of their forms: (name, whether it takes theta).
FORMS = [
    (name, angular)
    for name, spec in QUANTITIES.items()
    if name not in WHOLE_STEP
    for angular in ((False, True) if spec.optional else ("theta" in spec.required,))
]


def arguments_of(name, angular, point):
    """The entries of `point` that this form takes."""
    return {key: point[key] for key in (*QUANTITIES[name].required, *["theta"] * angular)}


def likely_moves(taus, seed=0):
    """One random move for each tau, of the kind that happens, with every sort of h."""
    rng, root = np.random.default_rng(seed), np.sqrt(taus)
    gaps = 3 * root * rng.random((2, root.size)) * (rng.random((2, root.size)) > 0.15)
    R, R0 = 1 + gaps
    h = 10 ** rng.uniform(-2, 3, root.size) * (1 + 1 / root)
    h[3::7], h[5::7] = 0, np.inf
    theta = rng.random(root.size) * np.minimum(np.pi, 4 * root / np.sqrt(R * R0))
    return {"R": R, "R0": R0, "tau": taus, "h": h, "theta": theta}


def assert_agree(name, dim, arguments, found, expected, tolerance):
    """Compare on the scale that the docs promise, and report the worst point."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    scale = np.abs(expected) + 1e-300
    if name == "green":
        no_boundary = {key: value for key, value in arguments.items() if key != "h"}
        scale = np.maximum(scale, evaluate("free", dim, **no_boundary))
    elif name in ("survival", "radial_cdf", "angular_cdf"):
        scale = 1
    errors = np.ravel(np.abs(found - expected) / scale)
    worst = errors.argmax()
    point = {k: np.broadcast_to(v, found.shape).flat[worst] for k, v in arguments.items()}
    assert errors[worst] <= tolerance, f"{name} in {dim}D errs by {errors[worst]:.1e} at {point}"


def gauss(low, high, count=80):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2
