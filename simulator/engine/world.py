"""What changes while the engine runs: each subpackage's state, the clock and the totals.

A step reads positions and writes only moves, paths, marks, new particles and pending totals, until
it commits. So a step that runs out of room can be repeated, with the same outcome.
"""

from .events.state import EventQueue
from .motion.state import Motion
from .neighbors.state import CellList, LinkedCells, Search, StartCells
from .parameters import Rules
from .particles.state import Particles
from .paths.state import Paths
from .reactions.state import Reactions
from .toolkit.compiler import inlined
from .toolkit.randomness import child, uniform
from .toolkit.structs import I64, Struct

# The random streams of one step. SERIAL serves all that happens in order, on one thread.
MOVES, ORDER, SAMPLES, DECAYS, WALLS, TILES, FIELDS, SERIAL, TOUCHES, STAYS = range(10)

# Totals. Those by species follow them.
NEXT_ID, LOGGED, PARTICLE_STEPS, MET, REACTED, REFUSED, REVERTED, ABSORBED, COUNTS = range(9)
# By species: its count, how many found no room, and its reactions that a kernel could not hold.
PRESENT, UNPLACED, MISSED, BY_SPECIES = range(4)

# How far a step has come.
UNSTARTED, DRIFTED, REACTING = range(3)

# Why the engine returned before its steps were done.
RUNNING, PAUSED, JAMMED, NEEDS_TABLES = range(4)
NEEDS_PARTICLES, NEEDS_PAIRS, NEEDS_EVENTS, NEEDS_KNOTS, NEEDS_LOG = range(4, 9)


class ThreadPool(Struct):
    size: int
    job: int
    first_ticket: int  # of the job's piece 0
    counters: I64


class World(Struct):
    rules: Rules
    particles: Particles
    cell_list: CellList
    search: Search
    linked_cells: LinkedCells
    start_cells: StartCells
    paths: Paths
    motion: Motion
    queue: EventQueue
    reactions: Reactions
    pool: ThreadPool
    seed: int
    step_seed: int
    serial_seed: int
    draws: int  # from it, in this step
    steps: int
    last_step: int  # where to stop
    # Step number `anchor_step` starts at `anchor_time`.
    anchor_step: int
    anchor_time: float
    stage: int
    unsorted: int  # set once the first particles are in
    status: int
    missing_dim: int
    missing_rung: int
    missing_need: int
    ceilings: I64  # by species: the engine returns once a count is higher
    totals: I64
    pending: I64


@inlined
def tally(world: World, total: int, amount: int) -> None:
    world.pending[total] += amount


@inlined
def species_total(world: World, kind: int, species: int) -> int:
    return COUNTS + kind * world.rules.species_count + species


@inlined
def stop(world: World, status: int) -> None:
    """Make the engine return to Python before the step is done."""
    if world.status == RUNNING:
        world.status = status


@inlined
def ask_for_tables(world: World, dim: int, rung: int, need: int) -> None:
    stop(world, NEEDS_TABLES)
    world.missing_dim, world.missing_rung, world.missing_need = dim, rung, need


@inlined
def next_seed(world: World) -> int:
    """A fresh seed, for code that runs in a fixed order on the leading thread."""
    world.draws += 1
    return child(world.serial_seed, world.draws)


@inlined
def next_uniform(world: World) -> float:
    world.draws += 1
    return uniform(world.serial_seed, world.draws)
