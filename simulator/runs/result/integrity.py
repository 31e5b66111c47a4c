"""Finding values that a result says it has recorded, and lacks.

A checksum shows a damaged chunk, and the store a lost one. These checks also cover the results of
version 0.1, which list no chunks, and a chunk that is older than the rest of its copy.
"""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..setup.sweep import axis_name, coordinate

_BLOCK_VALUES = 1 << 22


class MissingValuesError(ValueError):
    pass


def _require(condition: object, what: str) -> None:
    if not condition:
        raise MissingValuesError(f"{what} are missing")


def check_outline(result: xr.Dataset) -> None:
    """The coordinates, and what says how far each member has got."""
    for name in {"time", "frame_time"} & set(result.coords):
        times = result[name].values
        _require(times[0] == 0 and (np.diff(times) > 0).all(), f"values of {name}")
    labels = {axis_name(key): coordinate(v) for key, v in json.loads(result.attrs["sweep"])}
    labels["replicate"] = list(range(result.sizes["replicate"]))
    for name, values in labels.items():
        _require(np.array_equal(result[name].values, values), f"values of {name}")
    for name in {"species", "axis", "region"} & set(result.coords):
        _require(all(result[name].values), f"names of {name}")
    for name in {str(result[readout].dims[-2]) for readout in readouts_in(result)} - {"region"}:
        _require(np.isfinite(result[name].values).all(), f"values of {name}")
    begun = result["reached"].notnull().values
    # Counts open as integers only once all members have finished.
    _require(begun.any() or result["counts"].dtype.kind == "f", "values of reached")
    for name in {"dt", "steps", "events_logged"} & set(result.data_vars):
        _require(result[name].notnull().values[begun].all(), f"values of {name}")


def readouts_in(result: xr.Dataset) -> list[str]:
    timed = (str(name) for name, array in result.data_vars.items() if "time" in array.dims)
    return [name for name in timed if name != "counts"]


def recorded_rows(member: xr.Dataset) -> int:
    return int(np.count_nonzero(member["time"].values <= member["reached"].values))


def recorded_counts(
    member: xr.Dataset, name: str = "counts", rows: range | None = None
) -> NDArray[np.int64]:
    """(time, ..., species), for all or some of the times that one member has reached."""
    rows = range(member.sizes["time"]) if rows is None else rows
    counts = member[name][rows.start : min(rows.stop, recorded_rows(member)) : rows.step].values
    _require(np.all(counts >= 0), name if name == "counts" else f"values of {name}")
    return counts.astype(np.int64)


def recorded_blocks(
    member: xr.Dataset, name: str, rows: range
) -> Iterator[tuple[range, NDArray[np.int64]]]:
    """The same, in parts that are small enough to hold, each with its rows."""
    rows = range(rows.start, min(rows.stop, recorded_rows(member)), rows.step)
    per_block = max(1, _BLOCK_VALUES * member.sizes["time"] // member[name].size)
    for start in range(0, len(rows), per_block):
        yield (
            rows[start : start + per_block],
            recorded_counts(member, name, rows[start : start + per_block]),
        )


def recorded_frames(member: xr.Dataset, chosen: range) -> Iterator[tuple[float, list[NDArray]]]:
    """Each frame's time, and its particles' ids, species, positions and images."""
    totals = dict(zip(member["time"].values, recorded_counts(member).sum(axis=1), strict=False))
    per_block = max(1, _BLOCK_VALUES // 16 // max(1, member.sizes["slot"]))
    for start in range(0, len(chosen), per_block):
        part = chosen[start : start + per_block]
        block = member.isel(frame_time=slice(part.start, part.stop, part.step))
        names = ("particle_id", "particle_species", "position", "image")
        for time, *columns in zip(*(block[n].values for n in ("frame_time", *names)), strict=True):
            ids, species, position, _ = columns
            size = totals.get(time, np.count_nonzero(ids >= 0))
            used = np.arange(len(ids)) < size
            masks = (ids >= 0, species >= 0, np.isfinite(position).all(axis=1))
            whole = size <= len(ids) and all(np.array_equal(mask, used) for mask in masks)
            _require(whole, f"particles at time {time:g}")
            yield float(time), [column[:size] for column in columns]


def check_member(member: xr.Dataset) -> None:
    """Read all that one member has recorded."""
    for name in ("counts", *readouts_in(member)):
        for _ in recorded_blocks(member, name, range(member.sizes["time"])):
            pass
    if "position" in member:
        frames = np.count_nonzero(member["frame_time"].values <= member["reached"].values)
        for _ in recorded_frames(member, range(frames)):
            pass
    for _ in recorded_events(member):
        pass


def recorded_events(member: xr.Dataset) -> Iterator[dict[str, NDArray]]:
    """One member's log in parts, keyed by the variables' names without their `event_`."""
    logged = int(member["events_logged"].fillna(0)) if "events_logged" in member else 0
    _require(logged <= member.sizes.get("event", 0), "events")
    names = [str(name) for name, array in member.items() if "event" in array.dims]
    for start in range(0, logged, _BLOCK_VALUES // 16):
        part = slice(start, min(start + _BLOCK_VALUES // 16, logged))
        events = {name.removeprefix("event_"): member[name][part].values for name in names}
        _require(all(np.isfinite(events[name]).all() for name in ("time", "position")), "events")
        _require(all(events[name].min() >= 0 for name in ("reaction", "reverse")), "events")
        yield events
