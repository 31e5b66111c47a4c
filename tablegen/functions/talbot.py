"""The quantities by Talbot's inversion, in arbitrary precision.

It is the judge of the others, so it shares no numerics with them. It takes mpmath's own Bessel
functions and inversion, forms each Green's function whole from its textbook transform

    (R R0)^(1−d/2) [I_ν(qR<) − K_ν(qR<) (hI_ν − ∂I_ν)/(hK_ν − ∂K_ν)] K_ν(qR>),

where ∂ is the radial derivative at contact, and pays for every cancellation with more digits.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath

from ..quantities import QUANTITIES, Floats, Quantity
from .points import Points

_SECANT_STEPS = 25

Number = Any  # mpmath makes its number types anew for each context


class Size(NamedTuple):
    nodes: int  # of Talbot's rule, which gains 0.6 digits with each
    waves: int
    digits: int  # that the value is to have


def compute(name: str, dim: int, points: Points, sizes: list[Size], digits: int) -> list[Number]:
    """The values, as mpmath numbers of `digits` digits."""
    # A context of its own, since the precision of mpmath's global one is shared by all threads.
    mp = mpmath.MPContext()
    values = []
    for i, size in enumerate(sizes):
        mp.dps = size.nodes
        values.append(getattr(_Pair(mp, dim, points.select(slice(i, i + 1)), size), name)())
    mp.dps = digits
    return [+value for value in values]


def draw(name: str, dim: int, points: Points, sizes: list[Size], guesses: Floats) -> list[Number]:
    """Solve CDF = u by the secant method, from guesses. Those that are 0 or infinite stand."""
    mp, values = mpmath.MPContext(), []
    for i, (size, guess) in enumerate(zip(sizes, guesses, strict=True)):
        mp.dps = size.nodes
        pair = _Pair(mp, dim, points.select(slice(i, i + 1)), size)
        known = guess in (0, mp.inf)
        values.append(mp.mpf(guess) if known else _solve(pair, QUANTITIES[name], guess))
    mp.dps = sizes[0].digits
    return [+value for value in values]


def _solve(pair: "_Pair", drawn: Quantity, guess: float) -> Number:
    mp, origin = pair.mp, int(drawn.variable == "R")

    def miss(x: Number) -> Number:
        setattr(pair, str(drawn.variable), origin + mp.exp(x))
        cdf = getattr(pair, str(drawn.law))()
        return mp.log(abs(cdf / (1 - cdf) * (1 - pair.u) / pair.u))

    before = mp.log(guess - origin or 1e-17)
    x, missed_before = before - mp.mpf(10) ** -9, miss(before)
    for _ in range(_SECANT_STEPS):
        missed = miss(x)
        step = missed * (x - before) / (missed - missed_before) if missed != missed_before else 0
        before, missed_before, x = x, missed, x - step
        if abs(step) < mp.mpf(10) ** -pair.size.digits:
            return origin + mp.exp(x)
    return mp.nan


def _k0_k1(mp: Any, z: Number) -> list[Number]:
    """K_0 = −∂I_ν/∂ν at ν = 0 by a central difference, and K_1 from the Wronskian.

    mpmath's besselk takes the same limit, but at integer orders it is many times slower.
    """
    cancelled = int(3 * z.real) + 20  # bits, since K_0/I_0 is about exp(−2z)
    step = mp.mpf(2) ** (-(mp.prec + cancelled) // 2)
    with mp.extraprec((mp.prec + 3 * cancelled) // 2):
        series = functools.partial(mp.hyp0f1, z=z * z / 4, force_series=True, maxprec=10**5)
        power = mp.exp(step * (mp.log(z / 2) + mp.euler))
        below, above = (series(1 + shift) for shift in (-step, step))
        k0 = (below / power - above * power) / (2 * step)
        return [k0, (1 / z - k0 * z / 2 * series(2)) / series(1)]


class _Pair:
    """The quantities at one point, as methods."""

    def __init__(self, mp: Any, dim: int, point: Points, size: Size) -> None:
        self.mp, self.dim, self.size = mp, dim, size
        self.R, self.R0, self.tau, self.h = (mp.mpf(values.item()) for values in point[:4])
        self.theta: Number = None if point.theta is None else mp.mpf(point.theta.item())
        self.u, self.delta = mp.mpf(point.u.item()), mp.mpf(point.delta.item())
        self.starts_bound = point.starts_bound
        self.order = mp.mpf(dim - 2) / 2
        self.k = functools.cache(self._k)
        self.i = functools.cache(self._i)

    def free(self) -> Number:
        mp, z = self.mp, self.R * self.R0 / (2 * self.tau)
        if self.theta is not None:
            angular = mp.exp(z * mp.cos(self.theta))
        else:
            angular = mp.hyp0f1(self.order + 1, z**2 / 4)
        gaussian = mp.exp(-(self.R**2 + self.R0**2) / (4 * self.tau))
        return angular * gaussian / (4 * mp.pi * self.tau) ** (self.order + 1)

    def green(self) -> Number:
        return self.free() - self._scattered(self.h, self._weights())

    def p_enc(self) -> Number:
        return self._scattered(self.mp.inf, self._weights()) / self.free()

    def p_reac(self) -> Number:
        weights = self._weights()
        ref, rad, absorbed = (self._scattered(h, weights) for h in (0, self.h, self.mp.inf))
        return (rad - ref) / (absorbed - ref)

    def angular_cdf(self) -> Number:
        part, whole = (
            self._scattered(self.mp.inf, weights) - self._scattered(0, weights)
            for weights in (self._cumulative_weights(), [1])
        )
        return part / whole

    def reacted(self) -> Number:
        return self._invert(lambda q: self._first_passage(q, self.R0, self.h) / q**2)

    def survival(self) -> Number:
        return 1 - self.reacted()

    def rate(self) -> Number:
        return self._invert(lambda q: self._uptake(q) / q**2)

    def volume(self) -> Number:
        return self._invert(lambda q: self._uptake(q) / q**4)

    def radial_cdf(self) -> Number:
        def beyond(q: Number) -> Number:
            difference = self._amplitude(q, 0, self.mp.inf) - self._amplitude(q, 0, 0)
            outer = self.R ** (self.order + 1) * self.k(q * self.R)[1] / q
            return difference * outer * self.k(q * self.R0)[0] / self.R0**self.order

        total = self._invert(lambda q: self._first_passage(q, self.R0, self.mp.inf) / q**2)
        return 1 - self._invert(beyond) / total

    def survivor_radial_cdf(self) -> Number:
        h, R, R0 = self._nearly_absorbing(self.R0), self.R, self.R0

        def survival(q: Number) -> Number:
            return (1 - self._first_passage(q, R0, h)) / q**2

        def beyond(q: Number) -> Number:
            amplitude, at_end, at_start = self._amplitude(q, 0, h), self.k(q * R), self.k(q * R0)
            factor = R ** (self.order + 1) / (q * R0**self.order)
            if R >= R0:
                return factor * at_end[1] * (self.i(q * R0)[0] - amplitude * at_start[0])
            return 1 / q**2 - factor * at_start[0] * (self.i(q * R)[1] + amplitude * at_end[1])

        return 1 - self._invert(beyond) / self._invert(survival)

    def survivor_angular_cdf(self) -> Number:
        lesser, greater = sorted((self.R, self.R0))
        h = self._nearly_absorbing(lesser)

        def summed(weights: list[Number], q: Number) -> Number:
            i, k, outer = self.i(q * lesser), self.k(q * lesser), self.k(q * greater)
            return self.mp.fsum(
                weight * outer[n] * (i[n] - self._amplitude(q, n, h) * k[n])
                for n, weight in enumerate(weights)
            )

        part, whole = (
            self._invert(functools.partial(summed, weights))
            for weights in (self._cumulative_weights(), [1])
        )
        return part / whole

    def bound(self) -> Number:
        """By renewal: each separation is followed by a first passage from contact."""

        def transform(q: Number) -> Number:
            returns = self._first_passage(q, 1, self.h)
            first = 1 if self.starts_bound else self._first_passage(q, self.R0, self.h)
            return first / (q**2 + self.delta * (1 - returns))

        return self._invert(transform)

    def _nearly_absorbing(self, R: Number) -> Number:
        """h. None survives at a contact that absorbs, so there the law is the limit in h."""
        if R > 1:
            return self.h
        return min(self.h, self.mp.mpf(10) ** self.size.digits / self.mp.sqrt(self.tau))

    def _invert(self, transform: Callable[[Number], Number]) -> Number:
        """mpmath works with as many digits as Talbot's rule has nodes."""
        return self.mp.invertlaplace(
            lambda s: transform(self.mp.sqrt(s)), self.tau, method="talbot", degree=self.size.nodes
        )

    def _scattered(self, h: Number, weights: list[Number]) -> Number:
        """G_free − G, with the waves weighted as given."""

        def transform(q: Number) -> Number:
            at_end, at_start = self.k(q * self.R), self.k(q * self.R0)
            return self.mp.fsum(
                weight * self._amplitude(q, n, h) * at_end[n] * at_start[n]
                for n, weight in enumerate(weights)
            )

        return self._invert(transform) / (self.R * self.R0) ** self.order

    def _amplitude(self, q: Number, n: int, h: Number) -> Number:
        i, k = self.i(q), self.k(q)
        if h == self.mp.inf:
            return i[n] / k[n]
        return ((h - n) * i[n] - q * i[n + 1]) / ((h - n) * k[n] + q * k[n + 1])

    def _first_passage(self, q: Number, R0: Number, h: Number) -> Number:
        k = self.k(q)
        return self.k(q * R0)[0] / R0**self.order / (k[0] + q * k[1] / h) if h else 0

    def _uptake(self, q: Number) -> Number:
        k = self.k(q)
        return 2 * (self.dim - 1) * self.mp.pi * q * k[1] / (k[0] + q * k[1] / self.h)

    def _k(self, z: Number) -> list[Number]:
        """K_ν(z) of every wave, and one more."""
        mp = self.mp
        if (
            self.dim == 2 and abs(z) < 1.2 * mp.dps + 20
        ):  # Beyond, besselk's asymptotic series holds.
            values = _k0_k1(mp, z)
        else:
            values = [mp.besselk(self.order + n, z) for n in (0, 1)]
        factor = 2 / z
        for n in range(1, self.size.waves):
            values.append(values[-2] + (self.order + n) * factor * values[-1])
        return values

    def _i(self, z: Number) -> list[Number]:
        top, limits = self.size.waves, {"maxterms": 10**6, "maxprec": 10**5}
        values = [self.mp.besseli(self.order + n, z, **limits) for n in (top, top - 1)]
        factor = 2 / z
        for n in range(top - 1, 0, -1):
            values.append(values[-2] + (self.order + n) * factor * values[-1])
        return values[::-1]

    def _weights(self) -> list[Number]:
        mp, waves = self.mp, range(self.size.waves)
        if self.theta is None:
            return [1 / (2 * (self.dim - 1) * mp.pi)]
        if self.dim == 2:
            return [(2 if n else 1) * mp.cos(n * self.theta) / (2 * mp.pi) for n in waves]
        legendre = self._legendre()
        return [(2 * n + 1) * legendre[n] / (4 * mp.pi) for n in waves]

    def _cumulative_weights(self) -> list[Number]:
        mp, waves = self.mp, range(self.size.waves)
        if self.dim == 2:
            return [(2 * mp.sin(n * self.theta) / n if n else self.theta) / mp.pi for n in waves]
        legendre = self._legendre()
        return [(legendre[max(n - 1, 0)] - legendre[n + 1]) / 2 for n in waves]

    def _legendre(self) -> list[Number]:
        cosine = self.mp.cos(self.theta)
        values = [self.mp.one, cosine]
        for n in range(1, self.size.waves):
            values.append(((2 * n + 1) * cosine * values[n] - n * values[n - 1]) / (n + 1))
        return values
