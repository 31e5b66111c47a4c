"""Reading more for a model that is already checked, as a running simulation has to."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..errors import ModelError
from .actions import check_room
from .capacity import Collisions
from .document import plain
from .experiment import rate_changes
from .fields import Reader
from .model import Model
from .parts import Placement
from .placements import PlacementTable, read_placement
from .reactions import RATE_TABLES, changed_rates, read_reactions
from .region import Region
from .region_keys import read_region
from .transport import read_transport


def _reader(model: Model) -> Reader:
    species = {name: index for index, name in enumerate(model.names)}
    regions: dict[str, Region | None] = dict(model.output.regions or ())
    reader = Reader(model.units, model.temperature, model.box.dim, model.box, species, regions)
    reader.surfaces = {surface.name: index for index, surface in enumerate(model.surfaces)}
    reader.homes = {one.name: one.on for one in model.species if one.on}
    return reader


def _plain(value: Any) -> Any:
    try:
        return plain(value)
    except ValueError as error:
        raise ModelError(str(error)) from None


def region_in(model: Model, value: Any) -> Region:
    """A region as a model file gives one."""
    try:
        return read_region(_reader(model), plain(value)) or model.box.region
    except ValueError as error:
        raise ModelError(f"region: {error}") from None


def placement_in(model: Model, index: int, keys: Mapping[str, Any]) -> Placement:
    """More particles of a species, as a model file gives them."""
    reader, place = _reader(model).about(model.names[index]), f"species.{model.names[index]}"
    table = reader.table(PlacementTable, _plain(keys), place)
    placement = read_placement(reader, table, place) if table else None
    if placement is not None:
        collisions = Collisions.of(model.run.exclusion, model.channels)
        check_room(reader, model.species, index, placement, collisions, f"{place}.count")
    reader.problems.raise_any()
    assert placement is not None
    return placement


def with_rates(model: Model, settings: Mapping[str, Any]) -> Model:
    """As `with_settings`, for keys under `reactions` and `transport`, but reading only those."""
    reader = _reader(model)
    for key in settings:
        if {"on", "side", "region", "species", "surface"} & set(key.split(".")[2:3]):
            reader.problems.add(key, "only a rate can change during a run; make a new Simulation")
    document = changed_rates(reader, model._document, settings)
    reader.problems.raise_any()
    if all(document.get(key) == model._document.get(key) for key in RATE_TABLES):
        return model
    species = dict(zip(model.names, model.species, strict=True))
    channels = read_reactions(reader, document.get("reactions", []), species)
    transport = read_transport(reader, document.get("transport", []), species, channels)
    reader.problems.raise_any()
    return replace(model, channels=channels, transport=transport, _document=document)


def with_arrivals(model: Model, arrivals: Iterable[Sequence[int]]) -> Model:
    """The model, with habitats that take in these pairs of a species and a place."""
    new = sorted({(k, place) for k, place in arrivals if place not in model.habitats[k]})
    return replace(model, _arrivals=(*model._arrivals, *new)) if new else model


def rate_stages(model: Model) -> Iterator[tuple[int, Model]]:
    """Each new set of rates that the actions lead to, and the action that first does."""
    seen = {(model.channels, model.transport)}
    for index, change in rate_changes(model.actions):
        model = with_rates(model, dict(change.rates))
        if (rates := (model.channels, model.transport)) not in seen:
            seen.add(rates)
            yield index, model
