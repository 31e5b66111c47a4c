"""Association in a screened Coulomb potential.

A pair that starts at the potential's edge R0 ever reacts with probability k / (4π D R0), where k
is Debye's rate. The share that has reacted by a finite time comes from Smoluchowski's equation,
which serves in 2D too, where there is no such rate.
"""

import math
from functools import partial

import numpy as np
from factories import ka_of
from scipy.integrate import quad
from scipy.linalg import eigh_tridiagonal
from validation.cases.pairs import isolated
from validation.problem import Case, Outcome, Problem, Series, follow

EDGE = 3.0
SCREENING = 1.0


def energy(r, at_contact):
    """Zero from the edge on, as the force is."""

    def unshifted(r):
        return at_contact * np.exp((1 - r) / SCREENING) / r

    return unshifted(np.minimum(r, EDGE)) - unshifted(EDGE)


def debye_rate(h, at_contact):
    """In 3D, over 4π D a."""
    inside = quad(lambda r: math.exp(energy(r, at_contact)) / r**2, 1, EDGE)[0]
    return 1 / (math.exp(energy(1.0, at_contact)) / h + inside + 1 / EDGE)


def reacted_from_edge(dim, h, at_contact, times):
    """1 - S(t), by finite volumes in r and exactly in time."""
    faces = np.geomspace(1, EDGE + 10 * math.sqrt(max(times)), 801)
    r = np.sqrt(faces[1:] * faces[:-1])
    mass = np.exp(-energy(r, at_contact)) * np.diff(faces**dim) / dim
    conductance = np.exp(-energy(faces, at_contact)) * faces ** (dim - 1)
    conductance /= np.r_[r[0] - 1 + 1 / h, np.diff(r), math.inf]
    root = np.sqrt(mass)
    rates, modes = eigh_tridiagonal(
        (conductance[1:] + conductance[:-1]) / mass, -conductance[1:-1] / (root[1:] * root[:-1])
    )
    survival = (np.exp(-np.outer(times, rates)) * (root @ modes)) @ modes.T / root
    return np.array([1 - np.interp(EDGE, r, row) for row in survival])


def association(trial, dim, h, at_contact):
    count, duration = trial.sample(50_000), 6.4
    size, species = isolated(count, dim, duration, EDGE)
    force = {
        "kind": "pair",
        "species": ["A", "B"],
        "potential": "screened_coulomb",
        "contact_energy": at_contact,
        "debye_length": SCREENING,
        "cutoff": EDGE,
    }
    reactions = [{"equation": "A + B -> 0", "ka": ka_of(h, dim)}]
    sim = trial.start(
        size, species, reactions, forces=[force], duration=duration, exclusion="reactive"
    )
    times, left = follow(sim, duration, 8, lambda: sim.count("A"))
    exact = reacted_from_edge(dim, h, at_contact, times)
    curve = Series.of_shares(times, count - left, count, exact)
    return Outcome(curve, Series.of(*(column[-1] for column in curve)))


DEBYE = Case(
    "debye",
    tuple(
        Problem(
            f"{dim}D, h = {h:g}, {at_contact:+g} kT",
            partial(association, dim=dim, h=h, at_contact=at_contact),
            0.01 if h == math.inf else 0.0025,  # a finite h feels the error in the contact density
            (0.02, 0.08, 0.32) if (dim, at_contact) == (3, -2) else (),
            auto=0.4,
        )
        for dim, h, at_contact in (
            (3, math.inf, -2),
            (3, 1, -2),
            (3, math.inf, 1),
            (2, math.inf, -2),
        )
    ),
    bar=0.03,
    relative=True,
    axes=("time", "share reacted"),
)
