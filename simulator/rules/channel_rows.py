"""The engine's row for each direction of a reaction."""

from dataclasses import dataclass, field
from typing import Any

from ..engine.parameters import NONE
from ..model.parts import Channel
from .pairs import Pairs
from .release import release_of, released_pair, starting_gaps


@dataclass
class ChannelRows:
    """Births, then each species' decays, then each pair's reactions. Rates of zero are left out.

    The rates of births and decays are per unit of time. `released` and `boosted` hold a pair of
    species, or None.
    """

    gaps: dict[tuple[int, int], float]
    channels: list[dict[str, Any]] = field(default_factory=list)
    products: list[dict[str, Any]] = field(default_factory=list)
    births: range = range(0)
    of_species: list[range] = field(default_factory=list)
    of_pair: dict[tuple[int, int], range] = field(default_factory=dict)


def channel_rows(pairs: Pairs) -> ChannelRows:
    model, rows = pairs.model, ChannelRows(starting_gaps(pairs))

    def add(entries: dict[int, dict[str, Any]]) -> range:
        start = len(rows.channels)
        for index, columns in entries.items():
            channel = model.channels[index]
            sides = channel.reactants, channel.products
            before, after = (sum(pairs.packing[k] for k in side) for side in sides)
            rows.channels.append(
                {
                    "label": index,
                    "first_reactant": channel.reactants[0] if channel.reactants else NONE,
                    "first_product": len(rows.products),
                    "product_count": len(channel.products),
                    "sole_product": channel.products[0] if len(channel.products) == 1 else NONE,
                    "reversible": index in pairs.reversible,
                    "swells": after > before,
                    "escape": 1.0,
                    "released": None,
                    "boosted": None,
                    **columns,
                }
            )
            for species, reactant in pairs.arranged(channel):
                kept = NONE if reactant is None else reactant
                rows.products.append({"species": species, "reactant": kept})
        return range(start, len(rows.channels))

    def alone(channel: Channel, index: int) -> dict[str, Any]:
        row = release_of(pairs, channel, rows.gaps)._asdict()
        pair = released_pair(pairs, channel)
        boosted = pair and index in pairs.reversible and pairs.stated[pair] > 0
        rate = row["rate"] * (1 if channel.reactants else model.box.volume)
        released = pair if row["gap"] else None
        return {**row, "rate": rate, "released": released, "boosted": pair if boosted else None}

    by_reactants: dict[tuple[int, ...], dict[int, dict[str, Any]]] = {}
    for k, channel in enumerate(model.channels):
        if len(channel.reactants) < 2 and channel.rate > 0 and (row := alone(channel, k))["rate"]:
            by_reactants.setdefault(channel.reactants, {})[k] = row
    rows.births = add(by_reactants.get((), {}))
    rows.of_species = [add(by_reactants.get((i,), {})) for i in range(len(model.species))]
    for pair in pairs.channels:
        shares = pairs.shares(*pair).items()
        rows.of_pair[pair] = add({k: {"rate": share} for k, share in shares if share > 0})
    return rows
