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
    for name in {"species", "axis"} & set(result.coords):
        _require(all(result[name].values), f"names of {name}")
    begun = result["reached"].notnull().values
    # Counts open as integers only once all members have finished.
    _require(begun.any() or result["counts"].dtype.kind == "f", "values of reached")
    for name in {"dt", "steps", "events_logged"} & set(result.data_vars):
        _require(result[name].notnull().values[begun].all(), f"values of {name}")


def recorded_counts(member: xr.Dataset) -> NDArray[np.int64]:
    """(time, species), for the times that one member has reached."""
    rows = np.count_nonzero(member["time"].values <= member["reached"].values)
    counts = member["counts"][:rows].values
    _require(np.all(counts >= 0), "counts")
    return counts.astype(np.int64)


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
    recorded_counts(member)
    if "position" in member:
        frames = np.count_nonzero(member["frame_time"].values <= member["reached"].values)
        for _ in recorded_frames(member, range(frames)):
            pass
    logged = int(member["events_logged"].fillna(0)) if "events_logged" in member else 0
    _require(logged <= member.sizes.get("event", 0), "events")
    for start in range(0, logged, _BLOCK_VALUES // 16):
        part = slice(start, min(start + _BLOCK_VALUES // 16, logged))
        events = {name: a[part].values for name, a in member.items() if "event" in a.dims}
        _require(
            all(np.isfinite(events[f"event_{n}"]).all() for n in ("time", "position")), "events"
        )
        _require(all(events[f"event_{n}"].min() >= 0 for n in ("reaction", "reverse")), "events")
