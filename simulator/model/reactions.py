"""Turns [[reactions]] into channels with intrinsic rates, and refuses those that cannot work."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .document import apply_settings, plain
from .effective import Pairs
from .fields import Reader
from .parts import Channel, Species
from .rate_keys import Written, read_reaction


def read_reactions(reader: Reader, raw: Any, species: Mapping[str, Species]) -> tuple[Channel, ...]:
    """`species` lacks those that have faults, and their reactions are checked no further."""
    entries = reader.entries(raw, "reactions")
    reactions = [read_reaction(reader, index, entry) for index, entry in enumerate(entries)]
    reactions = [ways for ways in reactions if ways and _can_meet(reader, ways, species)]
    pairs = Pairs([way for ways in reactions for way in ways], species, reader.units)
    return tuple(channel for ways in reactions for channel in _channels(reader, ways, pairs))


def changed_reactions(reader: Reader, raw: Any, settings: Mapping[str, Any]) -> list[Any]:
    """A copy of [[reactions]], with keys such as "reactions.0.ka" set."""
    document = {"species": reader.species, "reactions": plain(raw)}
    apply_settings(document, settings, reader.problems)
    return document["reactions"]


def _channels(reader: Reader, ways: list[Written], pairs: Pairs) -> list[Channel]:
    channels = []
    # Binding comes first, because its faults explain those of the way back.
    for way in sorted(ways, key=lambda way: -len(way.reactants)):
        back = next((other for other in ways if other is not way), None)
        try:
            resolved = pairs.intrinsic(way, back)
            _check_infinite(resolved, back, pairs)
            _check_release(resolved, pairs)
        except ValueError as error:
            reader.problems.add(way.place, str(error))
            return []
        channels.append(replace(_channel(resolved, reader), effective=way.effective))
    return sorted(channels, key=lambda channel: channel.reverse)


def _channel(way: Written, reader: Reader) -> Channel:
    reactants = tuple(map(reader.index, way.reactants))
    products = tuple(map(reader.index, way.products))
    return Channel(way.reaction, way.reverse, way.equation, reactants, products, way.rate, way.Kd)


def _can_meet(reader: Reader, ways: list[Written], species: Mapping[str, Species]) -> bool:
    if any(name not in species for name in ways[0].reactants + ways[0].products):
        return False
    for way in ways:
        if len(way.reactants) != 2:
            continue
        first, second = (species[name] for name in way.reactants)
        if first.radius + second.radius == 0:
            fault = "react at contact, but both have radius 0; give one a radius"
        elif first.D + second.D == 0:
            fault = "can never meet, because both have D = 0; let one move"
        else:
            continue
        reader.problems.add(f"reactions.{way.reaction}", f"{first.name} and {second.name} {fault}")
        return False
    return True


def _check_infinite(way: Written, back: Written | None, pairs: Pairs) -> None:
    if math.isfinite(way.rate):
        return
    if len(way.reactants) != 2:
        if way.Kd is None:
            raise ValueError(
                f"{way.equation} needs a finite rate; only a pair can have ka = inf, and Kd then "
                "sets the way back"
            )
        return
    pair = " + ".join(way.reactants)
    first = next(other for other in pairs.of(way.reactants) if math.isinf(other.rate))
    if first.reaction != way.reaction:
        raise ValueError(
            f"reactions.{first.reaction} already gives {pair} an infinite rate, so the two have no "
            "branching ratio; give both finite rates"
        )
    if not way.consumes:
        raise ValueError(
            f"{pair} come out unchanged and still touch, so an infinite rate would fire without "
            "end; give a finite one"
        )
    if back is not None and len(back.reactants) != 1:
        raise ValueError(
            "an infinite rate can be reversed only by the splitting of one particle; give finite "
            "rates, or make the reaction irreversible"
        )


def _check_release(way: Written, pairs: Pairs) -> None:
    """Refuse a reaction that an infinite rate undoes before its products can part."""
    if len(way.products) != 2 or way.Kd is not None or way.rate == 0:
        return
    if len(way.reactants) == 2 and math.isfinite(way.rate):
        return
    for other in pairs.of(way.products):
        if math.isinf(other.rate) and other.undoes(way):
            raise ValueError(
                f"with ka = inf, {' + '.join(way.products)} react again at once, so "
                f"{way.equation} never comes apart at this rate; write one reversible reaction "
                "with ka = inf and Kd (or koff, in 3D), or give a finite ka"
            )
