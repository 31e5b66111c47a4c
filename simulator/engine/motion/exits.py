"""What a lone path meets: absorbing walls, and surfaces that take it or let it through."""

import math

from ..boundaries import NEVER, exit_time
from ..events.queue import schedule, set_spots
from ..events.state import EXIT, TOUCH
from ..parameters import NONE
from ..particles.columns import anchor_of, end_of, is_enclosed, move_of, species_of, start_of
from ..particles.state import TRACKED
from ..surfaces.spots import Spot, compartment_beside
from ..surfaces.touches import Piece, first_touch
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child
from ..toolkit.vectors import Vector
from ..world import TOUCHES, WALLS, World


@compiled
def schedule_exits(world: World) -> None:
    """Like `schedule_touches`, for the particles that take the step whole."""
    particles, stream = world.particles, child(world.step_seed, WALLS)
    for i in range(particles.count):
        if not particles.marks[i] & TRACKED:
            seed = child(stream, particles.ids[i])
            schedule_exit(world, i, (0.0, 1.0), start_of(particles, i), end_of(world, i), seed)


@inlined
def schedule_exit(
    world: World, i: int, times: tuple[float, float], start: Vector, end: Vector, seed: int
) -> None:
    length = times[1] - times[0]
    variance = world.rules.species[world.particles.species[i]].spread ** 2 * length
    share = exit_time(world.rules, start, end, variance, seed)
    if share != NEVER and not is_enclosed(world, i):
        schedule(world, EXIT, times[0] + share * length, i, NONE)


@compiled
def schedule_touches(world: World) -> None:
    particles, stream = world.particles, child(world.step_seed, TOUCHES)
    for i in range(particles.count):
        kind = world.rules.species[particles.species[i]]
        if kind.first_touch < kind.last_touch and not particles.marks[i] & TRACKED:
            seed = child(stream, particles.ids[i])
            schedule_touch(world, i, (0.0, 1.0), move_of(particles, i), seed)


@compiled
def schedule_touch(
    world: World, i: int, times: tuple[float, float], move: Vector, seed: int
) -> None:
    """For a move from the particle's anchor."""
    rules, species, length = world.rules, species_of(world.particles, i), times[1] - times[0]
    piece = Piece(species, length, 0.5 * rules.species[species].spread ** 2 * length)
    touch = first_touch(rules, piece, anchor_of(world, i), move, seed)
    if touch.share != NEVER:
        event = schedule(world, TOUCH, times[0] + touch.share * length, i, NONE)
        event.channel, event.spread, wall = touch.channel, math.sqrt(2.0 * piece.travel), touch.spot
        domain = compartment_beside(rules, wall.domain, rules.channels[touch.channel].side)
        set_spots(event, Spot(wall.point, domain), wall)
