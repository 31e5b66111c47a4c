"""The engine's arrays as labelled datasets."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..engine.parameters import NONE
from ..engine.toolkit.structs import Rows
from ..model import Model
from ..rules.pairs import Pairs


def wrapped(model: Model, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Bring points (n, dim) into the box across its periodic faces, in place.

    A surface may touch such a face, so with surfaces a point that is on the face stays there.
    """
    slack = model.box.region.slack
    for axis, (size, (low, _)) in enumerate(zip(model.box.size, model.box.faces, strict=True)):
        if low == "periodic" and slack:
            column = points[:, axis]
            column[:] = np.where((column < -slack) | (column > size + slack), column % size, column)
            np.clip(column, 0, size, out=column)
        elif low == "periodic":
            column = points[:, axis]
            column %= size
            column[column == size] = 0  # what a tiny negative number rounds to
    return points


def particle_dataset(model: Model, ids: Rows, species: Rows, points: Rows) -> xr.Dataset:
    return xr.Dataset(
        {
            "id": ("particle", ids),
            "species": ("particle", species, {"names": list(model.names)}),
            "position": (("particle", "axis"), points, {"units": model.units.length}),
        },
        {"axis": list("xyz"[: model.box.dim])},
    )


def event_dataset(pairs: Pairs, log: Rows) -> xr.Dataset:
    model, log = pairs.model, log[np.argsort(log["time"], kind="stable")]
    reactants = np.stack([log["first_id"], log["second_id"]], axis=1)
    width = max((len(channel.products) for channel in model.channels), default=0)
    products = np.full((len(log), max(width, 1)), NONE, np.int64)
    for index in np.unique(log["channel"]):
        rows, new = log["channel"] == index, 0
        channel = model.channels[index]
        columns: list[int | None] = list(channel.products)
        for species, kept in pairs.arranged(channel):
            column = columns.index(species)
            columns[column] = None
            products[rows, column] = (
                log["new_id"][rows] + new if kept is None else reactants[rows, kept]
            )
            new += kept is None
    points = np.stack([log[axis] for axis in "xyz"[: model.box.dim]], axis=1)
    reaction = np.array([channel.reaction for channel in model.channels], np.int64)
    reverse = np.array([channel.reverse for channel in model.channels], bool)
    return xr.Dataset(
        {
            "time": ("event", log["time"], {"units": model.units.time}),
            "reaction": ("event", reaction[log["channel"]]),
            "reverse": ("event", reverse[log["channel"]]),
            "position": (("event", "axis"), wrapped(model, points), {"units": model.units.length}),
            "reactants": (("event", "reactant"), reactants),
            "products": (("event", "product"), products),
        },
        {"axis": list("xyz"[: model.box.dim])},
    )
