"""The cell lists, and the scratch space of the pair search."""

from typing import Annotated

from ..toolkit.structs import F32, I32, I64, U32, Record, Rows, Struct

QUERIES, FEWEST_QUERIES = 256, 32  # particles whose neighbours one task finds
BATCH = 256  # candidate pairs that are prefiltered together
FEWEST_LINKED = 27  # cells that a group's tracked particles may have
LEAST_ROOM = 512  # pairs that a task can always store
RUN_ROWS, PREFILTER_ROWS = 8, 9
LISTED_WORDS = 3 * 4 * QUERIES


class Group(Record):
    """The cells of a group of species: rows along x, each cut finely."""

    number: int
    count: int
    low_x: float  # the corner of its window
    low_y: float
    low_z: float
    base: int  # its first cell
    nx: int
    ny: int
    nz: int
    scale_x: float  # cells per length
    scale_y: float
    scale_z: float
    extent: float  # no particle's surface ends farther than this from where it is binned
    # Its tracked particles, and the linked cells that they are in.
    linked: int
    linked_base: int
    linked_x: int  # cells along each axis, or 0 until one is needed
    linked_y: int
    linked_z: int


class CellList(Struct):
    """Particles binned by the midpoints of their proposed moves, wrapped into the box."""

    groups: Annotated[Rows, Group]
    cell_count: int
    search: int  # the kind that it is laid out for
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


class SearchTask(Record):
    """One piece of the pair search: the neighbours, in one group, of a run of slots."""

    link: int
    group: int
    first: int
    last: int
    found: int


class Search(Struct):
    kind: int
    tasks: Annotated[Rows, SearchTask]
    task_count: int
    room: int  # pairs for each task
    pairs: I64  # first << 32 | second
    # Scratch for each thread.
    hit_room: int
    hits: I64
    neighbours: I32
    sampled: F32  # the chance that each of the leader's neighbours had of being listed
    radii: F32
    runs: I32
    listed: I32
    candidates: I64
    prefilter: F32
    tags: U32


class LinkedCells(Struct):
    """The tracked particles, by the midpoints of their present pieces."""

    heads: I32
    used: int
    # By particle.
    keys: I32
    following: I32


class StartCells(Struct):
    """The partners of point pairs, by where they start the step, in a hash table of cells."""

    heads: I32
    mask: int  # one less than their number
    # By particle.
    keys: I64
    following: I32
