"""The engine's row for each direction of a reaction."""

from dataclasses import dataclass, field
from typing import Any

from ..engine.parameters import NONE
from .dissociation import (
    Release,
    born_pair_tables,
    plain_tables,
    published_release_tables,
    release_tables,
)
from .pairs import Pairs
from .pool import TablePool
from .reaction import exchange_tables


@dataclass
class ChannelRows:
    """Births, then each species' decays, then each pair's reactions. Rates of zero are left out."""

    channels: list[dict[str, Any]] = field(default_factory=list)
    products: list[dict[str, Any]] = field(default_factory=list)
    births: int = 0
    of_species: list[range] = field(default_factory=list)
    of_pair: dict[tuple[int, int], range] = field(default_factory=dict)


def channel_rows(pairs: Pairs, dt: float, pool: TablePool) -> ChannelRows:
    model, rows = pairs.model, ChannelRows()

    def add(entries: dict[int, dict[str, Any]]) -> range:
        start = len(rows.channels)
        for index, columns in entries.items():
            channel = model.channels[index]
            rows.channels.append(
                {
                    "label": index,
                    "first_reactant": channel.reactants[0] if channel.reactants else NONE,
                    "first_product": len(rows.products),
                    "product_count": len(channel.products),
                    "sole_product": channel.products[0] if len(channel.products) == 1 else NONE,
                    "distance": NONE,
                    **columns,
                }
            )
            for species, reactant in pairs.arranged(channel):
                kept = NONE if reactant is None else reactant
                rows.products.append({"species": species, "reactant": kept})
        return range(start, len(rows.channels))

    def having(reactants: tuple[int, ...]) -> list[int]:
        return [k for k, c in enumerate(model.channels) if c.reactants == reactants and c.rate > 0]

    rows.births = len(add({k: _birth(pairs, k, dt, pool) for k in having(())}))
    for i in range(len(model.species)):
        rows.of_species.append(add({k: _decay(pairs, k, dt, pool) for k in having((i,))}))
    for pair in pairs.channels:
        shares = {k: share for k, share in pairs.shares(*pair).items() if share > 0}
        rows.of_pair[pair] = add(
            {k: {"rate": share, **_exchange(pairs, k, dt, pool)} for k, share in shares.items()}
        )
    return rows


def _birth(pairs: Pairs, index: int, dt: float, pool: TablePool) -> dict[str, Any]:
    channel, box = pairs.model.channels[index], pairs.model.box
    row = {"rate": channel.rate * box.volume * dt}
    pair = tuple(species for species, _ in pairs.arranged(channel)[:2])
    if len(pair) == 2 and pairs.meets[pair]:
        row |= pool.make(
            born_pair_tables, box.dim, float(pairs.tau(dt)[pair]), float(pairs.h[pair])
        )
    return row


def _decay(pairs: Pairs, index: int, dt: float, pool: TablePool) -> dict[str, Any]:
    model = pairs.model
    channel = model.channels[index]
    release = Release.of(pairs, channel)
    if release is None:
        return dict(pool.add(plain_tables(channel.rate * dt)))
    maker = published_release_tables if model.run.scheme == "published" else release_tables
    tau = float(pairs.tau(dt)[release.pair])
    offsets = pool.make(maker, model.box.dim, tau, dt, release)
    return {**offsets, "reversible": release.returning > 0}


def _exchange(pairs: Pairs, index: int, dt: float, pool: TablePool) -> dict[str, int]:
    """The table of a pair's channel whose two products can react back, and move differently."""
    channels, taus = pairs.model.channels, pairs.tau(dt)
    reactants, products = channels[index].reactants, channels[index].products
    if len(products) != 2:
        return {}
    returns = (sorted(channels[k].products) == sorted(reactants) for k in pairs.shares(*products))
    alike = (
        taus[reactants] == taus[products] and pairs.contact[reactants] == pairs.contact[products]
    )
    if alike or not any(returns):
        return {}
    before, after = ((float(taus[pair]), float(pairs.h[pair])) for pair in (reactants, products))
    return pool.make(exchange_tables, pairs.model.box.dim, before, after)
