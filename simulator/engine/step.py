"""One step of the algorithm, and the loop that Python calls."""

from collections.abc import Callable

from .compiler import compiled, entry_point, inlined, source_digest
from .decays import schedule_births, schedule_decays
from .encounters import resolve_encounters
from .exits import schedule_exits
from .forces import add_field_forces, add_pair_forces
from .grid import bound_strays, lay_out, reorder
from .moves import block_count, close_ranks
from .nursery import empty_nursery
from .overlaps import remove_overlaps
from .randomness import child
from .reactions import run_agenda
from .search import check_room, plan_errands
from .state import COUNTS, DRIFTED, PARTICLE_STEPS, PAUSED, REACTING, RUNNING, UNSTARTED, World
from .structs import I64, caster
from .team import APPLY, PROPOSE, SEARCH, SORT, STAND_STILL, share, work

_REORDER_EVERY = 32  # steps
_FITS_IN_CACHE = 4000  # particles

_as_world = caster(World)


@inlined
def step(world: World) -> None:
    """Take one step, or stop at the first phase that sets a status."""
    if world.stage == UNSTARTED:
        _begin(world)
        if world.rules.forced:
            _drift(world)
        if world.status != RUNNING:
            return
        world.stage = DRIFTED
    if world.stage == DRIFTED:
        _file_moves(world, PROPOSE)
        _find_pairs(world, 0)
        if world.status != RUNNING:
            return
        resolve_encounters(world)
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


@inlined
def _begin(world: World) -> None:
    due = world.steps % _REORDER_EVERY == 0 and world.particles.count > _FITS_IN_CACHE
    if due and world.rules.group_count:
        _file_moves(world, STAND_STILL)
        reorder(world)


@inlined
def _drift(world: World) -> None:
    _file_moves(world, STAND_STILL)
    if world.rules.pair_forces:
        _find_pairs(world, 1)
        if world.status != RUNNING:
            return
        add_pair_forces(world)
    add_field_forces(world)
    remove_overlaps(world)
    share(world, APPLY, block_count(world))
    _copy_totals(world, world.pending, world.totals)


@inlined
def _file_moves(world: World, job: int) -> None:
    """Give every particle a move, and sort those that can meet into cells."""
    world.step_seed = child(world.seed, world.steps)
    _copy_totals(world, world.totals, world.pending)
    lay_out(world)
    share(world, job, block_count(world))
    if world.rules.group_count:
        share(world, SORT, world.team.size)
        bound_strays(world)


@inlined
def _find_pairs(world: World, for_forces: int) -> None:
    world.search.for_forces = for_forces
    share(world, SEARCH, plan_errands(world))
    check_room(world)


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
            while world.status == RUNNING and world.steps < world.last_step:
                step(world)
        return digest

    return enter


enter = _make_entry(source_digest())
