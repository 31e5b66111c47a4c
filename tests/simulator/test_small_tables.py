"""The arrays that the step reads, through the functions that read them, against direct values."""

import math

import numba
import numpy as np
import pytest
from factories import ball, build, ka_of

from greenbd.client import open_tables
from greenbd.simulator.engine.neighbors.prefilter import log_bound
from greenbd.simulator.engine.pairs import laws
from greenbd.simulator.rules.assembly import assemble_rules
from greenbd.simulator.rules.groups import MIDPOINT_REACH
from greenbd.simulator.rules.pairs import Pairs
from greenbd.tablegen import evaluate

TAUS = [1e-5, 3e-3, 0.1, 2.0, 800.0, 1e5]
MOVES = 200


def rules_for(dim, tau, h):
    reactions = [{"equation": "A + B -> 0", "ka": ka_of(h, dim)}]
    model = build([1e5] * dim, {"A": ball(), "B": ball()}, reactions, exclusion="reactive")
    rules = assemble_rules(Pairs.of(model), tau, open_tables())
    return rules, rules.pairs.view(np.recarray)[0]


def free_moves(dim, tau, count, seed=1):
    """Starts that are uniform in space out to 7 sqrt(tau), and their free ends."""
    rng = np.random.default_rng(seed)
    start, move = np.zeros((2, count, 3))
    start[:, 0] = rng.uniform(1, (1 + 7 * math.sqrt(tau)) ** dim, count) ** (1 / dim)
    move[:, :dim] = rng.normal(0, math.sqrt(2 * tau), (count, dim))
    return start, start + move


def polar(start, end):
    R = np.linalg.norm(end, axis=1)
    return {"R": R, "R0": start[:, 0], "theta": np.arctan2(np.hypot(*end.T[1:]), end[:, 0])}


def hitting_moves(dim, tau):
    """Moves drawn in proportion to their chance of an encounter."""
    start, end = free_moves(dim, tau, 20_000)
    chance = open_tables().lookup("p_enc", dim=dim, tau=tau, **polar(start, end))
    chosen = np.random.default_rng(2).choice(len(chance), MOVES, p=chance / chance.sum())
    return start[chosen], end[chosen]


def described(pair, start, end):
    return [laws.describe(pair, tuple(a), tuple(b)) for a, b in zip(start, end, strict=True)]


@pytest.mark.parametrize("tau", TAUS)
@pytest.mark.parametrize("dim", [2, 3])
def test_probabilities_are_within_a_thousandth(dim, tau):
    start, end = hitting_moves(dim, tau)
    for h in (1e-6, 1 / math.sqrt(tau) + 1):
        rules, pair = rules_for(dim, tau, h)
        moves = described(pair, start, end)
        reflected = [laws.reflect(rules, pair, move) for move in moves]
        R0, R, _, theta = np.array(reflected).T[:4]
        exact = evaluate("p_reac", dim=dim, R=R, R0=R0, theta=theta, tau=tau, h=h)
        read = [laws.reaction_probability(rules, pair, move) for move in reflected]
        assert np.abs(read / exact - 1).mean() < 1e-3
    exact = evaluate("p_enc", dim=dim, tau=tau, **polar(start, end))
    read = [laws.encounter_probability(rules, pair, move) for move in moves]
    assert np.abs(read / exact - 1).mean() < 1e-3


def hit_density(dim, tau, R, R0, theta):
    """G_free - G_abs, per unit distance and angle."""
    place = {"dim": dim, "R0": R0, "tau": tau}
    free = np.exp(-(R**2 + R0**2 - 2 * R * R0 * np.cos(theta)) / (4 * tau))
    p_enc = evaluate("p_enc", R=np.maximum(R, 1), theta=theta, **place)
    return free * p_enc * R ** (dim - 1) * np.sin(theta) ** (dim - 2)


def integral(function, low, high, order=32):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = (high - low) / 2
    return half * (weights @ function(low + half * (nodes + 1)))


