"""The longest steps that keep each kind of error near 1%.

The thresholds come from the errors against the step in docs/validation.md.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...client import Tables
from ..rules.fields import field_forces, pair_forces
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from .estimate import Estimate
from .limits import TAUS, Limit, one_way_rate, reversible_releases, step_with_escape

ENCOUNTERS = {
    2: 0.15,
    3: 0.3,
}  # per particle and step, by dimension, weighted by `encounter_weight`
REACTION_CHANCE = 0.1  # per particle and step, of second order
ESCAPE_CHANCE = 0.1
CONVERSION_CHANCE = 0.05  # of a first-order reaction that changes how a particle moves
_STEPS_PER_OUTPUT = 50
SWITCHING = 0.02  # k dt, times the share of a pair's rate that is transient
RECOVERY = 0.25  # k dt of a recovery, times the chance of rebinding after it
_RARE_REBINDING = 0.02
TRAP_RELAXATION = 0.01  # D k dt. The variance in a trap is too large by half of it
DRIFT_ENERGY = 0.025  # D F^2 dt at contact. A rate is too low by 0.3 of it

STEP_ALLOWANCE = 4.0  # a step past this many times a limit draws a warning


def accuracy_limits(estimate: Estimate) -> Iterator[Limit]:
    pairs = estimate.pairs
    if pairs.meets.any():
        yield _until(
            estimate, estimate.weighted, ENCOUNTERS[estimate.dim], "would have too many encounters"
        )
        yield _until(
            estimate, estimate.reactive, REACTION_CHANCE, "would react with a chance over {:g}"
        )
    for channel, release in reversible_releases(pairs):
        dt = step_with_escape(pairs, estimate.tables, release, ESCAPE_CHANCE)
        yield Limit(dt, f"the products of {channel.equation} would escape too often")
    yield from _product_limits(pairs)
    yield from unseen_limits(pairs, estimate.tables)


def unseen_limits(pairs: Pairs, tables: Tables) -> Iterator[Limit]:
    """The limits whose breach leaves no trace in a run's tallies."""
    yield from _switching_limits(pairs, tables)
    yield from _recovery_limits(pairs, tables)
    yield from _force_limits(pairs)


def _switching_limits(pairs: Pairs, tables: Tables) -> Iterator[Limit]:
    """Geminate recombination is worked out as if the complex and its parts stayed themselves."""
    model, leaving = pairs.model, np.zeros(len(pairs.D))
    for channel in model.channels:
        if len(channel.reactants) == 1 and channel.reactants[0] not in channel.products:
            leaving[channel.reactants] += one_way_rate(pairs, channel)
    for channel, release in reversible_releases(pairs):
        if (rate := leaving[[*release.pair, *channel.reactants]].sum()) > 0:
            volumes = tables.lookup("volume", dim=model.box.dim, tau=TAUS, h=release.h)
            transient = 1 - np.gradient(np.log(volumes), np.log(TAUS))
            dts = TAUS * pairs.contact[release.pair] ** 2 / pairs.D[release.pair]
            errors = np.maximum.accumulate(rate * dts * transient)
            dt = float(np.interp(SWITCHING, errors, dts, right=math.inf))
            yield Limit(
                dt, f"other reactions would cut short the rebinding after {channel.equation}"
            )


def _recovery_limits(pairs: Pairs, tables: Tables) -> Iterator[Limit]:
    """A product that soon turns into its sibling's partner is still close by when it does.

    The step only knows where the two end, so it must be short enough to resolve the wait.
    """
    model = pairs.model
    siblings = {
        tuple(k for k, _ in pairs.arranged(c)[:2]) for c in model.channels if len(c.products) > 1
    }
    for channel in model.channels:
        if len(channel.reactants) != 1 or len(channel.products) != 1 or channel.rate == 0:
            continue
        (spent,), (ready,) = channel.reactants, channel.products
        for partner in {sum(pair) - spent for pair in siblings if spent in pair}:
            if pairs.h[ready, partner] == 0 or pairs.h[spent, partner] > 0:
                continue
            # It rebinds as a pair would from as far as it has diffused by then.
            waited = min(float(pairs.tau(1 / channel.rate)[ready, partner]), TAUS[-1] / 100)
            start = {"R0": 1 + math.sqrt(waited), "h": pairs.h[ready, partner]}
            rebinding = float(
                tables.lookup("reacted", dim=model.box.dim, tau=100 * waited, **start)
            )
            if rebinding > _RARE_REBINDING:
                dt = RECOVERY / (rebinding * channel.rate)
                yield Limit(dt, f"the rebinding that follows {channel.equation} would be missed")


