"""Where a reaction happens: on which surfaces, from which side, and in which region."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, get_args

from ..geometry.surface import Side
from .domain import Domain
from .equations import Equation, spell
from .fields import Reader, choose
from .kinds import is_at_surface
from .problems import shown, suggestion
from .region import Region
from .surface_names import FACES, check_uncovered


@dataclass(frozen=True)
class Site:
    """`on` is None in the volume. `outside` names the volume species that are not inside."""

    on: tuple[int, ...] | None = None
    outside: frozenset[str] = frozenset()
    region: Region | None = None

    def side_of(self, name: str) -> Side:
        return "outside" if name in self.outside else "inside"

    def by_surface(self) -> list["Site"]:
        """Its part on each surface at which it has one."""
        if self.on is None:
            return [self]
        places = Domain(self.region, self.on).places if self.region else self.on
        return [replace(self, on=(k,)) for k in sorted(places)]

    def meets(self, other: "Site", reactants: tuple[str, ...]) -> bool:
        """Whether one meeting of these reactants can be at both."""
        if any(self.side_of(name) != other.side_of(name) for name in reactants):
            return False
        common = None
        if self.on is not None or other.on is not None:
            common = tuple(k for k in self.on or () if k in (other.on or ()))
        region = self.region or other.region
        if common == () or region is None:
            return common != ()
        if self.region is None or other.region is None or self.region == other.region:
            return bool(Domain(region, common).places)
        return Domain(region, common).overlaps(other.region)

    def lies_in(self, other: "Site") -> bool:
        """Whether all of it is in the other's region."""
        if other.region is None:
            return True
        return Domain(self.region or other.region.everything, self.on).lies_in(other.region)


ANYWHERE = Site()


def site_of(
    reader: Reader, equation: Equation, on: tuple[int, ...] | None, side: Any, region: Region | None
) -> Site | None:
    """None if faults elsewhere leave it unknown."""
    names = equation.left + equation.right
    if any(reader.homes.get(name) == () for name in names):
        return None
    region = None if region is None or region.is_whole else region
    if not is_at_surface(equation, on):
        if side is not None:
            raise ValueError(
                "side is of a surface, but this is in the volume; give on, or a region"
            )
        if region is not None and region.volume == 0:
            raise ValueError("nothing happens in a region with no volume; give it some thickness")
        return Site(region=region)
    surfaces, *_ = (_surfaces(reader, *way, on) for way in equation.directions())
    outside = _outside(side, [name for name in names if name not in equation.bound])
    for name, index in reader.surfaces.items():
        if index in surfaces and name in FACES and outside:
            raise ValueError(
                f"{name} is a face of the box, which has only an inside; leave side out, or name "
                "the closed surfaces in on"
            )
    if any(not reactants for reactants, _ in equation.directions()):
        check_uncovered(reader, surfaces)
    if region is not None and not Domain(region, surfaces).places:
        raise ValueError(
            f"its region holds no part of {_spell(reader, surfaces)}; move or widen it"
        )
    return Site(surfaces, outside, region)


def _surfaces(
    reader: Reader,
    reactants: tuple[str, ...],
    products: tuple[str, ...],
    on: tuple[int, ...] | None,
) -> tuple[int, ...]:
    """Those at which one direction happens."""
    before, after = (
        {name: set(reader.homes[name]) for name in names if name in reader.homes}
        for names in (reactants, products)
    )
    if len(reactants) == 2 and not before:
        raise ValueError(
            f"{spell(reactants, products)} is of two volume species, which do not meet at a "
            "surface; let one adsorb first, or let them react in the volume"
        )
    given = [*before.values(), *([set(on)] if on else [])]
    if not (surfaces := set.intersection(*given or after.values())):
        homes = [f"{name} is on {_spell(reader, home)}" for name, home in (before or after).items()]
        homes += [f"the reaction is on {_spell(reader, on)}"] if on else []
        raise ValueError(
            f"this can never happen, because {' and '.join(homes)}; let them share one"
        )
    for name, home in after.items():
        if strange := surfaces - home:
            limit = (
                f', or limit it with on = "{_spell(reader, [min(surfaces & home)])}"'
                if surfaces & home
                else ""
            )
            raise ValueError(
                f"{spell(reactants, products)} could happen on {_spell(reader, strange)}, where "
                f"{name} cannot live; add that to species.{name}.on{limit}"
            )
    return tuple(sorted(surfaces))


def _outside(side: Any, free: list[str]) -> frozenset[str]:
    if side is None:
        return frozenset()
    if not free:
        raise ValueError("side says where its volume species are, but it has none; remove side")
    sides = side if isinstance(side, dict) else dict.fromkeys(free, side)
    for name in sides:
        if name not in free:
            hint = suggestion(name, dict.fromkeys(free))
            raise ValueError(f"side: {shown(name)} is no volume species of this reaction; {hint}")
    try:
        return frozenset(k for k, word in sides.items() if choose(word, get_args(Side)) != "inside")
    except ValueError as error:
        raise ValueError(f"side: {error}") from None


def _spell(reader: Reader, surfaces: Collection[int]) -> str:
    return " or ".join(name for name, index in reader.surfaces.items() if index in surfaces)
