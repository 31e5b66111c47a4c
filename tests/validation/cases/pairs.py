"""Pairs so far from each other that each is alone."""

import math
from functools import partial

import numpy as np
from factories import ball, ka_of, lattice
from validation.problem import Case, Outcome, Problem, Series, advance, follow, steps_in

from greenbd.tablegen import evaluate
from greenbd.tablegen.functions.reversible import bound_probability

ESCAPE = 0.04  # the probability, in a step of 1, that a complex comes apart for the rest of it
CONTACT = 1 + 1e-6  # clear of rounding


def isolated(count, dim, duration, distance=None):
    """A box, and pairs of A and B at a distance or, without one, their complexes C."""
    sites, size = lattice(count, dim, 8 + 14 * math.sqrt(duration))
    species = {"A": ball(D=0.75), "B": ball(D=0.25), "C": ball(D=0.1)}
    if distance is None:
        species["C"] = ball(D=0.1, positions=sites)
    else:
        species["A"] = ball(D=0.75, positions=sites)
        species["B"] = ball(D=0.25, positions=sites + distance * np.eye(dim)[0])
    return size, species


def reversible(trial, dim, h, distance):
    count, duration = trial.sample(100_000), 32
    Kd = ESCAPE / float(evaluate("volume", dim=dim, tau=1.0, h=h))
    reactions = [{"equation": "A + B <-> C", "ka": ka_of(h, dim), "Kd": Kd}]
    size, species = isolated(count, dim, duration, distance)
    sim = trial.start(size, species, reactions, duration=duration)
    times, bound = follow(sim, duration, 32, lambda: sim.count("C"))
    exact = bound_probability(dim, tau=times, h=h, delta_over_h=ka_of(Kd, dim), R0=distance)
    series = Series.of_shares(times, bound, count, exact)
    return Outcome(series, series)


def exchange(trial, dim, forward, backward):
    """If C + D moves like A + B, their imbalance decays like a pair with h = forward + backward."""
    count, duration, distance, h = trial.sample(100_000), 16, 1.2, forward + backward
    size, species = isolated(count, dim, duration, distance)
    species |= {"C": ball(D=0.75), "D": ball(D=0.25)}
    rates = {"kf": ka_of(forward, dim), "kr": ka_of(backward, dim)}
    sim = trial.start(size, species, [{"equation": "A + B <-> C + D", **rates}], duration=duration)
    times, swapped = follow(sim, duration, 16, lambda: sim.count("C"))
    exact = forward / h * evaluate("reacted", dim=dim, R0=distance, tau=times, h=h)
    series = Series.of_shares(times, swapped, count, exact)
    return Outcome(series, series)


def event_times(trial, dim, h):
    count, duration, distance = trial.sample(200_000), 4, 1.5
    size, species = isolated(count, dim, duration, distance)
    reactions = [{"equation": "A + B -> C", "ka": ka_of(h, dim)}]
    sim = trial.start(size, species, reactions, duration=duration, events=True)
    advance(sim, steps_in(sim, duration), sim.dt)
    times = duration * np.linspace(0, 1, 17)[1:] ** 2
    reacted = np.searchsorted(np.sort(np.asarray(sim.events()["time"])), times)
    exact = evaluate("reacted", dim=dim, R0=distance, tau=times, h=h)
    series = Series.of_shares(times, reacted, count, exact)
    return Outcome(series, series)


REVERSIBLE = Case(
    "reversible",
    tuple(
        Problem(
            f"{dim}D, h = {h:g}, from {'contact' if distance else 'bound'}",
            partial(reversible, dim=dim, h=h, distance=distance),
            1.0,
            (0.25, 1, 4, 16) if h == 1 else (),
        )
        for dim in (3, 2)
        for h, distance in ((1, None), (1, CONTACT), (10, CONTACT), (math.inf, None))
    ),
    bar=0.01,
    relative=False,
    axes=("time", "share bound"),
)

EXCHANGE = Case(
    "exchange",
    tuple(
        Problem(
            f"{dim}D, h = {forward:g} and {backward:g}",
            partial(exchange, dim=dim, forward=forward, backward=backward),
            1.0,
            (0.25, 1, 4, 16) if forward == 1 else (),
        )
        for dim in (3, 2)
        for forward, backward in ((1, 0.5), (10, 20))
    ),
    bar=0.01,
    relative=False,
    axes=("time", "share that is C + D"),
)

EVENTS = Case(
    "events",
    tuple(
        Problem(f"{dim}D, h = {h:g}", partial(event_times, dim=dim, h=h), 4.0, (0.25, 1, 4))
        for dim in (3, 2)
        for h in (1, math.inf)
    ),
    bar=0.005,
    relative=False,
    axes=("time", "share logged by then"),
)
