"""The `small_time` method: the 2D radial expansions of arXiv:1107.0270, section 4.2."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..quantities import ArgumentError, Floats, check_choice
from . import series
from .free import log_free
from .method import EXTENT, USE_DIRECT, Method, check_count, check_extent, refuse_whole_step
from .points import MethodRangeError, Points
from .radial import RadialForms, decay
from .series import divide, hankel, multiply

MAX_TAU = 0.01
DEFAULT_ORDER = 10
# Past about 2/τ terms the series diverge, and long before that they are exact to rounding.
MAX_ORDER = 200
FORMS = ("auto", "small_h", "large_h", "first_order")
# In h/q̄: where "auto" leaves the paper's two forms, and where each is refused if asked for.
AUTO_SWITCH = (0.1, 30.0)
FORM_LIMIT = (0.5, 5.0)
# Between the two forms, and in the large-h form, further terms add more error than they remove.
BRIDGE_ORDER = 12
LARGE_H_ORDER = 24


@dataclass(frozen=True)
class SmallTime(Method):
    order: int = DEFAULT_ORDER
    form: str = "auto"

    batch: ClassVar[int] = 2048
    # The lowest orders err by about √τ.
    overshoot: ClassVar[float] = 0.2

    def __post_init__(self) -> None:
        refuse_whole_step(self.name, "small_time")
        check_count("order", self.order, 0, MAX_ORDER)
        check_choice("form", self.form, FORMS)
        if self.dim != 2:
            raise MethodRangeError("dim", f"small_time is for dim = 2. {USE_DIRECT}")
        if self.form == "first_order" and self.name != "p_reac":
            raise ArgumentError("form", f"first_order is a form of p_reac, not of {self.name}")

    def check(self, p: Points) -> None:
        if p.theta is not None:
            raise MethodRangeError("theta", f"small_time gives radial forms only. {USE_DIRECT}")
        p.require_tau(1 / EXTENT, MAX_TAU, "small_time", USE_DIRECT)
        check_extent(p, "small_time")
        g, remedy = p.h / _typical_q(p), 'Use form="auto" or method="direct"'
        limiting = (p.h == 0) | np.isinf(p.h)
        size = "(1/sqrt(tau) + (R + R0 - 2)/(2 tau))"
        if self.form == "small_h":
            rule = f"the small_h form needs h <= {FORM_LIMIT[0]:g} {size}"
            p.require(limiting | (g <= FORM_LIMIT[0]), "h", rule, remedy)
        elif self.form == "large_h":
            rule = f"the large_h form needs h >= {FORM_LIMIT[1]:g} {size}"
            p.require(limiting | (g >= FORM_LIMIT[1]), "h", rule, remedy)
        elif self.form == "first_order":
            rule = "the first_order form needs 2 tau (1 + h x) <= x²/4, where x = R + R0 - 2"
            valid = 8 * p.tau * (1 + np.where(limiting, 0, p.h) * p.x) <= p.x**2
            p.require(limiting | valid, "tau", rule, remedy)

    def seconds(self, p: Points) -> Floats:
        closed = self.name == "free" or self.form == "first_order"
        return np.full(p.size, 2e-7 if closed else 4e-6 + 1.7e-8 * self.order**2)

    def compute(self, p: Points) -> Floats:
        if self.name == "free":
            return np.exp(log_free(2, p.R, p.R0, p.tau))
        if self.form == "first_order":
            return 2 * p.h * p.tau / p.x
        return getattr(_Expansions(p, self.order, self.form), self.name)()


def _typical_q(p: Points) -> Floats:
    return 1 / np.sqrt(p.tau) + p.x / (2 * p.tau)


class _Expansions(RadialForms):
    def __init__(self, p: Points, order: int, form: str) -> None:
        super().__init__(2, p)
        self.order, self.form = order, form
        self.u, self.q = p.x / (2 * np.sqrt(p.tau)), _typical_q(p)
        self.k0 = hankel(0, 1 / self.q, order)
        self.ratio = divide(hankel(1, 1 / self.q, order), self.k0)
        self.start = self._phi(0, p.R0)
        self.both = multiply(self._phi(0, p.R), self.start)

    def at(self, points: Points) -> "_Expansions":
        return _Expansions(points, self.order, self.form)

    def met(self) -> Floats:
        ik = multiply(hankel(0, -1 / self.q, self.order), self.k0) / 2
        return self.q * series.invert(multiply(self.both, ik), 1, self.u) / (2 * np.pi)

    def returned(self) -> Floats:
        return self.q * self._radiating(self.both, 0, times_h=False) / (2 * np.pi)

    def beyond(self) -> Floats:
        outward = multiply(self._phi(1, self.p.R), self.start)
        return self.p.R * series.invert(divide(outward, self.ratio), 2, self.u)

    def p_reac(self) -> Floats:
        moved = divide(self.both, self.ratio)
        return self._radiating(moved, 1, times_h=True) / series.invert(moved, 1, self.u)

    def reacted(self) -> Floats:
        return decay(self.p) * self._radiating(self.start, 2, times_h=True)

    def rate(self) -> Floats:
        return 2 * np.pi * self.q * self._radiating(self.ratio, 1, times_h=True)

    def volume(self) -> Floats:
        return 2 * np.pi / self.q * self._radiating(self.ratio, 3, times_h=True)

    def _phi(self, nu: int, R: Floats) -> Floats:
        """exp(q (R − 1)) K_ν(qR)/K_0(q)."""
        return divide(hankel(nu, 1 / (self.q * R), self.order), self.k0) / np.sqrt(R)

    def _radiating(self, terms: Floats, power: int, times_h: bool) -> Floats:
        """Invert terms z^(−power) times q̄/(h + Λ), or else h/(h + Λ), each point by its form."""
        # So large an h is infinite to rounding, and keeps the product with 1/h finite.
        g = np.minimum(self.p.h, 1e200) / self.q
        low, high = AUTO_SWITCH if self.form == "auto" else FORM_LIMIT
        values = np.empty_like(g)
        for chosen, invert, order in (
            (g <= low, series.invert_small_h, MAX_ORDER),
            ((g > low) & (g < high), series.invert_any_h, BRIDGE_ORDER),
            (g >= high, series.invert_large_h, LARGE_H_ORDER),
        ):
            if chosen.any():
                numerator, ratio = (s[: order + 1, chosen] for s in (terms, self.ratio))
                values[chosen] = invert(numerator, power, self.u[chosen], g[chosen], ratio)
        return values * g if times_h else values
