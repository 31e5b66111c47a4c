"""How a first-order reaction releases two products that can react again.

They start in contact, and rebind as any pair would. Where that would nearly always happen at once,
they start at a small gap instead, at the rate with which they get that far. That keeps detailed
balance, and lets ka be infinite.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.parts import Channel
from .pairs import Pairs, solid_angle


class Release(NamedTuple):
    rate: float
    gap: float = 0.0
    escape: float = 1.0  # the share that gets there. The rest react in some other way
    rebinding: float = 0.0  # the share of its splits that are undone before the gap


def released_pair(pairs: Pairs, channel: Channel) -> tuple[int, int] | None:
    """The products of a channel of order 0 or 1, if they are two and can react."""
    if len(channel.reactants) == 2 or len(channel.products) != 2:
        return None
    i, j = sorted(channel.products)
    return (i, j) if pairs.h[i, j] > 0 else None


def returning_share(pairs: Pairs, channel: Channel) -> float:
    """The share of its products' reactions that undo a channel."""
    pair, channels = released_pair(pairs, channel), pairs.model.channels
    shares = pairs.shares(*pair) if pair else {}
    return sum(share for k, share in shares.items() if channels[k].products == channel.reactants)


def scaled_constant(pairs: Pairs, channel: Channel) -> float:
    """kd over its products' whole intrinsic constant, in contact volumes."""
    (i, j), dim = channel.products, pairs.model.box.dim
    if math.isinf(channel.rate):
        return float((channel.Kd or 0) * pairs.contact[i, j] ** dim / (2 if i == j else 1))
    time = pairs.contact[i, j] ** 2 / pairs.D[i, j]
    return float(channel.rate * time / (solid_angle(dim) * pairs.h[i, j]))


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
    pair, returning = released_pair(pairs, channel), returning_share(pairs, channel)
    whole = returning > 1 - 1e-12
    if not (pair and gaps[pair] and returning and (whole or channel.reactants)):
        return Release(channel.rate)
    dim, a = pairs.model.box.dim, pairs.contact[pair]
    R = 1 + gaps[pair] * (np.arange(64) + 0.5) / 64
    barrier = pairs.energy(*pair, a * R) - pairs.energy(*pair, a)
    resistance = gaps[pair] * float(np.mean(np.exp(barrier) * R ** (1 - dim)))
    if math.isinf(channel.rate):
        meeting = solid_angle(dim) * pairs.D[pair] / a**2
        return Release(scaled_constant(pairs, channel) * meeting / resistance, gaps[pair], 1.0, 1.0)
    reaching = 1 / (1 + pairs.h[pair] * resistance)
    leaving = reaching if whole else reaching + (1 - reaching) * (1 - returning)
    escape = reaching / leaving if leaving else 1.0
    return Release(channel.rate * leaving, gaps[pair], escape, 1 - reaching)
