"""Where each species can ever be. A rate of zero counts, since it can be raised."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..geometry.nesting import places_of
from .domain import Domain
from .experiment import Action, Add, Convert, Hold
from .parts import Box, Channel, Placement, Species, Transport

Whereabouts = tuple[int, int]  # a species, and a compartment or else a surface


class Route(NamedTuple):
    """If all that it needs are there, so can all be that it gives."""

    needs: tuple[Whereabouts, ...]
    gives: tuple[Whereabouts, ...]


def habitats(
    box: Box,
    species: Sequence[Species],
    channels: Sequence[Channel],
    transport: Sequence[Transport],
    actions: Sequence[Action],
    arrivals: Sequence[Whereabouts] = (),
) -> tuple[frozenset[int], ...]:
    """A species that nothing places or makes can be anywhere, as `Simulation.add` may bring it."""
    if not box.surfaces:
        return (frozenset({0}),) * len(species)
    routes = [route for channel in channels for route in routes_of(box, channel)]
    routes += _by_hand(box, species, actions)
    for k in list(_unsupplied(len(species), routes)):
        routes.append(_supply(k, Domain(box.region, species[k].on).places))
    routes.append(Route((), tuple(arrivals)))
    for one in transport:
        ends = [(one.species, k) for k in box.surfaces[one.surface].borders & box.region.occupied]
        routes += [Route((end,), tuple(ends)) for end in ends]
    reached = _closure(routes)
    return tuple(frozenset(at for one, at in reached if one == k) for k in range(len(species)))


def routes_of(box: Box, channel: Channel) -> Iterator[Route]:
    """One for each compartment or surface where it can happen."""
    everyone, order = channel.reactants + channel.products, len(channel.reactants)
    for place in sorted(Domain(channel.region or box.region, channel.on).places):
        sides = channel.sides or (None,) * len(everyone)
        places = [box.surfaces[place].compartment(side) or 0 if side else place for side in sides]
        found = tuple(zip(everyone, places, strict=True))
        yield Route(found[:order], found[order:])


def _supply(species: int, places: Collection[int]) -> Route:
    return Route((), tuple((species, place) for place in places))


def _by_hand(box: Box, species: Sequence[Species], actions: Sequence[Action]) -> Iterator[Route]:
    placed = [(k, placement) for k, one in enumerate(species) for placement in one.placements]
    for effect in (action.effect for action in actions):
        if isinstance(effect, Add) and effect.placement.count:
            placed.append((effect.species, effect.placement))
        elif isinstance(effect, Hold) and effect.number:
            placed.append((effect.species, Placement(1, region=effect.region)))
        elif isinstance(effect, Convert) and effect.to is not None:
            for at in Domain(effect.region, species[effect.species].on).places:
                yield Route(((effect.species, at),), ((effect.to, at),))
    for k, placement in placed:
        if placement.positions is None:
            yield _supply(k, Domain(placement.region or box.region, species[k].on).places)
        else:
            yield _supply(
                k, set(places_of(box.surfaces, species[k].on, placement.positions).tolist())
            )


def _unsupplied(total: int, routes: list[Route]) -> Iterator[int]:
    """Species that must come from outside the model for all to be there, wherever they are.

    Those that nothing makes come first. Of a cycle such as A <-> B with neither placed, one does.
    """
    mixed = [Route(*(tuple((k, 0) for k, _ in some) for some in route)) for route in set(routes)]
    made = {k for route in mixed for k, _ in set(route.gives) - set(route.needs)}
    reached = _closure(mixed)
    for k in sorted(range(total), key=made.__contains__):
        if (k, 0) not in reached:
            mixed.append(_supply(k, [0]))
            reached = _closure(mixed)
            yield k


def _closure(routes: Sequence[Route]) -> set[Whereabouts]:
    waiting: dict[Whereabouts, list[Route]] = {}
    for route in routes:
        for need in route.needs:
            waiting.setdefault(need, []).append(route)
    reached: set[Whereabouts] = set()
    fresh = [one for route in routes if not route.needs for one in route.gives]
    while fresh:
        if (one := fresh.pop()) not in reached:
            reached.add(one)
            ready = (route for route in waiting.get(one, ()) if reached.issuperset(route.needs))
            fresh += [given for route in ready for given in route.gives]
    return reached
