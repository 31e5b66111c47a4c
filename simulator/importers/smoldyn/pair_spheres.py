"""The binding radius that Smoldyn gives a reaction, where that does not bring the stated rate.

Smoldyn has one formula, which is for a pair in 3D. It doubles the rate that it asks of it if one
reactant is bound, since half the sphere is shut off, and again if both are of one species, in
whatever states.
"""

import math
from dataclasses import replace

from ...model.effective import half_space_limit
from ...model.parts import Species
from ...model.problems import Problems
from .capture import binding_radius
from .configuration import Configuration, Sizing, Step
from .first_order import NOTICEABLE
from .unbinding import Binding, sphere_of


def mobility(config: Configuration, pair: tuple[str, ...]) -> float:
    return sum(config.species[name].difc for name in pair)


def per_pair(config: Configuration, pair: tuple[str, ...]) -> int:
    """A whole sphere around one of a pair reacts with this many times the mass-action constant."""
    return 2 if pair[0] == pair[1] or config.meeting(pair) == "half" else 1


def slowing(config: Configuration, pair: tuple[str, ...]) -> float:
    """The diffusion limit, over what it would be if a bound partner also moved off its surface."""
    if config.meeting(pair) != "half":
        return 1.0
    kinds = sorted((config.species[name] for name in pair), key=lambda kind: kind.is_bound)
    limit = half_space_limit(*(Species("", 0.5, kind.difc) for kind in kinds))
    return limit / (2 * math.pi * mobility(config, pair))


def binding_of(config: Configuration, step: Step, rate: float = 0.0) -> Binding:
    """`rate` is the mass-action constant of a step that states none."""
    rate = rate if step.rate is None else step.rate * step.multiplicity
    pair = step.reactants
    return Binding(step, rate * per_pair(config, pair), mobility(config, pair), config.dt)


def size_pairs(config: Configuration, problems: Problems) -> None:
    """Change each rate to what Smoldyn aims for, or else replace it by the binding radius."""
    for step in config.steps.values():
        if step.sizing and step.method != "bounce":
            with problems.at(step.place):
                if mobility(config, step.reactants) and not slowing(config, step.reactants):
                    raise ValueError(
                        "reactions of bound molecules with immobile free ones have no equivalent"
                    )
                if step.rate and step.multiplicity and (step.probability != 0 or step.chi):
                    _size(config, step, step.sizing)
                _warn_of_seams(config, step)


def _size(config: Configuration, step: Step, model: Sizing) -> None:
    assert step.rate
    if not (model.mobility and mobility(config, step.reactants)):
        raise ValueError("reactions between two immobile species have no equivalent; give a difc")
    pair, meeting = step.reactants, config.meeting(step.reactants)
    whole = step.rate * model.doubling
    if meeting != "flat" and mobility(config, pair) == model.mobility:
        _restate(config, step, whole / per_pair(config, pair))
        return
    binding = Binding(replace(step), whole * step.multiplicity, model.mobility, config.dt)
    family = [one for one in config.steps.values() if one.name == step.name]
    undoing = (
        other
        for other in config.steps.values()
        if any((other.left, other.right) == (one.right, one.left) for one in family)
    )
    radius, step.probability = sphere_of(binding, next(undoing, None))
    how = "its formula for 3D" if meeting == "flat" else "the states in solution"
    config.warn(
        step.place,
        f"Smoldyn turns the rate {step.rate:g} of {' + '.join(pair)} into the binding radius "
        f"{radius:.3g} by {how}, so that is not the rate that it simulates. The model follows the "
        "radius",
    )
    step.rate, step.chi, step.binding_radius = None, None, radius


def _restate(config: Configuration, step: Step, rate: float) -> None:
    pair = step.reactants
    if rate != step.rate:
        config.warn(
            step.place,
            f"Smoldyn takes {' + '.join(pair)} for "
            f"{'a pair of like molecules' if rate > (step.rate or 0) else 'another pair'}, so "
            f"{step.name} has the rate {rate:.4g} there and in the model, and not {step.rate:.4g}",
        )
        step.rate = rate
    if step.leaky:
        config.warn(
            step.place,
            f"both programs size {' + '.join(pair)} for a surface that reflects, but this one "
            "transmits, so near the diffusion limit both are faster than stated",
        )
    if (share := slowing(config, pair)) < 1 - NOTICEABLE:
        binding = binding_of(config, step)
        radius = binding_radius(binding.rate, binding.D, config.dt, step.probability or 1.0)
        loss = binding.rate / (4 * math.pi * binding.D * radius) * (1 / share - 1)
        if loss > NOTICEABLE:
            config.warn(
                step.place,
                f"{step.name} gets its stated rate here, whereas Smoldyn is about "
                f"{loss / (1 + loss):.0%} slower: it sizes the pair as if both moved in 3D",
            )


def _warn_of_seams(config: Configuration, step: Step) -> None:
    bound = all(config.species[name].is_bound for name in step.reactants)
    if not (bound and step.binding_radius and math.isfinite(step.panel_size)):
        return
    step.notes.append("Here a pair also reacts across the edge of a panel, unlike in Smoldyn.")
    if step.binding_radius > 3 * NOTICEABLE * step.panel_size:
        config.warn(
            step.place,
            f"in Smoldyn two bound molecules react only on the same panel, and the binding radius "
            f"is {step.binding_radius / step.panel_size:.0%} of a panel's width. The model reacts "
            "across the edges too, and so faster",
        )
