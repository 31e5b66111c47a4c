"""`evaluate`: check a call, and hand it to a method in batches."""

import numpy as np
from numpy.typing import ArrayLike

from ..quantities import Floats, check_arguments, check_choice
from . import direct

METHODS = ("direct", "quadrature", "small_time", "mpmath")


def evaluate(
    quantity: str,
    dim: int,
    *,
    R: ArrayLike | None = None,
    R0: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    h: ArrayLike | None = None,
    theta: ArrayLike | None = None,
    method: str = "direct",
) -> Floats:
    """A quantity at the broadcast arguments."""
    call = check_arguments(quantity, dim, R=R, R0=R0, tau=tau, h=h, theta=theta)
    check_choice("method", method, METHODS[:1])
    result = np.empty(call.size)
    for start in range(0, call.size, 64):
        points = call.flat(start, start + 64)
        result[start : start + 64] = direct.compute(quantity, call.dim, points)
    return result.reshape(call.shape)
