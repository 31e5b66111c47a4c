"""Turns reactions, and what surfaces do to molecules, into steps between the model's species."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from ..configuration import BOUND, Configuration, Sizing, Step
from .declarations import FACES, Rate, SmoldynSurface

_FACE_OF = {"solution": "front", "bsoln": "back"}
_NOUNS = {"reflect": "reflection", "transmit": "transmission"}
# By whether the molecule is bound before, and after.
_LABELS = {
    (False, False): "a change on transmission",
    (False, True): "adsorption",
    (True, False): "desorption",
    (True, True): "a change of state",
}


def variants(config: Configuration, step: Step) -> Iterator[Step]:
    """One for each choice of the states of the reactants, with faces only where there is a surface.

    They are in the order in which Smoldyn looks for the states that set a binding radius.
    """
    count = len(step.reactants)
    choices: list[list[tuple[str, str | None]]] = [
        [(name, face)]
        if face != "all"
        else [(name, "front"), (name, "back"), *((config.in_state(name, s), None) for s in BOUND)]
        for name, face in zip(step.reactants, step.faces, strict=False)
    ]
    seen = []
    for choice in sorted(itertools.product(*choices), key=lambda c: [f for _, f in c].count(None)):
        reactants, faces = tuple(name for name, _ in choice), [face for _, face in choice]
        if None in faces or (step.surface and not count):
            faces += step.faces[count:]
        elif "back" in faces:
            continue  # Smoldyn knows of a back only beside a bound partner.
        else:
            faces = [None] * len(step.faces)
        variant = replace(step, reactants=reactants, faces=tuple(faces), notes=list(step.notes))
        if variant.left not in seen:
            seen.append(variant.left)
            yield variant


def sizing(config: Configuration, step: Step) -> Sizing | None:
    if len(step.reactants) < 2:
        return None
    first, second = (config.species[name] for name in step.reactants)
    doubling = (1 + (first.base == second.base)) * (1 + (first.is_bound != second.is_bound))
    return Sizing(doubling, first.difc + second.difc)


def surface_steps(config: Configuration, name: str) -> Iterator[Step]:
    """All that a surface does, but to reflect a molecule or let it through unchanged."""
    surface = config.surfaces[name]
    for species, face in surface.actions:
        # What a bound molecule does at a face is for another surface, and none crosses its own.
        if face and config.species[species].is_bound:
            continue
        for label, rate, state in _outcomes(surface, species, face):
            products = (config.in_state(rate.into, state),) if rate.into else ()
            faces = (face, _FACE_OF.get(state))[: 1 + len(products)]
            if products != (species,):
                step = Step(rate.place, label, (species,), products, rate.value, faces=faces)
                yield replace(step, surface=name, by_surface=True)


def _outcomes(
    surface: SmoldynSurface, species: str, face: str | None
) -> Iterator[tuple[str, Rate, str]]:
    """What each is called, its rate, and the state that it leads to."""
    action = surface.action(species, face)
    if action.kind == "absorb":
        yield "absorption", Rate(action.place, math.inf, None), "solution"
    elif action.into and action.kind in _NOUNS:
        state = "solution" if (action.kind == "reflect") == (face == "front") else "bsoln"
        yield f"a change on {_NOUNS[action.kind]}", Rate(action.place, math.inf, action.into), state
    for state, rate in surface.rates_of(species, face).items():
        yield _LABELS[face is None, state in BOUND] if rate.into else "absorption", rate, state


def is_two_faced(surface: SmoldynSurface, species: str) -> bool:
    """Whether it matters which face a molecule of this species hits."""
    front, back = (surface.action(species, face) for face in FACES)
    return (front.kind, front.into) != (back.kind, back.into) or front.kind == "multiple"


def permeability(surface: SmoldynSurface, species: str, face: str) -> float:
    rate = surface.crossing(species, face)
    return rate.value if rate.into == species else 0.0
