"""Reading more for a model that is already checked, as a running simulation has to."""

from collections.abc import Iterator, Mapping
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
from .placements import PlacementTable, read_placement, read_region
from .reactions import changed_reactions, read_reactions
from .region import Region


def _reader(model: Model) -> Reader:
    species = {name: index for index, name in enumerate(model.names)}
    regions: dict[str, Region | None] = dict(model.output.regions or ())
    return Reader(model.units, model.temperature, model.box.dim, model.box, species, regions)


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
    reader, place = _reader(model), f"species.{model.names[index]}"
    table = reader.table(PlacementTable, _plain(keys), place)
    placement = read_placement(reader, table, place) if table else None
    if placement is not None:
        collisions = Collisions.of(model.run.exclusion, model.channels)
        check_room(reader, model.species, index, placement, collisions, f"{place}.count")
    reader.problems.raise_any()
    assert placement is not None
    return placement


def with_rates(model: Model, settings: Mapping[str, Any]) -> Model:
    """As `with_settings`, for keys under `reactions`, but without reading all the rest again."""
    reader = _reader(model)
    reactions = changed_reactions(reader, model._document["reactions"], settings)
    reader.problems.raise_any()
    if reactions == model._document["reactions"]:
        return model
    channels = read_reactions(reader, reactions, dict(zip(model.names, model.species, strict=True)))
    reader.problems.raise_any()
    return replace(model, channels=channels, _document=model._document | {"reactions": reactions})


def rate_stages(model: Model) -> Iterator[tuple[int, Model]]:
    """Each new set of rates that the actions lead to, and the action that first does."""
    seen = {model.channels}
    for index, change in rate_changes(model.actions):
        model = with_rates(model, dict(change.rates))
        if model.channels not in seen:
            seen.add(model.channels)
            yield index, model
