"""`evaluate`: check a call, and hand it to a method in batches."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..quantities import ArgumentError, Arguments, Floats, check_arguments, check_choice
from .direct import Direct
from .limits import exact_limits
from .method import Method
from .points import Points
from .precise import Precise
from .quadrature import Quadrature
from .small_time import SmallTime

_CLASSES: dict[str, type[Method]] = {
    "direct": Direct,
    "quadrature": Quadrature,
    "small_time": SmallTime,
    "mpmath": Precise,
}
METHODS = tuple(_CLASSES)
MAX_VALUES = 10**9


def evaluate(
    quantity: str,
    dim: int,
    *,
    R: ArrayLike | None = None,
    R0: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    h: ArrayLike | None = None,
    theta: ArrayLike | None = None,
    u: ArrayLike | None = None,
    delta: ArrayLike | None = None,
    method: str = "direct",
    order: int | None = None,
    form: str | None = None,
    digits: int | None = None,
) -> Floats:
    """A two-particle Green's function, or a quantity made of them, at broadcast arguments.

    Args:
        quantity: green, free, survival, reacted, rate, volume, p_enc, p_reac, radial_cdf,
            angular_cdf, survivor_radial_cdf, survivor_angular_cdf, draw_time, draw_distance,
            draw_angle or bound.
        dim: 2 or 3.
        R, R0: the distances after and before the step, over the contact distance a.
        tau: the step D t/a², where D is the sum of the two diffusion constants.
        h: the reactivity, ka/(4πaD) in 3D and ka/(2πD) in 2D. 0 reflects and inf absorbs.
        theta: the angle between the separations, from 0 to π. Without it, the radial form.
        u: for a draw, a uniform random number from 0 to 1.
        delta: for bound, the rate of dissociation kd a²/D.
        method: "direct", "quadrature", "small_time" or "mpmath".
        order: for small_time, the number of terms after the leading one.
        form: for small_time, "auto", "small_h", "large_h" or "first_order".
        digits: for mpmath, return mpmath numbers with so many digits instead of doubles.

    Raises:
        ArgumentError: an argument is bad, or outside the method's range. `field` names it.
    """
    call = check_arguments(
        quantity,
        dim,
        R=R,
        R0=R0,
        tau=tau,
        h=h,
        theta=theta,
        u=u,
        delta=delta,
        max_values=MAX_VALUES,
    )
    chosen = choose_method(call, method, order=order, form=form, digits=digits)
    for _, points in batches(call, 1 << 16):
        chosen.check(points)
    result: NDArray[Any] = np.empty(call.size, dtype=chosen.dtype)
    for at, points in batches(call, chosen.batch):
        limits = exact_limits(call.quantity.name, points)
        result[at], remaining = limits, np.isnan(limits)
        if remaining.any():
            result[at][remaining] = _computed(call, chosen, points.select(remaining))
    return result.reshape(call.shape)


def choose_method(call: Arguments, method: str, **options: Any) -> Method:
    """The named method for this call, with those of its options that are not None."""
    kind = _CLASSES[check_choice("method", method, METHODS)]
    return kind(call.quantity.name, call.dim, **check_options(method, options))


def check_options(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """Those that are not None. Each must belong to the method."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        owners = [key for key, other in _CLASSES.items() if name in _fields(other)]
        if method not in owners:
            raise ArgumentError(name, f"{name} is an option of {owners[0]}, not of {method}")
    return given


def batches(call: Arguments, size: int) -> Iterator[tuple[slice, Points]]:
    """The call's points in C order, so that memory does not grow with their number."""
    for start in range(0, call.size, size):
        yield slice(start, start + size), Points.of(call.flat(start, start + size))


def _fields(kind: type[Method]) -> set[str]:
    return {field.name for field in dataclasses.fields(kind)}


def _computed(call: Arguments, method: Method, points: Points) -> NDArray[Any]:
    """A method's values. One that misses its range by more than the method's error is refused."""
    with np.errstate(under="ignore"):
        values = method.compute(points)
    rounded, top = values.astype(float), 1 if call.quantity.probability else np.inf
    valid = ~np.isnan(rounded) if method.name == "draw_time" else np.isfinite(rounded)
    if call.quantity.probability:
        valid &= np.abs(rounded - 0.5) <= 0.5 + method.overshoot
    better = "mpmath" if isinstance(method, Direct) else "direct"
    rule = f"this method cannot resolve {method.name} at all of these arguments"
    points.require(valid, "tau", rule, f'Use method="{better}"')
    return np.clip(values, 0, top)
