"""A pair's Green's functions over any time, read from the ladder. Lengths are in contact distances.

The tables hold corrections to closed forms, in coordinates that scale with tau. So neighbouring
rungs differ little, and a move beyond a table's edge, which happens about once in 1e7 encounters,
is still close when it is read at the edge.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..parameters import Ladder, Pair
from ..toolkit.compiler import compiled, inlined
from ..toolkit.elementary import arccos, cos, log
from ..toolkit.randomness import child, direction, uniform
from ..toolkit.structs import F32
from ..toolkit.vectors import Vector, along, dot, norm, scaled, unit
from .interpolation import blend, read_block, read_sheet, split

Number = Any  # one in the step, and an array where its tables are made

LARGEST_TAU = 1e5  # that of the top rung
# There is a rung for each halving of tau, and another between those where the laws change form.
# The lowest serves all shorter times.
HALVINGS, FINE_FROM, FINE_TO = 37, 10, 23
RUNGS = HALVINGS + FINE_TO - FINE_FROM + 1
COLLIDES, REACTS = 1, 2  # how much of a rung is ready

# The tables of a rung. Gaps are |R - 1|, and a depth is 1 - R inside contact.
ENCOUNTER = 0  # (gap, start gap, angle): log p_enc, less its closed-form part
STRETCH = 1  # (fine gap, start gap): what reflection adds to a gap, in `stretch_unit`
TURN = 2  # (gap, start gap, angle): the factor that reflection puts on the angle
TURN_INSIDE = 3  # the same over (depth, start gap, angle)
RADIAL_CDF = 4  # (2, start gap, fine gap), where an encounter is drawn afresh
ANGULAR_CDF = 5  # (gap, start gap, fine angle), likewise
REACTION = 6  # (gap, start gap, angle, efficiency): p_reac over the efficiency
DELAY = 7  # (efficiency, root of the start gap, quantile): the root of the time of reaction
KINDS = 8

ANGLE_NODES = 25
DEPTH_NODES = 17
FINER = 4  # intervals along a fine axis, for each interval of the plain one
REACTION_NODES = 5  # at even efficiencies from 0. At 1 the table would hold 1
DELAY_NODES = 17  # evenly spaced in sqrt(1 - efficiency)
TIME_NODES = 65


class Law(NamedTuple):
    """A pair over some time. A gap x lies at `scale * (log(1 + bend * x) + slope * x)`.

    That runs from 0 to 1 as x goes to `span`, and resolves both contact and sqrt(tau).
    """

    tau: float
    scale: float
    bend: float
    slope: float
    span: float
    rung: float


class Move(NamedTuple):
    """A relative move in the tables' terms. A start inside contact counts as at contact."""

    R0: float
    R: float
    cosine: float
    angle: float
    start_place: float
    end_place: float  # of the gap |R - 1|
    angle_node: float


@compiled
def law_at(tau: float) -> Law:
    root = math.sqrt(tau)
    span, bend = 8.0 * root, 1.0 + 0.4 / root
    bent = math.log(1.0 + bend * span)
    halvings = math.log(LARGEST_TAU / tau) * (1.0 / math.log(2.0))
    rung = RUNGS - 1 - halvings - (min(max(halvings, FINE_FROM), FINE_TO) - FINE_FROM)
    return Law(tau, 1.0 / (1.7 * bent), bend, 0.7 * bent / span, span, max(rung, 0.0))


@inlined
def whole_law(pair: Pair) -> Law:
    return Law(pair.tau, pair.scale, pair.bend, pair.slope, pair.span, pair.rung)


@inlined
def law_over(pair: Pair, length: float) -> Law:
    return whole_law(pair) if length == 1.0 else law_at(pair.tau * length)


@inlined
def on_a_rung(law: Law, level: float) -> Law:
    """Take either rung by its weight. On average that interpolates, and it reads half as much."""
    return Law(law.tau, law.scale, law.bend, law.slope, law.span, np.floor(law.rung + level))


@inlined
def _rung_of(law: Law) -> tuple[int, float]:
    """The rung at or below a law, and the weight of the next."""
    rung = min(law.rung, RUNGS - 1.0)
    return int(rung), rung - int(rung)


