"""The work lists of encounters and overlaps."""

from typing import Annotated

from ..toolkit.structs import F64, I32, I64, Record, Rows, Struct

BATCH_PAIRS, BATCH_ROWS = 72, 23


class Partner(Record):
    """A particle that the piece of a path at hand may meet, and where it is as that begins."""

    particle: int
    sampled: float  # the chance that it had of being listed
    x: float
    y: float
    z: float


class Motion(Struct):
    turns: I64  # of the search tasks in a tile
    order: I64  # of the pairs that are being visited
    batch: I64  # pairs that share no particle
    rows: F64  # what is known of each
    met: I64
    partners: Annotated[Rows, Partner]
    queue: I32  # particles that may overlap, as a ring
    queued: int
    first_unscreened: int
