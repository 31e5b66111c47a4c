"""The paths of one step."""

from typing import Annotated

from ..toolkit.structs import F64, I32, Record, Rows, Struct


class Knot(Record):
    """A known point of a path, from the particle's start, and not folded at walls."""

    time: float
    x: float
    y: float
    z: float
    next: int


class Anchor(Record):
    """A spot at which a free path and its particle coincide. Later places are traced from it."""

    x: float
    y: float
    z: float
    domain: int


class Reflection(Record):
    """A shift that one particle gave another, from the end of the time over which they met."""

    particle: int
    stamp: int
    time: float
    x: float
    y: float
    z: float
    next: int


class Paths(Struct):
    knots: Annotated[Rows, Knot]
    room: int
    used: int
    free: int  # the first of a list of knots that are no longer needed
    reflections: Annotated[Rows, Reflection]  # with the same room
    reflection_count: int
    restarts: int
    tracked: I32  # the old particles that are tracked
    tracked_count: int
    # By particle, for those that are marked as having a path.
    first: I32
    anchors: Annotated[Rows, Anchor]  # only with surfaces
    tested: F64  # the time up to which its encounters have been looked for
    stamps: I32  # changes when it starts a new path, which cancels its events
    last_reflection: I32  # that it gave, for those that are marked as having given any
