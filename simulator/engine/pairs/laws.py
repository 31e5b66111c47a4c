"""A pair's Green's functions, read from its small tables. Lengths are in contact distances.

A move beyond a table's edge, which happens about once in 1e7 encounters, is read at the edge.
The tables hold corrections to closed forms, so that this is still close.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..parameters import ANGLE_NODES, DEPTH_NODES, FINER, NONE, TIME_NODES, Pair, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, direction, uniform
from ..toolkit.structs import F32
from ..toolkit.vectors import Vector, along, dot, norm, scaled, unit

Length = Any  # a number in the step, and an array where its tables are made


class Move(NamedTuple):
    """A relative move in the tables' terms. A start inside contact counts as at contact."""

    R0: float
    R: float
    cosine: float
    angle: float
    start_node: float
    end_node: float  # of the gap |R - 1|
    angle_node: float


@inlined
def node_of(pair: Pair, gap: float) -> float:
    return pair.scale * (math.log(1.0 + pair.bend * gap) + pair.slope * gap)


@inlined
def widest_angle(tau: float, R: Length, R0: Length) -> Length:
    """The end of the tables' angular axis: a smooth minimum of pi and 5.7 standard deviations.

    A path that touches turns further than a free one with the same ends, as it passes close by.
    """
    narrow = (np.pi / 8.0) ** 2 * (R * R + R0 * R0) * np.minimum(R, 1.0) / (tau * (R + R0))
    return np.pi / np.sqrt(np.sqrt(np.sqrt(1.0 + narrow**4)))


@inlined
def _split(node: float, nodes: int) -> tuple[int, float]:
    whole = min(int(node), nodes - 2)
    return whole, min(node - whole, 1.0)


@inlined
def _blend(low: float, high: float, weight: float) -> float:
    return low + weight * (high - low)


@inlined
def read_line(tables: F32, table: int, node: float, nodes: int) -> float:
    k, weight = _split(node, nodes)
    return _blend(tables[table + k], tables[table + k + 1], weight)


@inlined
def read_sheet(tables: F32, table: int, row: float, rows: int, node: float, nodes: int) -> float:
    k, weight = _split(row, rows)
    low = read_line(tables, table + k * nodes, node, nodes)
    return _blend(low, read_line(tables, table + (k + 1) * nodes, node, nodes), weight)


@compiled
def read_block(
    tables: F32, table: int, nodes: tuple[float, float, float], shape: tuple[int, int, int]
) -> float:
    k, weight = _split(nodes[0], shape[0])
    sheet = shape[1] * shape[2]
    low = read_sheet(tables, table + k * sheet, nodes[1], shape[1], nodes[2], shape[2])
    high = read_sheet(tables, table + (k + 1) * sheet, nodes[1], shape[1], nodes[2], shape[2])
    return _blend(low, high, weight)


@compiled
def read_gap(rules: Rules, pair: Pair, table: int, gap: float) -> float:
    return read_line(rules.tables, table, FINER * node_of(pair, gap), FINER * (pair.nodes - 1) + 1)


@inlined
def _read_move(rules: Rules, pair: Pair, table: int, move: Move) -> float:
    nodes = move.end_node, move.start_node, move.angle_node
    return read_block(rules.tables, table, nodes, (pair.nodes, pair.nodes, ANGLE_NODES))


@compiled
def describe(pair: Pair, start: Vector, end: Vector) -> Move:
    R0, R = norm(start), norm(end)
    cosine = min(max(dot(start, end) / max(R0 * R, 1e-300), -1.0), 1.0)
    R0 = max(R0, 1.0)
    return _move(pair, R0, node_of(pair, R0 - 1.0), R, cosine, math.acos(cosine))


@inlined
def _move(pair: Pair, R0: float, start_node: float, R: float, cosine: float, angle: float) -> Move:
    angle_node = angle / widest_angle(pair.tau, R, R0) * (ANGLE_NODES - 1)
    return Move(R0, R, cosine, angle, start_node, node_of(pair, abs(R - 1.0)), angle_node)


@compiled
def encounter_probability(rules: Rules, pair: Pair, move: Move) -> float:
    """p_enc = A exp(table - (R - 1)(R0 - 1)(1 + cos) / 2 tau), A = (R + R0 - 1) / R R0 in 3D."""
    if move.R <= 1.0 or move.R0 <= 1.0:
        return 1.0
    facing = 1.0 if rules.radial else 0.5 * (1.0 + move.cosine)
    exponent = (move.R - 1.0) * (move.R0 - 1.0) * facing / pair.tau
    chance = math.exp(_read_move(rules, pair, pair.encounter, move) - exponent)
    if rules.dim == 3:
        chance *= (move.R + move.R0 - 1.0) / (move.R * move.R0)
    return min(chance, 1.0)


@inlined
def reaction_probability(rules: Rules, pair: Pair, move: Move) -> float:
    """p_reac of a reactive pair, for a move that has been reflected."""
    return 1.0 if pair.reaction == NONE else _read_move(rules, pair, pair.reaction, move)


