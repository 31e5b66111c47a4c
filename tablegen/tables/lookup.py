"""Every quantity from the tables: interpolated within the grid, and a limit or an error beyond."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..functions.free import log_free
from ..functions.limits import exact_limits
from ..functions.method import WHOLE_STEP, check_extent, within_extent
from ..functions.points import MethodRangeError
from ..functions.points import Points as Batch
from ..functions.reversible import bound
from ..quantities import Arguments, Floats
from .coordinates import REACH, log_reach, theta_max
from .errors import OutsideTablesError
from .inverse import Points
from .recipe import TAU_MAX
from .scattered import Interpolator, piecewise
from .series import SLACK

BATCH = 1 << 16
ELSEWHERE = "use evaluate, which computes it directly"


def look_up(tables: Interpolator, call: Arguments, nan_outside: bool = False) -> Floats:
    """The values of a checked call, in its broadcast shape."""
    with np.errstate(all="ignore"):
        if call.size == 1:
            point = _one(call.values, 0)
            return np.array(_values(tables, call, point, nan_outside)).reshape(call.shape)
        result = np.empty(call.size)
        for start in range(0, call.size, BATCH):
            points = call.flat(start, start + BATCH)
            result[start : start + BATCH] = _values(tables, call, points, nan_outside)
    return result.reshape(call.shape)


def beyond_tau(tau: Floats) -> np.ndarray:
    return tau > TAU_MAX * (1 + SLACK)


def beyond_reach(R: Floats, tau: Floats) -> np.ndarray:
    return np.log(R) > log_reach(tau) * (1 + SLACK / 2)


def tau_error(tau: float) -> OutsideTablesError:
    return OutsideTablesError(
        "tau", f"tau = {tau!r} is beyond the tables, which end at {TAU_MAX:g}; {ELSEWHERE}"
    )


def reach_error(name: str, R: float, tau: float) -> OutsideTablesError:
    return OutsideTablesError(
        name,
        f"{name} = {R!r} is beyond the tables, which end at 1 + {REACH:g} sqrt(tau) = "
        f"{1 + REACH * math.sqrt(tau):.12g} for tau = {tau:g}; {ELSEWHERE}",
    )


def _values(tables: Interpolator, call: Arguments, points: Points, nan_outside: bool) -> Floats:
    name = call.quantity.name
    if name in WHOLE_STEP:
        return _whole_step(call, points, nan_outside)
    if name == "free":
        values = _free(tables, points)
    else:
        values = piecewise(
            beyond_tau(points["tau"]),
            points,
            _constant(np.nan),
            lambda part: _QUANTITIES[name](tables, part),
        )
    found = np.isfinite(values)
    if found.all() if found.ndim else found:
        return values
    if nan_outside:
        return np.where(found, values, np.nan)
    raise _outside(tables, name, _one(points, int(np.argmin(found))))


def _whole_step(call: Arguments, points: Points, nan_outside: bool) -> Floats:
    """These are computed to the tables' accuracy, so every store has them, and at any distance."""
    name, p = call.quantity.name, Batch.of({key: np.atleast_1d(x) for key, x in points.items()})
    late = beyond_tau(p.tau)
    if not nan_outside:
        if late.any():
            raise tau_error(float(p.tau[late][0]))
        try:
            check_extent(p, f"a lookup of {name}")
        except MethodRangeError as error:
            raise OutsideTablesError(error.field, error.message) from None
    inside = ~late & within_extent(p)
    values = np.where(inside, exact_limits(name, p), np.nan)
    if (remaining := inside & np.isnan(values)).any():
        from ..functions.draws import laws  # A simulation never needs these.

        p = p if remaining.all() else p.select(remaining)
        found = bound(call.dim, p) if name == "bound" else laws.compute(name, call.dim, p, True)
        values[remaining] = np.clip(found, 0, 1) if call.quantity.probability else found
    return values


def _one(points: Points, index: int) -> dict[str, Any]:
    return {name: x.flat[index] for name, x in points.items()}


def _outside(tables: Interpolator, name: str, point: Points) -> OutsideTablesError:
    tau = point["tau"]
    if name != "free" and beyond_tau(tau):
        return tau_error(float(tau))
    if name in ("free", "green") and not np.isfinite(_free(tables, point)):
        message = f"tau = {float(tau)!r} is so small that {name} overflows; use a larger one"
        return OutsideTablesError("tau", message)
    for key in ("R0", "R"):
        if beyond_reach(point[key], tau):
            return reach_error(key, float(point[key]), float(tau))
    cone = tables.table("p_enc" if name == "p_enc" else "p_reac", cone=True)
    widest = theta_max(cone.angles, point["R"], point["R0"], tau)
    return OutsideTablesError(
        "theta",
        f"theta = {point['theta']:g} is beyond the tables, which end at {widest:.4g} for "
        f"R = {point['R']:g}, R0 = {point['R0']:g} and tau = {tau:g}, since wider moves are "
        f"negligibly rare; {ELSEWHERE}",
    )


