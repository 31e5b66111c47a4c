"""Which surfaces a species' paths go straight through."""

import math

import numpy as np
from numpy.typing import NDArray

from ..model import Model


def transparency(model: Model) -> NDArray[np.bool_]:
    """Over (species, surface).

    The engine needs a species to pass all or none of the surfaces at which it takes one reaction,
    and one of a reactive pair to pass wherever the other does. Failing that, a free passage is a
    very fast crossing.
    """
    passes = np.zeros((len(model.species), len(model.surfaces)), bool)
    for one in model.transport:
        mobile = model.species[one.species].D > 0
        passes[one.species, one.surface] = mobile and min(one.inward, one.outward) == math.inf
    before = 0
    while before != passes.sum():
        before = int(passes.sum())
        for channel in model.channels:
            homes = [model.species[k].on or () for k in channel.reactants]
            surfaces = sorted({*(channel.on or ()), *(k for some in homes for k in some)})
            for k in channel.reactants:
                passes[k, surfaces] = passes[k, surfaces].all()
            if len(channel.reactants) == 2:
                own, other = passes[list(channel.reactants)]
                if (own > other).any() and (other > own).any():
                    passes[list(channel.reactants)] = own & other
    return passes
