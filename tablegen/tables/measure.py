"""The error of a chunk, measured at random points between its nodes.

A build measures against the kernel that it sampled, which is quick and compiles nothing.
`verify` adds `evaluate`, which would also see a fault in the sampling or in its inverse.
Both return the largest error found, and NaN if any value is.
"""

import numpy as np

from ..functions.evaluation import evaluate
from ..quantities import Floats
from .coordinates import AXES, h_scale, theta_max
from .inverse import INVERSE, Points
from .recipe import Table
from .sampling import sample_chunk
from .scattered import stored_at
from .series import Series

SAMPLES_PER_AXIS = 5
# An angular value below this τ takes thousands of waves.
LEAST_ANGULAR_TAU = 3e-5
LEAST_TAU = 1e-12

RELATIVE = ("p_reac", "p_reac_radial", "reacted", "rate", "volume")


def error_kind(function: str) -> str:
    """What an error in this function is measured against."""
    if function.startswith("encounter"):
        return "relative to max(green, free)"
    return "relative" if function in RELATIVE else "absolute"


def error_by_kernel(table: Table, index: int, series: Series, seed: int = 0) -> float:
    """On a random outer product, with more values along each axis if there are few axes."""
    count = SAMPLES_PER_AXIS * (1 if len(table.axes) > 3 else 2)
    draws = np.sort(_draw(table, index, seed, count), axis=1)
    nodes = {
        axis: draw if axis in table.axes else np.zeros(1)
        for axis, draw in zip(AXES, draws, strict=True)
    }
    points = _points(table, index, np.reshape(np.meshgrid(*nodes.values(), indexing="ij"), (5, -1)))
    true = INVERSE[table.function](sample_chunk(table, index, nodes).ravel(), table.dim, points)
    return _largest_error(table, index, series, points, true)


def error_by_evaluate(
    table: Table, index: int, series: Series, seed: int, count: int, method: str = "direct"
) -> float:
    """At `count` scattered points."""
    points = _points(table, index, _draw(table, index, seed, count))

    def exact(quantity: str, h: float | None = None) -> Floats:
        R, R0, theta = (points.get(name) for name in ("R", "R0", "theta"))
        given = points.get("h", h)
        return evaluate(
            quantity, table.dim, R=R, R0=R0, tau=points["tau"], h=given, theta=theta, method=method
        )

    if table.function.startswith("encounter"):
        true = (exact("green", 0.0) - exact("green", np.inf)) / exact("free")
    else:
        true = exact(table.function.removesuffix("_radial"))
    return _largest_error(table, index, series, points, true)


def _draw(table: Table, index: int, seed: int, count: int) -> Floats:
    """Coordinates, shape (5, count). Half are even, and half crowd to the ends like the nodes."""
    draws = np.random.default_rng([seed, index]).random((len(AXES), count))
    draws[:, ::2] = np.sin(draws[:, ::2] * np.pi / 2) ** 2
    least = table.bands[index].t_of(LEAST_ANGULAR_TAU if "fraction" in table.axes else LEAST_TAU)
    draws[0] = np.maximum(draws[0], least)
    return draws


def _points(table: Table, index: int, coordinates: Floats) -> Points:
    t, z, z0, fraction, eta = coordinates
    tau, span = table.bands[index].tau_of(t), table.bands[index].log_R_max(t)
    R, R0 = np.exp(z * span), np.exp(z0 * span)
    arguments = {
        "t": ("tau", tau),
        "z": ("R", R),
        "z0": ("R0", R0),
        "fraction": ("theta", fraction * theta_max(table.angles, R, R0, tau)),
        "eta": ("h", h_scale(table.dim, tau) * eta / (1 - eta)),
    }
    return dict(arguments[axis] for axis in table.axes)


def _largest_error(table: Table, index: int, series: Series, points: Points, true: Floats) -> float:
    found = INVERSE[table.function](stored_at(table, index, series, points), table.dim, points)
    scale = true if table.function in RELATIVE else np.maximum(true, 1)
    return float((np.abs(found - true) / scale).max())
