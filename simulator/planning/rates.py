"""The effective rate constants that a well-mixed model would give a model's reactions.

A pair meets with the constant kD. Once in contact it takes a channel c with probability
g ka_c / kD, or parts for good with probability

    g = 1 / (1 + sum of ka / kD).

Two products start in contact too, so one reaction can lead straight to another, or be undone.
For A + B <-> C this gives 1/kon = 1/ka + 1/kD and koff = kd kon / ka. A lone particle at a surface
is a contact like any other, with the surface for its partner.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Model
from ..model.region import Array
from .meeting import meeting_constant, wall_constant
from .pools import Pools, pools_of
from .sites import Site, Term, sites

# An infinite ka is taken as this many times kD, which is also about the inverse of the error.
_ABSORBING = 1e8

Contact = tuple[int, ...]  # two pools, or one at a surface


class Kinetics(NamedTuple):
    """For each of the model's channels, in mass-action constants of the model's units.

    `started` is the constant with which well-mixed reactants take the channel. `change`
    (channel, species) is the mean change in counts once all contacts that follow have ended.
    `effective` counts only the reactions whose products come apart, as an experiment would.
    A channel that happens at several sites has its mean over them.
    """

    started: Array
    change: Array
    effective: Array


class RateEquations(NamedTuple):
    """Over the terms of all sites. A term happens at its constant times its reactants' counts.

    `first` and `second` are those pools, or -1 for none, and `change` is over (term, pool).
    """

    pools: Pools
    constants: Array
    first: NDArray[np.intp]
    second: NDArray[np.intp]
    change: Array


def kinetics(model: Model) -> Kinetics:
    terms, sizes, (started, change, effective) = _all_terms(model)
    sources, count = np.array([term.source for term in terms], np.intp), len(model.channels)
    shares = sizes / np.bincount(sources, sizes)[sources]

    def by_channel(values: Array) -> Array:
        sums = np.zeros((count + 2 * len(model.transport), *values.shape[1:]))
        np.add.at(sums, sources, (shares * values.T).T)
        return sums[:count]

    return Kinetics(*map(by_channel, (started, pools_of(model).totals(change), effective)))


def rate_equations(model: Model) -> RateEquations:
    pools, (terms, sizes, (started, change, _)) = pools_of(model), _all_terms(model)
    order = np.array([len(term.reactants) for term in terms])
    reactants = np.array([(*term.reactants, -1, -1)[:2] for term in terms], np.intp).reshape(-1, 2)
    present = np.where(reactants < 0, 1.0, sizes[:, None] / pools.rooms[reactants]).prod(axis=1)
    first, second = reactants.T
    return RateEquations(pools, started * sizes ** (1.0 - order) * present, first, second, change)


def has_flat_pairs(model: Model) -> bool:
    """Whether any pair reacts in 2D, where its constant is an approximation."""
    pairs = (one.reactants for one in model.channels if len(one.reactants) == 2)
    return any(model.box.dim == 2 or all(model.species[k].on for k in pair) for pair in pairs)


@lru_cache(maxsize=8)
def _all_terms(model: Model) -> tuple[list[Term], Array, Kinetics]:
    """The terms, the volume or the area in which each happens, and their kinetics by pool."""
    pools, found = pools_of(model), list(sites(pools_of(model)))
    parts = [Kinetics(np.zeros(0), np.zeros((0, len(pools))), np.zeros(0))]
    parts += [_at_site(pools, site) for site in found]
    return (
        [term for site in found for term in site.terms],
        np.array([site.size * term.weight for site in found for term in site.terms]),
        Kinetics(*map(np.concatenate, zip(*parts, strict=True))),
    )


def _at_site(pools: Pools, site: Site) -> Kinetics:
    terms, taken = site.terms, [_taken(pools, site, term) for term in site.terms]
    limits = {one: _limit(pools, site, one) for one in set(taken) if one}
    contacts = sorted(one for one, limit in limits.items() if limit > 0)
    # (term, contact): whether the term starts from that contact, and whether it releases it.
    takes = _membership(taken, contacts)
    gives = _membership([_released(pools, term, contacts) for term in terms], contacts)
    kD = np.array([limits[one] for one in contacts])

    rates = np.array([term.rate for term in terms], dtype=np.float64)
    for k in np.flatnonzero(np.isinf(rates)):
        if (Kd := terms[k].Kd) is not None:
            rates[k] = _ABSORBING * (Kd * (gives[k] @ kD))
        elif terms[k].source < len(pools.model.channels):
            rates[k] = _ABSORBING * (takes[k] @ kD)
        else:  # both ways of a free crossing need the same rate
            rates[k] = _ABSORBING * max(takes[k] @ kD, gives[k] @ kD)
    g = 1 / (1 + rates @ takes / kD)
    started = rates * np.where(list(map(bool, taken)), takes @ g, 1.0)

    chance = takes.T * started / kD[:, None]
    visits = np.linalg.inv(np.eye(len(contacts)) - chance @ gives)
    direct = _stoichiometry(terms, len(pools))
    parting = np.where(gives.any(axis=1), gives @ (g * visits.diagonal()), 1.0)
    return Kinetics(started, direct + gives @ visits @ chance @ direct, started * parting)


def _taken(pools: Pools, site: Site, term: Term) -> Contact:
    """Empty for a term that needs no meeting."""
    at_wall = any(pools.places[k] != site.place for k in term.reactants)
    return tuple(sorted(term.reactants)) if at_wall or len(term.reactants) == 2 else ()


def _released(pools: Pools, term: Term, contacts: list[Contact]) -> Contact:
    """A pair of products, or else one that is left at the surface, and by choice a reactant."""
    pair = tuple(sorted(term.products[:2]))
    if len(pair) == 2 and (pair in contacts or any(pools.places[k].is_surface for k in pair)):
        return pair
    products = sorted(term.products, key=lambda k: k not in term.reactants)
    return next(((k,) for k in products if (k,) in contacts), ())


def _limit(pools: Pools, site: Site, contact: Contact) -> float:
    if len(contact) == 2:
        return meeting_constant(pools, *contact)
    model, (pool,) = pools.model, contact
    D = model.species[pools.species[pool]].D
    return D * wall_constant(model, site.place.number, pools.places[pool].number)


def _membership(sides: list[Contact], contacts: list[Contact]) -> Array:
    table = [[side == contact for contact in contacts] for side in sides]
    return np.array(table, dtype=np.float64).reshape(len(sides), len(contacts))


def _stoichiometry(terms: list[Term], pools: int) -> Array:
    change = np.zeros((len(terms), pools))
    for row, term in zip(change, terms, strict=True):
        np.add.at(row, list(term.products), 1)
        np.add.at(row, list(term.reactants), -1)
    return change
