"""The engine's row for each direction of a reaction, and for each way through a surface."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engine.parameters import INSIDE, NONE, OUTSIDE
from ..model.parts import Channel
from ..model.region import Region
from .gaps import Array
from .habitats import side_of
from .pairs import Pairs
from .passages import Crossing, crossings
from .release import release_of, released_pair, starting_gaps, wall_gap
from .surfaces import named

_ENDLESS = 1e30  # stands in for an infinite rate, where rates are added
_SKIRT = 0.25  # a sine, which covers a contact distance of up to half the radius of curvature

Row = dict[str, Any]


@dataclass
class ChannelRows:
    """Births, each species' decays, its touches, and each pair's reactions, but for rates of zero.

    All but the last are per unit of time. `released` and `boosted` hold a pair of species, or None.
    """

    gaps: dict[tuple[int, int], float]
    channels: list[Row] = field(default_factory=list)
    products: list[Row] = field(default_factory=list)
    regions: list[Row] = field(default_factory=list)
    places: list[Array] = field(default_factory=list)
    births: range = range(0)
    of_species: list[range] = field(default_factory=list)
    touches: list[range] = field(default_factory=list)
    of_pair: dict[tuple[int, int], range] = field(default_factory=dict)

    def add(self, entries: list[tuple[Row, list[Row], Array]]) -> range:
        start = len(self.channels)
        for row, products, places in entries:
            self.channels.append(
                {
                    "first_product": len(self.products),
                    "product_count": len(products),
                    "sole_product": products[0]["species"] if len(products) == 1 else NONE,
                    "escape": 1.0,
                    "released": None,
                    "boosted": None,
                    "region": NONE,
                    **row,
                }
            )
            self.products += products
            self.places.append(places)
        return range(start, len(self.channels))

    def region_row(self, region: Region) -> int:
        """The next row holds the box around it."""
        ball = {"radius": region.radius or np.inf, **named("", region.center or ())}
        for low, high in ((region.low, region.high), region.bounds()):
            self.regions.append(ball | named("low_", low) | named("high_", high))
        return len(self.regions) - 2


def channel_rows(pairs: Pairs) -> ChannelRows:
    model, rows = pairs.model, ChannelRows(starting_gaps(pairs))
    alone: dict[tuple[bool, tuple[int, ...]], list[tuple[Row, list[Row], Array]]] = {}
    for k, channel in enumerate(model.channels):
        if len(channel.reactants) < 2 and channel.rate > 0:
            row = _alone(pairs, k, rows.gaps)
            if row["rate"]:
                key = pairs.is_touch(channel), channel.reactants
                alone.setdefault(key, []).append(_entry(pairs, rows, k, row))
    for crossing in crossings(pairs):
        alone.setdefault((True, (crossing.species,)), []).append(_crossing(pairs, crossing))
    everyone = range(len(model.species))
    rows.births = rows.add(alone.get((False, ()), []))
    rows.of_species = [rows.add(alone.get((False, (i,)), [])) for i in everyone]
    rows.touches = [rows.add(alone.get((True, (i,)), [])) for i in everyone]
    for pair, indices in pairs.channels.items():
        parts = pairs.shares(*pair)
        if pairs.confined[pair]:
            parts = {k: min(pairs.reactivity(model.channels[k]), _ENDLESS) for k in indices}
        entries = [_entry(pairs, rows, k, {"rate": part}) for k, part in parts.items() if part > 0]
        rows.of_pair[pair] = rows.add(entries)
    return rows


def _alone(pairs: Pairs, index: int, gaps: dict[tuple[int, int], float]) -> Row:
    channel = pairs.model.channels[index]
    if pairs.is_touch(channel):
        return {"rate": min(pairs.touching(channel)[1], _ENDLESS), "gap": wall_gap(pairs, channel)}
    row, pair = release_of(pairs, channel, gaps)._asdict(), released_pair(pairs, channel)
    reversible = pair is not None and index in pairs.reversible
    boosted = pair if pair and reversible and pairs.stated[pair] > 0 else None
    # A convex surface shows more than half of the contact sphere, and a concave one less.
    curved = any(pairs.model.surfaces[k].outside is not None for k in channel.on or ())
    curved &= not any(pairs.passes_through(channel, k) for k in channel.products)
    skirt = _SKIRT * (reversible and curved and pairs.resident[list(channel.products)].sum() == 1)
    rate = row["rate"] * (1 + skirt) * (1 if channel.reactants else pairs.birth_room(channel))
    released = pair if row["gap"] else None
    return {**row, "rate": rate, "skirt": skirt, "released": released, "boosted": boosted}


def _entry(pairs: Pairs, rows: ChannelRows, index: int, row: Row) -> tuple[Row, list[Row], Array]:
    channel = pairs.model.channels[index]
    sides = channel.reactants, channel.products
    held = [k for k in channel.reactants if not pairs.passes_through(channel, k)]
    before, after = (
        np.bincount(pairs.crowds[[*side]], pairs.packing[[*side]], len(pairs.D)) for side in sides
    )
    row = {
        "label": index,
        "first_reactant": channel.reactants[0] if channel.reactants else NONE,
        "reversible": index in pairs.reversible,
        "swells": (after > before).any(),
        "on_surface": channel.on is not None,
        "side": max((side_of(channel, k) for k in held), default=NONE),
        **row,
    }
    if channel.region and (channel.region.has_edge or not channel.reactants):
        row["region"] = rows.region_row(channel.region)
    products = [
        {"species": k, "reactant": NONE if kept is None else kept, "side": side_of(channel, k)}
        for k, kept in pairs.arranged(channel)
    ]
    return row, products, _places(pairs, channel)


def _places(pairs: Pairs, channel: Channel) -> Array:
    places, region = np.zeros(len(pairs.model.surfaces) + 1), channel.region
    if channel.on is None:
        places[
            list(region.compartments) if region and region.compartments is not None else slice(None)
        ] = 1
        return places
    for k in channel.on:
        surface = pairs.model.surfaces[k]
        places[k] = region.area_on(surface) if region else surface.shape.area
    return places / (places.sum() or 1)


def _crossing(pairs: Pairs, crossing: Crossing) -> tuple[Row, list[Row], Array]:
    species, surface, side, rate, reversible = crossing
    row = {"label": NONE, "first_reactant": species, "rate": min(rate, _ENDLESS), "side": side}
    product = {"species": species, "reactant": 0, "side": INSIDE + OUTSIDE - side}
    places = np.eye(len(pairs.model.surfaces) + 1)[surface]
    return row | {"on_surface": 1, "reversible": reversible}, [product], places