def ranks_among_hits(dim, tau, move):
    """A move's ranks in |R - 1| and in angle, by quadrature of direct values."""
    gap, span = abs(move.R - 1), 9 * math.sqrt(tau)

    def shell(R):
        place = {"dim": dim, "R0": move.R0, "tau": tau}
        p_enc = evaluate("p_enc", R=np.maximum(R, 1), **place)
        return evaluate("free", R=R, **place) * p_enc * R ** (dim - 1)

    def within(gap):
        outside = integral(lambda u: shell(np.exp(u)) * np.exp(u), 0, math.log1p(gap))
        return outside + integral(shell, max(1 - gap, 0), 1)

    def up_to(angle):
        return integral(lambda theta: hit_density(dim, tau, move.R, move.R0, theta), 0, angle)

    widest = min(math.pi, 10 * math.sqrt(tau / (move.R * move.R0)))
    return within(gap) / within(span), up_to(move.angle) / up_to(widest)


@pytest.mark.parametrize("tau", TAUS[1:])
@pytest.mark.parametrize("dim", [2, 3])
def test_reflection_keeps_both_ranks(dim, tau):
    rules, pair = rules_for(dim, tau, 1.0)
    errors = []
    for move in described(pair, *hitting_moves(dim, tau))[:30]:
        after = laws.reflect(rules, pair, move)
        place = {"dim": dim, "R": after.R, "R0": after.R0, "tau": tau}
        ranks = evaluate("radial_cdf", **place), evaluate("angular_cdf", theta=after.angle, **place)
        errors.append(np.subtract(ranks, ranks_among_hits(dim, tau, move)))
    assert np.abs(errors).mean(axis=0).max() < 1e-3


@numba.njit
def bounds(start, end, tau, solid):
    logs = np.empty(len(start))
    for k in range(len(start)):
        ends = (start[k, 0], start[k, 1], start[k, 2]), (end[k, 0], end[k, 1], end[k, 2])
        logs[k] = log_bound(ends[0], ends[1], tau, np.float32(1e-6), solid, False)
    return np.exp(logs)


@pytest.mark.parametrize("tau", TAUS)
@pytest.mark.parametrize("dim", [2, 3])
def test_the_search_and_the_prefilter_lose_next_to_nothing(dim, tau):
    start, end = free_moves(dim, tau, 100_000)
    chance = open_tables().lookup("p_enc", dim=dim, tau=tau, **polar(start, end))
    beyond = np.linalg.norm(start + end, axis=1) / 2 > 1 + MIDPOINT_REACH * math.sqrt(tau)
    assert chance[beyond].sum() < 5e-4 * chance.sum()
    bound = bounds(start.astype(np.float32), end.astype(np.float32), np.float32(tau), dim == 3)
    assert (chance <= bound + 1e-4).all()
    assert bound.sum() < 8 * chance.sum()


@pytest.mark.parametrize("h", [1e-3, 3.0, math.inf])
@pytest.mark.parametrize(("dim", "tau"), [(2, 0.01), (3, 2.0), (2, 800.0)])
def test_reaction_times_follow_the_survival(dim, tau, h):
    rules, pair = rules_for(dim, tau, h)
    levels = np.linspace(0.01, 0.99, 25)
    for gap in math.sqrt(tau) * np.array([0.01, 0.2, 1.0, 3.0]):
        whole = float(evaluate("reacted", dim=dim, R0=1 + gap, tau=tau, h=h))
        assert laws.reacted_within_step(rules, pair, gap) == pytest.approx(whole, rel=1e-3)
        times = [laws.reaction_delay(rules, pair, laws.node_of(pair, gap), u) for u in levels]
        cdf = evaluate("reacted", dim=dim, R0=1 + gap, tau=tau * np.array(times), h=h) / whole
        assert np.abs(cdf - levels).mean() < 2e-3
