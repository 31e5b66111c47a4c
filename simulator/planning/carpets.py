"""The longest pieces in which a volume particle may come near the residents that it reacts with.

Both functions give them over (species, resident).
"""

import numpy as np

from ..engine.parameters import MIXED
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from ..rules.passages import reactivities
from .surfaces import feature_sizes

# Each is over the tolerance.
_RESOLVING = 1000.0  # the tau that tells a dense carpet's residents apart
_BEND = 0.6  # kappa t / R
_RIVALRY, _FINEST = 5.0, 20.0  # sqrt(D t): over D / kappa, and over the contact distance


def over_carpets(pairs: Pairs, densities: Array) -> Array:
    """A long path takes a carpet for a flat wall. If it is dense or bent, that upsets a balance."""
    model, times = pairs.model, np.full(pairs.D.shape, np.inf)
    for channel in (model.channels[k] for k in pairs.reversible):
        if len(channel.reactants) != 2 or pairs.kind[channel.reactants] != MIXED:
            continue
        i, j = sorted(channel.reactants, key=lambda k: bool(pairs.resident[k]))
        square, reacting = pairs.contact[i, j] ** 2, densities[j] * (1 - 1 / (1 + pairs.h[i, j]))
        closed = (
            model.surfaces[k] for k in channel.on or () if model.surfaces[k].outside is not None
        )
        curvature = max((np.mean(1 / feature_sizes(one.shape)) for one in closed), default=0.0)
        dense = pairs.is_dense(densities)[i, j]
        bent = 0.0 if dense else _BEND / max(pairs.limit[i, j] * reacting * curvature, 1e-200)
        times[i, j] = min(
            times[i, j], pairs.tolerance * max(bent, _RESOLVING * square / pairs.D[i, j])
        )
    return np.where(times < model.run.duration, times, np.inf)


def against_touches(pairs: Pairs) -> Array:
    """A resident and its surface vie for a path's stay there, but are tested apart."""
    times, kappa = np.full(pairs.D.shape, np.inf), reactivities(pairs).max(axis=-1, initial=0)
    for i, j in np.argwhere((pairs.kind == MIXED) & (pairs.h > 0) & pairs.resident):
        if most := kappa[i, list(pairs.model.species[j].on or ())].max():
            D = pairs.D[i, i] / 2
            reach = max(_RIVALRY * D / most, _FINEST * pairs.contact[i, j]) * pairs.tolerance
            times[i, j] = reach**2 / D
    return times
