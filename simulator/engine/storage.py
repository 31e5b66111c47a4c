"""Allocating a world's arrays, and growing them when a step asks for more."""

import numpy as np

from .motion.state import BATCH_PAIRS, BATCH_ROWS
from .neighbors.state import BATCH, FEWEST_LINKED, LISTED_WORDS, PREFILTER_ROWS, QUERIES, RUN_ROWS
from .parameters import NONE
from .particles.state import BLOCK
from .paths.knots import SPARE_KNOTS
from .toolkit.intrinsics import LANES
from .world import DRIFTED, RUNNING, UNSTARTED, World

_LASTING = ("x", "y", "z", "ids", "species")
BYTES_PER_SLOT = 150


def lasting_columns(world: World) -> tuple[str, ...]:
    """Those that hold from one step to the next."""
    return _LASTING + ("domains",) * (world.rules.surface_count > 0)


def reserve_particles(world: World, capacity: int) -> None:
    """Give the particles room, and keep those that there are."""
    particles, cell_list = world.particles, world.cell_list
    for name in lasting_columns(world):
        old = getattr(particles, name)
        particles.reserve(capacity, name)
        getattr(particles, name)[: particles.count] = old[: particles.count]
    particles.reserve(capacity, "dx", "dy", "dz", "tags", "marks", "pushes", "dead", "spare")
    world.motion.reserve(capacity, "queue")
    particles.reserve(capacity // BLOCK + 1, "block_extremes")
    cell_list.reserve(capacity, "mid_x", "mid_y", "mid_z", "cells", "members")
    cell_list.reserve(capacity + LANES, "x", "y", "z")
    world.linked_cells.reserve(capacity, "keys", "following")
    world.start_cells.reserve(capacity, "keys", "following")
    world.start_cells.reserve(2 ** capacity.bit_length(), "heads")
    world.start_cells.mask = len(world.start_cells.heads) - 1
    world.paths.reserve(capacity, "tracked", "first", "tested", "stamps", "last_reflection")
    world.paths.reserve(capacity if world.rules.surface_count else 0, "anchors")
    reserve_knots(world, max(world.paths.room, capacity // 8))
    world.motion.reserve(capacity, "partners")
    world.search.reserve(capacity + 1, "sampled")
    fit_rules(world, capacity)
    particles.capacity = capacity


def fit_rules(world: World, capacity: int) -> None:
    """Size the arrays that depend on the rules as well as on the number of particles."""
    rules, cell_list, search = world.rules, world.cell_list, world.search
    cell_list.reserve(rules.group_count, "groups")
    world.linked_cells.reserve(2 * capacity + FEWEST_LINKED * rules.group_count, "heads")
    cell_list.reserve(capacity // 2 + rules.group_count + 1, "starts")
    cell_list.slack = 8 * float(np.spacing(np.float32(rules.axes["size"][: rules.dim].max())))
    tasks = (2 * capacity // QUERIES + 1) * rules.group_count + rules.link_count
    world.queue.room = max(world.queue.room, capacity // 16)
    world.queue.reserve(world.queue.room, "events")
    search.reserve(tasks, "tasks")
    world.motion.reserve(tasks, "turns")
    reserve_pairs(world, search.room)
    search.hit_room = capacity + BATCH + 2
    world.reactions.reserve(int(rules.channels["product_count"].max(initial=0)) + 1, "sites")
    reserve_scratch(world, max(len(search.tags) // BATCH, 1))


def reserve_pairs(world: World, room: int) -> None:
    """Give each search task room for so many pairs."""
    total = len(world.search.tasks) * room
    world.search.reserve(total, "pairs")
    world.motion.reserve(total if world.rules.published else room, "order")
    world.search.room = room


def reserve_scratch(world: World, threads: int) -> None:
    search = world.search
    world.motion.reserve(BATCH_PAIRS, "batch", "met")
    world.motion.reserve(BATCH_PAIRS * BATCH_ROWS, "rows")
    search.reserve(threads * search.hit_room, "hits", "neighbours")
    search.reserve(threads * QUERIES, "radii")
    search.reserve(threads * RUN_ROWS * QUERIES, "runs")
    search.reserve(threads * LISTED_WORDS, "listed")
    search.reserve(threads * BATCH, "candidates")
    search.reserve(threads * PREFILTER_ROWS * BATCH, "prefilter")
    search.reserve(threads * BATCH, "tags")


def reserve_knots(world: World, room: int) -> None:
    world.paths.reserve(room + SPARE_KNOTS, "knots")
    world.paths.reserve(room, "reflections")
    world.paths.room = room


def abandon_step(world: World) -> None:
    """Forget an unfinished step. Its drift, which is committed by itself, stands."""
    particles = world.particles
    world.stage = UNSTARTED if world.stage == UNSTARTED else DRIFTED
    world.status = RUNNING
    world.queue.count, particles.used = 0, particles.count
    particles.dead_count, particles.free = 0, NONE
    world.motion.queued = world.motion.first_unscreened = 0