def _product_limits(pairs: Pairs) -> Iterator[Limit]:
    """Counts are exact at any rate, but a product moves as its own kind only from the next step.

    That matters little if such reactions are rare in a step, or steps many between outputs.
    """
    model = pairs.model
    fields = np.hstack(field_forces(model))
    D, unseen = pairs.D.diagonal(), model.output.every / _STEPS_PER_OUTPUT
    for channel in model.channels:
        new = [k for k, kept in pairs.arranged(channel) if kept is None]
        if len(channel.reactants) == 2 or not new or channel.rate == 0:
            continue
        cause = f"the products of {channel.equation} would be slow to start moving"
        if not channel.reactants or (
            len(new) < len(channel.products) and D[channel.reactants] == 0
        ):
            if fields[new].any():
                yield Limit(unseen, cause)
            continue
        (parent,) = channel.reactants
        alike = (
            np.allclose(D[new], D[parent], rtol=0.1, atol=0)
            and (fields[new] == fields[parent]).all()
        )
        rate = one_way_rate(pairs, channel)
        if rate > 0 and not (alike and (len(channel.products) == 1 or D[parent] == 0)):
            yield Limit(max(CONVERSION_CHANCE / rate, unseen), cause)


def _until(estimate: Estimate, volumes: Callable[[float], Array], most: float, words: str) -> Limit:
    """The step at which some species first has `most` partners in its volumes."""
    duration = estimate.pairs.model.run.duration
    low, high = math.log(duration) - 60, math.log(duration)
    if estimate.per_particle(volumes(duration)).max() <= most:
        return Limit(math.inf, "nothing")
    for _ in range(16):
        middle = (low + high) / 2
        crowded = estimate.per_particle(volumes(math.exp(middle))).max() > most
        low, high = (low, middle) if crowded else (middle, high)
    species = estimate.pairs.model.names[estimate.per_particle(volumes(math.exp(high))).argmax()]
    return Limit(math.exp(low), f"one {species} {words.format(most)}")


def _force_limits(pairs: Pairs) -> Iterator[Limit]:
    model, dim = pairs.model, pairs.model.box.dim
    force, stiffness, centre = field_forces(model)
    walled = [low != "periodic" and model.run.scheme == "published" for low, _ in model.box.faces]
    for k, species in enumerate(model.species):
        if (pull := species.D * np.abs(stiffness[k]).max()) > 0:
            yield Limit(TRAP_RELAXATION / pull, f"{species.name} would relax too far in its trap")
        # A trap whose centre lies beyond a wall presses the particles against it.
        beyond = np.abs(centre[k, :dim] - np.clip(centre[k, :dim], 0, model.box.size))
        if (gain := species.D * ((stiffness[k, :dim] * beyond) ** 2).sum()) > 0:
            yield Limit(DRIFT_ENERGY / 4 / gain, f"its trap would move {species.name} too far")
        # Free drift is exact. It errs against another particle, and the paper's also at a wall.
        felt = force[k, :dim] * (np.array(walled) | pairs.meets[k].any())
        if (gain := species.D * felt @ felt) > 0:
            yield Limit(DRIFT_ENERGY / gain, f"the force would move {species.name} too far")
    for (i, j), (r, values) in pair_forces(model).items():
        energy = np.cumsum(values[::-1])[::-1] * (r[1] - r[0])
        # The core of a potential counts as often as a pair climbs it.
        outside = r >= pairs.contact[i, j] * pairs.collides[i, j]
        felt = (values**2 * np.exp(-np.maximum(energy, 0)))[outside]
        if (gain := pairs.D[i, j] * felt.max(initial=0)) > 0:
            yield Limit(DRIFT_ENERGY / gain, f"their force would move {pairs.name(i, j)} too far")
