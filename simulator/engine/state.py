"""What changes while the engine runs.

A step reads positions and writes only moves, marks, new particles and pending totals, until it
commits. So a step that runs out of room can be repeated, with the same outcome.
"""

from typing import Annotated

from .rulebook import Rules
from .structs import F32, F64, I32, I64, U8, U32, Record, Rows, Struct

BLOCK = 2048  # particles in one piece of parallel work
QUERIES, FEWEST_QUERIES = 256, 32  # particles whose neighbours one errand finds
BATCH = 256  # candidate pairs that are sieved together
RUN_ROWS, SIEVE_ROWS = 8, 9
LISTED_WORDS = 3 * 4 * QUERIES

# Marks on a particle, for one step.
DEAD, PUSHED, SUSPECT, PINNED, PAIRED, DOOMED, SCHEDULED, CONTESTED = (1 << k for k in range(8))

# Totals. The count of each species follows them.
NEXT_ID, LOGGED, PARTICLE_STEPS, MET, REACTED, REFUSED, REVERTED, ABSORBED, COUNTS = range(9)

# How far a step has come.
UNSTARTED, DRIFTED, REACTING = range(3)

# Why the engine returned before its steps were done.
RUNNING, PAUSED, NEEDS_PARTICLES, NEEDS_PAIRS, NEEDS_EVENTS, NEEDS_LOG = range(6)

# Kinds of event.
BIRTH, DECAY, MEETING, EXIT = range(4)


class Particles(Struct):
    count: int
    used: int  # count, and the slots of this step's new particles
    capacity: int
    # Positions at the start of the step, not wrapped across periodic faces.
    x: F64
    y: F64
    z: F64
    ids: I64
    species: I32
    # The move so far, not folded at reflecting walls.
    dx: F32
    dy: F32
    dz: F32
    tags: U32  # a random word for this step
    marks: U8
    pushes: U8
    queue: I32  # particles that may overlap, as a ring; later, the dead
    queued: int
    block_extremes: F32  # the longest move of each block, in units of its spread


class Group(Record):
    """The cells of a group of species: rows along x, each cut finely."""

    count: int
    base: int  # its first cell
    nx: int
    ny: int
    nz: int
    scale_x: float  # cells per length
    scale_y: float
    scale_z: float
    extent: float  # no particle's surface ends farther than this from where it is filed


class Grid(Struct):
    """Particles filed by the midpoints of their proposed moves, wrapped into the box."""

    groups: Annotated[Rows, Group]
    cell_count: int
    slack: float  # covers the rounding of float32 coordinates
    # By particle.
    mid_x: F32
    mid_y: F32
    mid_z: F32
    cells: I32
    # By slot, in cell order.
    x: F32
    y: F32
    z: F32
    members: I32
    starts: I32  # each cell's first slot
    spare: F64


class Errand(Record):
    """One piece of the pair search: the neighbours, in one group, of a run of slots."""

    link: int
    group: int
    first: int
    last: int
    found: int


class Search(Struct):
    for_forces: int
    errands: Annotated[Rows, Errand]
    errand_count: int
    first_errand: int  # of the wave at hand
    first_suspect: int
    turns: I64  # of the errands in a wave
    room: int  # pairs for each errand
    pairs: I64  # first << 32 | second
    # Scratch for each thread.
    hit_room: int
    hits: I64
    neighbours: I32
    radii: F32
    runs: I32
    listed: I32
    candidates: I64
    sieve: F32
    tags: U32


class Nursery(Struct):
    """This step's new particles, in linked cells by where they end."""

    nx: int
    ny: int
    nz: int
    heads: I32
    following: I32  # by particle: the next in its cell, or the next free slot
    free: int
    filed: int


class Event(Record):
    time: float
    kind: int
    seed: int
    first: int
    second: int
    first_id: int
    second_id: int
    channel: int  # NONE until it is chosen
    lifetime: float  # a decay: the time that its particle had left when it appeared
    refined: float  # a meeting: its time by bisection, or NONE


class Entry(Record):
    """A logged reaction. Its new products take consecutive ids from `new_id`."""

    time: float
    channel: int
    first_id: int
    second_id: int
    new_id: int
    x: float
    y: float
    z: float


class Site(Record):
    """Where one product of the reaction at hand would land, and who it then is."""

    x: float
    y: float
    z: float
    particle: int


class Agenda(Struct):
    """The events of this step, as a heap on their times."""

    events: Annotated[Rows, Event]  # element 0 is the event at hand
    count: int
    room: int
    sites: Annotated[Rows, Site]
    log: Annotated[Rows, Entry]
    log_room: int


class Team(Struct):
    size: int
    job: int
    first_ticket: int
    counters: I64


class World(Struct):
    rules: Rules
    particles: Particles
    grid: Grid
    search: Search
    nursery: Nursery
    agenda: Agenda
    team: Team
    seed: int
    step_seed: int
    steps: int
    last_step: int  # where to stop
    # Step number `anchor_step` starts at `anchor_time`.
    anchor_step: int
    anchor_time: float
    stage: int
    untidy: int  # set once the first particles are in
    status: int
    totals: I64
    pending: I64
