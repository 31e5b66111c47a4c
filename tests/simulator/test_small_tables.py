"""The arrays that the step reads, through the functions that read them, against direct values."""

import math

import numba
import numpy as np
import pytest
from factories import ball, build

from greenbd.client import open_tables
from greenbd.simulator.engine.pairs import laws
from greenbd.simulator.engine.pairs.estimates import log_bound
from greenbd.simulator.engine.parameters import LONG_TAU, MIDPOINT_REACH
from greenbd.simulator.rules.ladder import SharedLadder, ladder_for
from greenbd.simulator.rules.resolution import P_REAC_BOUND
from greenbd.tablegen import evaluate

TAUS = [1e-5, 3e-3, 0.1, 2.0, 100.0, 800.0, 1e5]
MOVES = 200


def ladder_at(dim, tau):
    tables = open_tables()
    shared = ladder_for(build([1e5] * dim, {"A": ball()}), tables)
    shared.prepare_for(tables, np.array([tau]), laws.REACTS)
    return shared.struct, laws.law_at(tau)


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


def described(law, start, end):
    return [laws.describe(law, tuple(a), tuple(b)) for a, b in zip(start, end, strict=True)]


@pytest.mark.parametrize("tau", TAUS)
@pytest.mark.parametrize("dim", [2, 3])
def test_probabilities_are_within_a_thousandth(dim, tau):
    start, end = hitting_moves(dim, tau)
    ladder, law = ladder_at(dim, tau)
    moves = described(law, start, end)
    reflected = [laws.placed(law, laws.reflect(ladder, law, move)) for move in moves]
    R0, R, _, theta = np.array(reflected).T[:4]
    for h in (1e-6, *(laws.half_reactivity(dim, tau) * np.array([0.15, 1.6, 9]))):
        exact = evaluate("p_reac", dim=dim, R=R, R0=R0, theta=theta, tau=tau, h=h)
        read = [laws.reaction_probability(ladder, law, h, move) for move in reflected]
        assert np.abs(read / exact - 1).mean() < 1e-3
        if tau >= LONG_TAU:  # where encounters may be sampled
            assert exact.max() < P_REAC_BOUND[dim] * laws.efficiency(dim, tau, h)
    exact = evaluate("p_enc", dim=dim, tau=tau, **polar(start, end))
    read = [laws.encounter_probability(ladder, law, move) for move in moves]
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
    ladder, law = ladder_at(dim, tau)
    errors = []
    for move in described(law, *hitting_moves(dim, tau))[:30]:
        after = laws.reflect(ladder, law, move)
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


@pytest.mark.parametrize("h", [1e-3, 3.0, 200.0, math.inf])
@pytest.mark.parametrize(("dim", "tau"), [(2, 0.01), (3, 2.0), (2, 800.0)])
def test_reaction_times_follow_the_survival(dim, tau, h):
    ladder, law = ladder_at(dim, tau)
    levels = np.linspace(0.01, 0.99, 25)
    for gap in math.sqrt(tau) * np.array([0.01, 0.2, 1.0, 3.0]):
        whole = float(evaluate("reacted", dim=dim, R0=1 + gap, tau=tau, h=h))
        times = [laws.reaction_delay(ladder, law, h, laws.place_of(law, gap), u) for u in levels]
        cdf = evaluate("reacted", dim=dim, R0=1 + gap, tau=tau * np.array(times), h=h) / whole
        assert np.abs(cdf - levels).mean() < 2e-3


def test_an_absorbing_pair_in_contact_reacts_at_once():
    ladder, law = ladder_at(3, 2.0)
    assert laws.reaction_delay(ladder, law, math.inf, 0.0, 0.999) < 1e-9


def test_a_rung_is_kept_on_disk_and_made_again_if_it_is_damaged(tmp_path, monkeypatch):
    tables = open_tables()
    monkeypatch.setenv("GREENBD_CACHE", str(tmp_path))

    def fresh(source):
        ladder = SharedLadder(tables.checksum, 3, False, False)
        ladder.prepare(source, 20, laws.COLLIDES)
        first, last = ladder.struct.offsets[20 * laws.KINDS + np.array([0, laws.REACTION])]
        return ladder.struct.ready[20] and ladder.struct.tables[first:last].tobytes()

    made = fresh(tables)
    assert made and fresh(None) == made
    (path,) = tmp_path.glob("ladders/*/*")
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    assert not fresh(None) and fresh(tables) == made == fresh(None)
