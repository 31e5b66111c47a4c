"""The events of a step."""

from typing import Annotated

from ..toolkit.structs import Record, Rows, Struct

BIRTH, DECAY, MEETING, EXIT, NEXT_PIECE, TOUCH = range(6)


class Event(Record):
    time: float
    kind: int
    first: int
    second: int
    first_stamp: int
    second_stamp: int
    channel: int  # NONE until it is chosen
    # Where the reactants are. For a touch, the second is the spot of the surface.
    first_x: float
    first_y: float
    first_z: float
    second_x: float
    second_y: float
    second_z: float
    first_domain: int
    second_domain: int
    spread: float  # of the piece in which a touch came


class EventQueue(Struct):
    """The events of this step, as a heap on their times."""

    events: Annotated[Rows, Event]  # element 0 is the event at hand
    count: int
    room: int
    now: float
