"""The events of a step."""

from typing import Annotated

from ..toolkit.structs import Record, Rows, Struct

BIRTH, DECAY, MEETING, EXIT = range(4)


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


class EventQueue(Struct):
    """The events of this step, as a heap on their times."""

    events: Annotated[Rows, Event]  # element 0 is the event at hand
    count: int
    room: int
