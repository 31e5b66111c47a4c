"""Sharing a phase among threads.

A phase is cut into pieces that do not depend on who runs them, and threads claim pieces as they
come free. The leader never waits for a helper that has not started, so a busy machine costs
little. numba's own `prange` is not used: it compiles slowly, and its default pool cannot be
forked or shared between simulations.
"""

from .motion.overlaps import screen_overlaps
from .neighbors.cell_list import locate, sort_cells
from .neighbors.search import run_task
from .parameters import Rules
from .particles.moves import add_fields, apply_moves, propose, stand_still
from .toolkit.compiler import compiled, inlined
from .toolkit.intrinsics import atomic_add, atomic_claim, atomic_load, yield_core
from .world import World

PROPOSE, STAND_STILL, SORT, SEARCH, SCREEN, APPLY = range(6)

# Counters, a cache line apart. Pieces are numbered consecutively across phases.
CLAIMED, OFFERED, FINISHED, DISMISSED, COUNTER_WORDS = range(0, 40, 8)

_SPINS = 200


@inlined
def is_binning(rules: Rules, job: int) -> bool:
    return (rules.bins if job == PROPOSE else rules.group_count) != 0


@compiled
def share(world: World, job: int, first: int, last: int) -> None:
    """Run a range of the pieces of a job, with whatever help there is."""
    pool, counters = world.pool, world.pool.counters
    pool.job, pool.first_ticket = job, counters[OFFERED] - first
    atomic_add(counters, OFFERED, last - first)
    work(world, 0)


@compiled
def work(world: World, thread: int) -> None:
    """Claim and run pieces: the leader until its job is done, a helper until it is dismissed."""
    pool, counters = world.pool, world.pool.counters
    idle = 0
    while True:
        ticket = atomic_load(counters, CLAIMED)
        if ticket < atomic_load(counters, OFFERED):
            if atomic_claim(counters, CLAIMED, ticket):
                _run_piece(world, pool.job, ticket - pool.first_ticket, thread)
                atomic_add(counters, FINISHED, 1)
                idle = 0
        elif (
            atomic_load(counters, DISMISSED)
            if thread
            else atomic_load(counters, FINISHED) == ticket
        ):
            return
        else:
            idle += 1
            if idle > _SPINS:
                yield_core()


@compiled
def _run_piece(world: World, job: int, piece: int, thread: int) -> None:
    if job == SEARCH:
        run_task(world, piece, thread)
    elif job == SCREEN:
        screen_overlaps(world, piece, thread)
    elif job == SORT:
        sort_cells(world, piece)
    elif job == APPLY:
        apply_moves(world, piece)
    else:
        if job == PROPOSE:
            propose(world, piece)
            if world.rules.field_moves:
                add_fields(world, piece)
        else:
            stand_still(world, piece)
        if is_binning(world.rules, job):
            locate(world, piece)
