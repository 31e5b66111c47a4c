"""Where a model's channels happen, and between which pools."""

from collections.abc import Iterator
from typing import NamedTuple

from ..model.parts import Channel
from ..model.region import Region
from .places import Place, measure
from .pools import Pools


class Term(NamedTuple):
    """A channel at one site, or one way of a transport. Reactants and products are pools.

    `source` counts the model's channels, and then each transport's inward and outward way.
    """

    source: int
    reactants: tuple[int, ...]
    products: tuple[int, ...]
    rate: float
    Kd: float | None = None
    weight: float = 1.0  # below 1 where the sites of a place overlap


class Site(NamedTuple):
    """A part of a compartment or of a surface, in all of which the same terms compete."""

    place: Place
    size: float
    terms: list[Term]


def sites(pools: Pools) -> Iterator[Site]:
    """Each place, cut up by the regions to which its reactions are confined."""
    model = pools.model
    places = [Place(False, k) for k in sorted(model.box.region.occupied)]
    for place in places + [Place(True, k) for k in range(len(model.surfaces))]:
        found: dict[Region | None, list[Term]] = {None: list(_crossings(pools, place))}
        for source, channel in enumerate(model.channels):
            if term := _term(pools, source, channel, place):
                found.setdefault(channel.region, []).append(term)
        if any(found.values()):
            yield from _cut_up(pools, place, found)


def _cut_up(pools: Pools, place: Place, found: dict[Region | None, list[Term]]) -> Iterator[Site]:
    model, everywhere = pools.model, found[None]
    room = measure(model, place, model.box.region)
    sizes = {region: measure(model, place, region) for region in found if region is not None}
    covered = sum(sizes.values())
    if covered > room:
        everywhere = [term._replace(weight=room / covered) for term in everywhere]
    elif everywhere and covered < room:
        yield Site(place, room - covered, everywhere)
    for region, size in sizes.items():
        if size > 0:
            yield Site(place, size, everywhere + found[region])


def _term(pools: Pools, source: int, channel: Channel, place: Place) -> Term | None:
    """None if the channel does not happen there, or its reactants never come."""
    if place.is_surface != (channel.on is not None):
        return None
    members = channel.reactants + channel.products
    places: list[Place | None] = [place] * len(members)
    if channel.on is not None:
        if place.number not in channel.on:
            return None
        for k, side in enumerate(channel.sides or ()):
            if side is not None:
                beside = pools.model.surfaces[place.number].compartment(side)
                places[k] = None if beside is None else Place(False, beside)
    keys = [(species, at) for species, at in zip(members, places, strict=True) if at is not None]
    found = tuple(pools.index[key] for key in keys if key in pools.index)
    if len(found) < len(members):
        return None
    order = len(channel.reactants)
    return Term(source, found[:order], found[order:], channel.rate, channel.Kd)


def _crossings(pools: Pools, place: Place) -> Iterator[Term]:
    model = pools.model
    for k, one in enumerate(model.transport):
        surface = model.surfaces[one.surface]
        if place != Place(True, one.surface) or surface.outside is None:
            continue
        inner = pools.index.get((one.species, Place(False, surface.inside)))
        outer = pools.index.get((one.species, Place(False, surface.outside)))
        if inner is not None and outer is not None:
            source = len(model.channels) + 2 * k
            yield Term(source, (outer,), (inner,), one.inward)
            yield Term(source + 1, (inner,), (outer,), one.outward)
