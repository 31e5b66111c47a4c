"""Writes the commands that change the system as the model's actions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from ...model.effective import pair_of
from ...model.problems import Problems
from ..writer import Section
from .configuration import Configuration, Effect, Molecules, Step
from .rates import Network
from .system_sections import placement, region_keys

_NOTES = {
    "fraction": "Here that exact share is taken, whereas Smoldyn draws for each molecule.",
    "hold": "This puts the count right at those times only.",
}
# Smoldyn's step distorts a first-order rate by about half of rate x step.
_LONGEST_STEP = 0.04


def action_sections(
    config: Configuration, network: Network, rate_keys: Mapping[str, list[str]], problems: Problems
) -> Iterator[Section]:
    """`rate_keys` gives the model's keys for the rate of each of Smoldyn's reactions."""
    for command in config.commands:
        place, times = command.statement.place, command.times
        for effect in command.effects:
            with problems.at(place):
                keys = _keys(config, network, rate_keys, effect, place)
                if not keys:
                    continue
                once = effect.kind == "hold" and "every" not in times
                timing = times | ({"every": config.dt, "until": times["time"]} if once else {})
                notes = [note for word, note in _NOTES.items() if word in (effect.kind, *keys)]
                heading = f"{place}: {command.statement.text}"
                yield Section(("actions",), timing | {effect.kind: keys}, [heading, *notes], True)


def _keys(
    config: Configuration,
    network: Network,
    keys: Mapping[str, list[str]],
    effect: Effect,
    place: str,
) -> dict[str, Any]:
    if effect.kind == "set":
        for step in config.steps.values():
            if step.name == effect.keys["reaction"] and not step.by_surface:
                _check_rate(config, network, step, effect.keys["rate"], place)
        return dict.fromkeys(keys.get(effect.keys["reaction"], []), effect.keys["rate"])
    if (molecules := effect.molecules) is None:
        return effect.keys
    if effect.kind == "add":
        _check_source(config, network, effect.keys["species"], molecules)
    if effect.kind in ("add", "hold"):
        return effect.keys | placement(config, molecules)
    region = region_keys(config, replace(molecules.zone, ranges=molecules.ranges))
    return effect.keys | ({"region": region} if region else {})


def _check_source(config: Configuration, network: Network, name: str, molecules: Molecules) -> None:
    pairs = [pair for pair in (*network.binders, *network.bounces) if name in pair]
    if not pairs or not all(ends and ends[0] == ends[1] for ends in molecules.ranges):
        return
    if (name, name) in pairs and molecules.count > 1:
        raise ValueError(
            f"point sources of molecules that collide have no equivalent; spread these {name} with "
            "volumesource"
        )
    config.warn(
        molecules.place,
        f"in Smoldyn these {name} may land on a partner and react at once, whereas here they push "
        "it aside",
    )


def _check_rate(
    config: Configuration, network: Network, step: Step, rate: float, place: str
) -> None:
    pairs = map(pair_of, combinations(step.products, 2))
    rivals = [one for one in config.steps.values() if one.reactants == step.reactants]
    if len(step.reactants) == 2 or any(pair in network.binders for pair in pairs):
        raise ValueError(
            "changes to the rate of a pair, or of a reaction that releases one, have no "
            "equivalent, as they would change the radii; remove it, and add a `set` action"
        )
    if any(one.rate is None or one.probability is not None for one in rivals):
        raise ValueError("changes to rates that compete with probabilities have no equivalent")
    if step.reactants and rate * config.dt > _LONGEST_STEP:
        config.warn(place, "Smoldyn's step is long for this rate, which the model keeps exactly")
