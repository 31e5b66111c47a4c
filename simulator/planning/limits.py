"""The longest step that the algorithm can take at all."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ..engine.pairs.laws import LARGEST_TAU
from ..engine.parameters import CUTOFF
from ..errors import ModelError
from ..rules.fields import field_forces
from ..rules.gaps import Array
from ..rules.habitats import side_of
from ..rules.pair_rows import narrow_room
from ..rules.pairs import Pairs, unchanged_first
from ..rules.passages import crossings
from ..rules.release import returning_share

MOST_CYCLES = 1e4  # first-order reactions of one lineage in a step
MOST_BOXES = 2.0  # that sqrt(D dt) may span


class Limit(NamedTuple):
    dt: float
    cause: str


def longest_step(pairs: Pairs, tested: NDArray[np.bool_] | None = None) -> Limit:
    """The tightest limit. Raises ModelError for a model that no step can run.

    `tested` leaves out pairs whose encounters need not be found.
    """
    _refuse_instant_cycles(pairs)
    _refuse_instant_touches(pairs)
    _refuse_endless_rebinding(pairs)
    meets = pairs.meets if tested is None else pairs.meets & tested
    limits = [*_table_limits(pairs), *_box_limits(pairs, meets), *_species_limits(pairs)]
    return min(limits, default=Limit(math.inf, "nothing"))


def check_step(pairs: Pairs, dt: float) -> None:
    limit, unit = longest_step(pairs), pairs.model.units.time
    if dt > limit.dt:
        raise ModelError(
            f"run.dt: a step of {dt:g} {unit} is too long, because {limit.cause}; the longest "
            f'that works is {rounded_down(limit.dt, 3):g} {unit}, or use dt = "auto"'
        )


def rounded_down(value: float, digits: int) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.floor(value / unit) * unit:.{digits}g}")


def _tightest(pairs: Pairs, among: NDArray[np.bool_], values: Array) -> tuple[float, str]:
    """The least of a value over some pairs, and the pair's name."""
    i, j = np.unravel_index(np.where(among, values, np.inf).argmin(), among.shape)
    return float(values[i, j]), pairs.name(int(i), int(j))


def _table_limits(pairs: Pairs) -> Iterator[Limit]:
    if (meets := pairs.h > 0).any():
        dt, name = _tightest(pairs, meets, pairs.contact**2 / np.where(meets, pairs.D, 1))
        cause = f"the tables end at tau = D dt / a^2 = {LARGEST_TAU:g}, which {name} would pass"
        yield Limit(LARGEST_TAU * dt, cause)


def _box_limits(pairs: Pairs, tested: NDArray[np.bool_]) -> Iterator[Limit]:
    model, meets = pairs.model, pairs.meets.copy()
    made = {k for channel in model.channels for k, kept in unchanged_first(channel) if kept is None}
    made |= {action.made for action in model.actions if action.made is not None}
    for k, species in enumerate(model.species):
        meets[k, k] &= species.count > 1 or k in made
    if not meets.any():
        return
    for axis, size, (low, _) in zip("xyz", model.box.size, model.box.faces, strict=False):
        room, part = (size / 2, "half the box") if low == "periodic" else (size, "the box")
        spare, name = _tightest(pairs, meets, room - pairs.contact)
        if spare <= 0:
            raise ModelError(
                f"box.size: the box is too small, as the contact distance of {name} spans {part} "
                f"along {axis}; enlarge it"
            )
    # The copies of a large pair are tested one by one, so a path should seldom cross between them.
    room, D = narrow_room(pairs), np.where(meets, pairs.D, 1)
    travel = np.where(
        4 * pairs.contact > room, (room - pairs.contact) / 1.5, MOST_BOXES * min(model.box.size)
    )
    if (meets & tested).any():
        dt, name = _tightest(pairs, meets & tested, travel**2 / D)
        yield Limit(dt, f"box.size is too small: {name} would meet across it too many times")


