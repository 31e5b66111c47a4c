"""Reads [[forces]]."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from .capacity import Collisions
from .fields import Point, Reader, Table, choose, read_by, vector
from .pair_forces import POTENTIALS, PairTable, pair_force
from .parts import Box, ConstantForce, Force, HarmonicForce, Species
from .potential_file import read_potential
from .problems import shown
from .units import FORCE, STIFFNESS


def _some_species(reader: Reader, value: Any) -> tuple[int, ...]:
    indices = tuple(map(reader.index, value if isinstance(value, list) else [value]))
    if not indices or len(set(indices)) < len(indices):
        raise ValueError(f"expected one species or a list of different ones, not {shown(value)}")
    return indices


def _stiffness(reader: Reader, value: Any) -> tuple[float, ...]:
    per_axis = value if isinstance(value, list) else [value] * (reader.dim or 3)
    return reader.vector(per_axis, STIFFNESS, "non-negative")


class ExternalTable(Table):
    kind: Any
    species: Annotated[tuple[int, ...], read_by(_some_species)]


class ConstantTable(ExternalTable):
    force: Annotated[tuple[float, ...], vector(FORCE)]


class HarmonicTable(ExternalTable):
    center: Point
    stiffness: Annotated[tuple[float, ...], read_by(_stiffness)]


def read_force_tables(reader: Reader, raw: Any, folder: Path) -> dict[str, Table]:
    """The sound tables by their place. In `raw`, a potential's columns replace its `file`."""
    tables = {}
    for index, entry in enumerate(reader.entries(raw, "forces")):
        place = f"forces.{index}"
        schema = _schema(reader, entry, place, folder) if isinstance(entry, dict) else Table
        if schema and (table := reader.table(schema, entry, place)):
            tables[place] = table
    return tables


def resolve_forces(
    reader: Reader,
    tables: dict[str, Table],
    box: Box,
    species: Sequence[Species],
    collisions: Collisions,
) -> tuple[Force, ...]:
    forces: list[Force] = []
    for place, table in tables.items():
        if isinstance(table, ConstantTable):
            forces.append(ConstantForce(table.species, table.force))
        elif isinstance(table, HarmonicTable):
            forces.append(HarmonicForce(table.species, table.center, table.stiffness))
        elif isinstance(table, PairTable):
            contact = sum(species[index].radius for index in table.species)
            collides = contact > 0 and collisions.between(*table.species)
            with reader.problems.at(place):
                forces.append(pair_force(reader, table, box, contact, collides))
    return tuple(forces)


def _schema(reader: Reader, entry: dict[str, Any], place: str, folder: Path) -> type[Table] | None:
    key = "kind"
    try:
        kind = _required_choice(entry, key, ("constant", "harmonic", "pair"))
        if kind != "pair":
            return ConstantTable if kind == "constant" else HarmonicTable
        key = "potential"
        potential = _required_choice(entry, key, tuple(POTENTIALS))
        key = "file"
        if potential == "table" and key in entry:
            _inline_file(entry, folder, reader.units.length)
        return POTENTIALS[potential]
    except ValueError as error:
        reader.problems.add(f"{place}.{key}", str(error))
        return None


def _required_choice(entry: dict[str, Any], key: str, choices: tuple[str, ...]) -> str:
    if key not in entry:
        raise ValueError(f"this key is required but missing; choose from {', '.join(choices)}")
    return choose(entry[key], choices)


def _inline_file(entry: dict[str, Any], folder: Path, length_unit: str) -> None:
    if not isinstance(entry["file"], str):
        raise ValueError(f"expected the path of a CSV file, not {shown(entry['file'])}")
    if entry.keys() & {"r", "energy", "force"}:
        raise ValueError("give the table either in a file or as r with energy or force, not both")
    entry.update(read_potential(folder / entry.pop("file"), length_unit))
