"""The stages of a conversion: read, work out the rates, choose radii, write, and check."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

from ...errors import ModelError
from ...model import Model
from ...model.fields import Reader
from ...model.parts import Units
from ...model.problems import Problems
from ...model.reading import FORMAT_VERSION
from ...model.units import LENGTH, TIME, base_unit
from ..conversion import Conversion
from ..writer import Section, write_toml
from . import system_sections
from .action_sections import action_sections
from .configuration import Configuration
from .open_space import enclosed
from .radii import choose_radii
from .rates import Network, build_network
from .reaction_sections import Kinetics
from .reading import read_configuration
from .readouts import readout_sections
from .spreading import spread_overlaps
from .surfaces.sections import surface_sections, transport_sections
from .surfaces.settling import settle


def convert_smoldyn(
    path: str | os.PathLike[str],
    *,
    radii: Mapping[str, float | str] | None = None,
    defines: Mapping[str, str] | None = None,
    length_unit: str = "um",
    time_unit: str = "s",
) -> Conversion:
    """Convert a Smoldyn configuration, or raise a ModelError that lists the lines that stop it.

    `radii` fixes the radii of species, where "all" stands for those not named. `defines` override
    the file's own. The units name those of a file that has no `units` statement.
    """
    path, problems = Path(path), Problems()
    with problems.at("units"):
        units = Units(base_unit(length_unit, LENGTH), base_unit(time_unit, TIME))
    problems.raise_any()
    keys = {key: str(value) for key, value in (defines or {}).items() if key}
    config = read_configuration(path, keys, units, problems)
    problems.raise_any(str(path))
    try:
        sections, warnings = _translate(config, radii or {}, problems, str(path))
    except ArithmeticError:
        raise ModelError(f"{path}: its numbers are beyond floating point; check them") from None
    text = write_toml([_heading(path, config, warnings), *sections])
    return Conversion(text, _checked(text, config, sections, str(path)), warnings)


def _translate(
    config: Configuration, given: Mapping[str, float | str], problems: Problems, source: str
) -> tuple[list[Section], tuple[str, ...]]:
    reach = settle(config, problems)
    problems.raise_any(source)
    network = build_network(config, problems)
    problems.raise_any(source)
    fixed = _given_radii(config, given, problems)
    radii = choose_radii(config, network, fixed, problems)
    lengths = {name: radius.length for name, radius in radii.items()}
    spread_overlaps(config, network, lengths)
    boxed = enclosed(config)
    species = list(system_sections.species_sections(boxed, radii, problems))
    forces = list(system_sections.force_sections(config, problems))
    problems.raise_any(source)

    kinetics = Kinetics(boxed, network, lengths)
    reactions = list(kinetics.sections(problems))
    if not problems.found:
        kinetics.check_rebinding(fixed, problems)
    all_collide = _all_collide(config, network)
    if not all_collide:
        reactions += kinetics.bounce_sections(problems)
    problems.raise_any(source)
    actions = list(action_sections(boxed, network, kinetics.rate_keys, problems))
    problems.raise_any(source)
    sections = [
        system_sections.units_section(config),
        system_sections.box_section(boxed),
        *surface_sections(boxed, reach),
        *species,
        *reactions,
        *transport_sections(reach),
        *forces,
        *actions,
        system_sections.run_section(config, all_collide),
        *system_sections.output_sections(config),
        *readout_sections(boxed, reach.compartments),
    ]
    return sections, tuple(dict.fromkeys([*config.warnings, *kinetics.warnings()]))


def _given_radii(
    config: Configuration, given: Mapping[str, float | str], problems: Problems
) -> dict[str, float]:
    reader = Reader(config.units, species=dict.fromkeys(config.species, 0))
    radii: dict[str, float] = {}
    for name in sorted(given, key=lambda name: name != "all"):
        with problems.at(f"the radius of {name}"):
            if name != "all":
                reader.index(name)
            radius = reader.number(given[name], LENGTH, "non-negative")
            radii |= dict.fromkeys(config.species if name == "all" else [name], radius)
    return radii


def _all_collide(config: Configuration, network: Network) -> bool:
    count = len(config.species)
    return bool(network.bounces) and (
        len(network.bounces) + len(network.binders) == count * (count + 1) // 2
    )


def _heading(path: Path, config: Configuration, warnings: tuple[str, ...]) -> Section:
    notes = [f"Converted by `greenbd import` from the Smoldyn configuration {path.name}."]
    if any(len(step.reactants) == 2 and step.method != "bounce" for step in config.steps.values()):
        notes.append(
            "The rates are intrinsic ones for these radii. To keep Smoldyn's rates with other "
            "radii, import it again with --radius."
        )
    notes += [f"Warning, {warning}." for warning in warnings]
    notes += [f"Left out, {omission}." for omission in config.omissions]
    notes += [f"Ignored, {one.place}: {one.text}" for one in config.ignored_commands]
    return Section((), {"version": FORMAT_VERSION}, notes)


def _checked(text: str, config: Configuration, sections: list[Section], source: str) -> Model:
    """The model, with any fault in a species, reaction or action traced back to its line."""
    try:
        return Model.from_dict(tomllib.loads(text))
    except ModelError as error:
        message = str(error)
    for name, kind in config.species.items():
        place = kind.molecules[-1].place if kind.molecules else kind.place
        message = re.sub(
            rf'species\."?{re.escape(name)}"?\.\w+', place.replace("\\", r"\\"), message
        )
    # The first note of each begins with its line.
    places = {
        table: [one.notes[0].partition(": ")[0] for one in sections if one.path == (table,)]
        for table in ("reactions", "actions")
    }
    keys = r"\b(reactions|actions)\.(\d+)[.\w]*"
    message = re.sub(keys, lambda key: "".join(places[key[1]][int(key[2]) :][:1]), message)
    raise ModelError(f"{source}: {message}")
