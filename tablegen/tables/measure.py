"""The error of a chunk, measured against `evaluate` at random points between its nodes."""

import numpy as np

from ..functions.evaluation import evaluate
from ..quantities import Floats
from .coordinates import AXES, h_scale, theta_max
from .recipe import Table
from .restore import RESTORE, Points
from .scattered import stored_at
from .series import Series

POINTS = 100
# Direct values below this τ take thousands of waves each.
LEAST_TAU = 1e-5

RELATIVE = ("p_reac", "p_reac_radial", "reacted", "rate", "volume")


def error_kind(function: str) -> str:
    """What an error in this function is measured against."""
    if function.startswith("encounter"):
        return "relative to max(green, free)"
    return "relative" if function in RELATIVE else "absolute"


def measure_error(
    table: Table, index: int, series: Series, seed: int = 0, count: int = POINTS
) -> float:
    """The largest error found. It is NaN if either side is."""
    points = random_points(table, index, np.random.default_rng([seed, index]), count)
    return float(errors_at(table, index, series, points).max())


def random_points(table: Table, index: int, rng: np.random.Generator, count: int) -> Points:
    """Points of one band. Half are even in its coordinates, and half crowd to the faces."""
    draws = rng.random((len(AXES), count))
    draws[:, ::2] = np.sin(draws[:, ::2] * np.pi / 2) ** 2
    t, z, z0, fraction, eta = draws
    band, axes = table.bands[index], table.axes
    tau = np.maximum(band.tau_of(t), LEAST_TAU)
    span = band.log_R_max(band.t_of(tau))
    R, R0 = np.exp(z * span), np.exp(z0 * span)
    arguments = {
        "t": ("tau", tau),
        "z": ("R", R),
        "z0": ("R0", R0),
        "fraction": ("theta", fraction * theta_max(table.angles, R, R0, tau)),
        "eta": ("h", h_scale(table.dim, tau) * eta / (1 - eta)),
    }
    return dict(arguments[axis] for axis in axes)


def errors_at(
    table: Table, index: int, series: Series, points: Points, method: str = "direct"
) -> Floats:
    def exact(quantity: str, **more: float) -> Floats:
        return evaluate(quantity, table.dim, **points, **more, method=method)

    function = table.function
    with np.errstate(all="ignore"):
        found = RESTORE[function](stored_at(table, index, series, points), table.dim, points)
    if function.startswith("encounter"):
        free = exact("free")
        reflecting, absorbing = exact("green", h=0.0) / free, exact("green", h=np.inf) / free
        return np.abs(found - (reflecting - absorbing)) / np.maximum(reflecting, 1)
    true = exact(function.removesuffix("_radial"))
    return np.abs(found - true) / (true if function in RELATIVE else 1)
