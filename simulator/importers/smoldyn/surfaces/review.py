"""Refuses, or warns of, what Smoldyn does at its surfaces and a model would do otherwise."""

import math

import numpy as np

from ....model.problems import Problems
from ..configuration import Configuration
from .bodies import Body
from .declarations import FACES
from .patches import unjoined
from .reach import Reach

# A face that takes every molecule that ends a step beyond it has this reactivity, in rms steps
# per time step. It acts as a perfect sink that lies `SINK_DEPTH` rms steps further back.
FASTEST, SINK_DEPTH = 0.86, 0.58
NOTICEABLE = 0.02


def check(config: Configuration, reach: Reach, problems: Problems) -> None:
    for name, kind in config.species.items():
        with problems.at(kind.place):
            if kind.is_bound and config.dim == 2:
                raise ValueError(f"molecules on surfaces in 2D ({name}) have no equivalent")
        with problems.at(kind.drift_place):
            if kind.is_bound and any(kind.drift):
                raise ValueError(f"drifts along surfaces ({name}) have no equivalent")
        for body in (reach.layout.named[one] for one in kind.on if kind.difc):
            with problems.at(body.first.place):
                _check_resident(config, reach, name, body)
    for body in reach.layout.bodies:
        for name in reach.visitors(body):
            _check_rates(config, reach, name, body)
    _warn_of_mixed_fronts(config, reach)
    _warn_of_stray_sources(config)
    for (axis, side), how in reach.layout.kinds.items():
        if how == "absorbing" and (frame := reach.layout.frame):
            fastest = max(config.species, key=lambda name: config.species[name].difc)
            _check_sink(config, fastest, frame.panels[axis, side].place, config.size[axis])
    _check_new_coefficients(config, problems)


def _warn_of_mixed_fronts(config: Configuration, reach: Reach) -> None:
    sites = (site for step in config.steps.values() for site in step.sites)
    for name in dict.fromkeys(name for site in sites if site.zone.ranges for name in site.on):
        fronts = reach.layout.named[name].fronts
        if outward := [panel for panel, side in fronts.items() if side == "outside"]:
            config.warn(
                outward[0].place,
                f"the front of {outward[0].label} faces outward, and that of other panels inward, "
                "so in Smoldyn and here molecules react and are released outside along it. "
                "`savesim` loses the sign of a cylinder's radius; negate it to turn the panel",
            )


def _warn_of_stray_sources(config: Configuration) -> None:
    sources = (step for step in config.steps.values() if not step.reactants)
    flux = next((step for step in sources if step.surface), None)
    for step in (step for step in sources if flux and not step.surface):
        config.warn(
            step.place,
            f"after a source on a surface, Smoldyn puts the products of {step.name} on that "
            "surface too. The model follows the file; for Smoldyn, write this reaction first",
        )


def _check_resident(config: Configuration, reach: Reach, name: str, body: Body) -> None:
    if body.keys:
        if pair := unjoined(body):
            raise ValueError(
                f"edges that stop bound molecules have no equivalent: {name} diffuses, but "
                f"{pair[0].label} does not have {pair[1].name} among its neighbors"
            )
        return
    frame = reach.layout.frame
    assert frame
    for face, wall in frame.panels.items():
        if face[0] == body.first.axis:
            continue
        actions = {config.surfaces[wall.surface].action(name, one).kind for one in FACES}
        plain = reach.layout.kinds[face] != "absorbing" and actions <= {"reflect", "transmit"}
        if body.first.neighbors or not plain:
            raise ValueError(
                f"bound molecules that leave a wall at its edges ({name}) have no equivalent"
            )
        if reach.layout.kinds[face] == "periodic":
            message = f"in Smoldyn {name} turns back at the edges of this panel, and here it wraps"
            config.warn(body.first.place, message)


def _check_rates(config: Configuration, reach: Reach, name: str, body: Body) -> None:
    """Smoldyn acts on a molecule only if it ends a step beyond the surface."""
    surface = config.surfaces[body.first.surface]
    most = FASTEST * math.sqrt(2 * config.species[name].difc / config.dt)
    low, high = body.bounds if body.keys else reach.layout.extent
    for face, other in (FACES, FACES[::-1]):
        action, rates = surface.action(name, face), surface.rates_of(name, face)
        if action.kind == "absorb":
            _check_sink(config, name, action.place, float(np.min(high - low)))
        ways_back = any(
            surface.rates_of(rate.into or "", other).get("solution" if face == "front" else "bsoln")
            for rate in rates.values()
        )
        if (total := sum(rate.value for rate in rates.values())) > most and not ways_back:
            config.warn(
                next(iter(rates.values())).place,
                f"Smoldyn's steps take {name} at about {most:.3g} at most, whereas the model has "
                f"the stated {total:.3g}",
            )
    slow, fast = sorted(reach.permeabilities(body, name).values())
    if 0 < slow < fast == math.inf:
        config.warn(
            body.first.place,
            f"{name} passes freely one way and at a rate the other, so none stays on the free "
            "side here. In Smoldyn some do, by its time step; give both ways a rate",
        )


def _check_sink(config: Configuration, name: str, place: str, size: float) -> None:
    depth = SINK_DEPTH * math.sqrt(2 * config.species[name].difc * config.dt)
    # In a sphere or a cube, a layer that deep is this share of the volume.
    if 6 * depth / size > NOTICEABLE:
        config.warn(
            place,
            f"Smoldyn misses paths of {name} that touch and return, so it absorbs as if the "
            f"surface were {depth:.3g} further off. The model absorbs at the surface",
        )


def _check_new_coefficients(config: Configuration, problems: Problems) -> None:
    """A new coefficient makes a new species, which would need all the old one's reactions."""
    effects = [(command, effect) for command in config.commands for effect in command.effects]
    for command, effect in effects:
        if not effect.renames:
            continue
        names = {effect.keys["species"], effect.keys["to"]}
        others = [
            one.keys.get(key) for _, one in effects if one is not effect for key in effect.keys
        ]
        steps = [name for step in config.steps.values() for name in step.reactants + step.products]
        if names.intersection(others + steps):
            problems.add(
                command.statement.place,
                "changes to the difc of a species that reacts, or that another command acts on, "
                "have no equivalent",
            )
