"""Reads [[transport]]: which species pass through which surfaces, and how readily."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from .fields import Reader, Table, read_by
from .parts import Channel, Species, Transport
from .problems import shown
from .surface_names import listed, read_closed
from .units import Dimension, explaining_dimension

# Each key, and the side from which it takes particles.
DIRECTIONS = {"inward": "outside", "outward": "inside"}


def read_permeability(reader: Reader, value: Any) -> float:
    with explaining_dimension("this is a permeability"):
        return reader.number(value, Dimension(1, -1), "non-negative", finite=False)


def _travellers(reader: Reader, value: Any) -> list[str]:
    names = listed(value)
    if len(set(map(reader.index, names))) < max(len(names), 1):
        raise ValueError(f"expected one species or a list of different ones, not {shown(value)}")
    for name in names:
        if name in reader.homes:
            raise ValueError(f"{name} lives on a surface; only a volume species passes through one")
    return names


class TransportTable(Table):
    species: Annotated[list[str], read_by(_travellers)]
    surface: Annotated[tuple[int, ...], read_by(read_closed)]
    inward: Annotated[float | None, read_by(read_permeability)] = None
    outward: Annotated[float | None, read_by(read_permeability)] = None

    @classmethod
    def advice(cls, key: str) -> str | None:
        if key.lower() in ("k", "p", "rate", "permeability"):
            return "give inward and outward, which are the same for passive permeation"
        return "did you mean 'surface'?" if key in ("on", "through") else None


def read_transport(
    reader: Reader, raw: Any, species: Mapping[str, Species], channels: Sequence[Channel]
) -> tuple[Transport, ...]:
    """One for each species and surface that an entry names."""
    found: list[Transport] = []
    given: dict[tuple[str, int], str] = {}
    surfaces = list(reader.surfaces)
    for index, entry in enumerate(reader.entries(raw, "transport")):
        if (table := reader.table(TransportTable, entry, place := f"transport.{index}")) is None:
            continue
        with reader.problems.at(place):
            if table.inward is None and table.outward is None:
                raise ValueError('give inward, outward or both, as in inward = "1 um/s"')
            for name, k in itertools.product(table.species, table.surface):
                if (other := given.setdefault((name, k), place)) != place:
                    raise ValueError(f"{other} also takes {name} through {surfaces[k]}; keep one")
                if name in species and species[name].D == 0:
                    raise ValueError(
                        f"{name} has D = 0, so never reaches {surfaces[k]}; let it move"
                    )
                one = Transport(reader.index(name), k, table.inward or 0.0, table.outward or 0.0)
                _check_infinite(one, channels)
                found.append(one)
    return tuple(found)


def _check_infinite(transport: Transport, channels: Sequence[Channel]) -> None:
    for channel, (key, side) in itertools.product(channels, DIRECTIONS.items()):
        if (
            channel.reactants == (transport.species,)
            and transport.surface in (channel.on or ())
            and (channel.sides or ())[:1] == (side,)
            and channel.rate == getattr(transport, key) == math.inf
        ):
            raise ValueError(
                f"{key} and reactions.{channel.reaction} both take every particle from {side}, so "
                "the two have no branching ratio; give finite rates"
            )
