"""Crowds that the box's mean density does not describe."""

import numpy as np

from ..engine.motion.depletion import gain_from
from ..rules.crowders import crowder_rows
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from ..rules.resolution import Resolution
from .census import is_placed, is_slow

_MOST_SHADE = 0.6  # the summed areas that residents shut a particle out of, over the surface's
_ALLOWANCE = 2.0  # times the tolerance


def crowd_warnings(pairs: Pairs, resolution: Resolution, dt: float, counts: Array) -> list[str]:
    """Slow crowders stay where they were put, so a pair may have more or fewer around it."""
    uneven = counts * is_slow(pairs) * is_placed(pairs)
    if not uneven.any():
        return []
    rows, spans = crowder_rows(pairs, resolution, dt)
    for pair, span in spans.items():
        own = rows[span.start : span.stop]
        among = uneven[own["species"]]
        missed = among * own["slope"] * own["root"]
        gain = gain_from(
            missed.sum(),
            among @ own["lens"],
            float(pairs.packing @ (counts * (pairs.crowds == pairs.crowds[pair[0]]))),
        )
        if gain - 1 > _ALLOWANCE * pairs.tolerance:
            crowder = pairs.model.names[own["species"][missed.argmax()]]
            return [
                f"{crowder} crowds {pairs.name(*pair)} as if it were spread evenly, and where it "
                "is not, their rate may be off by several times the tolerance; shorten dt, which "
                "lowers that as its square root"
            ]
    return []


def shade_warnings(pairs: Pairs, counts: Array) -> list[str]:
    """How residents turn away the particles that adsorb among them is only estimated."""
    shades = np.pi * pairs.contact**2 * pairs.collides * pairs.together * pairs.resident
    cover = shades @ (counts / pairs.rooms)
    channels = (pairs.model.channels[k] for k in sorted(pairs.reversible))
    return [
        f"residents crowd the surface that takes {pairs.model.names[one.reactants[0]]}, so the "
        f"constant of {one.equation} may be a tenth too high; lower the radii, or set "
        'exclusion = "reactive"'
        for one in filter(pairs.is_touch, channels)
        if cover[one.reactants[0]] > _MOST_SHADE
    ]
