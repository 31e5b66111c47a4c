"""Turns [[reactions]] into channels with intrinsic rates, and refuses those that cannot work."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .document import Document, apply_settings, plain
from .effective import Pairs
from .fields import Reader
from .parts import Channel, Species
from .rate_keys import Written, read_reaction

RATE_TABLES = ("reactions", "transport")


def read_reactions(reader: Reader, raw: Any, species: Mapping[str, Species]) -> tuple[Channel, ...]:
    """`species` lacks those that have faults, and their reactions are checked no further."""
    entries = reader.entries(raw, "reactions")
    reactions = [read_reaction(reader, index, entry) for index, entry in enumerate(entries)]
    reactions = [ways for ways in reactions if ways and _can_meet(reader, ways, species)]
    pairs = Pairs([way for ways in reactions for way in ways], species, reader.units)
    return tuple(channel for ways in reactions for channel in _channels(reader, ways, pairs))


def changed_rates(reader: Reader, document: Document, settings: Mapping[str, Any]) -> Document:
    """A document that shares all but its rates, with keys such as "reactions.0.ka" set."""
    changed = document | {key: plain(document[key]) for key in RATE_TABLES if key in document}
    apply_settings(changed, settings, reader.problems)
    return changed


def _channels(reader: Reader, ways: list[Written], pairs: Pairs) -> list[Channel]:
    channels = []
    # Binding comes first, because its faults explain those of the way back.
    for way in sorted(ways, key=lambda way: (-len(way.reactants), not pairs.waits(way))):
        back = next((other for other in ways if other is not way), None)
        try:
            resolved = pairs.intrinsic(way, back)
            _check_infinite(resolved, back, pairs)
            _check_release(resolved, pairs)
            _check_cycle(resolved, pairs)
        except ValueError as error:
            reader.problems.add(way.place, str(error))
            return []
        channels.append(replace(_channel(resolved, reader), effective=way.effective))
    return sorted(channels, key=lambda channel: channel.reverse)


def _channel(way: Written, reader: Reader) -> Channel:
    reactants = tuple(map(reader.index, way.reactants))
    products = tuple(map(reader.index, way.products))
    site, names = way.site, way.reactants + way.products
    sides = tuple(None if name in reader.homes else site.side_of(name) for name in names)
    channel = Channel(
        way.reaction, way.reverse, way.equation, reactants, products, way.rate, way.Kd
    )
    return replace(channel, on=site.on, sides=sides if site.on else None, region=site.region)


def _can_meet(reader: Reader, ways: list[Written], species: Mapping[str, Species]) -> bool:
    if any(name not in species for name in ways[0].reactants + ways[0].products):
        return False
    for way in ways:
        for one in (species[name] for name in way.reactants if way.site.on):
            if one.on is None and one.D == 0:
                fault = f"{one.name} can never reach the surface, because it has D = 0; let it move"
                reader.problems.add(f"reactions.{way.reaction}", fault)
                return False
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
    if not pairs.waits(way):
        if way.Kd is None or back is None or not pairs.waits(back):
            raise ValueError(
                f"{way.equation} needs a finite rate; only a pair can have ka = inf"
                f"{', or a volume species at a surface' * bool(way.site.on)}, and Kd then "
                "sets the way back"
            )
        return
    pair = " + ".join(way.reactants)
    first = next(other for other in pairs.rivals(way.reactants, way.site) if math.isinf(other.rate))
    if first.reaction != way.reaction:
        raise ValueError(
            f"reactions.{first.reaction} already gives {pair} an infinite rate, so the two have no "
            "branching ratio; give both finite rates"
        )
    if not way.consumes:
        raise ValueError(
            f"{pair} would come out unchanged and still touch, so an infinite rate would fire "
            "without end; give a finite one"
        )
    if back is not None and (len(back.reactants) != 1 or pairs.waits(back)):
        raise ValueError(
            "an infinite rate can be reversed only by the splitting of one particle"
            f"{', or its leaving the surface' * bool(way.site.on)}; give finite rates, or make the "
            "reaction irreversible"
        )


def _check_release(way: Written, pairs: Pairs) -> None:
    """Refuse a reaction that an infinite rate undoes before its products can part."""
    if way.Kd is not None or way.rate == 0 or (pairs.waits(way) and math.isfinite(way.rate)):
        return
    for other in pairs.rivals(way.products, way.site):
        if math.isinf(other.rate) and other.undoes(way) and len(way.products) == 1:
            raise ValueError(
                f"reactions.{other.reaction} takes {way.products[0]} back at once, with its "
                "infinite rate; write one reversible reaction with ka = inf and Kd, or give "
                "finite rates"
            )
        if math.isinf(other.rate) and other.undoes(way):
            raise ValueError(
                f"with ka = inf, {' + '.join(way.products)} react again at once, so "
                f"{way.equation} never comes apart at this rate; write one reversible reaction "
                "with ka = inf and Kd (or koff, in 3D), or give a finite ka"
            )


def _check_cycle(way: Written, pairs: Pairs) -> None:
    """Refuse infinite rates that hand a particle at a surface round and round."""
    reached = [way] if math.isinf(way.rate) and len(way.reactants) == 1 and pairs.waits(way) else []
    for last in reached:
        for other in (one for name in last.products for one in pairs.rivals((name,), last.site)):
            if (other.reaction, other.reverse) == (way.reaction, way.reverse):
                raise ValueError(
                    f"reactions.{last.reaction} makes {way.reactants[0]} again at once, so these "
                    "infinite rates would fire without end; give one a finite rate"
                )
            if math.isinf(other.rate) and other not in reached:
                reached.append(other)
