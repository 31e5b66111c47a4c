"""Turns effective rate constants, as an experiment measures them in 3D, into intrinsic ones.

A pair meets with the constant kD = 4 pi a D, or half that for A + A. In the steady state its
reactions leave the share

    g = 1 / (1 + sum of ka / kD) = 1 - sum of kon / kD

of the bulk concentration at contact. A pair that is released at contact escapes with the same
probability. Hence kon = g ka and koff = g kd, with one g for all the channels of the pair. The sums
leave out a channel whose reactants both come out unchanged, since it depletes nothing.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from .parts import Species, Units
from .rate_keys import Written
from .units import convert, rate_dimension

# The two directions of A + B <-> C + D may ask for values of g this far apart.
EXCHANGE_TOLERANCE = 0.02


def diffusion_limit(first: Species, second: Species) -> float:
    """The largest effective mass-action constant of a pair in 3D."""
    limit = 4 * math.pi * (first.radius + second.radius) * (first.D + second.D)
    return limit / 2 if first.name == second.name else limit


def pair_of(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(names))


class Pairs:
    """The second-order channels of a model, grouped by their pair of reactants."""

    def __init__(self, written: list[Written], species: Mapping[str, Species], units: Units):
        self.species, self.units = species, units
        self.channels: dict[tuple[str, ...], list[Written]] = defaultdict(list)
        for way in written:
            if len(way.reactants) == 2:
                self.channels[pair_of(way.reactants)].append(way)

    def of(self, names: tuple[str, ...]) -> list[Written]:
        return self.channels.get(pair_of(names), [])

    def intrinsic(self, way: Written, back: Written | None) -> Written:
        """`way` with its intrinsic rate. `back` is the other direction of its reaction."""
        if not way.effective or way.rate == 0:
            return way
        if len(way.reactants) == 2:
            undoing = (w for w in self.of(way.products) if w.effective and w.undoes(way))
            other = next(undoing, None) if way.consumes else None
            share = self._exchange_share(way, other) if other else self._share(way)
        elif back is not None and back.effective:
            share = self._share(back)
        else:
            share = self._escape(way.products)
        if share > 0:
            return replace(way, rate=way.rate / share, effective=False)
        if back is None or math.isfinite(back.rate) or len(way.reactants) != 1:
            raise ValueError(
                f"no finite rate gives this {way.key}, because {' + '.join(way.products)} react "
                "at their first contact; write one reversible reaction with ka = inf"
            )
        Kd = way.rate / self._limit(way.products)
        return replace(way, rate=math.inf, effective=False, Kd=Kd)

    def _limit(self, names: tuple[str, ...]) -> float:
        return diffusion_limit(*(self.species[name] for name in names))

    def _escape(self, names: tuple[str, ...]) -> float:
        """g for a pair, some of whose channels may be intrinsic and some effective."""
        channels = [way for way in self.of(names) if way.consumes]
        if not channels:
            return 1.0
        limit = self._limit(names)
        effective = sum(way.rate for way in channels if way.effective)
        intrinsic = sum(way.rate for way in channels if not way.effective)
        return (1 - effective / limit) / (1 + intrinsic / limit)

    def _share(self, way: Written) -> float:
        share = self._escape(way.reactants)
        if share > 0:
            return share
        channels, limit = self.of(way.reactants), self._limit(way.reactants)
        pair = " + ".join(way.reactants)
        if any(math.isinf(other.rate) for other in channels):
            raise ValueError(f"another reaction of {pair} has ka = inf, and leaves none for this")
        rates = [other.rate for other in channels if other.effective and other.consumes]
        subject = "kon" if len(rates) == 1 else f"the sum of the {len(rates)} values of kon"
        raise ValueError(
            f"{subject}, {self._spell(sum(rates))}, is not below the diffusion limit of {pair}, "
            f"{self._spell(limit)}; lower it, raise the radii or D, or use ka = inf for the limit"
        )

    def _exchange_share(self, way: Written, back: Written) -> float:
        """One g for both directions, which keeps the equilibrium constant.

        The products may react back before they part, so g = 1 - kon / kD - koff / kD'.
        """
        shares = [
            self._share(one) - other.rate / self._limit(other.reactants)
            for one, other in ((way, back), (back, way))
        ]
        if min(shares) <= 0:
            limits = " and ".join(self._spell(self._limit(w.reactants)) for w in (way, back))
            raise ValueError(
                f"kon and koff are together above the diffusion limit: as shares of {limits} they "
                "must add up to less than 1; lower them, or raise the radii or D"
            )
        if max(shares) > (1 + EXCHANGE_TOLERANCE) * min(shares):
            raise ValueError(
                "other fast reactions of these pairs leave no intrinsic rates that give both kon "
                "and koff and keep their ratio; give the intrinsic kf and kr"
            )
        return math.sqrt(shares[0] * shares[1])

    def _spell(self, rate: float) -> str:
        molar = rate / convert("1 /M/s", rate_dimension(2, 3), self.units)
        return f"{rate:.5g} {self.units.length}^3/{self.units.time} ({molar:.3g} /M/s)"
