"""Particles that are made, switched or stopped somewhere in particular, far faster than a step.

Every ligand also decays, which makes each answer a steady one, and finite in 2D.
"""

import math
from functools import partial

import numpy as np
from factories import ball, ka_of, lattice
from scipy.integrate import quad
from scipy.special import k0, k1
from validation.problem import Case, Outcome, Problem, Series

STEP = 50.0
SWEEP = (0.5, 5, 50)
MARKER = ball(D=0, radius=0)


def wave(dim, rate, r):
    """The solution of the diffusion equation with decay that vanishes far away, and its slope."""
    q = math.sqrt(rate)
    if dim == 2:
        return k0(q * r), -q * k1(q * r)
    return math.exp(-q * r) / r, -(1 + q * r) * math.exp(-q * r) / r**2


def captured(dim, h, decay, distance):
    """The chance that a ligand reacts with a lone target before it decays."""
    value, slope = wave(dim, decay, 1.0)
    return wave(dim, decay, distance)[0] / (value - slope / h)


def far_apart(trial, count, dim, decay):
    return lattice(trial.sample(count), dim, spacing=20 + 9 / math.sqrt(decay))


def share_of(sim, marker, total, decay, exact):
    sim.advance_to(sim.time + math.ceil(9 / decay / STEP) * STEP)
    series = Series.of_shares(0, sim.count(marker), total, exact)
    return Outcome(series, series)


def sensor(trial, dim, h, distance, decay):
    """A point emits a ligand ten times in a step of 50, until it is spent."""
    sites, size = far_apart(trial, 8000, dim, decay)
    species = {
        "Source": ball(D=0, radius=0, positions=sites),
        "Sensor": ball(D=0, radius=1, positions=sites + distance * np.eye(dim)[0]),
        "L": ball(D=1, radius=0),
        "Bound": MARKER,
        "Lost": MARKER,
    }
    reactions = [
        {"equation": "Source -> Source + L", "k": 0.2},
        {"equation": "Source -> 0", "k": 0.02},
        {"equation": "L -> Lost", "k": decay},
        {"equation": "Sensor + L -> Sensor + Bound", "ka": ka_of(h, dim)},
    ]
    sim = trial.start(size, species, reactions, duration=200, exclusion="reactive")
    sim.advance_to(200)
    sim.set_rate(0, k=0)
    total = sum(map(sim.count, ("Bound", "Lost", "L")))
    return share_of(sim, "Bound", total, decay, captured(dim, h, decay, distance))


def rebinding(trial, dim, h, recovery, decay):
    """A spent enzyme recovers, with a fast by-product, and binds the product that it released."""
    sites, size = far_apart(trial, 50_000, dim, decay)
    species = {"ES": ball(positions=sites), "Spent": ball(D=0.3), "E": ball(D=0.3)}
    species |= {"P": ball(D=0.7), "W": ball(D=30, radius=0.1), "Bound": MARKER}
    reactions = [
        {"equation": "ES -> Spent + P", "k": 1},
        {"equation": "Spent -> E + W", "k": recovery},
        {"equation": "P -> 0", "k": decay},
        {"equation": "W -> 0", "k": 1},
        {"equation": "E + P -> Bound", "ka": ka_of(h, dim)},
    ]
    sim = trial.start(size, species, reactions, duration=10 * STEP)

    def recovering_at(r):
        density = wave(dim, recovery + decay, r)[0] / -wave(dim, recovery + decay, 1.0)[1]
        return recovery * density * r ** (dim - 1) * captured(dim, h, decay, r)

    return share_of(sim, "Bound", len(sites), decay, quad(recovering_at, 1, np.inf)[0])


def gate(trial, dim, opening, closing, decay):
    """A ligand starts 2 from a target that absorbs while it is open, and reflects while shut."""
    sites, size = far_apart(trial, 60_000, dim, decay)
    shut = round(len(sites) * closing / (opening + closing))
    species = {
        "Shut": ball(D=0, positions=sites[:shut]),
        "Open": ball(D=0, positions=sites[shut:]),
        "L": ball(D=1, positions=sites + 2 * np.eye(dim)[0]),
        "Bound": MARKER,
    }
    reactions = [
        {"equation": "Shut <-> Open", "kf": opening, "kr": closing},
        {"equation": "L -> 0", "k": decay},
        {"equation": "Open + L -> Bound", "ka": math.inf},
    ]
    sim = trial.start(size, species, reactions, duration=STEP)
    (slow, slow_slope), (fast, fast_slope) = (
        wave(dim, rate, 1.0) for rate in (decay, decay + opening + closing)
    )
    mean = wave(dim, decay, 2.0)[0] / (slow + closing / opening * fast * slow_slope / fast_slope)
    return share_of(sim, "Bound", len(sites), decay, mean)


def deposit(trial, dim, height):
    """A becomes immobile unless an absorbing wall takes it first. Its lifetime is 1."""
    count = trial.sample(100_000)
    species = {"A": ball(D=1, radius=0, positions=np.full((count, dim), height)), "B": MARKER}
    boundary = ["periodic"] * (dim - 1) + [["absorbing", "reflecting"]]
    reactions = [{"equation": "A -> B", "k": 1}]
    sim = trial.start([500] * dim, species, reactions, boundary=boundary, duration=STEP)
    return share_of(sim, "B", count, 1.0, -math.expm1(-height))


def case(name, measure, settings, **keys):
    problems = (
        Problem(
            f"{dim}D, {words}",
            partial(measure, dim=dim, **values),
            STEP,
            SWEEP if dim == 3 and k == 0 else (),
            **keys,
        )
        for dim in (3, 2)
        for k, (words, values) in enumerate(settings.items())
    )
    axes = "", "share of the particles"
    return Case(name, tuple(problems), 0.03, True, axes, has_pairs=False, has_baseline=False)


SENSOR = case(
    "sensor",
    sensor,
    {
        "h = 1, 3 away": {"h": 1, "distance": 3, "decay": 0.02},
        "h = inf, 1.5 away": {"h": math.inf, "distance": 1.5, "decay": 0.5},
    },
)
REBINDING = case(
    "rebinding",
    rebinding,
    {
        "h = 2, fast recovery": {"h": 2, "recovery": 10, "decay": 0.05},
        "h = inf, slow recovery": {"h": math.inf, "recovery": 0.3, "decay": 0.05},
    },
)
GATE = case(
    "gate",
    gate,
    {
        "open a fifth": {"opening": 0.25, "closing": 1.0, "decay": 0.2},
        "open half": {"opening": 0.1, "closing": 0.1, "decay": 0.05},
    },
    quick=0.05,
)
DEPOSIT = case("deposit", deposit, {"from 0.5": {"height": 0.5}, "from 2": {"height": 2.0}})
