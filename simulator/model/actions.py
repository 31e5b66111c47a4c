"""Reads [[actions]]."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

from .capacity import Collisions, check_capacity
from .document import Document, dotted
from .domain import Domain
from .experiment import Action, Add, Convert, Effect, Hold, SetRates, rate_changes
from .fields import OptionalTime, Reader, Table, number, read_by
from .parts import Placement, RunSettings, Species
from .placements import (
    OptionalConcentration,
    OptionalCount,
    PlacementTable,
    domain_in,
    mean_count,
    read_placement,
)
from .problems import Problems, shown
from .rate_keys import RATE_KEYS, ReactionTable
from .reactions import changed_rates, read_reactions
from .region_keys import OptionalRegion
from .transport import DIRECTIONS, read_permeability, read_transport
from .units import NUMBER, TIME

MOST_TURNS = 10**8

_KINDS = ("add", "remove", "convert", "hold", "set")
_RATE = re.compile(rf"reactions\.([0-9]{{1,9}})\.({'|'.join(RATE_KEYS)}|Kd)")
_PERMEABILITY = re.compile(rf"transport\.([0-9]{{1,9}})\.({'|'.join(DIRECTIONS)})")

Name = Annotated[int, read_by(Reader.index)]
Instant = Annotated[float | None, number(TIME, "non-negative")]


def _fraction(reader: Reader, value: Any) -> float:
    fraction = reader.number(value, NUMBER, "non-negative")
    if fraction > 1:
        raise ValueError(f"must be from 0 to 1, but is {shown(value)}; write 30% as 0.3")
    return fraction


class ActionTable(Table):
    time: Instant = None
    every: OptionalTime = None
    until: Instant = None
    add: Any = None
    remove: Any = None
    convert: Any = None
    hold: Any = None
    set: Any = None


class AddTable(PlacementTable):
    species: Name


class RemoveTable(Table):
    species: Name
    region: OptionalRegion = None
    count: OptionalCount = None
    fraction: Annotated[float | None, read_by(_fraction)] = None


class ConvertTable(RemoveTable):
    to: Name


class HoldTable(Table):
    species: Name
    region: OptionalRegion = None
    count: OptionalCount = None
    concentration: OptionalConcentration = None


def read_actions(reader: Reader, document: Document, run: RunSettings | None) -> list[Action]:
    """All of them, or none if any has a fault."""
    entries = reader.entries(document.get("actions", []), "actions")
    read = [_action(reader, document, f"actions.{k}", raw, run) for k, raw in enumerate(entries)]
    actions = [action for action in read if action is not None]
    return _with_handovers(reader, actions) if len(actions) == len(read) else []


def _action(
    reader: Reader, document: Document, place: str, raw: Any, run: RunSettings | None
) -> Action | None:
    table = reader.table(ActionTable, raw, place)
    kinds = [kind for kind in _KINDS if isinstance(raw, dict) and kind in raw]
    effects = [_effect(reader, document, kind, raw[kind], f"{place}.{kind}") for kind in kinds]
    if table is None:
        return None
    with reader.problems.at(place):
        if len(kinds) != 1:
            fault = f"{' and '.join(kinds)} each need an entry" if kinds else "it does nothing"
            raise ValueError(f"{fault}; give one of {', '.join(_KINDS)} in each [[actions]]")
        if effects[0] is not None:
            action = Action(table.time or 0.0, table.every, table.until, effects[0])
            _check_times(action, table, run)
            return action
    return None


def _check_times(action: Action, table: ActionTable, run: RunSettings | None) -> None:
    if action.every is None and not action.lasts:
        if table.time is None:
            raise ValueError('say when, as in time = "2 s"')
        if action.until is not None:
            raise ValueError("until ends a repetition; give every too, or leave it out")
    if action.until is not None and action.until < action.time:
        raise ValueError(
            f"until, {action.until:g}, is before time, {action.time:g}; check its unit"
        )
    end = max(action.time, min(run.duration, action.until or run.duration)) if run else 0.0
    if action.every is not None and (
        end - action.time > MOST_TURNS * action.every or action.every < 1e-10 * end
    ):
        raise ValueError(
            f"every = {action.every:g} is too short: the limits are {MOST_TURNS:.0e} times in a "
            "run, and 1e-10 of the time; raise it, or check its unit"
        )


def _effect(reader: Reader, document: Document, kind: str, raw: Any, place: str) -> Effect | None:
    with reader.problems.at(place):
        if kind == "set":
            return _rates(reader, document, raw, place)
        reader = reader.about(raw.get("species") if isinstance(raw, dict) else None)
        if kind == "add":
            return _add(reader, raw, place)
        if kind == "hold":
            return _hold(reader, raw, place)
        return _convert(reader, ConvertTable if kind == "convert" else RemoveTable, raw, place)
    return None


def _add(reader: Reader, raw: Any, place: str) -> Add | None:
    if (table := reader.table(AddTable, raw, place)) is None:
        return None
    if table.count is None and table.concentration is None and table.positions is None:
        raise ValueError("give the count, concentration or positions of the particles to add")
    placement = read_placement(reader, table, place)
    return Add(table.species, placement) if placement else None


def _convert(reader: Reader, schema: type[RemoveTable], raw: Any, place: str) -> Convert | None:
    if (table := reader.table(schema, raw, place)) is None or reader.box is None or reader.on == ():
        return None
    if table.count is not None and table.fraction is not None:
        raise ValueError("count and fraction each set the number of particles; keep one")
    if (to := getattr(table, "to", None)) == table.species:
        raise ValueError("species and to are the same, so nothing would change")
    region = table.region or reader.box.region
    domain = domain_in(reader, region)
    if to is not None:
        _check_conversion(reader, domain, raw["species"], raw["to"])
    return Convert(table.species, to, region, table.count, table.fraction)


def _check_conversion(reader: Reader, domain: Domain, name: str, to: str) -> None:
    home = reader.homes.get(to)
    if (domain.on is None) != (home is None):
        bound, free = (name, to) if domain.on else (to, name)
        raise ValueError(
            f"{bound} lives on a surface and {free} in the volume, and a converted particle stays "
            "where it is; remove the one and add the other, or use a reaction"
        )
    if home and (strange := sorted(domain.places - set(home))):
        surface = domain.region.surfaces[strange[0]].name
        raise ValueError(
            f"{name} may be on {surface}, where {to} cannot live; add it to species.{to}.on, or "
            "give a region that leaves it out"
        )


def _hold(reader: Reader, raw: Any, place: str) -> Hold | None:
    if (
        (table := reader.table(HoldTable, raw, place)) is None
        or reader.box is None
        or reader.on == ()
    ):
        return None
    region = table.region or reader.box.region
    if (domain := domain_in(reader, region)).size == 0:
        raise ValueError("a flat region holds no concentration; give it some thickness")
    if table.concentration is not None and table.count is None:
        return Hold(table.species, region, mean_count(table.concentration, domain))
    if table.count is not None and table.concentration is None:
        return Hold(table.species, region, float(table.count))
    raise ValueError("give either the concentration or the count to hold")


def _rates(reader: Reader, document: Document, raw: Any, place: str) -> SetRates | None:
    if not isinstance(raw, dict) or not dotted(raw):
        raise ValueError(f'expected rates, like {{ "reactions.0.k" = 2 }}, not {shown(raw)}')
    rates, known = {}, _listed(document, "reactions")
    for path, value in dotted(raw).items():
        if match := _PERMEABILITY.fullmatch(path):
            if int(match[1]) >= (total := len(_listed(document, "transport"))):
                raise ValueError(f"transport has {total} entries, from 0, and none is {match[1]}")
            rates[f"transport.{int(match[1])}.{match[2]}"] = read_permeability(reader, value)
            continue
        if (match := _RATE.fullmatch(path)) is None:
            raise ValueError(
                f"{shown(path)} cannot change during a run; only a rate can, such as reactions.0.k"
            )
        index, key = int(match[1]), match[2]
        if index >= len(known):
            raise ValueError(f"there are {len(known)} reactions, from 0, and none is {index}")
        if not isinstance(known[index], dict):
            return None
        keys = {"equation": known[index].get("equation"), key: value}
        keys |= {"on": known[index]["on"]} if "on" in known[index] else {}
        if (table := reader.table(ReactionTable, keys, f"{place}.reactions.{index}")) is None:
            return None
        rates[f"reactions.{index}.{key}"] = getattr(table, key)
    return SetRates(tuple(sorted(rates.items())))


def _listed(document: Document, key: str) -> list[Any]:
    return document[key] if isinstance(document.get(key), list) else []


def _with_handovers(reader: Reader, actions: list[Action]) -> list[Action]:
    """A lasting hold ends where the next of its species and region begins."""
    latest: dict[Hold, int] = {}
    for index, action in sorted(enumerate(actions), key=lambda entry: entry[1].time):
        if action.lasts and isinstance(action.effect, Hold):
            key = replace(action.effect, number=0.0)
            if (last := latest.get(key)) is not None:
                before = actions[last]
                if before.time == action.time and before.until != before.time:
                    fault = f"actions.{last} holds the same from the same time; keep one"
                    reader.problems.add(f"actions.{index}.hold", fault)
                if before.time_of(1) > action.time:
                    actions[last] = replace(before, until=action.time)
            latest[key] = index
    return actions


def check_actions(
    reader: Reader,
    document: Document,
    actions: Sequence[Action],
    species: Mapping[str, Species],
    collisions: Collisions,
) -> None:
    """In a model that is otherwise sound, refuse rates that cannot be and what cannot fit."""
    for index, change in rate_changes(actions):
        trial = replace(reader, problems=Problems())
        document = changed_rates(trial, document, dict(change.rates))
        channels = read_reactions(trial, _listed(document, "reactions"), species)
        read_transport(trial, _listed(document, "transport"), species, channels)
        for fault in trial.problems.found:
            reader.problems.add(f"actions.{index}.set", fault)
        if trial.problems.found:
            break
    for index, action in enumerate(actions):
        if isinstance(effect := action.effect, Add):
            place, placement = f"actions.{index}.add", effect.placement
        elif isinstance(effect, Hold):
            place = f"actions.{index}.hold"
            placement = Placement(round(effect.number), region=effect.region)
        else:
            continue
        check_room(reader, list(species.values()), effect.species, placement, collisions, place)


def check_room(
    reader: Reader,
    species: Sequence[Species],
    index: int,
    placement: Placement,
    collisions: Collisions,
    place: str,
) -> None:
    """Refuse particles that would not fit even in an empty box."""
    assert reader.box is not None
    problems = Problems()
    alone = [replace(one, placements=(placement,) * (k == index)) for k, one in enumerate(species)]
    check_capacity(problems, reader.box, alone, collisions)
    for fault in problems.found:
        reader.problems.add(place, fault.removeprefix(f"species.{species[index].name}.count: "))
