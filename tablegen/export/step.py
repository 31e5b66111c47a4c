"""An export: the pair, its step, and the fitted functions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from typing import Any

from ..inputs.request import Request
from ..inputs.units import Units
from ..quantities import ArgumentError, TooManyValues
from ..tables.errors import TableError
from ..tables.lookup import beyond_tau
from ..tables.recipe import DEFAULT_ACCURACY, TAU_MAX
from ..tables.scattered import Interpolator
from .contents import Contents
from .fitting import Fit, fit

FIELDS = ("tau", "h", "a", "D", "ka", "dt")
SOURCES = ("greenbd.h", "pair_example.c")
# Below, the distances near contact that the grids need are closer together than doubles.
LEAST_TAU = 1e-12
# Below, a chance of reaction may be too small for the floats of the header.
LEAST_H = 1e-20


@dataclass(frozen=True)
class Step:
    """Without units, a and D are 1."""

    dim: int
    tau: float
    h: float
    a: float
    D: float
    units: Units | None

    @classmethod
    def of(cls, dim: Any, fields: Mapping[str, object], **units: str | None) -> "Step":
        """From tau and h, or from a, D, ka and dt, as numbers or as text."""
        given = {"t" if name == "dt" else name: value for name, value in fields.items()}
        try:
            request = Request.of("rate", dim, given, max_values=1, **units)
        except ArgumentError as error:
            raise _for_export(error) from None
        tau, h = (request.call.values[name].item() for name in ("tau", "h"))
        if beyond_tau(request.call.values["tau"]) or tau < LEAST_TAU:
            rule = f"an export needs tau = D dt/a² from {LEAST_TAU:g} to {TAU_MAX:g}"
            raise ArgumentError("dt" if request.units else "tau", f"{rule}, not {tau!r}")
        if 0 < h < LEAST_H:
            rule = f"an export needs h to be 0, which reflects, or at least {LEAST_H:g}"
            raise ArgumentError("ka" if request.units else "h", f"{rule}, not {h!r}")
        a, D = (request.given[name].item() if request.units else 1.0 for name in ("a", "D"))
        return cls(request.call.dim, min(tau, TAU_MAX), h, a, D, request.units)


@dataclass(frozen=True)
class Export:
    step: Step
    fits: list[Fit]
    table_accuracy: float

    @classmethod
    def of(cls, step: Step, source: Interpolator) -> "Export":
        if source.accuracy > DEFAULT_ACCURACY:
            raise TableError(
                f"an export needs tables of accuracy {DEFAULT_ACCURACY:g} or better; these have "
                f"{source.accuracy:g}. Use the cache, or build finer ones in another folder"
            )
        functions = Contents(source, step.tau, step.h).functions()
        return cls(step, [fit(function) for function in functions], source.accuracy)

    def error_of(self, one: Fit) -> float:
        """That measured against the tables, and their own. A density has that of `free` too."""
        free = next(other.error for other in self.fits if other.function.name == "free")
        return one.error + (free if one.function.quantity == "green" else self.table_accuracy)

    @property
    def error(self) -> float:
        return max(map(self.error_of, self.fits))


def source_file(name: str) -> bytes:
    """One of SOURCES."""
    return (resources.files(str(__package__)) / name).read_bytes()


def _for_export(error: ArgumentError) -> ArgumentError:
    name = "dt" if error.field == "t" else error.field
    if isinstance(error, TooManyValues):
        return ArgumentError(name, f"{name} must be one value: a file holds one pair at one step")
    message = re.sub(r"rate takes.*", "give tau and h, or a, D, ka and dt", str(error))
    return ArgumentError(name, re.sub(r"(?<![\w/'])t(?= )", "dt", message))
