"""The `mpmath` method: how many digits and waves a value needs. `talbot` does the arithmetic."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..quantities import QUANTITIES, Floats
from .kernel import spread
from .limits import open_points
from .method import ANGLES, SURVIVORS, USE_DIRECT, Method, check_count, check_extent
from .points import Points
from .rays import shortest_ray

DOUBLE_DIGITS = 17
MAX_DIGITS = 200
MAX_SECONDS = 600.0


@dataclass(frozen=True)
class Precise(Method):
    """Without `digits`, the values are rounded to doubles."""

    digits: int | None = None

    batch: ClassVar[int] = 1024

    def __post_init__(self) -> None:
        if self.digits is not None:
            check_count("digits", self.digits, 1, MAX_DIGITS)

    @property
    def dtype(self) -> type:
        return float if self.digits is None else object

    def check(self, p: Points) -> None:
        check_extent(p, "mpmath")
        p = open_points(self.name, p)
        rule = f"mpmath would need over {MAX_SECONDS:g} s for the digits and waves of one value"
        p.require(self.seconds(p) <= MAX_SECONDS, "tau", rule, USE_DIRECT)

    def seconds(self, p: Points) -> Floats:
        if self.name == "free":
            return np.full(p.size, 3e-4)
        nodes, waves = self._sizes(p)
        arithmetic = (3e-3 + 2.5e-4 * waves) * (1 + (nodes / 150) ** 2)
        integer_orders = 5e-3 * (1 + (nodes / 50) ** 2) if self.dim == 2 else 0
        each = nodes * (arithmetic + integer_orders * np.where(p.tau > 3, 0.4, 1))
        # Bessel functions are needed at contact, and at each distance that the quantity has.
        spec = QUANTITIES[self.name]
        distances = ("R" in spec.required or spec.variable == "R") + (not p.starts_bound)
        each *= (0.3, 0.38, 0.75)[distances]
        if self.name == "draw_time":
            each = np.where(p.escapes, 1e-4, 2 * each) if self.dim == 3 else 0.4 * each
        return each if spec.law is None else 3 * each

    def compute(self, p: Points) -> NDArray[Any]:
        from . import talbot  # mpmath is loaded only for those who ask for it.

        digits = self.digits or DOUBLE_DIGITS
        sizes = [talbot.Size(int(n), int(w), digits) for n, w in zip(*self._sizes(p), strict=True)]
        if QUANTITIES[self.name].law is None:
            values = talbot.compute(self.name, self.dim, p, sizes, self.digits or 2 * digits)
        else:
            from .draws import laws

            # Only where the search starts. It ends where mpmath's own CDF says.
            guesses = laws.compute(self.name, self.dim, p, rough=self.name == "draw_angle")
            values = talbot.draw(self.name, self.dim, p, sizes, guesses)
        return np.array(values, dtype=self.dtype)

    def _sizes(self, p: Points) -> tuple[Floats, Floats]:
        """Nodes and waves. Talbot's error is absolute, so a term exp(−a) costs a/ln 10 digits."""
        wanted = (self.digits or DOUBLE_DIGITS) + 2 + np.abs(np.log10(p.tau)) / 2
        if self.name == "free":
            return wanted + np.log10(1 + (p.R + p.R0) ** 2 / p.tau), np.ones(p.size)
        if self.name in (*SURVIVORS, "draw_time"):
            return self._survivor_sizes(p, wanted)
        exponent, depth = self._smallness(p)
        digits = wanted + np.maximum(exponent, 0) / np.log(10)
        if self.name == "p_reac":
            digits -= np.log10(np.clip(p.h, 1e-320, 1))
        waves = np.sqrt((wanted * np.log(10) + depth) * spread(p.R, p.R0) / p.tau)
        waves = np.ones(p.size) if p.theta is None else np.ceil(waves + wanted + depth / 2)
        return np.ceil(digits / 0.58), waves

    def _survivor_sizes(self, p: Points, wanted: Floats) -> tuple[Floats, Floats]:
        """G is small near a contact that absorbs, and a draw needs the digits of its tail."""
        tail = np.minimum(p.u, 1 - p.u) if QUANTITIES[self.name].law else 1
        wanted = wanted - np.log10(tail)
        digits = wanted.copy()
        for R in (p.R0, p.R) if self.name in ANGLES else (p.R0,):
            nearness = (R - 1 + 1 / np.maximum(p.h, 1)) / np.sqrt(p.tau)
            digits -= np.log10(np.clip(nearness, 10.0 ** -np.minimum(wanted, 300), 1))
        if self.name not in ANGLES:
            return np.ceil(digits / 0.58), np.ones(p.size)
        digits += (p.R - p.R0) ** 2 / (4 * p.tau * np.log(10))
        waves = np.sqrt(wanted * np.log(10) * p.R * p.R0 / p.tau) + wanted
        return np.ceil(digits / 0.58), np.ceil(waves)

    def _smallness(self, p: Points) -> tuple[Floats, Floats]:
        """The a of the least term that has to be resolved, and the part of it due to the angle."""
        if self.name in ("green", "p_enc", "p_reac"):
            ray = shortest_ray(p.move)
            unseen = np.where(ray.shadow, 0, ray.detour) if self.name == "green" else 0
            return p.x**2 / (4 * p.tau) + ray.depth - unseen, np.maximum(ray.depth - unseen, 0)
        distance = {"survival": 0 * p.R0, "radial_cdf": p.R0 - 1}.get(self.name, p.x)
        return distance**2 / (4 * p.tau), np.zeros(p.size)
