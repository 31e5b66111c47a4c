"""Chooses radii. Smoldyn's molecules are points, so each radius is as small as its rates allow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context

import numpy as np

from ...model.problems import Problems
from .configuration import Configuration
from .pair_spheres import mobility, per_pair, slowing
from .rates import Network, Pair

# The largest share of its diffusion limit at which a pair is made to react.
LARGEST_SHARE = 0.9
# The same, where one of the pair passes through the other's surface.
LEAKY_SHARE = 0.05
# A weak pair is enlarged until D dt / a^2 is this, so that its steps can stay as long as Smoldyn's.
LARGEST_TAU = 1000.0
# The shares of the box that a pair may exclude for the sake of its step, and of its rebinding.
VOLUME_FOR_STEP = 0.001
VOLUME_FOR_REBINDING = 0.02
NEGLIGIBLE_REBINDING = 0.02
# The share of an area that discs may cover at the start.
LARGEST_COVER = 0.3
# Bounces are kept if radii add up to every binding radius to this accuracy.
ADDITIVE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Choice:
    """A radius or a contact distance, with the reason for it."""

    length: float
    reason: str


def choose_radii(
    config: Configuration, network: Network, given: Mapping[str, float], problems: Problems
) -> dict[str, Choice]:
    fixed = {name: Choice(radius, "as given") for name, radius in given.items()}
    fixed |= _bounce_radii(network, given, problems)
    radii = dict.fromkeys(config.species, Choice(0.0, "a point, as no pair with it reacts")) | fixed
    for pair in network.binders:
        contact = _contact(config, network, pair)
        free = [name for name in pair if name not in fixed]
        rest = contact.length - sum(fixed[name].length for name in pair if name in fixed)
        for name in free:
            if rest / len(free) > radii[name].length:
                reason = f"{' + '.join(pair)} {contact.reason}"
                radii[name] = Choice(_round_up(rest / len(free)), reason)
    return radii


def capture_radius(config: Configuration, network: Network, pair: Pair) -> float:
    """In 3D, the contact distance at which the pair's rates add up to its diffusion limit."""
    channels = network.binders[pair]
    rivals = ([one.rate for one in channels if one.step.arena == at.step.arena] for at in channels)
    rate = per_pair(config, pair) * max(map(sum, rivals))
    return rate / (4 * math.pi * mobility(config, pair) * slowing(config, pair))


def excluded_share(config: Configuration, network: Network, pair: Pair, contact: float) -> float:
    """The share of the box from which one kind of the pair may shut the other out."""
    related = {
        name for channel in network.binders[pair] for name in (*pair, *channel.step.products)
    }
    count = max(1, *(config.species[name].count for name in related))
    species, meeting = [config.species[name] for name in pair], config.meeting(pair)
    ball = (
        math.pi
        * contact**2
        * {"flat": 1, "half": 2 / 3 * contact, "volume": 4 / 3 * contact}[meeting]
    )
    return count * ball / max(one.room for one in species if meeting == "flat" or not one.is_bound)


def roomiest_contact(config: Configuration, pair: Pair) -> float:
    """In 2D, the largest at which like molecules that are placed at random still fit."""
    if pair[0] != pair[1] or config.meeting(pair) != "flat":
        return math.inf
    kind = config.species[pair[0]]
    density = sum(one.count / (one.room or kind.room) for one in kind.molecules if not one.point)
    return math.sqrt(4 * LARGEST_COVER / (math.pi * density)) if density else math.inf


def _contact(config: Configuration, network: Network, pair: Pair) -> Choice:
    """The largest of the distances that the pair's reactions call for."""
    channels = network.binders[pair]
    if config.meeting(pair) == "flat" or all(channel.by_radius for channel in channels):
        radius = max(channel.step.binding_radius or 0.0 for channel in channels)
        if radius > (largest := roomiest_contact(config, pair)):
            return Choice(largest, "would not fit at their binding radius")
        if not radius:
            return Choice(
                math.sqrt(mobility(config, pair) * config.dt / LARGEST_TAU), "never react"
            )
        return Choice(radius / slowing(config, pair), "touch at their binding radius")

    def within(share: float, distance: float) -> float:
        return min(distance, (share / excluded_share(config, network, pair, 1.0)) ** (1 / 3))

    least = capture_radius(config, network, pair)
    # The two directions of A + B <-> C + D share one limit.
    exchange = any(channel.reverse and len(channel.step.products) == 2 for channel in channels)
    share = LARGEST_SHARE / (2 if exchange else 1)
    for_step = math.sqrt(mobility(config, pair) * config.dt / LARGEST_TAU)
    choices = [
        Choice(least / share, f"react at {share:.0%} of their diffusion limit"),
        Choice(within(VOLUME_FOR_STEP, for_step), "react weakly; this size keeps the steps long"),
    ]
    if any(channel.step.leaky for channel in channels):
        reason = "are kept far from their diffusion limit, which a transparent surface raises"
        choices.append(Choice(within(VOLUME_FOR_REBINDING, least / LEAKY_SHARE), reason))
    for channel in network.channels:
        if pair in channel.rebinding:
            distance = least / max(channel.rebinding[pair], NEGLIGIBLE_REBINDING)
            reason = f"are kept from rebinding too often after {channel.step.name}"
            choices.append(Choice(within(VOLUME_FOR_REBINDING, distance), reason))
    return max(choices, key=lambda choice: choice.length)


def _bounce_radii(
    network: Network, given: Mapping[str, float], problems: Problems
) -> dict[str, Choice]:
    """Radii that add up to the binding radius of every pair that bounces."""
    if not network.bounces:
        return {}
    from scipy.optimize import nnls

    names = list(dict.fromkeys(name for pair in network.bounces for name in pair))
    counts = np.array([[pair.count(name) for name in names] for pair in network.bounces], float)
    contacts = np.array([step.binding_radius for step in network.bounces.values()])
    free = np.array([name not in given for name in names])
    radii = np.array([given.get(name, 0.0) for name in names])
    if free.any():
        # The small extra rows split a distance evenly where nothing else decides it.
        rows = np.vstack([counts[:, free], 1e-4 * np.eye(free.sum())])
        radii[free] = nnls(rows, np.r_[contacts - counts @ radii, np.zeros(free.sum())])[0]
    for step, error in zip(network.bounces.values(), counts @ radii / contacts - 1, strict=True):
        if abs(error) > ADDITIVE_TOLERANCE:
            problems.add(
                step.place,
                "bounces whose binding radii are not sums of one radius for each species have no "
                "equivalent; make them so, and leave out any radius that conflicts",
            )
    return {
        name: Choice(float(f"{radius:.6g}"), "adds up to the binding radii of its bounces")
        for name, radius in zip(names, radii, strict=True)
        if name not in given
    }


def _round_up(length: float) -> float:
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{length:.12g}"))
