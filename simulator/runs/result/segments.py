"""The pieces in which a result is written: segments of a member's output, and checkpoints."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....client import GreenbdError

Arrays = dict[str, NDArray[Any]]


class Cursor(NamedTuple):
    """How many rows of counts, frames and events a member has recorded."""

    row: int = 0
    frame: int = 0
    event: int = 0


class Checkpoint(NamedTuple):
    cursor: Cursor
    state: Arrays


@dataclass
class Segment:
    """What a member recorded from `start` on. Recording it again gives the same values.

    `readouts`, `frames` and `events` are keyed by the result's variables, and `scalars` holds those
    with one value for each member. `latency` is how many seconds it may take to answer a request
    to stop.
    """

    member: int
    start: Cursor
    time: float
    counts: NDArray[np.int64]
    readouts: Arrays
    frames: Arrays
    events: Arrays
    scalars: dict[str, float]
    warnings: list[str]
    finished: bool
    latency: float
    checkpoint: Checkpoint | None = None
    error: GreenbdError | None = None

    @property
    def nbytes(self) -> int:
        arrays = (
            self.counts,
            *self.readouts.values(),
            *self.frames.values(),
            *self.events.values(),
        )
        return sum(array.nbytes for array in arrays)