def _constant(value: float) -> Callable[[Points], Floats]:
    return lambda points: np.float64(value) + 0 * points["tau"]


def _or_limit(values: Floats, points: Points, limit: Callable[[Points], Floats]) -> Floats:
    """Fill in the points beyond the grid. `limit` gives NaN where it knows no answer."""
    missing = values != values
    if values.ndim == 0:
        return limit(points) if missing else values
    if missing.any():
        values[missing] = limit({name: x[missing] for name, x in points.items()})
    return values


def _free(tables: Interpolator, points: Points) -> Floats:
    R, R0, tau = points["R"], points["R0"], points["tau"]
    return np.exp(log_free(tables.dim, R, R0, tau, points.get("theta")))


def _cannot_meet(tables: Interpolator, points: Points) -> np.ndarray:
    """Where p_enc is far below the accuracy.

    To meet the boundary a path must cross any plane that touches it. From distances d and d0 it
    does so with probability exp(−d d0/τ). This plane faces the nearest point of the straight move.
    """
    start, end = points["R0"], points["R"] * np.exp(1j * points.get("theta", 0.0))
    move = end - start
    along = np.nan_to_num(-start * (move.real / np.abs(move)) / np.abs(move))
    nearest = start + np.clip(along, 0, 1) * move
    normal = nearest / np.abs(nearest)
    d, d0 = (np.maximum((x * normal.conjugate()).real - 1, 0) for x in (end, start))
    return d * d0 / points["tau"] > -math.log(tables.accuracy / 100)


def _p_enc(tables: Interpolator, points: Points) -> Floats:
    def outside_contact(part: Points) -> Floats:
        values = tables.value("p_enc" if "theta" in part else "p_enc_radial", part)
        return _or_limit(values, part, lambda far: np.where(_cannot_meet(tables, far), 0, np.nan))

    touching = (points["R"] <= 1) | (points["R0"] == 1)
    return piecewise(touching, points, _constant(1), outside_contact)


def _p_reac(tables: Interpolator, points: Points) -> Floats:
    function = "p_reac" if "theta" in points else "p_reac_radial"
    return piecewise(
        (points["h"] == 0) | (points["h"] == np.inf),
        points,
        lambda part: np.minimum(part["h"], 1),
        lambda part: tables.value(function, part),
    )


def _green(tables: Interpolator, points: Points) -> Floats:
    def partly_reflected(part: Points) -> Floats:
        encounter = tables.value("encounter" if "theta" in part else "encounter_radial", part)
        return encounter * (1 - _p_reac(tables, part))

    reflected = piecewise(points["h"] == np.inf, points, _constant(0), partly_reflected)
    over_free = 1 - _p_enc(tables, points) + reflected
    over_free = _or_limit(
        over_free, points, lambda far: np.where(_cannot_meet(tables, far), 1, np.nan)
    )
    return over_free * _free(tables, points)


def _reacted(tables: Interpolator, points: Points) -> Floats:
    def gradually(part: Points) -> Floats:
        return _or_limit(tables.value("reacted", part), part, _constant(0))

    at_once = (points["R0"] == 1) & (points["h"] == np.inf)
    return piecewise(at_once, points, _constant(1), gradually)


def _radial_cdf(tables: Interpolator, points: Points) -> Floats:
    def limit(far: Points) -> Floats:
        tail = np.where(beyond_reach(far["R"], far["tau"]), 1, np.nan)
        return np.where(far["R"] == 1, 0, tail)

    return _or_limit(tables.value("radial_cdf", points), points, limit)


def _angular_cdf(tables: Interpolator, points: Points) -> Floats:
    def limit(far: Points) -> Floats:
        unknown = beyond_reach(np.maximum(far["R"], far["R0"]), far["tau"])
        tail = np.where(unknown & (far["theta"] < np.pi), np.nan, 1)
        return np.where(far["theta"] == 0, 0, tail)

    return _or_limit(tables.value("angular_cdf", points), points, limit)


_QUANTITIES: dict[str, Callable[[Interpolator, Points], Floats]] = {
    "green": _green,
    "survival": lambda tables, points: 1 - _reacted(tables, points),
    "reacted": _reacted,
    "rate": lambda tables, points: tables.value("rate", points),
    "volume": lambda tables, points: tables.value("volume", points),
    "p_enc": _p_enc,
    "p_reac": _p_reac,
    "radial_cdf": _radial_cdf,
    "angular_cdf": _angular_cdf,
}