def _species_limits(pairs: Pairs) -> Iterator[Limit]:
    model = pairs.model
    force, stiffness, _ = field_forces(model)
    stiffness, cycling = stiffness.max(axis=1), _cycling_rates(pairs)
    for k, species in enumerate(model.species):
        axes = zip("xyz", model.box.size, model.box.faces, np.abs(force[k]), strict=False)
        for axis, size, faces, push in axes:
            if species.D > 0 and ("absorbing" in faces or (push and "reflecting" in faces)):
                # The root of D dt at which drift and diffusion together span the box.
                root = 2 * size / (CUTOFF + math.sqrt(CUTOFF**2 + 4 * push * size))
                cause = f"box.size is too small: {species.name} could reach both {axis} walls in it"
                yield Limit(root**2 / species.D, cause)
        if stiffness[k] * species.D > 0:
            cause = f"the harmonic force would throw {species.name} past its centre"
            yield Limit(1 / (stiffness[k] * species.D), cause)
        if cycling[k] > 0:
            cause = f"{species.name} would be remade over {MOST_CYCLES:,.0f} times in it"
            yield Limit(MOST_CYCLES / cycling[k], cause)


def _cycling_rates(pairs: Pairs) -> Array:
    """How often first-order reactions bring each species back: the slowest rate of its cycle."""
    flow = np.zeros_like(pairs.D)
    for channel in pairs.model.channels:
        if len(channel.reactants) == 1 and math.isfinite(rate := pairs.mean_rate(channel)):
            flow[channel.reactants[0], list(set(channel.products))] += rate * (
                1 - returning_share(pairs, channel)
            )
    cycles = np.zeros(len(flow))
    for rate in np.unique(flow[flow > 0]):
        labels = connected_components(flow >= rate, connection="strong")[1]
        cycles[(np.bincount(labels)[labels] > 1) | (flow.diagonal() >= rate)] = rate
    return cycles


def _refuse_endless_rebinding(pairs: Pairs) -> None:
    for channel in pairs.model.channels:
        if pairs.literal and math.isinf(channel.rate) and len(channel.reactants) == 1:
            raise ModelError(
                f'run.scheme: "published" releases a pair at contact, so with ka = inf '
                f'{channel.equation} would never happen; use "balanced", or a finite ka'
            )


def _refuse_instant_cycles(pairs: Pairs) -> None:
    following = {}
    for channel in pairs.model.channels:
        if len(channel.reactants) == 2 and math.isinf(channel.rate):
            products = [species for species, _ in pairs.arranged(channel)[:2]]
            following[tuple(sorted(channel.reactants))] = tuple(sorted(products))
    for first in following:
        pair = first
        for _ in following:
            if (pair := following.get(pair, ())) == first:
                raise ModelError(
                    f"reactions: with ka = inf throughout, {pairs.name(*first)} would react and "
                    "come back without end; give one of those reactions a finite rate"
                )


def _refuse_instant_touches(pairs: Pairs) -> None:
    """A surface takes at once whatever is let go on a side that absorbs it."""
    model, total = pairs.model, len(pairs.D)
    for index, surface in enumerate(model.surfaces):
        leads = np.zeros((2 * total, 2 * total), bool)  # over (side, species), twice
        for channel in filter(pairs.is_touch, model.channels):
            if math.isinf(channel.rate) and index in (channel.on or ()):
                first, *made = (
                    side_of(channel, k) * total + k
                    for k in channel.reactants + channel.products
                    if not pairs.resident[k]
                )
                leads[first, made] = True
        for one in crossings(pairs):
            if one.surface == index and math.isinf(one.rate):
                leads[one.side * total + one.species, (1 - one.side) * total + one.species] = True
        labels = connected_components(leads, connection="strong")[1]
        if (cycling := (np.bincount(labels)[labels] > 1) | leads.diagonal()).any():
            raise ModelError(
                f"reactions: with infinite rates throughout, {surface.name} would take "
                f"{model.names[cycling.argmax() % total]} and give it back without end; make one "
                "of those rates finite"
            )
