"""The registry of quantities, and the one checker of their arguments."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import GreenbdError

Floats = NDArray[np.float64]

ARGUMENTS = ("u", "R", "R0", "tau", "h", "theta", "delta")
# An angle between π and this is π as some program printed it: 3.141593, or in single precision.
ROUNDED_PI = 3.1416


class ArgumentError(GreenbdError, ValueError):
    """A bad argument. `field` is its name, such as "tau" or "quantity"."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return self.message


class TooManyValues(ArgumentError):
    """A call whose parts would each be accepted."""


@dataclass(frozen=True)
class Quantity:
    """What a quantity takes and means. Leaving out an optional theta gives the radial form.

    A draw inverts `law`, a CDF, for the argument `variable`. `error` is the sense in which the
    accuracy of a value is promised.
    """

    name: str
    required: tuple[str, ...]
    meaning: str
    optional: tuple[str, ...] = ()
    probability: bool = True
    min_R: float = 1.0
    error: Literal["absolute", "relative", "density", "probability"] = "absolute"
    law: str | None = None
    variable: str | None = None

    @property
    def arguments(self) -> tuple[str, ...]:
        return self.required + self.optional


def _draw(name: str, given: tuple[str, ...], meaning: str, law: str, variable: str) -> Quantity:
    return Quantity(name, ("u", *given), meaning, (), False, 1.0, "probability", law, variable)


QUANTITIES = {
    quantity.name: quantity
    for quantity in (
        Quantity(
            "green",
            ("R", "R0", "tau", "h"),
            "density per unit volume (area); integrates to the survival",
            optional=("theta",),
            probability=False,
            error="density",
        ),
        Quantity(
            "free",
            ("R", "R0", "tau"),
            "density with no boundary",
            optional=("theta",),
            probability=False,
            min_R=0.0,
            error="relative",
        ),
        Quantity("survival", ("R0", "tau", "h"), "probability S that the pair has not reacted"),
        Quantity(
            "reacted", ("R0", "tau", "h"), "1 - S, accurate however small it is", error="relative"
        ),
        Quantity(
            "rate",
            ("tau", "h"),
            "k(tau), in units of D a^(d-2)",
            probability=False,
            error="relative",
        ),
        Quantity(
            "volume",
            ("tau", "h"),
            "integral of k up to tau, in units of a^d",
            probability=False,
            error="relative",
        ),
        Quantity(
            "p_enc",
            ("R", "R0", "tau"),
            "probability that a free move met the boundary, 1 - G_abs/G_free",
            optional=("theta",),
            min_R=0.0,
        ),
        Quantity(
            "p_reac",
            ("R", "R0", "tau", "h"),
            "probability that an encounter reacted, (G_ref - G_rad)/(G_ref - G_abs)",
            optional=("theta",),
            error="relative",
        ),
        Quantity("radial_cdf", ("R", "R0", "tau"), "P(distance <= R) after an encounter"),
        Quantity(
            "angular_cdf",
            ("theta", "R", "R0", "tau"),
            "P(angle <= theta) after an encounter that ends at R",
        ),
        Quantity(
            "survivor_radial_cdf", ("R", "R0", "tau", "h"), "P(distance <= R), given no reaction"
        ),
        Quantity(
            "survivor_angular_cdf",
            ("theta", "R", "R0", "tau", "h"),
            "P(angle <= theta), given R and no reaction",
        ),
        _draw(
            "draw_time",
            ("R0", "h"),
            "the tau at which 1 - S = u; infinite if the pair escapes for good",
            "reacted",
            "tau",
        ),
        _draw(
            "draw_distance",
            ("R0", "tau", "h"),
            "the distance R of a pair that has not reacted, for a uniform u",
            "survivor_radial_cdf",
            "R",
        ),
        _draw(
            "draw_angle",
            ("R", "R0", "tau", "h"),
            "the angle theta of a pair that has not reacted and ends at R, for a uniform u",
            "survivor_angular_cdf",
            "theta",
        ),
        Quantity(
            "bound",
            ("tau", "h", "delta"),
            "probability that a reversible pair is bound; without R0 it starts bound",
            optional=("R0",),
        ),
    )
}


@dataclass(frozen=True)
class Arguments:
    """A checked call. `values` holds the given arguments as float64, not yet broadcast."""

    quantity: Quantity
    dim: int
    shape: tuple[int, ...]
    values: dict[str, Floats]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def flat(self, start: int = 0, stop: int | None = None) -> dict[str, Floats]:
        """Points start:stop of the broadcast arguments in C order, as new 1-D arrays."""
        views = {name: np.broadcast_to(value, self.shape) for name, value in self.values.items()}
        if start == 0 and (stop is None or stop >= self.size):
            return {name: view.flatten() for name, view in views.items()}
        return {name: view.flat[start:stop] for name, view in views.items()}


