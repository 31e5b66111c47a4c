"""One step of the algorithm, and the loop that Python calls."""

from collections.abc import Callable

from .events.queue import rewind
from .motion.encounters import resolve_encounters
from .motion.exits import schedule_exits, schedule_touches
from .motion.forces import add_pair_forces, finish_drift
from .motion.overlaps import (
    drop_queue,
    part_found,
    queue_tracked,
    release_cleared,
    remove_overlaps,
    screening_pieces,
)
from .motion.pieces import track_close, track_near_surfaces
from .motion.point_pairs import seek_all
from .neighbors.cell_list import bound_extents, lay_out, reorder
from .neighbors.search import check_room, plan_tasks
from .parameters import CLOSE, FORCES, MEETINGS, OVERLAPS, needs_search
from .particles.moves import apply_new_moves, block_count
from .particles.slots import compact
from .paths.knots import forget_paths
from .reactions.execution import run_events
from .reactions.unimolecular import schedule_births, schedule_decays
from .threads import APPLY, PROPOSE, SCREEN, SEARCH, SORT, STAND_STILL, is_binning, share, work
from .toolkit.compiler import compiled, entry_point, inlined, source_digest
from .toolkit.randomness import child, uniform
from .toolkit.structs import I64, caster
from .world import (
    BY_SPECIES,
    COUNTS,
    DRIFTED,
    PARTICLE_STEPS,
    PAUSED,
    REACTING,
    RUNNING,
    SERIAL,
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
        if world.rules.drifts:
            _drift(world)
        if world.status != RUNNING:
            return
        world.stage = DRIFTED
    if world.stage == DRIFTED:
        _begin(world, DRIFTED)
        _bin_moves(world, PROPOSE, MEETINGS)
        schedule_decays(world)
        if world.rules.paced:
            track_near_surfaces(world)
        if _search_all(world, CLOSE):
            track_close(world)
        if world.status == RUNNING:
            _meet(world)
        if world.status != RUNNING:
            return
        if world.rules.seeks:
            seek_all(world)
        schedule_births(world)
        if world.rules.absorbing:
            schedule_exits(world)
        if world.rules.touches:
            schedule_touches(world)
    run_events(world)
    if world.status == PAUSED:
        world.stage = REACTING
    elif world.status == RUNNING:
        _separate(world)
    if world.status == RUNNING:
        _commit(world)
        world.steps += 1
        world.stage = UNSTARTED


@compiled
def _begin(world: World, stage: int) -> None:
    world.step_seed = child(world.seed, world.steps)
    world.serial_seed, world.draws = child(child(world.step_seed, SERIAL), stage), 0
    _copy_totals(world, world.totals, world.pending)
    world.pending[PARTICLE_STEPS] += world.particles.count * (stage == DRIFTED)
    forget_paths(world)
    rewind(world)


@compiled
def _sort(world: World) -> None:
    """Put the particles in cell order: when they are new, and as they diffuse out of it."""
    if world.unsorted or (world.steps + 1) % _REORDER_EVERY == 0:
        if world.particles.count > _FITS_IN_CACHE and world.rules.group_count:
            _begin(world, UNSTARTED)
            _bin_moves(world, STAND_STILL, MEETINGS)
            reorder(world)
        world.unsorted = 0


@inlined
def _drift(world: World) -> None:
    _begin(world, UNSTARTED)
    _bin_moves(world, STAND_STILL, FORCES)
    if _search_all(world, FORCES):
        add_pair_forces(world)
    if world.status == RUNNING:
        finish_drift(world)
        _screen(world)
        remove_overlaps(world)
    if world.status == RUNNING:
        _commit(world)


@compiled
def _bin_moves(world: World, job: int, search: int) -> None:
    """Give every particle a move, and sort those that can meet into cells."""
    lay_out(world, search)
    share(world, job, 0, block_count(world))
    if is_binning(world.rules, job):
        share(world, SORT, 0, world.pool.size)
        bound_extents(world)


@compiled
def _search_all(world: World, search: int) -> bool:
    """Run a search if the model needs it, and say whether its pairs are there to be read."""
    if not needs_search(world.rules.searches, search):
        return False
    _search(world, 0, plan_tasks(world, search))
    return world.status == RUNNING


@inlined
def _meet(world: World) -> None:
    """Find and resolve the encounters, in tiles whose particles stay in the cache."""
    tasks = plan_tasks(world, MEETINGS)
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
        if not needs_search(world.rules.searches, OVERLAPS):
            _screen(world)


@inlined
def _search(world: World, first: int, last: int) -> None:
    share(world, SEARCH, first, last)
    check_room(world, first, last)


@inlined
def _separate(world: World) -> None:
    """Leave no overlaps. Where collisions are left out, or are many, that takes its own search."""
    queue_tracked(world)
    if needs_search(world.rules.searches, OVERLAPS):
        drop_queue(world)
        _apply(world)
        _bin_moves(world, STAND_STILL, OVERLAPS)
        share(world, SEARCH, 0, plan_tasks(world, OVERLAPS))
        part_found(world)
    else:
        _screen(world)
    remove_overlaps(world)


@inlined
def _screen(world: World) -> None:
    share(world, SCREEN, 0, screening_pieces(world))
    release_cleared(world)


@compiled
def _apply(world: World) -> None:
    share(world, APPLY, 0, block_count(world))
    apply_new_moves(world)
    compact(world)


@compiled
def _commit(world: World) -> None:
    _apply(world)
    _copy_totals(world, world.pending, world.totals)


@compiled
def _copy_totals(world: World, source: I64, target: I64) -> None:
    for k in range(COUNTS + BY_SPECIES * world.rules.species_count):
        target[k] = source[k]


@inlined
def _is_outgrown(world: World) -> bool:
    outgrown = False
    for species in range(world.rules.species_count):
        outgrown |= world.totals[COUNTS + species] > world.ceilings[species]
    return outgrown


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
                if _is_outgrown(world):
                    break
        return digest

    return enter


enter = _make_entry(source_digest())