@inlined
def missing_rung(ladder: Ladder, law: Law, need: int) -> int:
    """A rung that a law reads and that is not ready, or -1."""
    k, weight = _rung_of(law)
    above = k + (weight > 0.0)
    return k if ladder.ready[k] < need else above if ladder.ready[above] < need else -1


@inlined
def place_of(law: Law, gap: float) -> float:
    return law.scale * (log(1.0 + law.bend * gap) + law.slope * gap)


@inlined
def stretch_unit(span: float) -> float:
    return span / (8.0 + span)


@inlined
def half_reactivity(dim: int, tau: Number) -> Number:
    """About the h at which half of the pairs that touch within tau react."""
    flat = 1.128 * np.sqrt(tau)  # the mean time spent in contact with a plane
    return 1.0 + 1.0 / flat if dim == 3 else 1.0 / np.log1p(flat)


@inlined
def efficiency(dim: int, tau: Number, h: Number) -> Number:
    """h, on a scale from 0 to 1 along which p_reac is nearly a polynomial. h must not be 0."""
    return 1.0 / (1.0 + half_reactivity(dim, tau) / h)


@inlined
def widest_angle(tau: float, R: Number, R0: Number) -> Number:
    """The end of the tables' angular axis: a smooth minimum of pi and 5.7 standard deviations.

    A path that touches turns further than a free one with the same ends, as it passes close by.
    """
    inside = 0.5 * (R + 1.0 - np.abs(R - 1.0))  # the lesser of R and 1
    narrow = (np.pi / 8.0) ** 2 * (R * R + R0 * R0) * inside / (tau * (R + R0))
    return np.pi / np.sqrt(np.sqrt(np.sqrt(1.0 + narrow * narrow * narrow * narrow)))


@compiled
def _read_move(ladder: Ladder, rung: int, kind: int, move: Move) -> float:
    count = ladder.nodes[rung]
    table = ladder.offsets[rung * KINDS + kind]
    nodes = move.end_place * (count - 1), move.start_place * (count - 1), move.angle_node
    return read_block(ladder.tables, table, nodes, (count, count, ANGLE_NODES))


@inlined
def _between_rungs(ladder: Ladder, law: Law, kind: int, move: Move) -> float:
    k, weight = _rung_of(law)
    low = _read_move(ladder, k, kind, move)
    return blend(low, _read_move(ladder, k + 1, kind, move), weight) if weight else low


@inlined
def describe(law: Law, start: Vector, end: Vector) -> Move:
    R0, R = norm(start), norm(end)
    cosine = min(max(dot(start, end) / max(R0 * R, 1e-300), -1.0), 1.0)
    R0 = max(R0, 1.0)
    return placed(law, Move(R0, R, cosine, arccos(cosine), place_of(law, R0 - 1.0), 0.0, 0.0))


@inlined
def placed(law: Law, move: Move) -> Move:
    """Find a move's end along the tables' axes."""
    R0, R, cosine, angle, start_place, _, _ = move
    angle_node = angle / widest_angle(law.tau, R, R0) * (ANGLE_NODES - 1)
    return Move(R0, R, cosine, angle, start_place, place_of(law, abs(R - 1.0)), angle_node)


@inlined
def _ending(move: Move, R: float, angle: float) -> Move:
    """The same start with another end, which is not yet `placed`."""
    return Move(move.R0, R, cos(angle), angle, move.start_place, 0.0, 0.0)


@inlined
def log_encounter_probability(ladder: Ladder, law: Law, move: Move, log_A: float) -> float:
    """p_enc = A exp(table - (R - 1)(R0 - 1)(1 + cos) / 2 tau), A = (R + R0 - 1) / R R0 in 3D."""
    facing = 1.0 if ladder.radial else 0.5 * (1.0 + move.cosine)
    exponent = (move.R - 1.0) * (move.R0 - 1.0) * facing / law.tau
    return _between_rungs(ladder, law, ENCOUNTER, move) - exponent + log_A * (ladder.dim - 2)