def check_arguments(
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
    max_values: int | None = None,
) -> Arguments:
    """Check a call, or raise ArgumentError. None means that an argument is not given.

    Nothing of the broadcast size is allocated, so `max_values` can guard a service.
    """
    spec, dim = check_call(quantity, dim)
    given = dict(zip(ARGUMENTS, (u, R, R0, tau, h, theta, delta), strict=True))
    _check_names(spec, [name for name, value in given.items() if value is not None])
    values = {name: as_floats(name, value) for name, value in given.items() if value is not None}
    shape = broadcast_shape(values, max_values)
    for name, value in values.items():
        _check_range(spec, name, value)
    if "theta" in values:
        values["theta"] = np.asarray(np.minimum(values["theta"], np.pi))
    return Arguments(spec, dim, shape, values)


def check_call(quantity: str, dim: object) -> tuple[Quantity, int]:
    return QUANTITIES[check_choice("quantity", quantity, QUANTITIES)], check_dim(dim)


def check_dim(dim: object) -> int:
    if isinstance(dim, bool) or not isinstance(dim, int | float | np.number) or dim not in (2, 3):
        raise ArgumentError("dim", f"dim must be 2 or 3, not {brief(dim)}")
    return 2 if dim == 2 else 3


def check_choice(field: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`; otherwise raise, with a suggestion."""
    names = list(choices)
    if isinstance(value, str) and value in names:
        return value
    close = difflib.get_close_matches(str(value)[:40].lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ArgumentError(
        field, f"unknown {field} {brief(value)}.{hint} Choose from {', '.join(names)}"
    )


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def _check_names(spec: Quantity, given: list[str]) -> None:
    usage = ", ".join(spec.required) + "".join(f" and optionally {n}" for n in spec.optional)
    for name in spec.required:
        if name not in given:
            raise ArgumentError(name, f"{name} is missing: {spec.name} takes {usage}")
    for name in given:
        if name not in spec.arguments:
            raise ArgumentError(name, f"{spec.name} does not depend on {name}: it takes {usage}")


def as_floats(name: str, value: ArrayLike) -> Floats:
    """Real numbers, or text that spells them, since JSON has to write infinity as "inf"."""
    if np.ma.is_masked(value):
        raise ArgumentError(name, f"{name} has masked entries; fill them or leave them out")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ArgumentError(
            name, f"{name} is ragged or nested too deeply: its lists must have equal lengths"
        ) from None
    try:
        if array.dtype.kind in "iufUO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ArgumentError(name, f"{name} must be a real number or an array of real numbers")


def broadcast_shape(values: dict[str, Floats], max_values: int | None) -> tuple[int, ...]:
    """numpy's rule, in Python integers, which an absurd product cannot overflow."""
    shape: tuple[int, ...] = ()
    for name, value in values.items():
        if value.ndim > 32:
            raise ArgumentError(name, f"{name} has {value.ndim} axes; the limit is 32")
        rank = max(len(shape), value.ndim)
        old, new = ((1,) * (rank - len(s)) + s for s in (shape, value.shape))
        if any(a != b and 1 not in (a, b) for a, b in zip(old, new, strict=True)):
            shapes = ", ".join(f"{key} {item.shape}" for key, item in values.items() if item.ndim)
            raise ArgumentError(name, f"{name} does not broadcast with the others: {shapes}")
        shape = tuple(b if a == 1 else a for a, b in zip(old, new, strict=True))
    if max_values is not None and math.prod(shape) > max_values:
        largest = max(values, key=lambda name: values[name].size)
        raise TooManyValues(
            largest,
            f"{largest} and the other arguments broadcast to {math.prod(shape):,} values, and "
            f"the limit is {max_values:,}; split the batch",
        )
    return shape


def _check_range(spec: Quantity, name: str, value: Floats) -> None:
    largest = float(np.finfo(np.float64).max)
    low, high, rule = {
        "R": (spec.min_R, largest, f"finite and at least {spec.min_R:g} (contact is at 1)"),
        "R0": (1.0, largest, "finite and at least 1 (contact is at 1)"),
        "tau": (math.ulp(0.0), largest, "finite and greater than 0"),
        "h": (0.0, math.inf, "at least 0 (0 reflects and inf absorbs)"),
        "theta": (0.0, ROUNDED_PI, "between 0 and pi, in radians"),
        "u": (0.0, 1.0, "between 0 and 1"),
        "delta": (0.0, largest, "finite and at least 0"),
    }[name]
    valid = (value >= low) & (value <= high)
    if not valid.all():
        raise ArgumentError(name, f"{name} must be {rule}, not {float(value[~valid][0])!r}")
