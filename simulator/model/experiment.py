"""The checked parts of an experiment: what is done to a run, and when."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from .parts import Placement
from .region import Region

SAME_TIME = 1e-12  # two times that differ by less than this fraction differ only by rounding


@dataclass(frozen=True)
class Add:
    species: int
    placement: Placement


@dataclass(frozen=True)
class Convert:
    """All in a region, or a count or a fraction of them, become `to`, or else are removed."""

    species: int
    to: int | None
    region: Region
    count: int | None
    fraction: float | None


@dataclass(frozen=True)
class Hold:
    """`number` is the mean count in the region, and need not be whole."""

    species: int
    region: Region
    number: float


@dataclass(frozen=True)
class SetRates:
    """Keys such as "reactions.0.kon", and their values."""

    rates: tuple[tuple[str, float], ...]


Effect = Add | Convert | Hold | SetRates


@dataclass(frozen=True)
class Action:
    time: float
    every: float | None
    until: float | None
    effect: Effect

    @property
    def lasts(self) -> bool:
        """A hold with no `every` has no break. Its two turns are its start and its end."""
        return isinstance(self.effect, Hold) and self.every is None

    @property
    def made(self) -> int | None:
        """The species that it can bring into the box."""
        if isinstance(self.effect, Convert):
            return self.effect.to
        return None if isinstance(self.effect, SetRates) else self.effect.species

    def time_of(self, turn: int) -> float:
        """Turns count from 0. One that never comes is at infinity."""
        until = math.inf if self.until is None else self.until
        if turn == 0:
            return self.time
        if self.every is None:
            return until if self.lasts and turn == 1 else math.inf
        time = self.time + turn * self.every
        return time if time <= until * (1 + SAME_TIME) else math.inf

    def turns_by(self, time: float) -> int:
        """How many have come by then."""
        time *= 1 + SAME_TIME
        if self.every is None or time < self.time:
            return sum(self.time_of(turn) <= time for turn in (0, 1))
        last = time if self.until is None else min(time, self.until * (1 + SAME_TIME))
        return math.floor((last - self.time) / self.every) + 1


def turns(actions: Sequence[Action], among: Iterable[int]) -> Iterator[tuple[float, int, int]]:
    """The (time, index, turn) of some actions, in the order in which they are carried out."""

    def of(index: int) -> Iterator[tuple[float, int, int]]:
        for turn in itertools.count():
            if math.isinf(time := actions[index].time_of(turn)):
                return
            yield time, index, turn

    return heapq.merge(*map(of, among), key=lambda one: (float(f"{one[0]:.12g}"), one[1]))


def rate_changes(actions: Sequence[Action]) -> Iterator[tuple[int, SetRates]]:
    """The first turns of the actions that set rates: enough to show what they add up to."""
    setting = {k: a.effect for k, a in enumerate(actions) if isinstance(a.effect, SetRates)}
    first = itertools.islice(turns(actions, setting), 2 * len(setting) + 20)
    order = [index for _, index, _ in first]
    return ((index, setting[index]) for index in (*order, *sorted(setting.keys() - order)))
