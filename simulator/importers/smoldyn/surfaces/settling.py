"""Rewrites a configuration in the model's terms: its walls, species, placements and steps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from ....model.problems import Problems
from ..configuration import STATES, Configuration, Effect, Step, Wall
from ..readouts import counted_compartments
from . import review
from .bodies import Body
from .compartments import Compartments
from .declarations import FACES, Site, overlap
from .interactions import sizing, surface_steps, variants
from .layout import Layout, build_layout
from .placing import Placing
from .reach import Reach, sites_of
from .walls import Frame


def settle(config: Configuration, problems: Problems) -> Reach:
    layout = _layout(config, problems)
    reach = Reach(config, layout, Compartments(config, layout))
    if problems.found:
        return reach
    placing = Placing(config, layout, reach.compartments)
    families = [list(variants(config, step)) for step in config.steps.values()]
    used = {body.first.surface for body in layout.bodies}
    own = [step for name in config.surfaces if name in used for step in surface_steps(config, name)]
    _place(config, placing, reach, problems)
    reach.follow([*(step for family in families for step in family), *own], problems)
    if problems.found:
        return reach
    _keep_steps(config, reach, placing, families, own, problems)
    _keep_species(config, reach)
    _pick_surfaces(config, placing, problems)
    _set_walls(config, reach)
    review.check(config, reach, problems)
    return reach


def _layout(config: Configuration, problems: Problems) -> Layout:
    named = {name for name, _ in config.placements()}
    named.update(name for step in config.steps.values() for name in step.products)
    named.update(e.keys.get("to", "") for command in config.commands for e in command.effects)
    for surface in config.surfaces.values():
        named.update(action.into or "" for action in surface.actions.values())
        named.update(rate.into or "" for rates in surface.rates.values() for rate in rates.values())
    species = config.species.items()
    mobile = [name for name, kind in species if name in named and kind.difc and not kind.is_bound]
    needed = set(_needed_surfaces(config, mobile))
    # A surface that only bounds a count is kept if the model can have it.
    counted = needed.union(_surfaces_of(config, counted_compartments(config)))
    layout, trial = None, Problems()
    if counted != needed:
        layout = build_layout(config, [s for s in config.surfaces if s in counted], mobile, trial)
    if layout and not trial.found:
        needed = counted
    else:
        layout = build_layout(config, [s for s in config.surfaces if s in needed], mobile, problems)
    for name, surface in config.surfaces.items():
        if name not in needed:
            config.omissions.append(f"{surface.place}: the surface {name}, which acts on nothing")
    for panel in layout.frame.behind if layout.frame else ():
        config.omissions.append(f"{panel.place}: the panel {panel.label}, which a wall hides")
    if not config.surfaces and all(wall.kind != "transparent" for wall in config.walls.values()):
        layout.frame = Frame(layout.system, {}, [], 0.0)
    return layout


def _needed_surfaces(config: Configuration, mobile: list[str]) -> Iterator[str]:
    effects = [effect for command in config.commands for effect in command.effects]
    groups = [one for _, one in config.placements()] + [e.molecules for e in effects if e.molecules]
    steps = config.steps.values()
    yield from (panel.surface for group in groups for panel in group.panels)
    yield from (step.surface for step in steps if step.surface)
    yield from _surfaces_of(config, {one.compartment for one in groups})
    yield from _surfaces_of(config, {step.compartment for step in steps})
    bound = [name for name, kind in config.species.items() if kind.is_bound and kind.difc]
    for name, surface in config.surfaces.items():
        actions = (surface.action(one, face) for one in mobile + bound for face in FACES)
        if any(action.kind != "transmit" or action.into for action in actions):
            yield name


def _surfaces_of(config: Configuration, compartments: set[str | None] | set[str]) -> set[str]:
    parts = {part for name in compartments if name for part in config.with_parts(name)}
    return {surface for part in parts for surface in config.compartments[part].surfaces}


def _place(config: Configuration, placing: Placing, reach: Reach, problems: Problems) -> None:
    for name, kind in config.species.items():
        given, kind.molecules = kind.molecules, []
        for molecules in given:
            with problems.at(molecules.place):
                for part, places in placing.parts(name, molecules):
                    kind.molecules.append(part)
                    reach.places[name] |= places
    for command in config.commands:
        with problems.at(command.statement.place):
            effects = [_placed(effect, placing, reach) for effect in command.effects]
            command.effects = [effect for group in effects for effect in group]


def _placed(effect: Effect, placing: Placing, reach: Reach) -> list[Effect]:
    if effect.kind not in ("add", "hold") or effect.molecules is None:
        return placing.regions(effect)
    parts = placing.parts(effect.keys["species"], effect.molecules)
    if effect.kind == "hold" and (len(parts) > 1 or any(parts[0][0].ranges)):
        raise ValueError(
            "fixed counts in open space, or in several regions together, have no equivalent; "
            "enclose one region with walls of the type r, p or a, or with a surface"
        )
    reach.places[effect.keys["species"]].update(*(places for _, places in parts))
    return [replace(effect, molecules=part) for part, _ in parts]


def _keep_steps(
    config: Configuration,
    reach: Reach,
    placing: Placing,
    families: list[list[Step]],
    own: list[Step],
    problems: Problems,
) -> None:
    """Those that can happen, at their sites. One in solution that only lacks a reactant stays."""
    kept = []
    for written, family in zip(config.steps.values(), families, strict=True):
        with problems.at(written.place):
            if written.surface and not written.reactants:
                for panel in config.surfaces[written.surface].panels.values():
                    placing.home(panel)
            found = [step for step in family if _locate(step, reach)]
            for step in found:
                step.sizing = sizing(config, family[0])
            kept += found
            if not found:
                config.omissions.append(
                    f"{written.place}: the reaction {written.name}, which cannot happen with the "
                    "states and sides that molecules get to"
                )
    for step in own:
        with problems.at(step.place):
            kept += [step] * _locate(step, reach)
    config.steps = {f"{number} {step.name}": step for number, step in enumerate(kept)}


def _locate(step: Step, reach: Reach) -> bool:
    layout = reach.layout
    if reach.is_at_surface(step):
        meetings = list(reach.meetings(step))
        count = len(step.reactants)
        step.sites = sites_of(step, meetings)
        step.arena = frozenset(
            (m.body, m.patch.ranges, *filter(None, m.sides[:count])) for m in meetings
        )
        bodies = list(dict.fromkeys(meeting.body for meeting in meetings))
        step.room = sum(map(layout.area, bodies))
        sizes = (layout.area(body) / len(body.fronts) for body in bodies if len(body.fronts) > 1)
        step.panel_size = math.sqrt(min(sizes, default=math.inf))
        free = [name for name in step.reactants if not reach.config.species[name].is_bound]
        ways = (reach.permeabilities(body, name) for body in bodies if body.keys for name in free)
        step.leaky = count == 2 and any(math.inf in rates.values() for rates in ways)
        return bool(meetings)
    cells, sites = reach.cells(step), []
    for zone, _ in layout.zones(cells if step.compartment else layout.cells):
        cut = () if step.reactants else layout.system_limits(zone)
        sites.append(Site(zone=replace(zone, ranges=overlap(zone.ranges, cut))))
    step.sites, step.arena = tuple(sites), frozenset(cells)
    step.room = sum(map(layout.volume, cells))
    homes = [reach.places[name] for name in step.reactants]
    return bool(cells) and (not all(homes) or bool(cells.intersection(*homes)))


def _keep_species(config: Configuration, reach: Reach) -> None:
    """A species has a state for each that is in use, or else that in solution."""
    kept = {name for name, places in reach.places.items() if places}
    kept.update(name for step in config.steps.values() for name in step.reactants + step.products)
    bases = {config.species[name].base for name in kept}
    kept.update(name for name, kind in config.species.items() if kind.base == name not in bases)
    order = {name: number for number, name in enumerate(config.species)}
    species = sorted(
        ((name, kind) for name, kind in config.species.items() if name in kept),
        key=lambda item: (order[item[1].base], STATES.index(item[1].state)),
    )
    config.species = dict(species)
    layout = reach.layout
    for name, kind in species:
        places = reach.places[name] or set(layout.cells)
        kind.on = tuple(body.name for body in layout.bodies if body in places)
        kind.roams = 0 in reach.places[name] or not layout.closed
        sizes = (layout.area(at) if isinstance(at, Body) else layout.volume(at) for at in places)
        kind.room = math.fsum(sizes)
    for command in config.commands:
        command.effects = [
            effect
            for effect in command.effects
            if all(effect.keys[key] in kept for key in ("species", "to") if key in effect.keys)
        ]
        if not command.effects:
            config.ignored_commands.append(command.statement)


def _pick_surfaces(config: Configuration, placing: Placing, problems: Problems) -> None:
    for name, kind in config.species.items():
        groups, kind.molecules = groupby(kind.molecules, lambda part: part.place), []
        for place, parts in groups:
            with problems.at(place):
                kind.molecules += placing.pick_surfaces(name, list(parts))
    for command in config.commands:
        first = next(iter(command.effects), None)
        if first and first.kind in ("add", "hold"):
            with problems.at(command.statement.place):
                added = [effect.molecules for effect in command.effects if effect.molecules]
                picked = placing.pick_surfaces(first.keys["species"], added)
                command.effects = [replace(first, molecules=part) for part in picked]


def _set_walls(config: Configuration, reach: Reach) -> None:
    """Once there is a surface, Smoldyn's boundaries stop nothing."""
    if not config.surfaces:
        return
    layout = reach.layout
    roaming = any(
        kind.difc and not kind.is_bound and kind.roams for kind in config.species.values()
    )
    if layout.frame:
        names = dict.fromkeys(panel.surface for panel in layout.frame.panels.values())
        config.box_notes.append(f"The faces are the rectangles of {', '.join(names)}.")
        if "periodic" in layout.kinds.values():
            config.box_notes.append("Pairs react across a periodic face, but not across a jump.")
    elif not roaming:
        config.box_notes.append("No molecule gets to these walls.")
    elif wall := next((w for w in config.walls.values() if w.kind != "transparent"), None):
        config.warn(
            wall.place,
            "Smoldyn ignores the type of its boundaries once there is a surface, so there as here "
            "molecules leave through them; make the walls of panels",
        )
    for (axis, side), wall in config.walls.items():
        kind = layout.kinds.get((axis, side), "transparent" if roaming else "reflecting")
        config.walls[axis, side] = Wall(wall.place, float(layout.extent[side, axis]), kind)
