"""Interpolation on an outer product of distances and angles, at one τ and h."""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ..quantities import ArgumentError, Floats, check_arguments, check_choice
from .coordinates import REACH, eta_of, h_scale, theta_max
from .inverse import INVERSE, Points, log_over_free
from .lookup import beyond_tau, reach_error, tau_error
from .recipe import ChunkKey, Table
from .scattered import Interpolator, holds_all_angles
from .series import SLACK

QUANTITIES = ("log_p_enc", "p_reac", "angular_cdf", "radial_cdf")


def outer_points(
    quantity: str,
    dim: int,
    tau: float,
    R: ArrayLike,
    R0: ArrayLike,
    theta: ArrayLike | None,
    h: float | None,
) -> Points:
    """Check a call, and shape its arguments to broadcast along (R, R0, theta)."""
    check_choice("quantity", quantity, QUANTITIES)
    if quantity.endswith("_cdf") and (theta is None) == (quantity == "angular_cdf"):
        verb = "needs" if theta is None else "takes no"
        raise ArgumentError("theta", f"{quantity} {verb} theta")
    name, one_angle = quantity.removeprefix("log_"), None if theta is None else 0.0
    points = check_arguments(name, dim, R=R, R0=1.0, tau=tau, h=h, theta=one_angle).values
    points["R0"] = check_arguments("reacted", dim, R0=R0, tau=1.0, h=0.0).values["R0"]
    for key, value in points.items():
        if value.ndim != (key in ("R", "R0")):
            kind = "a 1-D array" if key in ("R", "R0") else "one number"
            raise ArgumentError(key, f"{key} must be {kind} in a grid; lookup takes any shape")
    _check_extent(points)
    points["R"], points["R0"] = points["R"][:, None, None], points["R0"][None, :, None]
    if theta is not None:
        points["theta"] = _angles(theta, dim, (points["R"].size, points["R0"].size))
    return points


def on_grid(tables: Interpolator, quantity: str, points: Points) -> Floats:
    """Shape (R, R0, theta), or (R, R0) for a radial form."""
    function, angular = quantity.removeprefix("log_"), "theta" in points
    if points.get("h") in (0, np.inf):
        shape = np.broadcast_shapes(*(value.shape for value in points.values()))
        return np.full(shape if angular else shape[:2], min(float(points["h"]), 1.0))
    with np.errstate(all="ignore"):
        if angular:
            stored = _angular(tables, function, points)
        else:
            function = function if function == "radial_cdf" else f"{function}_radial"
            stored = _stored(tables, tables.table(function), points)
        if quantity == "log_p_enc":
            touching = np.minimum(points["R"], points["R0"]) == 1
            values = np.where(touching, 0, np.minimum(log_over_free(stored, points), 0))
        else:
            values = INVERSE[function](stored, tables.dim, points)
    return values if angular else values[..., 0]


def _check_extent(points: Points) -> None:
    tau = points["tau"]
    if beyond_tau(tau):
        raise tau_error(float(tau))
    for key in ("R", "R0"):
        if points[key].min(initial=1) < 1:
            raise ArgumentError(key, f"{key} must be at least 1 in a grid")
        farthest = points[key].max(initial=1)
        if farthest > np.nextafter(1 + REACH * np.sqrt(tau) * (1 + SLACK), np.inf):
            raise reach_error(key, float(farthest), float(tau))


def _angles(theta: ArrayLike, dim: int, shape: tuple[int, int]) -> Floats:
    angles = check_arguments("free", dim, R=1.0, R0=1.0, tau=1.0, theta=theta).values["theta"]
    if angles.ndim != 1 and angles.shape[:-1] != shape:
        raise ArgumentError("theta", "theta must have the shape (n,) or (R, R0, n) in a grid")
    return angles


def _angular(tables: Interpolator, function: str, points: Points) -> Floats:
    whole, cone = tables.table(function), tables.table(function, cone=True)
    near = holds_all_angles(whole, cone, points)
    if near.all() or not near.any():
        return _stored(tables, whole if near.any() else cone, points)
    return np.where(near, _stored(tables, whole, points), _stored(tables, cone, points))


def _stored(tables: Interpolator, table: Table, points: Points) -> Floats:
    R, R0, tau = points["R"], points["R0"], points["tau"]
    index = int(table.band_of(tau))
    t = table.bands[index].t_of(tau)
    # A distance past the reach is either rounding, or a point that the other table supplies.
    z, z0 = (np.minimum(np.log(x.ravel()) / table.bands[index].log_R_max(t), 1) for x in (R, R0))
    eta = eta_of(points.get("h", 0.0), h_scale(table.dim, tau))
    terms = tables.series(ChunkKey(table.name, index)).on_grid(float(t), z, z0, float(eta))
    if "theta" not in points:
        return terms[0, ..., None]
    fraction = np.minimum(points["theta"] / theta_max(table.angles, R, R0, tau), 1)
    return np.asarray(chebyshev.chebval(2 * fraction - 1, terms[..., None], tensor=False), float)
