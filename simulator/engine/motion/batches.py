"""Whole steps of pairs that share no particle, away from any wall, taken a stage at a time.

One encounter is a long chain of roots and table reads. Many side by side fill the processor.
"""

from ..boundaries import Contact, nearest_move
from ..neighbors.prefilter import members_of
from ..pairs.laws import (
    Law,
    Move,
    describe,
    log_encounter_probability,
    on_a_rung,
    reflect,
    separation_after,
    whole_law,
)
from ..particles.columns import step_of, unmark
from ..particles.state import PAIRED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.elementary import log
from ..toolkit.structs import F64
from ..toolkit.vectors import Vector
from ..world import World, next_uniform
from .meeting import conclude, level_of, pair_of
from .state import BATCH_PAIRS as ROW

# The first rows of a law, the two separations, a move, the reflected end, and the level.
_LAW, _START, _END, _MOVE, _AFTER, _LEVEL = (row * ROW for row in (0, 6, 9, 12, 19, 22))


@inlined
def _vector(rows: F64, at: int) -> Vector:
    return rows[at], rows[at + ROW], rows[at + 2 * ROW]


@inlined
def _store(rows: F64, at: int, vector: Vector) -> None:
    rows[at], rows[at + ROW], rows[at + 2 * ROW] = vector


@inlined
def _law(rows: F64, k: int) -> Law:
    tau, scale, bend = _vector(rows, _LAW + k)
    slope, span, rung = _vector(rows, _LAW + 3 * ROW + k)
    return Law(tau, scale, bend, slope, span, rung)


@inlined
def _move(rows: F64, k: int) -> Move:
    R0, R, cosine = _vector(rows, _MOVE + k)
    angle, start_place, end_place = _vector(rows, _MOVE + 3 * ROW + k)
    return Move(R0, R, cosine, angle, start_place, end_place, rows[_MOVE + 6 * ROW + k])


@compiled
def run_batch(world: World, count: int) -> None:
    """Test the pairs in `motion.batch`, and conclude the encounters."""
    _gather(world, count)
    describe_all(world.motion.rows, count)
    met = _test(world, count)
    _reflect(world, met)
    _conclude(world, met)


@compiled
def _gather(world: World, count: int) -> None:
    particles, rows = world.particles, world.motion.rows
    for k in range(count):
        i, j = members_of(world.motion.batch[k])
        unmark(particles, i, PAIRED)
        unmark(particles, j, PAIRED)
        pair = pair_of(world, i, j)
        law = on_a_rung(whole_law(pair), next_uniform(world))
        own, other = step_of(particles, i), step_of(particles, j)
        start, end = nearest_move(world.rules, own, other, pair.contact)
        _store(rows, _LAW + k, (law.tau, law.scale, law.bend))
        _store(rows, _LAW + 3 * ROW + k, (law.slope, law.span, law.rung))
        _store(rows, _START + k, start)
        _store(rows, _END + k, end)
        rows[_LEVEL + k] = level_of(world, i, j)


@compiled
def describe_all(rows: F64, count: int) -> None:
    for k in range(min(count, ROW)):
        move = describe(_law(rows, k), _vector(rows, _START + k), _vector(rows, _END + k))
        _store(rows, _MOVE + k, (move.R0, move.R, move.cosine))
        _store(rows, _MOVE + 3 * ROW + k, (move.angle, move.start_place, move.end_place))
        rows[_MOVE + 6 * ROW + k] = move.angle_node
        dilution = (move.R + move.R0 - 1.0) / (move.R * move.R0)
        rows[_AFTER + k], rows[_LEVEL + k] = log(max(dilution, 1e-30)), log(rows[_LEVEL + k])


@compiled
def _test(world: World, count: int) -> int:
    """List the pairs that met in `motion.met`, and count them."""
    rows, ladder, met = world.motion.rows, world.rules.ladder, 0
    for k in range(count):
        move = _move(rows, k)
        chance = log_encounter_probability(ladder, _law(rows, k), move, rows[_AFTER + k])
        world.motion.met[met] = k
        met += (min(move.R, move.R0) <= 1.0) | (chance > rows[_LEVEL + k])
    return met


@compiled
def _reflect(world: World, met: int) -> None:
    rows = world.motion.rows
    for entry in range(met):
        k = world.motion.met[entry]
        after = reflect(world.rules.ladder, _law(rows, k), _move(rows, k))
        _store(rows, _AFTER + k, (after.R, after.cosine, after.angle))


@compiled
def _conclude(world: World, met: int) -> None:
    particles, rows = world.particles, world.motion.rows
    for entry in range(met):
        k = world.motion.met[entry]
        (i, j), move = members_of(world.motion.batch[k]), _move(rows, k)
        contact = Contact(0, 1.0, _vector(rows, _START + k), _vector(rows, _END + k), move)
        R, cosine, angle = _vector(rows, _AFTER + k)
        after = Move(move.R0, R, cosine, angle, move.start_place, 0.0, 0.0)
        end = separation_after(after, contact.start, contact.end)
        steps = (step_of(particles, i), 0), (step_of(particles, j), 0)
        sampled = pair_of(world, i, j).sampling
        conclude(world, i, j, (0.0, 1.0), _law(rows, k), steps, contact, (after, end), sampled)
