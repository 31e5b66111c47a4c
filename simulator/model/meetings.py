"""Refuses reactions and transport that can never happen, because of where the species are."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ..geometry.surface import Side, Surface
from .experiment import Action
from .habitats import habitats, routes_of
from .parts import Box, Channel, Species, Transport
from .problems import Problems


def check_meetings(
    problems: Problems,
    box: Box,
    species: Sequence[Species],
    channels: Sequence[Channel],
    transport: Sequence[Transport],
    actions: Sequence[Action],
) -> None:
    """A species that can be nowhere is one that a refused reaction would make, and is let be."""
    if not box.surfaces:
        return
    homes = habitats(box, species, channels, transport, actions)

    def happens(channel: Channel) -> bool:
        routes = routes_of(box, channel)
        return any(all(at in homes[k] for k, at in route.needs) for route in routes)

    def whereabouts(k: int) -> str:
        return f"{species[k].name} is only ever {_spell(box.surfaces, species[k], homes[k])}"

    for channel in channels:
        place = f"reactions.{channel.reaction} ({channel.equation})"
        if not all(homes[k] for k in channel.reactants):
            continue
        if not happens(channel):
            cause = " and ".join(map(whereabouts, dict.fromkeys(channel.reactants)))
            remedy = "place or make them there, or add a [[transport]]"
            if channel.region and happens(replace(channel, region=None)):
                remedy = "move its region to where they are"
            elif (side := _other_side(channel)) and happens(_turned(channel, side)):
                name = species[channel.reactants[(channel.sides or ()).index(_OPPOSITE[side])]].name
                remedy = f'give side = "{side}", or side = {{ "{name}" = "{side}" }} for it alone'
            elif channel.on is None:
                remedy = "start them in one compartment, or add a [[transport]]"
            problems.add(place, f"{_what_fails(box, species, channel)}: {cause}; {remedy}")
        elif "outside" in (channel.sides or ()) and 0 not in box.region.occupied:
            _check_room_outside(problems, place, box, channel)
    for one in transport:
        surface = box.surfaces[one.surface]
        if homes[one.species] and not homes[one.species] & surface.borders:
            problems.add(
                "transport",
                f"{species[one.species].name} can never reach {surface.name}: "
                f"{whereabouts(one.species)}; let it through the surfaces in between too",
            )


_OPPOSITE: dict[Side, Side] = {"inside": "outside", "outside": "inside"}


def _other_side(channel: Channel) -> Side | None:
    """The one from which its volume reactant does not come."""
    sides = (channel.sides or ())[: len(channel.reactants)]
    return next((_OPPOSITE[side] for side in sides if side), None)


def _turned(channel: Channel, side: Side) -> Channel:
    return replace(channel, sides=tuple(one and side for one in channel.sides or ()))


def _what_fails(box: Box, species: Sequence[Species], channel: Channel) -> str:
    names = " and ".join(species[k].name for k in channel.reactants)
    text = f"{names} can never {'meet' if len(channel.reactants) == 2 else 'be'}"
    if channel.on is not None:
        side = _other_side(channel)
        surfaces = " or ".join(box.surfaces[k].name for k in channel.on)
        text += f" at the {_OPPOSITE[side]} of {surfaces}" if side else f" on {surfaces}"
    return text + " in its region" * (channel.region is not None)


def _check_room_outside(problems: Problems, place: str, box: Box, channel: Channel) -> None:
    for surface in (box.surfaces[k] for k in channel.on or ()):
        if surface.outside == 0:
            problems.add(place, f"{surface.name} fills the box, so has no outside; enlarge the box")


def _spell(surfaces: Sequence[Surface], species: Species, places: Collection[int]) -> str:
    if species.on is not None:
        return "on " + " or ".join(surfaces[k].name for k in sorted(places))
    return " or ".join(compartment_name(surfaces, k) for k in sorted(places))


def compartment_name(surfaces: Sequence[Surface], compartment: int) -> str:
    """As a region would give it, such as "inside cell and outside nucleus"."""
    holes = [surface.name for surface in surfaces if surface.outside == compartment]
    words = [f"inside {surfaces[compartment - 1].name}"] if compartment else []
    words += [f"outside {', '.join(holes[:4])}{', ...' * (len(holes) > 4)}"] if holes else []
    return " and ".join(words) or "in the box"
