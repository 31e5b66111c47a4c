"""Writes the model's box, species, forces and times."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...model.fields import AXES
from ...model.problems import Problems
from ..writer import Section
from .configuration import Configuration, Molecules
from .radii import Choice
from .surfaces.declarations import Zone

# Outputs shorten the step, so a finer interval than this gives is not carried over.
MOST_OUTPUTS = 1000
# Many bound molecules at one point start within this share of the box's size from it.
SPOT = 1e-7


def units_section(config: Configuration) -> Section:
    notes = [] if config.working else ["The configuration names no units: these are labels."]
    return Section(("units",), {"length": config.units.length, "time": config.units.time}, notes)


def box_section(config: Configuration) -> Section:
    faces = [[config.walls[axis, side].kind for side in (0, 1)] for axis in range(config.dim)]
    axes = [low if low == high else [low, high] for low, high in faces]
    boundary = axes[0] if axes == [faces[0][0]] * config.dim else axes
    corner = ", ".join(f"{low:g}" for low in config.origin)
    notes = [f"The corner at ({corner}) has moved to the origin."] if any(config.origin) else []
    return Section(("box",), {"size": config.size, "boundary": boundary}, config.box_notes + notes)


def species_sections(
    config: Configuration, radii: dict[str, Choice], problems: Problems
) -> Iterator[Section]:
    for name, kind in config.species.items():
        placements: list[dict[str, Any]] = []
        for molecules in kind.molecules:
            with problems.at(molecules.place):
                keys = placement(config, molecules)
                if placements and "positions" in keys.keys() & placements[-1]:
                    placements[-1]["positions"] += keys["positions"]
                else:
                    placements.append(keys)
        values: dict[str, Any] = {"on": one_or_list(kind.on)} if kind.is_bound else {}
        values |= {"radius": radii[name].length, "D": kind.difc}
        if len(placements) == 1:
            values |= placements.pop()
        yield Section(("species", name), values, [*kind.notes, f"Radius: {radii[name].reason}."])
        for values in placements:
            yield Section(("species", name, "placements"), values, repeated=True)


def one_or_list(names: Sequence[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)


def region_keys(config: Configuration, zone: Zone) -> dict[str, Any]:
    """Its limits are cut to the box."""
    sides = {"inside": zone.inside, "outside": zone.outside}
    keys: dict[str, Any] = {key: one_or_list(names) for key, names in sides.items() if names}
    for axis, ends, origin, size in zip(
        AXES, zone.ranges, config.origin, config.size, strict=False
    ):
        if ends:
            keys[axis] = [min(max(end - origin, 0.0), size) for end in ends]
    return keys


def placement(config: Configuration, molecules: Molecules) -> dict[str, Any]:
    axes = zip(AXES, molecules.ranges, config.origin, config.size, strict=False)
    for axis, ends, origin, size in axes:
        if ends and not molecules.on and (ends[0] - origin < 0 or ends[1] - origin > size):
            raise ValueError(f"these molecules start outside the box, along {axis}; move them in")
    zone = Zone() if molecules.point else molecules.zone
    region = region_keys(config, replace(zone, ranges=molecules.ranges))
    flat = {axis: region[axis][0] for axis in AXES if len(set(region.get(axis, ()))) == 1}
    if len(flat) == config.dim and molecules.count == 1:
        return {"positions": [list(flat.values())]}
    if len(flat) == config.dim and molecules.on:
        spot = {"center": list(flat.values()), "radius": SPOT * max(config.size)}
        return {"count": molecules.count, "region": spot}
    return {"count": molecules.count} | ({"region": region | flat} if region else {})


def force_sections(config: Configuration, problems: Problems) -> Iterator[Section]:
    for name, kind in config.species.items():
        if not any(kind.drift):
            continue
        if kind.difc == 0:
            problems.add(kind.drift_place, "drift without diffusion has no equivalent; give a difc")
            continue
        force = [speed / kind.difc for speed in kind.drift]
        note = f"{kind.drift_place}: the force, in kT per length, is the drift over D."
        values = {"kind": "constant", "species": name, "force": force}
        yield Section(("forces",), values, [note], repeated=True)


def run_section(config: Configuration, all_collide: bool) -> Section:
    start = config.times["time_start"]
    values = {"duration": config.times["time_stop"] - start, "dt": "auto"}
    notes = [f"Smoldyn's step was {config.dt:g}. The step here is chosen for its accuracy."]
    if start:
        notes.append(f"Time 0 here is Smoldyn's {start:g}.")
    if not all_collide:
        notes.append("As in Smoldyn, pairs that neither react nor bounce pass through each other.")
    values["exclusion"] = "all" if all_collide else "reactive"
    if config.seed is not None:
        values["seed"] = config.seed
    return Section(("run",), values, notes)


def output_sections(config: Configuration) -> Iterator[Section]:
    duration = config.times["time_stop"] - config.times["time_start"]
    for unit, number in config.count_commands:
        every = max(number * (config.dt if unit == "steps" else 1), config.dt)
        if duration / every <= MOST_OUTPUTS * (1 + 1e-9):
            yield Section(("output",), {"every": every}, ["The interval at which Smoldyn counts."])
            return
