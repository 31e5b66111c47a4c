"""Assembles the engine's rules for a model at one step length."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...client import Tables
from ..engine.parameters import (
    ABSORBING,
    NONE,
    PERIODIC,
    REFLECTING,
    TIME_NODES,
    Axis,
    Channel,
    Pair,
    Potential,
    Product,
    Rules,
    Species,
)
from ..engine.reactions.secondary import LATE_REACH
from ..engine.toolkit.structs import Rows
from ..model import Model
from .channel_rows import ChannelRows, channel_rows
from .fields import field_forces, pair_forces, wall_drift_axes
from .groups import assign_groups, group_reach, link_groups
from .pair_rows import pair_rows
from .pairs import Pairs
from .pool import TablePool

_FACES = {
    "periodic": PERIODIC,
    "reflecting": REFLECTING,
    "absorbing": ABSORBING,
}


def assemble_rules(pairs: Pairs, dt: float, tables: Tables) -> Rules:
    model, pool = pairs.model, TablePool(tables)
    channels = channel_rows(pairs, dt, pool)
    rows, pair_of = pair_rows(pairs, dt, pool, channels.of_pair)
    potentials, potential_of = _potentials(model, pool)
    flat = pool.flat()
    groups = assign_groups(pairs, dt)
    links = link_groups(pairs, dt, groups)
    kinds = _kinds(pairs, dt, groups, channels, flat)
    faces = {face for axis in model.box.faces for face in axis}
    return Rules(
        dt=dt,
        dim=model.box.dim,
        species_count=len(kinds),
        group_count=groups.max() + 1,
        link_count=len(links),
        birth_count=channels.births,
        published=model.run.scheme == "published",
        radial=model.run.probabilities == "radial",
        forced=len(potentials) > 0 or _has(kinds, "drift") or _has(kinds, "pull"),
        wall_drift=_has(kinds, "wall_drift"),
        pair_forces=len(potentials) > 0,
        reflecting="reflecting" in faces,
        absorbing="absorbing" in faces,
        logging=model.output.events,
        decay_tags=math.ceil(kinds["decay_chance"].max() * 2**32),
        axes=box_axes(model),
        species=kinds,
        pairs=Pair.rows(rows),
        channels=Channel.rows(channels.channels),
        products=Product.rows(channels.products),
        links=links,
        potentials=potentials,
        pair_of=pair_of,
        potential_of=potential_of,
        reach_of=group_reach(pairs, dt, groups),
        tables=flat,
    )


def _has(kinds: Rows, vector: str) -> bool:
    return any(kinds[f"{vector}_{axis}"].any() for axis in "xyz")


def box_axes(model: Model) -> Rows:
    """Three axes. The third of a 2D box is never moved along."""
    rows = []
    for size, (low, high) in zip(model.box.size, model.box.faces, strict=True):
        wraps = {"period": size, "frequency": 1 / size} if low == "periodic" else {}
        rows.append({"size": size, "low": _FACES[low], "high": _FACES[high], **wraps})
    return Axis.rows([*rows, {"size": 1.0}][:3])


def _kinds(
    pairs: Pairs, dt: float, groups: NDArray[np.int64], channels: ChannelRows, flat: NDArray[Any]
) -> Rows:
    model = pairs.model
    force, stiffness, centre = field_forces(model)
    at_walls = wall_drift_axes(model)
    reach = np.where(pairs.h > 0, LATE_REACH * np.sqrt(pairs.D * dt), 0).max(axis=1)
    rows = []
    for i, (species, span) in enumerate(zip(model.species, channels.of_species, strict=True)):
        hazard = sum(float(flat[channels.channels[k]["hazard"] + TIME_NODES - 1]) for k in span)
        row = {
            "radius": species.radius,
            "spread": math.sqrt(2 * species.D * dt),
            "group": groups[i],
            "decay_chance": -math.expm1(-hazard),
            "first_channel": span.start,
            "last_channel": span.stop,
            "reach": reach[i],
        }
        for axis, name in enumerate("xyz"):
            row[f"{'wall_drift' if at_walls[axis] else 'drift'}_{name}"] = (
                species.D * dt * force[i, axis]
            )
            row[f"pull_{name}"] = species.D * dt * stiffness[i, axis]
            row[f"centre_{name}"] = centre[i, axis]
        rows.append(row)
    return Species.rows(rows)


def _potentials(model: Model, pool: TablePool) -> tuple[Rows, NDArray[np.int32]]:
    index = np.full((len(model.species),) * 2, NONE, np.int32)
    rows: list[dict[str, Any]] = []
    for (i, j), (r, force) in pair_forces(model).items():
        index[i, j] = index[j, i] = len(rows)
        rows.append({"start": r[0], "end": r[-1], "nodes": len(r), **pool.add({"table": force})})
    return Potential.rows(rows), index
