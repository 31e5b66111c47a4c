"""Allocating a world's arrays, and growing them when a step asks for more."""

import math

import numpy as np

from .intrinsics import LANES
from .rulebook import NONE
from .state import (
    BATCH,
    BLOCK,
    DRIFTED,
    LISTED_WORDS,
    QUERIES,
    RUN_ROWS,
    RUNNING,
    SIEVE_ROWS,
    UNSTARTED,
    World,
)

LASTING = ("x", "y", "z", "ids", "species")
BYTES_PER_SLOT = 120


def reserve_particles(world: World, capacity: int) -> None:
    """Give the particles room, and keep those that there are."""
    particles, grid = world.particles, world.grid
    for name in LASTING:
        old = getattr(particles, name)
        particles.reserve(capacity, name)
        getattr(particles, name)[: particles.count] = old[: particles.count]
    particles.reserve(capacity, "dx", "dy", "dz", "tags", "marks", "pushes", "queue")
    particles.reserve(capacity // BLOCK + 1, "block_extremes")
    grid.reserve(capacity, "mid_x", "mid_y", "mid_z", "cells", "members", "spare")
    grid.reserve(capacity + LANES, "x", "y", "z")
    world.nursery.reserve(capacity, "following")
    fit_rules(world, capacity)
    particles.capacity = capacity


def fit_rules(world: World, capacity: int) -> None:
    """Size the arrays that depend on the rules as well as on the number of particles."""
    rules, grid, search = world.rules, world.grid, world.search
    grid.reserve(rules.group_count, "groups")
    grid.reserve(capacity // 2 + rules.group_count + 1, "starts")
    grid.slack = 8 * float(np.spacing(np.float32(rules.axes["size"][: rules.dim].max())))
    errands = (2 * capacity // QUERIES + 1) * rules.group_count + rules.link_count
    world.agenda.room = max(world.agenda.room, capacity // 16)
    world.agenda.reserve(world.agenda.room, "events")
    search.reserve(errands, "errands", "turns")
    search.reserve(errands * search.room, "pairs")
    search.hit_room = capacity + BATCH + 2
    world.agenda.reserve(int(rules.channels["product_count"].max(initial=0)), "sites")
    reserve_scratch(world, max(len(search.tags) // BATCH, 1))
    _lay_nursery(world, capacity)


def reserve_scratch(world: World, threads: int) -> None:
    search = world.search
    search.reserve(threads * search.hit_room, "hits", "neighbours")
    search.reserve(threads * QUERIES, "radii")
    search.reserve(threads * RUN_ROWS * QUERIES, "runs")
    search.reserve(threads * LISTED_WORDS, "listed")
    search.reserve(threads * BATCH, "candidates")
    search.reserve(threads * SIEVE_ROWS * BATCH, "sieve")
    search.reserve(threads * BATCH, "tags")


def _lay_nursery(world: World, capacity: int) -> None:
    rules, nursery = world.rules, world.nursery
    size = rules.axes["size"][: rules.dim]
    reach = float(np.median(rules.links["usual_radius"])) if rules.link_count else math.inf
    edge = max((8 * size.prod() / capacity) ** (1 / rules.dim), 2 * reach)
    while (cells := np.maximum(size // edge, 1)).prod() > capacity:
        edge *= 1.2
    nursery.heads = np.full(int(cells.prod()), NONE, np.int32)
    nursery.nx, nursery.ny, nursery.nz = np.r_[cells, 1][:3]


def abandon_step(world: World) -> None:
    """Forget an unfinished step. Its drift, which is committed by itself, stands."""
    particles, nursery = world.particles, world.nursery
    world.stage = UNSTARTED if world.stage == UNSTARTED else DRIFTED
    world.status = RUNNING
    world.agenda.count, particles.used, particles.queued = 0, particles.count, 0
    nursery.heads[:] = NONE
    nursery.free, nursery.filed = NONE, 0
