"""Reads [species.NAME]: size, mobility and the particles present at the start."""

from typing import Annotated, Any

from .equations import check_name
from .fields import Reader, number
from .parts import Species
from .placements import PlacementTable, read_placement
from .problems import shown
from .surface_names import check_uncovered, read_on
from .units import DIFFUSION, LENGTH


class SpeciesTable(PlacementTable):
    radius: Annotated[float, number(LENGTH, "non-negative")]
    D: Annotated[float, number(DIFFUSION, "non-negative")]
    placements: Any = None
    on: Any = None


def name_species(reader: Reader, raw: Any) -> None:
    """Tell the reader every species' name, so that a fault in one is not blamed on its users."""
    if not isinstance(raw, dict) or not raw or {"radius", "D"} <= set(raw):
        reader.problems.add("species", "expected one table for each species, as in [species.A]")
        return
    for name in raw:
        reader.species[name] = len(reader.species)
        with reader.problems.at(f"species.{shown(name)}"):
            check_name(name)
        if isinstance(raw[name], dict) and "on" in raw[name]:
            reader.homes[name] = ()
            with reader.problems.at(f"species.{name}.on"):
                reader.homes[name] = _home(reader, raw[name]["on"])


def _home(reader: Reader, value: Any) -> tuple[int, ...]:
    if reader.dim == 2:
        raise ValueError("in a 2D box nothing lives on a surface; remove this, or make the box 3D")
    on = read_on(reader, value)
    check_uncovered(reader, on)
    return on


def read_species(reader: Reader, name: str, raw: Any) -> Species | None:
    place, reader = f"species.{name}", reader.about(name)
    table = reader.table(SpeciesTable, raw, place)
    tables: dict[str, PlacementTable | None] = {place: table}
    if isinstance(raw, dict):
        for i, entry in enumerate(reader.entries(raw.get("placements", []), f"{place}.placements")):
            key = f"{place}.placements.{i}"
            tables[key] = reader.table(PlacementTable, entry, key)
    placements = [read_placement(reader, entry, key) for key, entry in tables.items() if entry]
    if table is None or reader.on == ():
        return None
    placed = tuple(p for p in placements if p and p.count)
    return Species(name, table.radius, table.D, placed, reader.on)
