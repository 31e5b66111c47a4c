"""Turns effective rate constants, as an experiment measures them in 3D, into intrinsic ones.

A pair meets with the constant kD = 4 pi a D, or half that for A + A. In the steady state its
reactions leave the share

    g = 1 / (1 + sum of ka / kD) = 1 - sum of kon / kD

of the bulk concentration at contact. A pair that is released at contact escapes with the same
probability. Hence kon = g ka and koff = g kd, with one g for all the channels of the pair. The sums
leave out a channel whose reactants both come out unchanged, since it depletes nothing, and one
that cannot happen in the same place. A volume particle meets a surface particle with the
half-space limit in place of kD.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from .parts import Species, Units
from .rate_keys import Written
from .sites import Site
from .units import convert, rate_dimension

# The two directions of A + B <-> C + D may ask for values of g this far apart.
EXCHANGE_TOLERANCE = 0.02
# And the places where one reaction happens this far, as other reactions differ between them.
PLACE_TOLERANCE = 0.001


def diffusion_limit(first: Species, second: Species) -> float:
    """The largest effective mass-action constant of a pair that meets in 3D."""
    if (first.on is None) != (second.on is None):
        return half_space_limit(*((second, first) if first.on else (first, second)))
    limit = 4 * math.pi * (first.radius + second.radius) * (first.D + second.D)
    return limit / 2 if first.name == second.name else limit


def half_space_limit(volume_species: Species, surface_species: Species) -> float:
    """The same for a partner on a flat surface, from one side.

    Their separation diffuses with both coefficients along the surface, and with one across it.
    Stretching the normal by s = sqrt(1 + D_M / D_V) makes that isotropic, and the contact sphere a
    prolate spheroid, so the limit is 2 pi a (D_V + D_M) sqrt(s^2 - 1) / (s arccosh s).
    """
    D, other = volume_species.D, surface_species.D
    if D == 0:
        return 0.0
    x, contact = math.sqrt(other / D), volume_species.radius + surface_species.radius
    return 2 * math.pi * contact * D * math.sqrt(1 + x * x) * (x / math.asinh(x) if x else 1.0)


def pair_of(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(names))


class Pairs:
    """The channels that wait for a meeting, of a pair or with a surface, by their reactants."""

    def __init__(self, written: list[Written], species: Mapping[str, Species], units: Units):
        self.species, self.units = species, units
        self.channels: dict[tuple[str, ...], list[Written]] = defaultdict(list)
        for way in written:
            if self.waits(way):
                self.channels[pair_of(way.reactants)].append(way)

    def of(self, names: tuple[str, ...]) -> list[Written]:
        return self.channels.get(pair_of(names), [])

    def waits(self, way: Written) -> bool:
        if len(way.reactants) == 1:
            return way.site.on is not None and self.species[way.reactants[0]].on is None
        return len(way.reactants) == 2

    def rivals(self, names: tuple[str, ...], site: Site) -> list[Written]:
        """The channels of these reactants that can happen somewhere at a site."""
        return [way for way in self.of(names) if site.meets(way.site, names)]

    def intrinsic(self, way: Written, back: Written | None) -> Written:
        """`way` with its intrinsic rate. `back` is the other direction of its reaction."""
        if not way.effective or way.rate == 0:
            return way
        if len(way.reactants) == 2:
            undoing = (
                w for w in self.rivals(way.products, way.site) if w.effective and w.undoes(way)
            )
            other = next(undoing, None) if way.consumes else None
            share = self._exchange_share(way, other) if other else self._share(way)
        elif back is not None and back.effective:
            share = self._share(back)
        else:
            share = self._escape(way.products, way.site)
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

    def _escape(self, names: tuple[str, ...], site: Site) -> float:
        """g for a pair, which must be the same all over a site."""
        if site.on and not any(self.species[name].on for name in names):
            return self._escape_from_surface(names, site)
        rivals = [way for way in self.rivals(names, site) if way.consumes and way.rate]
        shares, uneven = [], []
        for part in site.by_surface() if rivals else ():
            some = [way for way in rivals if part.meets(way.site, names)]
            throughout = [way for way in some if part.lies_in(way.site)]
            shares += [self._left_by(throughout, names), self._left_by(some, names)]
            uneven += [way for way in rivals if way not in throughout]
        least, most = min(shares, default=1.0), max(shares, default=1.0)
        if least == most or min(shares[::2]) <= 0:
            return least
        if most > (1 + PLACE_TOLERANCE) * least:
            raise ValueError(
                f"reactions.{uneven[0].reaction} competes for {' + '.join(names)} in only a part "
                "of where this happens, so no one intrinsic rate gives this effective one; split "
                "this reaction by on or region to match, or give the intrinsic ka and kd"
            )
        return math.sqrt(least * most)

    def _escape_from_surface(self, names: tuple[str, ...], site: Site) -> float:
        """Of two volume particles that are released there."""
        together = len({name in site.outside for name in names}) == 1
        if together and any(way.consumes and way.rate for way in self.of(names)):
            raise ValueError(
                f"{' + '.join(names)} react with each other, and the share that escapes beside a "
                "surface has no formula; give the intrinsic k"
            )
        return 1.0

    def _left_by(self, channels: list[Written], names: tuple[str, ...]) -> float:
        """g, where some channels may be intrinsic and some effective."""
        if not channels:
            return 1.0
        limit = self._limit(names)
        effective = sum(way.rate for way in channels if way.effective)
        intrinsic = sum(way.rate for way in channels if not way.effective)
        return (1 - effective / limit) / (1 + intrinsic / limit)

    def _share(self, way: Written) -> float:
        share = self._escape(way.reactants, way.site)
        if share > 0:
            return share
        channels, limit = self.rivals(way.reactants, way.site), self._limit(way.reactants)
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
        if way.site != back.site:
            raise ValueError(
                f"reactions.{back.reaction} undoes this in only a part of where they happen, so no "
                "intrinsic rates give both; give them the same on and region, or the intrinsic k"
            )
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
