"""Refuses populations that cannot fit in the box or in memory, before anything is allocated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...client.machine import memory_limit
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
        regions = {placement.region for one in group for placement in one.placements}
        for region in sorted(regions | {None}, key=repr):
            _check_packing(problems, box, group, region)
    if not collisions.everything:
        for first, second in sorted(collisions.reactive):
            if first != second:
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
    problems: Problems, box: Box, group: Sequence[Species], region: Region | None
) -> None:
    """Bounds that no arrangement can beat, for mutually colliding species placed in `region`.

    The spheres of radius r or more, shrunk to r, are equal spheres, and cannot pass close packing.
    Nor can spheres of all sizes fill more than the whole space.
    """
    counted = [
        (one, sum(p.count for p in one.placements if region in (None, p.region))) for one in group
    ]
    counted = sorted(((s, n) for s, n in counted if n and s.radius), key=lambda c: -c[0].radius)
    total, filled = 0, 0.0
    for rank, (one, count) in enumerate(counted):
        total += count
        filled += count * _share(box, region, one.radius, counted[0][0].radius)
        equal = total * _share(box, region, one.radius, one.radius)
        if total > 1 and (equal > CLOSE_PACKING[box.dim] or filled > 1):
            names = [s for s, _ in counted[: rank + 1]]
            problems.add(
                _place(names),
                f"{total:,} particles of {', '.join(s.name for s in names[:5])} cannot fit: they "
                f"would fill {100 * max(equal, filled):.4g}% of the {'region' if region else 'box'}"
                f", and close packing is {CLOSE_PACKING[box.dim]:.0%}; lower the count, "
                "concentration or radius, or enlarge the box",
            )
            return


def _share(box: Box, region: Region | None, radius: float, overhang: float) -> float:
    """A ball's share of the space. Walls act on centres, so balls overhang them."""
    share = math.pi * (4 / 3 if box.dim == 3 else 1)
    low, high = (region or box.region).bounds()
    for axis, size in enumerate(box.size):
        width = high.item(axis) - low.item(axis) + 2 * overhang
        share *= radius / (min(width, size) if box.faces[axis][0] == "periodic" else width)
    return share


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
