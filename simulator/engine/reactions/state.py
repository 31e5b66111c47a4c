"""The products of the reaction at hand, and the log."""

from typing import Annotated

from ..toolkit.structs import Record, Rows, Struct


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
    domain: int
    particle: int
    starts: int  # on a new path


class Reactions(Struct):
    sites: Annotated[Rows, Site]
    log: Annotated[Rows, Entry]
    log_room: int
