"""When, within a step, a path that is known to hit first did so."""

import math

from ..parameters import NONE, Pair, Rules
from ..toolkit.compiler import compiled
from ..toolkit.randomness import child, normal_vector, uniform
from ..toolkit.vectors import Vector, add, along, norm, scaled
from .laws import describe, encounter_probability

_MOST_TRIES = 100_000


@compiled
def flat_passage(before: float, after: float, variance: float, seed: int) -> float:
    """The share of its time that a Brownian bridge takes to reach a plane.

    `before` and `after` are its ends' distances from the plane. The odds t / (1 - t) are
    inverse Gaussian, and are drawn by the method of Michael, Schucany and Haas.
    """
    if before <= 0.0:
        return 0.0
    mean = before / max(abs(after), 1e-12 * before)
    half = 0.5 * mean * normal_vector(child(seed, 0), 2)[0] ** 2 * variance / before**2
    root = 1.0 + half + math.sqrt(half * (half + 2.0))
    odds = mean / root if uniform(seed, 1) * (root + 1.0) < root else mean * root
    return odds / (1.0 + odds)


@compiled
def bisect_passage(rules: Rules, pair: Pair, start: Vector, end: Vector, seed: int) -> float:
    """The time of first contact, by the bisection of arXiv:1107.0270, appendix.

    Each midpoint is redrawn until one of its halves has an encounter. The last interval is
    treated as a flat wall. Returns NONE for a move so unlikely to hit that no midpoint is found.
    """
    time, length, tries = 0.0, 1.0, 0
    while pair.half != NONE:
        half = rules.pairs[pair.half]
        tries += 1
        if tries > _MOST_TRIES:
            return NONE
        draw = child(seed, tries)
        noise = normal_vector(child(draw, 0), rules.dim)
        middle = along(scaled(add(start, end), 0.5), noise, math.sqrt(half.tau))
        if uniform(draw, 1) < encounter_probability(rules, half, describe(half, start, middle)):
            pair, end, length = half, middle, 0.5 * length
        elif uniform(draw, 2) < encounter_probability(rules, half, describe(half, middle, end)):
            pair, start, length = half, middle, 0.5 * length
            time += length
    last = flat_passage(norm(start) - 1.0, norm(end) - 1.0, 2.0 * pair.tau, child(seed, 0))
    return time + length * last
