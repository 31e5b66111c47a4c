"""Assembles the engine's rules for a model at one step length."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...client import Tables
from ..engine.boundaries import MOST_OF_LIMIT, boost_for
from ..engine.pairs.laws import COLLIDES, REACTS
from ..engine.parameters import (
    ABSORBING,
    CLOSE,
    FORCES,
    NONE,
    ON_SURFACE,
    PERIODIC,
    REFLECTING,
    Axis,
    Channel,
    Potential,
    Product,
    Region,
    Rules,
    Species,
    needs_search,
)
from ..engine.toolkit.structs import Rows
from ..model import Model
from .channel_rows import ChannelRows, channel_rows
from .crowders import crowder_rows
from .fields import field_forces
from .groups import Searches, assign_groups
from .ladder import ladder_for
from .pair_rows import pair_rows
from .pairs import Pairs
from .passages import least_spreads, passage_rows
from .points import kernels, point_partners, start_cells
from .resolution import Resolution
from .surfaces import surface_fields
from .windows import windows

_THREE_BODY = 10.0  # times the tolerance. Only a small part of such pieces goes wrong
_CARPET = 0.1  # contact distances, times the tolerance: how far a path tells a dense one's parts
_LEAST_LENS = 2.0  # times the tolerance. In a thinner crowd, other errors offset its push

_FACES = {
    "periodic": PERIODIC,
    "reflecting": REFLECTING,
    "absorbing": ABSORBING,
}


def assemble_rules(pairs: Pairs, dt: float, tables: Tables, resolution: Resolution) -> Rules:
    model, channels = pairs.model, channel_rows(pairs)
    searches = Searches.of(pairs, dt, resolution)
    rows, pair_of = pair_rows(searches, channels, tables)
    rows["carpet_reach"][pair_of[pairs.is_dense(resolution.densest)]] = _CARPET / pairs.tolerance
    crowders, spans = crowder_rows(pairs, resolution, dt)
    for pair, span in spans.items():
        row = rows[pair_of[pair]]
        row["first_crowder"], row["last_crowder"] = span.start, span.stop
    potentials, potential_of, potential_tables = _potentials(pairs, dt)
    groups = assign_groups(searches, resolution.counts)
    links = searches.links(groups)
    kinds = _kinds(pairs, dt, groups, channels)
    partners, edges = point_partners(searches.points, resolution.counts)
    kinds["first_partner"], kinds["last_partner"] = edges[:-1], edges[1:]
    kinds["kernel"] = kernels(pairs, resolution.densest) * searches.points.any(axis=0)
    for axis, size in zip("xyz", model.box.size, strict=False):
        kinds[f"cells_{axis}"] = start_cells(size, kernels(pairs, resolution.densest))
    listed = (links["sampling"] + links["followed"] * links["long_time"] > 0) | kinds[
        "forced"
    ].any()
    decaying = resolution.counts @ kinds["decay_chance"] / (resolution.counts.sum() + 1)
    ladders = {}
    for name, dim in (("ladder", model.box.dim), ("flat_ladder", 2))[: 1 + pairs.resident.any()]:
        ladder, own = (
            ladder_for(model, tables, dim),
            (rows["kind"] == ON_SURFACE) == (name != "ladder"),
        )
        tested = own & (rows["tau"] > 0) & (rows["sampling"] > 0)
        ladder.prepare_for(tables, rows["tau"][tested], COLLIDES)
        ladder.prepare_for(tables, rows["tau"][tested & (rows["h"] > 0)], REACTS)
        ladders[name] = ladder.struct
    passages = passage_rows(pairs)
    kinds["transparent"] = passages["transparent"].sum(axis=1)
    kinds["paced"] = kinds["spread"] > least_spreads(pairs, passages)
    radii = np.add.outer(kinds["radius"], kinds["radius"])
    faces = {face for axis in model.box.faces for face in axis}
    published, needed = model.run.scheme == "published", np.bitwise_or.reduce(links["searches"])
    return Rules(
        dt=dt,
        dim=model.box.dim,
        species_count=len(kinds),
        group_count=groups.max() + 1,
        link_count=len(links),
        birth_count=len(channels.births),
        searches=needed,
        bins=listed.any() or needs_search(needed, CLOSE),
        seeks=len(partners) > 0,
        obstacles=links["obstacle"].sum(),
        tracked_share=1
        if needs_search(needed, CLOSE) or kinds["paced"].any()
        else min(0.05 + 12 * decaying, 1),
        published=published,
        literal=pairs.literal,
        drifts=needs_search(needed, FORCES) or (published and kinds["forced"].any()),
        field_moves=kinds["forced"].any() and not published,
        potentials_count=len(potentials),
        reflecting="reflecting" in faces,
        absorbing="absorbing" in faces,
        logging=model.output.events,
        decay_tags=math.ceil(kinds["decay_chance"].max() * 2**32),
        three_body=_THREE_BODY * pairs.tolerance,
        least_lens=_LEAST_LENS * pairs.tolerance,
        axes=box_axes(model),
        species=kinds,
        pairs=rows,
        channels=_channels(channels, dt, pair_of),
        products=Product.rows(channels.products),
        crowders=crowders,
        point_partners=partners,
        links=links,
        potentials=potentials,
        pair_of=pair_of,
        potential_of=potential_of,
        sought=searches.reach > 0,
        reach_of=searches.group_reach(groups),
        resolution=resolution.longest / dt,
        group_spreads=[kinds["spread"][groups == g].max() for g in range(groups.max() + 1)],
        potential_tables=potential_tables,
        touches=any(channels.touches),
        paced=kinds["paced"].any(),
        widening=(pairs.contact - radii).max(),
        windows=windows(pairs, box_axes(model), groups, 2 * searches.usual.max()),
        passages=passages,
        regions=Region.rows(channels.regions),
        channel_places=channels.places,
        **surface_fields(model),
        **ladders,
    )


def box_axes(model: Model) -> Rows:
    """Three axes. The third of a 2D box is never moved along."""
    rows = []
    for size, (low, high) in zip(model.box.size, model.box.faces, strict=True):
        wraps = {"period": size, "frequency": 1 / size} if low == "periodic" else {}
        rows.append({"size": size, "low": _FACES[low], "high": _FACES[high], **wraps})
    return Axis.rows([*rows, {"size": 1.0}][:3])


def _channels(channels: ChannelRows, dt: float, pair_of: NDArray[np.int32]) -> Rows:
    rows = Channel.rows(
        [
            row | {key: pair_of[row[key]] if row[key] else NONE for key in ("released", "boosted")}
            for row in channels.channels
        ]
    )
    rows["rate"][: channels.touches[-1].stop] *= dt
    return rows


def _kinds(pairs: Pairs, dt: float, groups: NDArray[np.int64], channels: ChannelRows) -> Rows:
    force, stiffness, centre = field_forces(pairs.model)
    rows = np.zeros(len(groups), Species.dtype())
    travel = pairs.D.diagonal() / 2 * dt
    rows["radius"], rows["spread"] = pairs.contact.diagonal() / 2, np.sqrt(2 * travel)
    rows["group"], rows["packing"] = groups, pairs.packing
    rows["resident"], rows["crowd"] = pairs.resident, pairs.crowds
    rows["first_touch"] = [span.start for span in channels.touches]
    rows["last_touch"] = [span.stop for span in channels.touches]
    rows["reacts_in_pairs"] = pairs.h.any(axis=1)
    rows["forced"] = (travel > 0) & (force.any(axis=1) | stiffness.any(axis=1))
    for axis, name in enumerate("xyz"):
        rows[f"drift_{name}"] = travel * force[:, axis]
        rows[f"pull_{name}"] = travel * stiffness[:, axis]
        rows[f"centre_{name}"] = centre[:, axis]
    for row, span in zip(rows, channels.of_species, strict=True):
        decays = (channels.channels[k] for k in span)
        rate = sum(one["rate"] * _most_boost(pairs, one["boosted"]) for one in decays)
        row["decay_chance"] = -math.expm1(-rate * dt)
        row["first_channel"], row["last_channel"] = span.start, span.stop
    return rows


def _most_boost(pairs: Pairs, pair: tuple[int, int] | None) -> float:
    if pair is None:
        return 1.0
    least = 0.5 ** sum("reflecting" in faces for faces in pairs.model.box.faces)
    stated = pairs.stated[pair]
    return boost_for(stated, least, min(max(stated / MOST_OF_LIMIT, least), 1))


def _potentials(pairs: Pairs, dt: float) -> tuple[Rows, NDArray[np.int32], NDArray[np.float32]]:
    index = np.full(pairs.D.shape, NONE, np.int32)
    rows: list[dict[str, Any]] = []
    tables, size = [np.zeros(0)], 0
    for (i, j), one in pairs.potentials.items():
        index[i, j] = index[j, i] = len(rows)
        count = len(one.r)
        rows.append({"start": one.r[0], "end": one.r[-1], "nodes": count})
        rows[-1] |= {"force": size, "energy": size + count, "longest": size + 2 * count}
        rows[-1]["local"] = pairs.force_time[i, j] < dt
        tables += [one.force, one.energy, np.minimum(pairs.holding_times(i, j) / dt, 2)]
        size += 3 * count
    return Potential.rows(rows), index, np.concatenate(tables).astype(np.float32)