@compiled
def reflect(rules: Rules, pair: Pair, move: Move) -> Move:
    """Carry a free move that hit, of law G_free - G_abs, to one of law G_ref - G_abs.

    The move keeps its rank in |R - 1| and its rank in angle. At a flat wall this is the mirror,
    and at large tau it shifts the end by about one contact distance. Either way it disturbs the
    particles' other encounters far less than a fresh draw does.
    """
    fine = FINER * (pair.nodes - 1) + 1
    stretch = read_sheet(
        rules.tables, pair.stretch, FINER * move.end_node, fine, move.start_node, pair.nodes
    )
    R = 1.0 + max(abs(move.R - 1.0) + stretch * pair.span, 0.0)
    if move.R >= 1.0:
        turn = _read_move(rules, pair, pair.turn, move)
    else:
        depth = (1.0 - move.R) / min(pair.span, 1.0) * (DEPTH_NODES - 1)
        nodes, shape = (
            (depth, move.start_node, move.angle_node),
            (DEPTH_NODES, pair.nodes, ANGLE_NODES),
        )
        turn = read_block(rules.tables, pair.turn_inside, nodes, shape)
    angle = min(move.angle * turn, math.pi)
    return _move(pair, move.R0, move.start_node, R, math.cos(angle), angle)


@compiled
def redraw(rules: Rules, pair: Pair, move: Move, seed: int) -> Move:
    """Draw a move from G_ref - G_abs that owes nothing to the proposal, as the paper does."""
    fine = FINER * (pair.nodes - 1) + 1
    nodes, shape = (0.0, move.start_node), (2, pair.nodes, fine)
    node = _invert(rules.tables, pair.radial_cdf, nodes, shape, uniform(seed, 0)) / FINER
    gap = 0.0
    for _ in range(12):  # Newton's method climbs this concave function from below
        gradient = pair.scale * (pair.bend / (1.0 + pair.bend * gap) + pair.slope)
        gap += (node - node_of(pair, gap)) / gradient
    fine = FINER * (ANGLE_NODES - 1) + 1
    nodes, shape = (node, move.start_node), (pair.nodes, pair.nodes, fine)
    fraction = _invert(rules.tables, pair.angular_cdf, nodes, shape, uniform(seed, 1)) / (fine - 1)
    angle = fraction * widest_angle(pair.tau, 1.0 + gap, move.R0)
    return _move(pair, move.R0, move.start_node, 1.0 + gap, math.cos(angle), angle)


@compiled
def _invert(
    tables: F32, table: int, nodes: tuple[float, float], shape: tuple[int, int, int], level: float
) -> float:
    """The node along a CDF's last axis at which it reaches `level`."""
    low, high, below, above = 0, shape[2] - 1, 0.0, 1.0
    while high - low > 1:
        middle = (low + high) // 2
        value = read_block(tables, table, (nodes[0], nodes[1], float(middle)), shape)
        if value < level:
            low, below = middle, value
        else:
            high, above = middle, value
    return low + (level - below) / (above - below)


@compiled
def separation_after(move: Move, start: Vector, guide: Vector) -> Vector:
    """The end of `move` from `start`, on the same side of that axis as `guide`."""
    axis = unit(start)
    sideways = along(guide, axis, -dot(guide, axis))
    if norm(sideways) <= 1e-9 * norm(guide):
        return scaled(axis, math.copysign(move.R, move.cosine))
    sine = math.sqrt(1.0 - move.cosine**2)
    return along(scaled(axis, move.R * move.cosine), unit(sideways), move.R * sine)


@compiled
def encounter_outcome(
    rules: Rules, pair: Pair, move: Move, start: Vector, end: Vector, seed: int
) -> tuple[Move, Vector]:
    """The reflected move of a pair that met, and its separation at the end."""
    if pair.radial_cdf == NONE:
        move = reflect(rules, pair, move)
    else:
        move, end = redraw(rules, pair, move, seed), direction(child(seed, 2), rules.dim)
    return move, separation_after(move, start, end)


@compiled
def reacted_within_step(rules: Rules, pair: Pair, gap: float) -> float:
    """1 - S after one step from a gap."""
    return math.exp(read_gap(rules, pair, pair.reacted, gap) - gap * gap / (4.0 * pair.tau))


@compiled
def reaction_delay(rules: Rules, pair: Pair, start_node: float, level: float) -> float:
    """The time of a reaction that falls within one step, of law 1 - S(t), from a uniform level.

    Both axes crowd their nodes where a start close to contact makes the law steep.
    """
    square = start_node / (pair.nodes - 1) * (TIME_NODES - 1) ** 2
    row = np.floor(math.sqrt(square))
    row += (square - row * row) / (2.0 * row + 1.0)  # linear in the gap, as the root of the time is
    node = (1.0 - math.sqrt(1.0 - math.sqrt(level))) * (TIME_NODES - 1)
    return read_sheet(rules.tables, pair.delay, row, TIME_NODES, node, TIME_NODES) ** 2
