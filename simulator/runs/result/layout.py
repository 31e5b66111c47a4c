"""The result format: its variables and attributes, and how an empty result is laid out."""

import json
import math
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.codecs import ZstdCodec

from ...model import Model
from ...simulation.readouts import readout_axes
from ..setup.plan import Plan
from ..setup.sweep import axis_name, coordinate

FORMAT = "greenbd-result"
FORMAT_VERSION = 2  # adds the readouts. A result that has none is still of version 1
CHECKPOINTS = "checkpoints"
NOT_REACHED = -1

_CHUNK_VALUES = 1 << 17
_EVENTS_PER_CHUNK = 1 << 15
_COMPRESSOR = ZstdCodec(level=1, checksum=True)
# xarray turns a variable with one of these units into timedelta64.
_TIME_SYMBOLS = {
    "days": "day",
    "hours": "hour",
    "minutes": "minute",
    "seconds": "s",
    "milliseconds": "ms",
    "microseconds": "us",
    "nanoseconds": "ns",
}


class Variable(NamedTuple):
    """`dims` follow the member's axes. `fill` stands wherever nothing was recorded."""

    dims: tuple[str, ...]
    dtype: Any
    fill: Any
    unit: str | None = None


FRAMES = {
    "particle_id": Variable(("frame_time", "slot"), "int64", -1),
    "particle_species": Variable(("frame_time", "slot"), "int32", -1),
    "position": Variable(("frame_time", "slot", "axis"), "float64", np.nan, "length"),
    "image": Variable(("frame_time", "slot", "axis"), "int32", 0),
}
EVENTS = {
    "event_time": Variable(("event",), "float64", np.nan, "time"),
    "event_reaction": Variable(("event",), "int32", -1),
    "event_reverse": Variable(("event",), "int8", -1),
    "event_position": Variable(("event", "axis"), "float64", np.nan, "length"),
    "event_reactants": Variable(("event", "reactant"), "int64", -1),
    "event_products": Variable(("event", "product"), "int64", -1),
}


def count_variables(model: Model) -> dict[str, Variable]:
    """Those that have a row for each output time."""
    places = {name: (axis,) for name, (axis, _) in readout_axes(model).items()}
    return {
        name: Variable(("time", *place, "species"), "int64", NOT_REACHED)
        for name, place in ({"counts": ()} | places).items()
    }


class Software(NamedTuple):
    """What computes a run, and may change under it at an upgrade."""

    version: str
    tables_checksum: str

    @classmethod
    def of(cls, plan: Plan) -> "Software":
        return cls(version("greenbd"), plan.tables.checksum)


def software_history(attrs: Mapping[str, Any]) -> list[Software]:
    """What started a result, and then each change at a resume."""
    entries = [attrs, *json.loads(attrs.get("resumed_with", "[]"))]
    return [Software(entry["version"], entry["tables_checksum"]) for entry in entries]


def record_software(group: zarr.Group, software: Software) -> None:
    """Add to the history of a result, unless `software` is what last wrote to it."""
    history = software_history(group.attrs)
    if software != history[-1]:
        entries = [entry._asdict() for entry in (*history[1:], software)]
        group.update_attributes({"resumed_with": json.dumps(entries)})


def attributes(plan: Plan) -> dict[str, Any]:
    """What a result says of its origin. There is no clock time, so that equal runs are equal."""
    units = plan.models[0].units
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION if readout_axes(plan.models[0]) else 1,
        "version": version("greenbd"),
        "model": json.dumps(plan.model.to_dict()),
        "model_fingerprint": plan.model.fingerprint(),
        "sweep": json.dumps(list(plan.sweep.items()), default=str),
        "seed": plan.seed,
        "tables_checksum": plan.tables.checksum,
        "length_unit": units.length,
        "time_unit": units.time,
    }


