"""What changes while the engine runs: each subpackage's state, the clock and the totals.

A step reads positions and writes only moves, marks, new particles and pending totals, until it
commits. So a step that runs out of room can be repeated, with the same outcome.
"""

from .events.state import EventQueue
from .motion.state import Motion
from .neighbors.state import CellList, NewCells, Search
from .parameters import Rules
from .particles.state import Particles
from .reactions.state import Reactions
from .toolkit.compiler import inlined
from .toolkit.structs import I64, Struct

# The random streams of one step.
MOVES, ORDER, ENCOUNTERS, DECAYS, BIRTHS, WALLS, TILES, WALL_DRIFT = range(8)

# Totals. The count of each species follows them.
NEXT_ID, LOGGED, PARTICLE_STEPS, MET, REACTED, REFUSED, REVERTED, ABSORBED, COUNTS = range(9)

# How far a step has come.
UNSTARTED, DRIFTED, REACTING = range(3)

# Why the engine returned before its steps were done.
RUNNING, PAUSED, NEEDS_PARTICLES, NEEDS_PAIRS, NEEDS_EVENTS, NEEDS_LOG = range(6)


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
    new_cells: NewCells
    motion: Motion
    queue: EventQueue
    reactions: Reactions
    pool: ThreadPool
    seed: int
    step_seed: int
    steps: int
    last_step: int  # where to stop
    # Step number `anchor_step` starts at `anchor_time`.
    anchor_step: int
    anchor_time: float
    stage: int
    unsorted: int  # set once the first particles are in
    status: int
    totals: I64
    pending: I64


@inlined
def tally(world: World, total: int, amount: int) -> None:
    world.pending[total] += amount


@inlined
def stop(world: World, status: int) -> None:
    """Make the engine return to Python before the step is done."""
    world.status = status
