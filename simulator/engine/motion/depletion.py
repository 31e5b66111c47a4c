"""A crowd presses two particles together, which the test of a lone pair partly misses."""

import math

from ..parameters import Pair
from ..toolkit.compiler import compiled, inlined
from ..world import COUNTS, World

_LEAST_FREE = 0.25  # of the volume. Immobile particles may overlap, and so seem to fill more


@inlined
def gain_from(missed: float, lens: float, packing: float) -> float:
    """The factor on h, from the crowd's sums of `Crowder` rows. It tends to the contact value."""
    free = max(1.0 - packing, _LEAST_FREE)
    early, most = missed / (free * free), -math.expm1(-lens / free)
    return 1.0 / (1.0 - early * most / (early + most + 1e-30))


@compiled
def depletion_gain(world: World, pair: Pair, tau: float, first: int, second: int) -> float:
    """Among the particles at the step's start, but for one each of two species."""
    root, missed, lens, packing = math.sqrt(tau), 0.0, 0.0, 0.0
    for k in range(pair.first_crowder, pair.last_crowder):
        crowder = world.rules.crowders[k]
        species = crowder.species
        count = max(world.totals[COUNTS + species] - (species == first) - (species == second), 0)
        missed += count * crowder.slope * min(root, crowder.root)
        lens += count * crowder.lens
        packing += count * world.rules.species[species].packing
    return gain_from(missed, lens, packing) if lens > world.rules.least_lens else 1.0
