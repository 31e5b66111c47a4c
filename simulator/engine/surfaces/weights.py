"""What a surface does to the chance that a pair meets, which is tested as if in free space.

A surface hides some of the partners that would start at a distance r. Each that it does not hide
stands for f(a) / f(r) of them, where f is the open share of a sphere. A random probe that is hidden
gives the pair one more chance, and that has the right mean in any shape.
"""

import math
from typing import NamedTuple

from ..boundaries import may_meet, nearest
from ..parameters import CUTOFF, IN_VOLUME, MIXED, ON_SURFACE, Pair, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.elementary import erfcx
from ..toolkit.randomness import child, direction, uniform
from ..toolkit.vectors import Vector, add, along, dot, scaled, subtract
from .billiards import clearance, is_visible, sight
from .charts import Chart, towards_side
from .spots import Spot, surface_of

MOST_CHANCES = (8, 4, 1)  # by kind of pair
_MOST_PROBES = 20
_LONG_STAY = 4.0  # times the mean: few paths that touch a wall stay there for longer


class Weights(NamedTuple):
    most: float  # that they can come to, or 0 if the pair cannot meet even so
    stay: float
    touching: float
    hidden: bool  # a closed surface may be in the way


@inlined
def is_in_the_open(rules: Rules, pair: Pair, tau: float, spot: Spot) -> bool:
    """Whether no closed surface is within a pair's reach of a spot in the volume."""
    return clearance(rules, spot) > pair.contact * (1.0 + CUTOFF * math.sqrt(tau))


@compiled
def screen(
    rules: Rules, pair: Pair, tau: float, chart: Chart, base: Spot, level: float, seed: int
) -> Weights:
    """`base` is where the second member starts. The seed is that of the first member's piece."""
    if not chart.usable:
        return Weights(0.0, 1.0, 1.0, False)
    stay, touching = _stay_at_wall(rules, pair, chart, tau, seed)
    hidden = pair.kind != ON_SURFACE and rules.closed_count != 0
    if hidden and (pair.kind == IN_VOLUME or surface_of(base.domain) >= rules.closed_count):
        spot = Spot(base.point, base.domain * (pair.kind == IN_VOLUME))
        hidden = not is_in_the_open(rules, pair, tau, spot)
    most = max(stay, 1.0) * (MOST_CHANCES[pair.kind] if hidden and pair.h > 0.0 else 1)
    possible = may_meet(rules, pair, tau, chart.own, chart.other, level / most, chart.flat)
    return Weights(most * possible, stay, touching, hidden)


@compiled
def chances_in_volume(
    rules: Rules, species: int, eye: Spot, contact: float, distance: float, seed: int
) -> int:
    chances = 1
    for probe in range(_MOST_PROBES):
        way = direction(child(seed, probe), rules.dim)
        share = sight(rules, species, eye, scaled(way, distance))[1]
        if share == 1.0 or chances == MOST_CHANCES[IN_VOLUME]:
            break
        chances += share * distance > contact
    return chances


@compiled
def chances_at_wall(
    rules: Rules, species: int, eye: Spot, wall: Vector, contact: float, distance: float, seed: int
) -> int:
    """A flat wall hides one of two opposite probes. Where it hides neither, a chance is lost."""
    chances, kept = 1, True
    for probe in range(_MOST_PROBES):
        way, hidden = direction(child(seed, probe), 3), 0
        for k in range(4):
            target = along(wall, way, (distance if k & 2 else contact) * (1 - 2 * (k & 1)))
            seen = is_visible(rules, species, eye, subtract(target, eye.point))
            hidden += (not seen) * (1 if k & 2 else -1)
        if hidden == 0 or chances == MOST_CHANCES[MIXED]:
            break
        chances, kept = chances + (hidden > 0), kept != (hidden < 0)
    return chances * kept


@compiled
def _stay_at_wall(
    rules: Rules, pair: Pair, chart: Chart, tau: float, seed: int
) -> tuple[float, float]:
    """A path's local time at the wall over its mean, and the chance that it has any.

    One path meets all of a carpet's residents in the same stay. Tests that each took the mean
    stay would take too many particles.
    """
    if pair.kind != MIXED or pair.h == 0.0:
        return 1.0, 1.0
    up = scaled(towards_side(chart.normal, chart.side), 1.0 / pair.contact)
    offset = nearest(rules, subtract(chart.own.start, chart.other.start))
    before = max(dot(offset, up), 0.0)
    after = dot(add(offset, chart.own.move), up)
    touching = math.exp(-min(before * max(after, 0.0) / tau, 50.0))
    if uniform(seed, 0) >= touching:
        return 0.0, touching
    x = 0.5 * (before + abs(after)) / math.sqrt(tau)
    stay = math.sqrt(x * x - math.log(uniform(seed, 1))) - x
    return stay / (0.5 * math.sqrt(math.pi) * erfcx(x) * touching), touching


@inlined
def weight_of_stay(weights: Weights, chance: float) -> float:
    """On a chance of meeting. Its mean is 1, and it leaves that chance under 1."""
    stay, touching = weights.stay, weights.touching
    room = (1.0 - chance) * touching / max(chance * (_LONG_STAY - touching), 1e-300)
    return 1.0 + (stay - 1.0) * min(room, 1.0)