@compiled
def encounter_probability(ladder: Ladder, law: Law, move: Move) -> float:
    if move.R <= 1.0 or move.R0 <= 1.0:
        return 1.0
    A = (move.R + move.R0 - 1.0) / (move.R * move.R0) if ladder.dim == 3 else 1.0
    return min(A * math.exp(log_encounter_probability(ladder, law, move, 0.0)), 1.0)


@inlined
def _lagrange(share: float, node: int) -> float:
    weight = 1.0
    for other in range(REACTION_NODES + 1):
        if other != node:
            weight *= (REACTION_NODES * share - other) * (1.0 / (node - other))
    return weight


@compiled
def _read_reaction(ladder: Ladder, rung: int, move: Move, weights: tuple[float, ...]) -> float:
    count, total = ladder.nodes[rung], 0.0
    end, end_weight = split(move.end_place * (count - 1), count)
    start, start_weight = split(move.start_place * (count - 1), count)
    angle, angle_weight = split(move.angle_node, ANGLE_NODES)
    for corner in range(4):
        node = ((end + (corner >> 1)) * count + start + (corner & 1)) * ANGLE_NODES + angle
        at, low, high = ladder.offsets[rung * KINDS + REACTION] + node * REACTION_NODES, 0.0, 0.0
        for layer in range(REACTION_NODES):
            low += weights[layer] * ladder.tables[at + layer]
            high += weights[layer] * ladder.tables[at + REACTION_NODES + layer]
        weight = end_weight if corner >> 1 else 1.0 - end_weight
        weight *= start_weight if corner & 1 else 1.0 - start_weight
        total += weight * blend(low, high, angle_weight)
    return total


@compiled
def reaction_probability(ladder: Ladder, law: Law, h: float, move: Move) -> float:
    """p_reac of a reflected and placed move, by Lagrange's polynomial in the efficiency."""
    if h == math.inf:
        return 1.0
    x = efficiency(ladder.dim, law.tau, h)
    weights = _lagrange(x, 0), _lagrange(x, 1), _lagrange(x, 2), _lagrange(x, 3), _lagrange(x, 4)
    k, weight = _rung_of(law)
    read = _read_reaction(ladder, k, move, weights)
    read = blend(read, _read_reaction(ladder, k + 1, move, weights), weight) if weight else read
    return x * (read + _lagrange(x, REACTION_NODES))


@inlined
def _stretch(ladder: Ladder, rung: int, move: Move) -> float:
    last, table = ladder.nodes[rung] - 1, ladder.offsets[rung * KINDS + STRETCH]
    row, node = FINER * last * move.end_place, last * move.start_place
    return read_sheet(ladder.tables, table, row, FINER * last + 1, node, last + 1)


@inlined
def _turn_inside(ladder: Ladder, rung: int, depth: float, move: Move) -> float:
    count, table = ladder.nodes[rung], ladder.offsets[rung * KINDS + TURN_INSIDE]
    nodes = depth * (DEPTH_NODES - 1), move.start_place * (count - 1), move.angle_node
    return read_block(ladder.tables, table, nodes, (DEPTH_NODES, count, ANGLE_NODES))


@compiled
def reflect(ladder: Ladder, law: Law, move: Move) -> Move:
    """Carry a free move that hit, of law G_free - G_abs, to one of law G_ref - G_abs.

    The move keeps its rank in |R - 1| and its rank in angle. At a flat wall this is the mirror,
    and at large tau it shifts the end by about one contact distance. Either way it disturbs the
    particles' other encounters far less than a fresh draw does.
    """
    k, weight = _rung_of(law)
    stretch = _stretch(ladder, k, move)
    stretch = blend(stretch, _stretch(ladder, k + 1, move), weight) if weight else stretch
    R = 1.0 + max(abs(move.R - 1.0) + stretch * stretch_unit(law.span), 0.0)
    if move.R >= 1.0:
        turn = _between_rungs(ladder, law, TURN, move)
    else:
        depth = (1.0 - move.R) / min(law.span, 1.0)
        turn = _turn_inside(ladder, k, depth, move)
        turn = blend(turn, _turn_inside(ladder, k + 1, depth, move), weight) if weight else turn
    return _ending(move, R, min(move.angle * turn, math.pi))


