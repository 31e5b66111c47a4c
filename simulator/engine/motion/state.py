"""The work lists of encounters and overlaps."""

from ..toolkit.structs import I32, I64, Struct


class Motion(Struct):
    turns: I64  # of the search tasks in a tile
    order: I64  # of the pairs that are being visited
    queue: I32  # particles that may overlap, as a ring
    queued: int
    first_unscreened: int
