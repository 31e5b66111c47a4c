"""How a first-order reaction releases two products that can react again.

They start in contact, and rebind as any pair would. Where that would nearly always happen at once,
they start at a small gap instead, at the rate with which they get that far. That keeps detailed
balance, and lets ka be infinite.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engine.parameters import INSIDE, OUTSIDE
from ..model.parts import Channel
from .habitats import side_of
from .pairs import Pairs, solid_angle
from .passages import depth_beside


class Release(NamedTuple):
    rate: float
    gap: float = 0.0
    escape: float = 1.0  # the share that gets there. The rest react in some other way
    rebinding: float = 0.0  # the share of its splits that are undone before the gap


def released_pair(pairs: Pairs, channel: Channel) -> tuple[int, int] | None:
    """The products of a channel of order 0 or 1, if they are two and can react."""
    if len(channel.reactants) == 2 or len(channel.products) != 2 or pairs.is_touch(channel):
        return None
    i, j = sorted(channel.products)
    apart = {side_of(channel, i), side_of(channel, j)} == {INSIDE, OUTSIDE}
    return (i, j) if pairs.h[i, j] > 0 and not apart else None


def rivals(pairs: Pairs, channel: Channel) -> list[int] | None:
    """The channels that a release's products can take at once, if those are the same everywhere."""
    model, found = pairs.model, []
    for k, other in enumerate(model.channels):
        if other.rate == 0 or sorted(other.reactants) != sorted(channel.products):
            continue
        if len(other.reactants) == 1 and not pairs.is_touch(other):
            continue
        here, there = set(channel.on or ()), set(other.on or ())
        held = (one for one in other.reactants if not pairs.passes_through(other, one))
        sides = (side_of(other, one) == side_of(channel, one) for one in held)
        if there and not (here & there and all(sides)):
            continue
        undoes = other.reaction == channel.reaction and math.isinf(other.rate)
        if (there and here - there) or other.region not in (None, channel.region):
            if math.isfinite(channel.rate):
                return None
        elif undoes or math.isfinite(channel.rate):
            found.append(k)
    return found


def returning_share(pairs: Pairs, channel: Channel) -> float:
    """The share of its products' reactions that undo a channel."""
    channels, again = (
        pairs.model.channels,
        released_pair(pairs, channel) or _desorbs(pairs, channel),
    )
    shares = pairs.shares_among(rivals(pairs, channel) or ()) if again else {}
    return sum(share for k, share in shares.items() if channels[k].products == channel.reactants)


def _desorbs(pairs: Pairs, channel: Channel) -> bool:
    alone = len(channel.reactants) == len(channel.products) == 1
    return alone and pairs.resident[channel.reactants] > pairs.resident[channel.products]


def wall_gap(pairs: Pairs, channel: Channel) -> float:
    """The height from which a particle starts again, where a surface would take it at once.

    The layer below then lacks a third of the tolerance of its compartment's particles.
    """
    species = (channel.reactants if pairs.is_touch(channel) else channel.products)[0]
    D, on = pairs.model.species[species].D, channel.on or ()
    fleeting = math.sqrt(D / max(pairs.loss[species], 1e-300))
    gap = 2 / 3 * pairs.tolerance * min(fleeting, *(depth_beside(pairs, k) for k in on))
    taking = (
        [channel]
        if pairs.is_touch(channel)
        else [pairs.model.channels[k] for k in rivals(pairs, channel) or ()]
    )
    if pairs.is_touch(channel) and pairs.resident[list(channel.products)].any():
        gap = min(gap, pairs.model.species[channel.products[0]].radius or gap)
    return gap if sum(one.rate for one in taking) * gap > D else 0.0


def _desorption(pairs: Pairs, channel: Channel) -> Release:
    if returning_share(pairs, channel) < 1 - 1e-12 or not (gap := wall_gap(pairs, channel)):
        return Release(channel.rate)
    ways = 1 + pairs.passes_through(channel, channel.products[0])
    passing = ways * pairs.model.species[channel.products[0]].D / gap
    if math.isinf(channel.rate):
        return Release((channel.Kd or 0) * passing, gap)
    kappa = sum(pairs.model.channels[k].rate for k in rivals(pairs, channel) or ())
    return Release(channel.rate / (1 + kappa / passing), gap)


def _reactivity(pairs: Pairs, channel: Channel) -> float:
    """The h of a release's products, where it happens."""
    i, j = channel.products
    found = rivals(pairs, channel) if pairs.confined[i, j] else None
    return sum(pairs.reactivity(pairs.model.channels[k]) for k in found) if found else pairs.h[i, j]


def scaled_constant(pairs: Pairs, channel: Channel) -> float:
    """kd over its products' whole intrinsic constant, in contact volumes."""
    (i, j), dim = channel.products, pairs.dims[channel.products]
    if math.isinf(channel.rate):
        volume = pairs.contact[i, j] ** dim * pairs.openness[i, j]
        return float((channel.Kd or 0) * volume / (2 if i == j else 1))
    time = pairs.contact[i, j] ** 2 / pairs.D[i, j]
    return float(channel.rate * time / (solid_angle(dim) * _reactivity(pairs, channel)))


def starting_gaps(pairs: Pairs) -> dict[tuple[int, int], float]:
    """For each reactive pair, in contact distances.

    Pairs are then missing from within the gap. They are 2 pi Kd gap of the complexes, and lose
    q^2 gap / 2 (1 + q) of those that would have left by another reaction, with q = a sqrt(k / D).
    """
    model, tolerance = pairs.model, pairs.tolerance
    gaps = dict.fromkeys(pairs.channels, min(2 * math.sqrt(tolerance), 0.2))
    for channel in model.channels:
        if (pair := released_pair(pairs, channel)) and channel.reactants and channel.rate > 0:
            gaps[pair] = min(
                gaps[pair], tolerance / 20 / max(scaled_constant(pairs, channel), 1e-9)
            )
    for pair in gaps:
        q = pairs.contact[pair] * math.sqrt(pairs.loss[list(pair)].sum() / pairs.D[pair])
        gaps[pair] = min(gaps[pair], tolerance * (1 + q) / max(q * q, 1e-9))
    return {
        pair: gap if pairs.h[pair] * gap > 1 and not pairs.literal else 0.0
        for pair, gap in gaps.items()
    }


def release_of(pairs: Pairs, channel: Channel, gaps: dict[tuple[int, int], float]) -> Release:
    if _desorbs(pairs, channel):
        return _desorption(pairs, channel)
    pair, returning = released_pair(pairs, channel), returning_share(pairs, channel)
    whole = returning > 1 - 1e-12
    if not (pair and gaps[pair] and returning and (whole or channel.reactants)):
        return Release(channel.rate)
    dim, a = pairs.dims[pair], pairs.contact[pair]
    R = 1 + gaps[pair] * (np.arange(64) + 0.5) / 64
    barrier = pairs.energy(*pair, a * R) - pairs.energy(*pair, a)
    resistance = gaps[pair] * float(np.mean(np.exp(barrier) * R ** (1 - dim)))
    if math.isinf(channel.rate):
        meeting = solid_angle(dim) * pairs.D[pair] / a**2
        return Release(scaled_constant(pairs, channel) * meeting / resistance, gaps[pair], 1.0, 1.0)
    reaching = 1 / (1 + _reactivity(pairs, channel) * resistance)
    leaving = reaching if whole else reaching + (1 - reaching) * (1 - returning)
    escape = reaching / leaving if leaving else 1.0
    return Release(channel.rate * leaving, gaps[pair], escape, 1 - reaching)