@compiled
def redraw(ladder: Ladder, law: Law, move: Move, seed: int) -> Move:
    """Draw a move from G_ref - G_abs that owes nothing to the proposal, as the paper does."""
    rung, weight = _rung_of(law)
    rung += uniform(seed, 3) < weight
    count, offsets = ladder.nodes[rung], ladder.offsets
    start, fine = move.start_place * (count - 1), FINER * (count - 1) + 1
    table, shape = offsets[rung * KINDS + RADIAL_CDF], (2, count, fine)
    place = _invert(ladder.tables, table, (0.0, start), shape, uniform(seed, 0))
    gap = 0.0
    for _ in range(12):  # Newton's method climbs this concave function from below
        gradient = law.scale * (law.bend / (1.0 + law.bend * gap) + law.slope)
        gap += (place - place_of(law, gap)) / gradient
    table, shape = (
        offsets[rung * KINDS + ANGULAR_CDF],
        (count, count, FINER * (ANGLE_NODES - 1) + 1),
    )
    fraction = _invert(ladder.tables, table, (place * (count - 1), start), shape, uniform(seed, 1))
    return _ending(move, 1.0 + gap, fraction * widest_angle(law.tau, 1.0 + gap, move.R0))


@compiled
def _invert(
    tables: F32, table: int, nodes: tuple[float, float], shape: tuple[int, int, int], level: float
) -> float:
    """The share of a CDF's last axis at which it reaches `level`."""
    low, high, below, above = 0, shape[2] - 1, 0.0, 1.0
    while high - low > 1:
        middle = (low + high) // 2
        value = read_block(tables, table, (nodes[0], nodes[1], float(middle)), shape)
        if value < level:
            low, below = middle, value
        else:
            high, above = middle, value
    return (low + (level - below) / (above - below)) / (shape[2] - 1)


@inlined
def separation_after(move: Move, start: Vector, guide: Vector) -> Vector:
    """The end of `move` from `start`, on the same side of that axis as `guide`."""
    axis = unit(start)
    sideways = along(guide, axis, -dot(guide, axis))
    square = dot(sideways, sideways)
    if square <= 1e-18 * dot(guide, guide):
        return scaled(axis, math.copysign(move.R, move.cosine))
    across = math.sqrt((1.0 - move.cosine**2) / square)
    return along(scaled(axis, move.R * move.cosine), sideways, move.R * across)


@compiled
def encounter_outcome(
    ladder: Ladder, law: Law, move: Move, start: Vector, end: Vector, seed: int
) -> tuple[Move, Vector]:
    """The reflected move of a pair that met, and its separation at the end."""
    if ladder.redraws:
        move, end = redraw(ladder, law, move, seed), direction(child(seed, 2), ladder.dim)
    else:
        move = reflect(ladder, law, move)
    return move, separation_after(move, start, end)


@inlined
def _delay_root(ladder: Ladder, rung: int, nodes: tuple[float, float, float]) -> float:
    table = ladder.offsets[rung * KINDS + DELAY]
    return read_block(ladder.tables, table, nodes, (DELAY_NODES, TIME_NODES, TIME_NODES))


@inlined
def _squared_node(value: float, nodes: int) -> float:
    """Among nodes at even squares, to interpolate linearly in the value, as a time's root is."""
    square = value * (nodes - 1) ** 2
    node = np.floor(math.sqrt(square))
    return node + (square - node * node) / (2.0 * node + 1.0)


@compiled
def reaction_delay(ladder: Ladder, law: Law, h: float, start_place: float, level: float) -> float:
    """The share of its time after which a pair that reacts does so, by the law 1 - S(t).

    The axes crowd their nodes where a start close to contact makes the law steep.
    """
    nodes = (
        _squared_node(1.0 - efficiency(ladder.dim, law.tau, h), DELAY_NODES),
        _squared_node(start_place, TIME_NODES),
        (1.0 - math.sqrt(1.0 - math.sqrt(level))) * (TIME_NODES - 1),
    )
    k, weight = _rung_of(law)
    root = _delay_root(ladder, k, nodes)
    return (root * (_delay_root(ladder, k + 1, nodes) / root) ** weight if weight else root) ** 2
