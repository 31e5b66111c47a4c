"""Refuses populations that cannot fit in the box or in memory, before anything is allocated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...client.machine import memory_limit
from ..geometry.shapes import Face
from .domain import Domain
from .parts import Box, Channel, Species
from .problems import Problems
from .region import Region

BYTES_PER_PARTICLE = 200
CLOSE_PACKING = {2: math.pi / math.sqrt(12), 3: math.pi / math.sqrt(18)}
# Two species that each cover the box this many times over leave each other no room.
MOST_MUTUAL_COVER = 10.0


@dataclass(frozen=True)
class Collisions:
    """Which pairs of species exclude each other."""

    everything: bool
    reactive: frozenset[tuple[int, ...]]

    @classmethod
    def of(cls, exclusion: str, channels: Sequence[Channel]) -> "Collisions":
        pairs = (tuple(sorted(c.reactants)) for c in channels if len(c.reactants) == 2)
        return cls(exclusion == "all", frozenset(pairs))

    def between(self, first: int, second: int) -> bool:
        return self.everything or (min(first, second), max(first, second)) in self.reactive


def check_capacity(
    problems: Problems, box: Box, species: Sequence[Species], collisions: Collisions
) -> None:
    solid = [one for i, one in enumerate(species) if collisions.between(i, i)]
    groups = [solid] if collisions.everything else [[one] for one in solid]
    for group in groups:
        for on in dict.fromkeys(one.on for one in group):
            sharing = [
                one for one in group if one.on == on or (on and one.on and set(one.on) < set(on))
            ]
            regions = {placement.region for one in sharing for placement in one.placements}
            for region in sorted(regions | {None}, key=repr):
                _check_packing(problems, box, sharing, region, on)
    if not collisions.everything:
        for first, second in sorted(collisions.reactive):
            if first != second and not (species[first].on or species[second].on):
                _check_mutual_cover(problems, box, species[first], species[second])
    _check_memory(problems, species)


def _check_memory(problems: Problems, species: Sequence[Species]) -> None:
    total, limit = sum(one.count for one in species), memory_limit()
    if total * BYTES_PER_PARTICLE > limit:
        problems.add(
            _place(species),
            f"{total:,} particles cannot fit in memory: they need about "
            f"{total * BYTES_PER_PARTICLE / 1e9:,.1f} GB, and this machine has {limit / 1e9:.1f} "
            "GB; lower the count or concentration, or shrink the box",
        )


def _check_packing(
    problems: Problems,
    box: Box,
    group: Sequence[Species],
    region: Region | None,
    on: tuple[int, ...] | None,
) -> None:
    """Bounds that no arrangement can beat, for mutually colliding species placed in `region`.

    The spheres of radius r or more, shrunk to r, are equal spheres, and cannot pass close packing.
    Nor can spheres of all sizes fill more than the whole space.
    """
    counted = [
        (one, sum(p.count for p in one.placements if region in (None, p.region))) for one in group
    ]
    counted = sorted(((s, n) for s, n in counted if n and s.radius), key=lambda c: -c[0].radius)
    total, filled, densest = 0, 0.0, CLOSE_PACKING[2 if on else box.dim]
    share = partial(_share_of_area, box, region, on) if on else partial(_share, box, region)
    space = "region" if region else "surface" if on else "box"
    for rank, (one, count) in enumerate(counted):
        total += count
        filled += count * share(one.radius, counted[0][0].radius)
        equal = total * share(one.radius, one.radius)
        if total > 1 and (equal > densest or filled > 1):
            names = [s for s, _ in counted[: rank + 1]]
            problems.add(
                _place(names),
                f"{total:,} particles of {', '.join(s.name for s in names[:5])} cannot fit: they "
                f"would fill {100 * max(equal, filled):.4g}% of the {space}"
                f", and close packing is {densest:.0%}; lower the count, "
                f"concentration or radius, or enlarge the {space if box.surfaces else 'box'}",
            )
            return


def _share(box: Box, region: Region | None, radius: float, overhang: float) -> float:
    """A ball's share of the space. Walls act on centres, so balls overhang them."""
    share = math.pi * (4 / 3 if box.dim == 3 else 1)
    low, high = (region or box.region).bounds()
    for axis, size in enumerate(box.size):
        width = high.item(axis) - low.item(axis) + 2 * overhang
        share *= radius / (min(width, size) if box.faces[axis][0] == "periodic" else width)
    if (
        region is None
        or region.compartments is None
        or not region.volume
        or overhang > max(box.size)
    ):
        return share
    # A body with a ball of radius V / A in it, as every convex one has, grows by at most this.
    area = sum(
        s.shape.area for s in box.surfaces if s.is_closed and len(s.borders & region.occupied) == 1
    )
    room = region.volume * (1 + overhang * area / region.volume) ** box.dim
    if region.has_edge or region.inside is None:
        room += math.prod(high - low + 2 * overhang) - math.prod(high - low)
    return max(share, math.pi * (4 / 3 if box.dim == 3 else 1) * radius**box.dim / room)


def _share_of_area(
    box: Box, region: Region | None, on: tuple[int, ...], radius: float, overhang: float
) -> float:
    """A disc's share of some surfaces. Discs overhang the edges of a region and of a face."""
    radius, overhang = min(radius, max(box.size)), min(overhang, max(box.size))
    wider, area = Domain(region or box.region, on).surroundings(overhang), 0.0
    for surface in (box.surfaces[k] for k in wider.places):
        room = wider.region.area_on(surface)
        if isinstance(face := surface.shape, Face):
            widths = np.subtract(*wider.region.bounds()[::-1])
            walled = (k for k in range(3) if k != face.axis and box.faces[k][0] != "periodic")
            room *= math.prod(1 + 2 * overhang / widths[k] for k in walled)
        area += room
    return math.pi * radius**2 / area if area else 0.0


def _check_mutual_cover(problems: Problems, box: Box, first: Species, second: Species) -> None:
    """Like particles may overlap here, but uniform placement needs gaps for the other kind."""
    scattered = min(
        sum(p.count for p in one.placements if p.positions is None and p.region is None)
        for one in (first, second)
    )
    contact = first.radius + second.radius
    cover = scattered * _share(box, None, contact, contact)
    if cover > MOST_MUTUAL_COVER:
        problems.add(
            _place([first, second]),
            f"{first.name} and {second.name} cannot fit: each would shut the other out of the box "
            f"{cover:.3g} times over; lower the count, concentration or radius, or enlarge the box",
        )


def _place(species: Sequence[Species]) -> str:
    return f"species.{max(species, key=lambda one: one.count).name}.count"
