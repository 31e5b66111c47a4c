"""The effective rate constants that a well-mixed model would give a model's reactions.

A pair meets with the constant kD. Once in contact it takes a channel c with probability
g ka_c / kD, or parts for good with probability

    g = 1 / (1 + sum of ka / kD).

Two products start in contact too, so one reaction can lead straight to another, or be undone.
For A + B <-> C this gives 1/kon = 1/ka + 1/kD and koff = kd kon / ka.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Model
from ..model.effective import diffusion_limit

# An infinite ka is taken as this many times kD, which is also about the inverse of the error.
_ABSORBING = 1e8


class Kinetics(NamedTuple):
    """For each of the model's channels, in mass-action constants of the model's units.

    `started` is the constant with which well-mixed reactants take the channel. `change`
    (channel, species) is the mean change in counts once all contacts that follow have ended.
    `effective` counts only the reactions whose products come apart, as an experiment would.
    """

    started: NDArray[np.float64]
    change: NDArray[np.float64]
    effective: NDArray[np.float64]


def meeting_constant(model: Model, i: int, j: int) -> float:
    """kD of species i and j: 4 pi a D in 3D, and half of that for A + A.

    2D has no such constant. It is approximated by that of a partner placed at random in a
    reflecting ring a < r < b, with b^2 = 4 (a^2 + area / (pi N)): twice the radius of the share
    of each of the N particles that the commoner species starts with. With x = a^2 / b^2,

        kD = 8 pi D / (-2 ln x / (1 - x)^2 - 2 / (1 - x) - 1).
    """
    first, second = model.species[i], model.species[j]
    if model.box.dim == 3:
        return diffusion_limit(first, second)
    a, D = first.radius + second.radius, first.D + second.D
    N = max(first.count, second.count) or max(1, *(species.count for species in model.species))
    x = a**2 / (4 * (a**2 + model.box.volume / (math.pi * N)))
    constant = 8 * math.pi * D / (-2 * math.log(x) / (1 - x) ** 2 - 2 / (1 - x) - 1)
    return constant / 2 if i == j else constant


def kinetics(model: Model) -> Kinetics:
    channels = model.channels
    pairs = sorted({_pair(c.reactants) for c in channels if len(c.reactants) == 2})
    # (channel, pair): whether the channel starts from that pair, and whether it releases it.
    takes = _membership([c.reactants for c in channels], pairs)
    gives = _membership([c.products[:2] for c in channels], pairs)
    kD = np.array([meeting_constant(model, *pair) for pair in pairs])

    rates = np.array([c.rate for c in channels], dtype=np.float64)
    for k in np.flatnonzero(np.isinf(rates)):
        Kd = channels[k].Kd
        rates[k] = _ABSORBING * (takes[k] @ kD if Kd is None else Kd * (gives[k] @ kD))
    g = 1 / (1 + rates @ takes / kD)
    started = rates * np.where(takes.any(axis=1), takes @ g, 1.0)

    chance = takes.T * started / kD[:, None]
    visits = np.linalg.inv(np.eye(len(pairs)) - chance @ gives)
    direct = _stoichiometry(model)
    parting = np.where(gives.any(axis=1), gives @ (g * visits.diagonal()), 1.0)
    return Kinetics(started, direct + gives @ visits @ chance @ direct, started * parting)


def _pair(species: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(sorted(species))


def _membership(sides: list[tuple[int, ...]], pairs: list[tuple[int, ...]]) -> NDArray[np.float64]:
    table = [[_pair(side) == pair for pair in pairs] for side in sides]
    return np.array(table, dtype=np.float64).reshape(len(sides), len(pairs))


def _stoichiometry(model: Model) -> NDArray[np.float64]:
    change = np.zeros((len(model.channels), len(model.species)))
    for row, channel in zip(change, model.channels, strict=True):
        np.add.at(row, list(channel.products), 1)
        np.add.at(row, list(channel.reactants), -1)
    return change
