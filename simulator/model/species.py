"""Reads [species.NAME]: size, mobility and the particles present at the start."""

from typing import Annotated, Any

from .equations import check_name
from .fields import Reader, number
from .parts import Species
from .placements import PlacementTable, read_placement
from .problems import shown
from .units import DIFFUSION, LENGTH


class SpeciesTable(PlacementTable):
    radius: Annotated[float, number(LENGTH, "non-negative")]
    D: Annotated[float, number(DIFFUSION, "non-negative")]
    placements: Any = None


def name_species(reader: Reader, raw: Any) -> None:
    """Tell the reader every species' name, so that a fault in one is not blamed on its users."""
    if not isinstance(raw, dict) or not raw or {"radius", "D"} <= set(raw):
        reader.problems.add("species", "expected one table for each species, as in [species.A]")
        return
    for name in raw:
        reader.species[name] = len(reader.species)
        with reader.problems.at(f"species.{shown(name)}"):
            check_name(name)


def read_species(reader: Reader, name: str, raw: Any) -> Species | None:
    place = f"species.{name}"
    table = reader.table(SpeciesTable, raw, place)
    tables: dict[str, PlacementTable | None] = {place: table}
    if isinstance(raw, dict):
        for i, entry in enumerate(reader.entries(raw.get("placements", []), f"{place}.placements")):
            key = f"{place}.placements.{i}"
            tables[key] = reader.table(PlacementTable, entry, key)
    placements = [read_placement(reader, entry, key) for key, entry in tables.items() if entry]
    if table is None:
        return None
    return Species(name, table.radius, table.D, tuple(p for p in placements if p and p.count))
