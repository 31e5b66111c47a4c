"""What a call of `evaluate` would cost, so that a service can refuse it beforehand."""

from numpy.typing import ArrayLike

from ..quantities import check_arguments
from .evaluation import MAX_VALUES, batches, choose_method
from .limits import open_points

OVERHEAD = 5e-4


def cost(
    quantity: str,
    method: str = "direct",
    *,
    dim: int,
    R: ArrayLike | None = None,
    R0: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    h: ArrayLike | None = None,
    theta: ArrayLike | None = None,
    u: ArrayLike | None = None,
    delta: ArrayLike | None = None,
    order: int | None = None,
    form: str | None = None,
    digits: int | None = None,
    limit: float = float("inf"),
) -> float:
    """CPU-seconds, within a factor of three, for a small part of that work.

    Bad arguments raise as they would in `evaluate`. The count stops once it has passed `limit`.
    The first angle-dependent `direct` call on a machine also compiles, which is not counted.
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
    total = OVERHEAD
    for _, points in batches(call, 1 << 15):
        chosen.check(points)
        total += 8e-8 * points.size + float(chosen.seconds(open_points(quantity, points)).sum())
        if total > limit:
            break
    return total
