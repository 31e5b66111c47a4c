"""`Pair`: the functions in a pair's own units."""

import os
from pathlib import Path
from typing import Any

from ..tablegen import ArgumentError, evaluate
from ..tablegen.functions.evaluation import MAX_VALUES, METHODS
from ..tablegen.inputs.physical import PHYSICAL, check_ranges, reduced
from ..tablegen.inputs.request import Request
from ..tablegen.inputs.units import Units
from ..tablegen.quantities import Floats, check_choice, check_dim
from .tables import Tables, open_tables

Value = Any
"""Text such as "7.5 nm", a pint quantity, numbers in the pair's units, or lists of those."""


class Pair:
    """Two particles that diffuse, and react at contact.

    Args:
        dim: 2 or 3.
        a: the contact distance.
        D: the sum of the two diffusion constants.
        ka: the intrinsic rate of binding, a volume (area) per time or per mole. inf absorbs.
        kd: the intrinsic rate of dissociation, which only `bound` needs.
        length_unit, time_unit: of bare numbers, and of every result.
        method: that of `evaluate`, or "table" for a lookup.
        tables: what `open_tables` takes, for lookups and exports.

    There is a method for each quantity of `evaluate`. Arguments broadcast, those of the pair too.
    """

    def __init__(
        self,
        dim: int,
        a: Value,
        D: Value,
        ka: Value = None,
        kd: Value = None,
        *,
        length_unit: str = "nm",
        time_unit: str = "us",
        method: str = "direct",
        tables: str | os.PathLike[str] | Tables | None = None,
    ) -> None:
        self._dim, self._units = check_dim(dim), Units(length_unit, time_unit)
        self._method, self._tables = check_choice("method", method, (*METHODS, "table")), tables
        optional = {name: x for name, x in {"ka": ka, "kd": kd}.items() if x is not None}
        self._own = self._converted(a=a, D=D, **optional)
        check_ranges(self._dim, self._own, self._units)

    dim = property(lambda self: self._dim)
    length_unit = property(lambda self: self._units.length)
    time_unit = property(lambda self: self._units.time)
    a = property(lambda self: self._own["a"][()])
    D = property(lambda self: self._own["D"][()])
    ka = property(lambda self: self._own["ka"][()] if "ka" in self._own else None)
    kd = property(lambda self: self._own["kd"][()] if "kd" in self._own else None)

    @property
    def h(self) -> Floats:
        """ka/(4πaD) in 3D, and ka/(2πD) in 2D."""
        return self._pure("h")

    @property
    def delta(self) -> Floats:
        """kd a²/D."""
        return self._pure("delta")

    def tau(self, t: Value) -> Floats:
        """D t/a²."""
        return self._pure("tau", t=t)

    def green(self, *, r: Value, r0: Value, t: Value, theta: Value = None) -> Floats:
        """The density per volume (area) at r. Without theta, its mean over directions."""
        return self._value("green", r=r, r0=r0, t=t, theta=theta)

    def free(self, *, r: Value, r0: Value, t: Value, theta: Value = None) -> Floats:
        """The same with no boundary."""
        return self._value("free", r=r, r0=r0, t=t, theta=theta)

    def survival(self, *, r0: Value, t: Value) -> Floats:
        """The probability that the pair has not reacted."""
        return self._value("survival", r0=r0, t=t)

    def reacted(self, *, r0: Value, t: Value) -> Floats:
        """1 − survival, accurate however small it is."""
        return self._value("reacted", r0=r0, t=t)

    def rate(self, *, t: Value) -> Floats:
        """The rate coefficient k(t), a volume (area) per time."""
        return self._value("rate", t=t)

    def volume(self, *, t: Value) -> Floats:
        """The integral of k up to t."""
        return self._value("volume", t=t)

    def p_enc(self, *, r: Value, r0: Value, t: Value, theta: Value = None) -> Floats:
        """The probability that a free move met the boundary."""
        return self._value("p_enc", r=r, r0=r0, t=t, theta=theta)

    def p_reac(self, *, r: Value, r0: Value, t: Value, theta: Value = None) -> Floats:
        """The probability that an encounter, reflected to r, reacted."""
        return self._value("p_reac", r=r, r0=r0, t=t, theta=theta)

    def radial_cdf(self, *, r: Value, r0: Value, t: Value) -> Floats:
        """P(distance ≤ r) among the moves that met and were reflected."""
        return self._value("radial_cdf", r=r, r0=r0, t=t)

    def angular_cdf(self, *, theta: Value, r: Value, r0: Value, t: Value) -> Floats:
        """P(angle ≤ theta) among those of them that end at r."""
        return self._value("angular_cdf", theta=theta, r=r, r0=r0, t=t)

    def survivor_radial_cdf(self, *, r: Value, r0: Value, t: Value) -> Floats:
        """P(distance ≤ r), given no reaction."""
        return self._value("survivor_radial_cdf", r=r, r0=r0, t=t)

    def survivor_angular_cdf(self, *, theta: Value, r: Value, r0: Value, t: Value) -> Floats:
        """P(angle ≤ theta), given r and no reaction."""
        return self._value("survivor_angular_cdf", theta=theta, r=r, r0=r0, t=t)

    def draw_time(self, u: Value, *, r0: Value) -> Floats:
        """The time of reaction for a uniform u; infinite if the pair escapes for good."""
        return self._value("draw_time", u=u, r0=r0)

    def draw_distance(self, u: Value, *, r0: Value, t: Value) -> Floats:
        """The distance at t of a pair that has not reacted."""
        return self._value("draw_distance", u=u, r0=r0, t=t)

    def draw_angle(self, u: Value, *, r: Value, r0: Value, t: Value) -> Floats:
        """The angle that it has turned through, given that distance."""
        return self._value("draw_angle", u=u, r=r, r0=r0, t=t)

    def bound(self, *, t: Value, r0: Value = None) -> Floats:
        """The probability that a reversible pair is bound. Without r0 it starts bound."""
        return self._value("bound", t=t, r0=r0)

    def export(
        self, path: str | os.PathLike[str], *, dt: Value, format: str | None = None
    ) -> float:
        """Write what `greenbd tables export` writes, and return its measured error."""
        from ..tablegen.export.step import Step
        from .export import write_export

        fields = self._own | self._converted(dt=dt)
        step = Step.of(self._dim, fields, length_unit=self.length_unit, time_unit=self.time_unit)
        return write_export(step, self._opened(), Path(path), format).error

    def __repr__(self) -> str:
        label = self._units.label
        parts = (f"{name}={x.tolist()} {label(name, self.dim)}" for name, x in self._own.items())
        return f"<Pair in {self.dim}D: {', '.join(parts)}>"

    def _converted(self, **given: Value) -> dict[str, Floats]:
        return {name: self._units.convert(name, x, self._dim) for name, x in given.items()}

    def _pure(self, name: str, **more: Value) -> Floats:
        given = self._own | self._converted(**more)
        if PHYSICAL[name] not in given:
            raise ArgumentError(PHYSICAL[name], f"{name} needs a Pair with {PHYSICAL[name]}")
        check_ranges(self._dim, given, self._units)
        return reduced(name, self._dim, given)[()]

    def _value(self, quantity: str, **given: Value) -> Floats:
        request = Request.of(
            quantity,
            self._dim,
            self._own | self._converted(**{k: x for k, x in given.items() if x is not None}),
            length_unit=self.length_unit,
            time_unit=self.time_unit,
            max_values=MAX_VALUES,
        )
        arguments: dict[str, Any] = request.call.values
        with request.errors():
            if self._method == "table":
                values = self._opened().lookup(quantity, self._dim, **arguments)
            else:
                values = evaluate(quantity, self._dim, **arguments, method=self._method)
        return request.result(values)[()]

    def _opened(self) -> Tables:
        self._tables = open_tables(self._tables)
        return self._tables
