"""Opening a result, and recovering the models that made it."""

import json
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.abc.store import Store

from ....client import GreenbdError
from ...model import Model
from ..setup.sweep import Sweep, axis_name
from .folder import root_metadata
from .integrity import MissingValuesError, check_outline
from .store import DamagedResultError, ResultStore


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[xr.Dataset]:
    """A result of a known format, finished or not, read lazily. Damage is an OutputError."""
    path = Path(path).expanduser()
    root_metadata(path)
    try:
        result = open_store(ResultStore(path, read_only=True), load_bytes=0)
        for variable in result.data_vars.values():
            if variable.dims[-1] == "replicate":
                variable.load()
        check_outline(result)
    except GreenbdError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise DamagedResultError.of(path, error) from None
    try:
        yield result
    except Exception as error:
        if isinstance(error, GreenbdError) or not is_damage(error):
            raise
        raise DamagedResultError.of(path, error) from None


def is_damage(error: Exception) -> bool:
    """numcodecs has no class of its own for a chunk that fails to decode."""
    if isinstance(error, DamagedResultError | MissingValuesError):
        return True
    frames = traceback.walk_tb(error.__traceback__)
    decoding = any(frame.f_code.co_name.lstrip("_").startswith("decode") for frame, _ in frames)
    return decoding and isinstance(error, RuntimeError | ValueError | TypeError)


def is_finished(result: xr.Dataset) -> bool:
    return bool(np.all(result["reached"].values == result["time"].values[-1]))


def open_store(store: Store, load_bytes: float) -> xr.Dataset:
    """Open a result, reading into memory the variables no larger than `load_bytes`."""
    result = xr.open_zarr(store, chunks=None, consolidated=True)
    # A live run may add slots between the reading of the shapes and that of `reached`.
    reached = result["reached"].load()
    if not is_finished(result):
        result = xr.open_zarr(store, chunks=None, consolidated=True).assign(reached=reached)
    for variable in result.data_vars.values():
        if variable.nbytes <= load_bytes:
            variable.load()
    # Plain Python strings serve every writer of xarray, and older versions of it.
    text = {name: v.astype(object) for name, v in result.variables.items() if v.dtype.kind == "T"}
    return result.assign(text).drop_encoding()


def stored_sweep(result: xr.Dataset) -> Sweep:
    return dict(json.loads(result.attrs["sweep"]))


def stored_model(result: xr.Dataset, point: dict[str, Any]) -> Model:
    """The model of one point of the sweep. `point` is empty for a run without one."""
    model = Model.from_dict(json.loads(result.attrs["model"]))
    return model.with_settings(point) if point else model


def by_point(result: xr.Dataset) -> list[tuple[dict[str, Any], xr.Dataset]]:
    """Each point of the sweep with its part of the result, which has no swept axis left."""
    sweep = stored_sweep(result)
    parts = []
    for index in np.ndindex(*map(len, sweep.values())):
        place = list(zip(sweep, index, strict=True))
        part = result.isel({axis_name(key): i for key, i in place})
        parts.append(({key: sweep[key][i] for key, i in place}, part))
    return parts
