"""The automatic step: the cheapest one that keeps the error near 1%.

The thresholds come from the errors against the step in docs/validation.md.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..rules.fields import field_forces, pair_forces
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from .limits import Limit, longest_step, reversible_releases, rounded_down, step_with_escape
from .outlook import Outlook

ENCOUNTERS = {2: 0.15, 3: 0.3}  # per particle and step, by dimension, weighted by `harm`
REACTION_CHANCE = 0.1  # per particle and step, of second order
ESCAPE_CHANCE = 0.1
CONVERSION_CHANCE = 0.05  # of a first-order reaction that changes how a particle moves
TRAP_RELAXATION = 0.02  # D k dt. The variance in a trap is too large by half of it
DRIFT_ENERGY = 0.025  # D F^2 dt at contact. A rate is too low by 0.3 of it


def choose_step(outlook: Outlook) -> Limit:
    """The step, and what keeps it from being longer. It divides the output interval."""
    model = outlook.pairs.model
    every = min(model.output.every, model.output.positions_every or math.inf, model.run.duration)
    hard = longest_step(outlook.pairs, outlook.tables)
    limit = min(Limit(every, "an output would be missed"), hard, *accuracy_limits(outlook))
    steps = limit.dt * np.geomspace(1e-4, 1, 49)
    costs = np.array([outlook.seconds_per_step(dt) / dt for dt in steps])
    if costs[-1] > 1.05 * costs.min():
        limit = Limit(float(steps[costs.argmin()]), "there would be too many neighbours to test")
    # A round count of steps keeps the last digits of the estimates from changing the result.
    needed = every / limit.dt * (1 - 1e-9)
    count = math.ceil(needed) if needed < 100 else rounded_down(1.1 * needed, 2)
    return Limit(every / count, limit.cause)


def accuracy_limits(outlook: Outlook) -> Iterator[Limit]:
    pairs, model = outlook.pairs, outlook.pairs.model
    if pairs.meets.any():
        yield _until(
            outlook, outlook.harmful, ENCOUNTERS[outlook.dim], "would have too many encounters"
        )
        yield _until(
            outlook, outlook.reactive, REACTION_CHANCE, "would react with a chance over {:g}"
        )
    for equation, release in reversible_releases(pairs):
        dt = step_with_escape(pairs, outlook.tables, release, ESCAPE_CHANCE)
        yield Limit(
            dt, f"the products of {equation} would escape with a chance over {ESCAPE_CHANCE:g}"
        )
    for channel in model.channels:
        # Counts are exact at any rate, but a product starts to move only in the next step.
        if len(channel.reactants) == len(channel.products) == 1 and channel.rate > 0:
            parent, product = (model.species[k[0]] for k in (channel.reactants, channel.products))
            if not math.isclose(parent.D, product.D, rel_tol=0.1):
                cause = (
                    f"{channel.equation} would change D with a chance over {CONVERSION_CHANCE:g}"
                )
                yield Limit(CONVERSION_CHANCE / channel.rate, cause)
    yield from force_limits(pairs)


def _until(outlook: Outlook, volumes: Callable[[float], Array], most: float, words: str) -> Limit:
    """The step at which some species first has `most` partners in its volumes."""
    duration = outlook.pairs.model.run.duration
    low, high = math.log(duration) - 60, math.log(duration)
    if outlook.per_particle(volumes(duration)).max() <= most:
        return Limit(math.inf, "nothing")
    for _ in range(16):
        middle = (low + high) / 2
        crowded = outlook.per_particle(volumes(math.exp(middle))).max() > most
        low, high = (low, middle) if crowded else (middle, high)
    species = outlook.pairs.model.names[outlook.per_particle(volumes(math.exp(high))).argmax()]
    return Limit(math.exp(low), f"one {species} {words.format(most)}")


def force_limits(pairs: Pairs) -> Iterator[Limit]:
    model = pairs.model
    force, stiffness, _ = field_forces(model)
    walled = [low != "periodic" and model.run.scheme == "published" for low, _ in model.box.faces]
    for k, species in enumerate(model.species):
        if (pull := species.D * np.abs(stiffness[k]).max()) > 0:
            yield Limit(TRAP_RELAXATION / pull, f"{species.name} would relax too far in its trap")
        # Free drift is exact. It errs against another particle, and the paper's also at a wall.
        felt = force[k, : model.box.dim] * (np.array(walled) | pairs.meets[k].any())
        if (gain := species.D * felt @ felt) > 0:
            yield Limit(DRIFT_ENERGY / gain, f"the force would move {species.name} too far")
    for (i, j), (r, values) in pair_forces(model).items():
        energy = np.cumsum(values[::-1])[::-1] * (r[1] - r[0])
        # The core of a potential counts as often as a pair climbs it.
        outside = r >= pairs.contact[i, j] * pairs.collides[i, j]
        felt = (values**2 * np.exp(-np.maximum(energy, 0)))[outside]
        at_contact = felt[:1].sum() * pairs.collides[i, j]
        if (gain := pairs.D[i, j] * max(at_contact, felt.max(initial=0) / 3)) > 0:
            yield Limit(DRIFT_ENERGY / gain, f"their force would move {pairs.name(i, j)} too far")
