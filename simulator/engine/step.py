"""One step of the algorithm, and the loop that Python calls."""

from collections.abc import Callable

from .compiler import compiled, entry_point, inlined, source_digest
from .decays import schedule_births, schedule_decays
from .encounters import resolve_encounters
from .exits import schedule_exits
from .forces import add_field_forces, add_pair_forces
from .grid import bound_extents, lay_out, reorder
from .moves import block_count, close_ranks
from .nursery import empty_nursery
from .overlaps import release_cleared, remove_overlaps, screening_pieces
from .randomness import WAVES, child, uniform
from .reactions import run_agenda
from .search import check_room, plan_errands
from .state import COUNTS, DRIFTED, PARTICLE_STEPS, PAUSED, REACTING, RUNNING, UNSTARTED, World
from .structs import I64, caster
from .team import APPLY, PROPOSE, SCREEN, SEARCH, SORT, STAND_STILL, share, work

_ERRANDS_PER_WAVE = 16
_REORDER_EVERY = 20  # steps
_FITS_IN_CACHE = 4000  # particles, whose order in memory then does not matter

_as_world = caster(World)


@inlined
def step(world: World) -> None:
    """Take one step, or stop at the first phase that sets a status."""
    if world.stage == UNSTARTED:
        _tidy(world)
        if world.rules.forced:
            _drift(world)
        if world.status != RUNNING:
            return
        world.stage = DRIFTED
    if world.stage == DRIFTED:
        _file_moves(world, PROPOSE)
        _meet(world)
        if world.status != RUNNING:
            return
        remove_overlaps(world)
        schedule_births(world)
        schedule_decays(world)
        if world.rules.absorbing:
            schedule_exits(world)
    run_agenda(world)
    if world.status == PAUSED:
        world.stage = REACTING
    elif world.status == RUNNING:
        _commit(world)


@compiled
def _tidy(world: World) -> None:
    """Put the particles in cell order: when they are new, and as they diffuse out of it."""
    if world.untidy or (world.steps + 1) % _REORDER_EVERY == 0:
        if world.particles.count > _FITS_IN_CACHE and world.rules.group_count:
            _file_moves(world, STAND_STILL)
            reorder(world)
        world.untidy = 0


@inlined
def _drift(world: World) -> None:
    _file_moves(world, STAND_STILL)
    if world.rules.pair_forces:
        world.search.for_forces = 1
        _search(world, 0, plan_errands(world))
        if world.status != RUNNING:
            return
        add_pair_forces(world)
    world.search.first_suspect = 0
    add_field_forces(world)
    _screen(world)
    remove_overlaps(world)
    share(world, APPLY, block_count(world))
    _copy_totals(world, world.pending, world.totals)


@compiled
def _file_moves(world: World, job: int) -> None:
    """Give every particle a move, and sort those that can meet into cells."""
    world.step_seed = child(world.seed, world.steps)
    _copy_totals(world, world.totals, world.pending)
    lay_out(world)
    share(world, job, block_count(world))
    if world.rules.group_count:
        share(world, SORT, world.team.size)
        bound_extents(world)


@inlined
def _meet(world: World) -> None:
    """Find and resolve the encounters, in waves whose particles stay in the cache."""
    search = world.search
    search.for_forces = 0
    errands = plan_errands(world)
    size = max(errands, 1) if world.rules.published else _ERRANDS_PER_WAVE
    waves = (errands + size - 1) // size
    # Neighbouring waves share particles, so they go in turn, from anywhere and either way round.
    seed = child(world.step_seed, WAVES)
    start, way = int(uniform(seed, 0) * waves), 1 if uniform(seed, 1) < 0.5 else -1
    for turn in range(waves):
        wave = (start + way * turn) % waves
        first, last = errands * wave // waves, errands * (wave + 1) // waves
        _search(world, first, last)
        if world.status != RUNNING:
            return
        search.first_suspect = world.particles.queued
        resolve_encounters(world, first, last)
        _screen(world)


@inlined
def _search(world: World, first: int, last: int) -> None:
    world.search.first_errand = first
    share(world, SEARCH, last - first)
    check_room(world, first, last)


@inlined
def _screen(world: World) -> None:
    share(world, SCREEN, screening_pieces(world))
    release_cleared(world)


@inlined
def _commit(world: World) -> None:
    world.pending[PARTICLE_STEPS] += world.particles.count
    share(world, APPLY, block_count(world))
    empty_nursery(world)
    close_ranks(world)
    _copy_totals(world, world.pending, world.totals)
    world.particles.queued = 0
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
            if world.untidy:
                _tidy(world)
            while world.status == RUNNING and world.steps < world.last_step:
                step(world)
        return digest

    return enter


enter = _make_entry(source_digest())
