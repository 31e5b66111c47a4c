"""Reads a whole document into the parts of a model, in the order that they depend on each other."""

from pathlib import Path
from typing import Annotated, Any

from .actions import check_actions, read_actions
from .box import read_box
from .capacity import Collisions, check_capacity
from .document import Document
from .fields import Reader, Table, read_by, whole
from .forces import read_force_tables, resolve_forces
from .meetings import check_meetings
from .parts import Force, Species, Units
from .problems import Problems
from .reactions import read_reactions
from .readouts import name_regions
from .species import name_species, read_species
from .surfaces import check_scheme, read_surfaces
from .timing import read_output, read_run
from .transport import read_transport
from .units import LENGTH, TIME, base_unit, kelvin

FORMAT_VERSION = 1
DEFAULT_UNITS = Units(length="nm", time="us")


class ModelTable(Table):
    version: Annotated[int, whole(1, FORMAT_VERSION)] = FORMAT_VERSION
    units: Any = None
    box: Any
    surfaces: Any = None
    species: Any
    reactions: Any = None
    transport: Any = None
    forces: Any = None
    actions: Any = None
    run: Any
    output: Any = None


class UnitsTable(Table):
    length: Annotated[str, read_by(lambda _, name: base_unit(name, LENGTH))] = DEFAULT_UNITS.length
    time: Annotated[str, read_by(lambda _, name: base_unit(name, TIME))] = DEFAULT_UNITS.time
    temperature: Annotated[float | None, read_by(lambda _, value: kelvin(value))] = None


def read_parts(document: Document, folder: Path, source: str | None) -> dict[str, Any]:
    """The fields of a Model, or one ModelError that lists every fault that can be told."""
    _check_version(document, source)
    reader = Reader(DEFAULT_UNITS)
    reader.table(ModelTable, document, "")
    if units := reader.table(UnitsTable, document.get("units", {}), "units"):
        reader.units, reader.temperature = Units(units.length, units.time), units.temperature
    reader.box = read_box(reader, document["box"]) if "box" in document else None
    box = reader.box = read_surfaces(reader, document, folder)
    name_regions(reader, document.get("output"))

    species: dict[str, Species] = {}
    if "species" in document:
        name_species(reader, document["species"])
    for name in reader.species:
        if one := read_species(reader, name, document["species"][name]):
            species[name] = one

    channels = read_reactions(reader, document.get("reactions", []), species)
    transport = read_transport(reader, document.get("transport", []), species, channels)
    force_tables = read_force_tables(reader, document.get("forces", []), folder)
    run = read_run(reader, document["run"]) if "run" in document else None
    output = read_output(reader, document.get("output", {}), run)
    actions = read_actions(reader, document, run)

    ordered = tuple(species.values())
    forces: tuple[Force, ...] = ()
    if units and box and run and len(species) == len(reader.species):
        collisions = Collisions.of(run.exclusion, channels)
        forces = resolve_forces(reader, force_tables, box, ordered, collisions)
        check_capacity(reader.problems, box, ordered, collisions)
        check_scheme(reader, run)
        if not reader.problems.found:
            check_meetings(reader.problems, box, ordered, channels, transport, actions)
            check_actions(reader, document, actions, species, collisions)
    reader.problems.raise_any(source)
    return {
        "units": reader.units,
        "temperature": reader.temperature,
        "box": box,
        "species": ordered,
        "channels": channels,
        "forces": forces,
        "run": run,
        "output": output,
        "actions": tuple(actions),
        "surfaces": box.surfaces if box else (),
        "transport": transport,
    }


def _check_version(document: Document, source: str | None) -> None:
    """A newer format is refused by itself, since its keys would all look like mistakes."""
    version = document.get("version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        problems = Problems()
        problems.add(
            "version",
            f"format {version} is newer than this greenbd reads ({FORMAT_VERSION}); upgrade it",
        )
        problems.raise_any(source)
