"""One step of the algorithm, and the loop that Python calls."""

from collections.abc import Callable

from .motion.encounters import resolve_encounters
from .motion.forces import add_field_forces, add_pair_forces
from .motion.overlaps import release_cleared, remove_overlaps, screening_pieces
from .neighbors.cell_list import bound_extents, lay_out, reorder
from .neighbors.new_cells import clear_new_cells
from .neighbors.search import check_room, plan_tasks
from .particles.moves import block_count
from .particles.slots import compact
from .reactions.absorption import schedule_exits
from .reactions.execution import run_events
from .reactions.unimolecular import schedule_births, schedule_decays
from .threads import APPLY, PROPOSE, SCREEN, SEARCH, SORT, STAND_STILL, share, work
from .toolkit.compiler import compiled, entry_point, inlined, source_digest
from .toolkit.randomness import child, uniform
from .toolkit.structs import I64, caster
from .world import (
    COUNTS,
    DRIFTED,
    PARTICLE_STEPS,
    PAUSED,
    REACTING,
    RUNNING,
    TILES,
    UNSTARTED,
    World,
)

_TASKS_PER_TILE = 16
_REORDER_EVERY = 20  # steps
_FITS_IN_CACHE = 4000  # particles, whose order in memory then does not matter

_as_world = caster(World)


@inlined
def step(world: World) -> None:
    """Take one step, or stop at the first phase that sets a status."""
    if world.stage == UNSTARTED:
        _sort(world)
        if world.rules.forced:
            _drift(world)
        if world.status != RUNNING:
            return
        world.stage = DRIFTED
    if world.stage == DRIFTED:
        _bin_moves(world, PROPOSE)
        _meet(world)
        if world.status != RUNNING:
            return
        remove_overlaps(world)
        schedule_births(world)
        schedule_decays(world)
        if world.rules.absorbing:
            schedule_exits(world)
    run_events(world)
    if world.status == PAUSED:
        world.stage = REACTING
    elif world.status == RUNNING:
        _commit(world)


@compiled
def _sort(world: World) -> None:
    """Put the particles in cell order: when they are new, and as they diffuse out of it."""
    if world.unsorted or (world.steps + 1) % _REORDER_EVERY == 0:
        if world.particles.count > _FITS_IN_CACHE and world.rules.group_count:
            _bin_moves(world, STAND_STILL)
            reorder(world)
        world.unsorted = 0


@inlined
def _drift(world: World) -> None:
    _bin_moves(world, STAND_STILL)
    if world.rules.pair_forces:
        _search(world, 0, plan_tasks(world, True))
        if world.status != RUNNING:
            return
        add_pair_forces(world)
    add_field_forces(world)
    _screen(world)
    remove_overlaps(world)
    share(world, APPLY, 0, block_count(world))
    _copy_totals(world, world.pending, world.totals)


@compiled
def _bin_moves(world: World, job: int) -> None:
    """Give every particle a move, and sort those that can meet into cells."""
    world.step_seed = child(world.seed, world.steps)
    _copy_totals(world, world.totals, world.pending)
    lay_out(world)
    share(world, job, 0, block_count(world))
    if world.rules.group_count:
        share(world, SORT, 0, world.pool.size)
        bound_extents(world)


@inlined
def _meet(world: World) -> None:
    """Find and resolve the encounters, in tiles whose particles stay in the cache."""
    tasks = plan_tasks(world, False)
    size = max(tasks, 1) if world.rules.published else _TASKS_PER_TILE
    tiles = (tasks + size - 1) // size
    # Neighbouring tiles share particles, so they go in turn, from anywhere and either way round.
    seed = child(world.step_seed, TILES)
    start, way = int(uniform(seed, 0) * tiles), 1 if uniform(seed, 1) < 0.5 else -1
    for turn in range(tiles):
        tile = (start + way * turn) % tiles
        first, last = tasks * tile // tiles, tasks * (tile + 1) // tiles
        _search(world, first, last)
        if world.status != RUNNING:
            return
        resolve_encounters(world, first, last)
        _screen(world)


@inlined
def _search(world: World, first: int, last: int) -> None:
    share(world, SEARCH, first, last)
    check_room(world, first, last)


@inlined
def _screen(world: World) -> None:
    share(world, SCREEN, 0, screening_pieces(world))
    release_cleared(world)


@inlined
def _commit(world: World) -> None:
    world.pending[PARTICLE_STEPS] += world.particles.count
    share(world, APPLY, 0, block_count(world))
    clear_new_cells(world)
    compact(world)
    _copy_totals(world, world.pending, world.totals)
    world.steps += 1
    world.stage = UNSTARTED


@compiled
def _copy_totals(world: World, source: I64, target: I64) -> None:
    for k in range(COUNTS + world.rules.species_count):
        target[k] = source[k]


def _make_entry(digest: int) -> Callable[[int, int], int]:
    @entry_point
    def enter(address: int, thread: int) -> int:
        """Thread 0 steps the world at an address up to `last_step`. Other threads help it."""
        world = _as_world(address)
        if thread:
            work(world, thread)
        else:
            if world.unsorted:
                _sort(world)
            while world.status == RUNNING and world.steps < world.last_step:
                step(world)
        return digest

    return enter


enter = _make_entry(source_digest())
