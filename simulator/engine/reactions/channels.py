"""Which of its channels a pair takes."""

from ..motion.meeting import pair_of
from ..parameters import INSIDE, MIXED, NONE, OUTSIDE, Pair, Rules
from ..surfaces.charts import is_swapped
from ..surfaces.regions import is_active
from ..surfaces.spots import Spot, surface_of
from ..toolkit.compiler import compiled, inlined
from ..world import World, next_uniform

ANY_PRODUCT = -2  # bars none


@inlined
def side_of(rules: Rules, spot: Spot, wall: Spot) -> int:
    return OUTSIDE if spot.domain == rules.surfaces[surface_of(wall.domain)].outside else INSIDE


@compiled
def choose_channel(
    world: World, i: int, j: int, spots: tuple[Spot, Spot], barred_product: int
) -> int:
    """Pick among a pair's channels that happen there, but for those that give just one species.

    The pair was tested with all of them, so some of its reactions are none.
    """
    rules, pair, level = world.rules, pair_of(world, i, j), next_uniform(world)
    swapped = is_swapped(rules, world.particles.species[i], world.particles.species[j])
    spot, other = spots if swapped else (spots[1], spots[0])
    side = side_of(rules, other, spot) if pair.kind == MIXED else NONE
    total = 0.0
    for index in range(pair.first_channel, pair.last_channel):
        total += _rate(rules, pair, index, spot, side, barred_product)
    if (
        pair.confined
        and barred_product == ANY_PRODUCT
        and next_uniform(world) >= _real_share(pair, total)
    ):
        return NONE
    left, chosen = level * total, NONE
    for index in range(pair.first_channel, pair.last_channel):
        rate = _rate(rules, pair, index, spot, side, barred_product)
        if rate > 0.0 and left > 0.0:
            left, chosen = left - rate, index
    return chosen


@compiled
def _rate(
    rules: Rules, pair: Pair, index: int, spot: Spot, side: int, barred_product: int
) -> float:
    channel = rules.channels[index]
    active = not pair.confined or is_active(rules, index, spot, side)
    return channel.rate if active and channel.sole_product != barred_product else 0.0


@inlined
def _real_share(pair: Pair, h: float) -> float:
    """A pair that does not react goes on from its gap, so this includes its returns before that."""
    resistance = pair.gap / (1.0 + pair.gap)
    return h * (1.0 / pair.h + resistance) / (1.0 + h * resistance)