def create(store: Store, plan: Plan, scalars: Sequence[str]) -> zarr.Group:
    """Lay out a result in which nothing is recorded yet."""
    model = plan.models[0]
    group = zarr.create_group(store, zarr_format=3, attributes=attributes(plan))
    group.create_group(CHECKPOINTS)
    coordinates = _coordinates(plan)
    for name, values in coordinates.items():
        _create_coordinate(group, name, values, model)

    variables = count_variables(model)
    if model.output.positions_every is not None:
        variables |= FRAMES
    if model.output.events:
        variables |= EVENTS
    sizes = {name: len(values) for name, values in coordinates.items()}
    sizes |= {"slot": 0, "event": 0, "reactant": 2, "product": 0}
    chunks = _chunks(plan, sizes)
    members = _member_axes(plan)
    for name, variable in variables.items():
        # xarray shows counts that are not reached as NaN for as long as this mask is set.
        mask = {"_FillValue": NOT_REACHED} if "time" in variable.dims else {}
        lengths = chunks | {"time": _rows_per_chunk(variable, sizes)}
        group.create_array(
            name,
            shape=(*plan.shape, *(sizes[dim] for dim in variable.dims)),
            chunks=(*(1 for _ in members), *(lengths[dim] for dim in variable.dims)),
            dtype=variable.dtype,
            fill_value=variable.fill,
            compressors=_COMPRESSOR,
            dimension_names=(*members, *variable.dims),
            attributes=_unit(model, variable.unit) | mask,
        )
    for name in (*scalars, "warnings"):
        create_scalar(group, plan, name)
    return group


def create_scalar(group: zarr.Group, plan: Plan, name: str) -> None:
    """Lay out a variable with one value for each member."""
    group.create_array(
        name,
        shape=plan.shape,
        chunks=plan.shape,
        dtype=str if name == "warnings" else "float64",
        fill_value="" if name == "warnings" else np.nan,
        compressors=_COMPRESSOR,
        dimension_names=_member_axes(plan),
        attributes=_unit(plan.models[0], "time" if name in ("dt", "reached") else None),
    )


def _member_axes(plan: Plan) -> tuple[str, ...]:
    return (*map(axis_name, plan.sweep), "replicate")


def _coordinates(plan: Plan) -> dict[str, Any]:
    model = plan.models[0]
    coordinates: dict[str, Any] = {axis_name(k): coordinate(v) for k, v in plan.sweep.items()}
    coordinates |= {
        "replicate": np.arange(plan.replicates),
        "time": plan.schedule.times,
        "species": list(model.names),
    }
    if model.output.regions:
        coordinates["region"] = [name for name, _ in model.output.regions]
    coordinates |= {one.name: one.middles for one in model.output.profiles or ()}
    if model.output.positions_every is not None:
        coordinates["frame_time"] = plan.schedule.frame_times
    if model.output.positions_every is not None or model.output.events:
        coordinates["axis"] = list("xyz"[: model.box.dim])
    return coordinates


def _create_coordinate(group: zarr.Group, name: str, values: Any, model: Model) -> None:
    values = np.asarray(values)
    kinds = {one.name: "length" for one in model.output.profiles or ()}
    kinds |= {"time": "time", "frame_time": "time"}
    array = group.create_array(
        name,
        shape=values.shape,
        chunks=(min(len(values), 8 * _CHUNK_VALUES),),
        dtype=str if values.dtype.kind == "U" else values.dtype,
        # What another reader sees in place of a lost chunk should not pass for a time.
        fill_value={"U": "", "f": np.nan, "i": -1}.get(values.dtype.kind, 0),
        compressors=_COMPRESSOR,
        dimension_names=(name,),
        attributes=_unit(model, kinds.get(name)),
    )
    array[:] = values


def _rows_per_chunk(variable: Variable, sizes: dict[str, int]) -> int:
    """A row of counts is in one chunk, so it is written whole."""
    row = math.prod(sizes[dim] for dim in variable.dims[1:])
    return min(sizes["time"], max(1, _CHUNK_VALUES // max(row, 1)))


def _chunks(plan: Plan, sizes: dict[str, int]) -> dict[str, int]:
    """Chunks of about a megabyte."""
    slots = min(_CHUNK_VALUES, max(256, plan.particles + plan.particles // 4))
    return {
        **sizes,
        "frame_time": max(1, min(sizes.get("frame_time", 1), _CHUNK_VALUES // 2 // slots)),
        "slot": slots,
        "event": _EVENTS_PER_CHUNK,
        "product": 4,
    }


def _unit(model: Model, kind: str | None) -> dict[str, Any]:
    if kind is None:
        return {}
    unit = getattr(model.units, kind)
    return {"units": _TIME_SYMBOLS.get(unit, unit)}
