"""Carrying out a model's actions as a simulation reaches their times."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..errors import ModelError
from ..model import Model
from ..model.changes import with_rates
from ..model.domain import Domain
from ..model.experiment import SAME_TIME, Add, Convert, Hold, SetRates
from ..model.region import Array
from ..planning.accuracy import STEP_ALLOWANCE
from ..planning.holding import Pace
from ..rules.pairs import Pairs
from .effects import Particles, adding, converting
from .reservoir import REACH, haste, renewing
from .stepper import Stepper

_KEPT_PACE = 0.5, 1.2  # of its limit. Each new pace needs new rules


@dataclass
class Progress:
    """How far an experiment has come. It is part of a saved state. Lists are by action."""

    turns: list[int]
    reviewed: list[
        int
    ]  # the most particles that it placed just before a review of the present plan
    haste: list[float]  # the sum over a hold's renewals of how much they sped reactions up
    renewals: list[int]
    draws: int = 0
    renewed: float = 0.0  # the time at which lasting holds last were
    pace: float = math.inf  # the longest time until they are next

    @classmethod
    def at_start(cls, model: Model) -> "Progress":
        total = len(model.actions)
        return cls([0] * total, [0] * total, [0.0] * total, [0] * total)


class Experiment:
    """`pairs` has the rates as the actions have set them."""

    def __init__(self, pairs: Pairs, stepper: Stepper, progress: Progress, seed: int) -> None:
        self.pairs, self.progress, self.actions = pairs, progress, pairs.model.actions
        self._stepper, self._seed = stepper, seed
        self.unreviewed: dict[int, int] = {}  # by action, the particles that it placed
        self._paces: dict[int, Pace] = {}
        self._look_ahead()

    def _look_ahead(self) -> None:
        turns = list(zip(self.actions, self.progress.turns, strict=True))
        self._times = np.array([action.time_of(turn) for action, turn in turns])
        self.next_time = float(self._times.min(initial=math.inf))
        self.holds = {
            index: action.effect
            for index, (action, turn) in enumerate(turns)
            if isinstance(action.effect, Hold) and action.lasts and turn == 1
        }

    def next_stop(self, goal: float) -> float:
        """Where to stop first on the way to a time. Renewals cut that way into equal parts."""
        stop = self.next_time if self.next_time < goal * (1 - SAME_TIME) else goal
        if not self.holds:
            return stop
        young = ((stop - self.actions[k].time, self._pace(k).fewest) for k in self.holds)
        pace = min(self.progress.pace, *(age / fewest for age, fewest in young))
        left = stop - self.progress.renewed
        parts = math.ceil(left / pace * (1 - 1e-9)) if pace > SAME_TIME * stop else 1
        return stop if parts <= 1 else self.progress.renewed + left / parts

    def carry_out(self, time: float) -> None:
        """Do all that is due by a time. A hold has the last word."""
        progress, late = self.progress, time * (1 + SAME_TIME)
        elapsed, progress.renewed = time - progress.renewed, time
        if elapsed > 0:
            self._renew(elapsed)
        if self.next_time <= late:
            try:
                for index in np.flatnonzero(self._times <= late).tolist():
                    while self.actions[index].time_of(progress.turns[index]) <= late:
                        self._take_turn(index)
            finally:
                self._look_ahead()
            self._renew(0.0)
        self.choose_pace()

    def _take_turn(self, index: int) -> None:
        action, turn = self.actions[index], self.progress.turns[index]
        if isinstance(action.effect, SetRates):
            with self._blaming(index):
                model = with_rates(self.pairs.model, dict(action.effect.rates))
            if model is not self.pairs.model:
                self.pairs = Pairs.of(model)
        elif not (action.lasts and turn):
            self._change(index, (action.every or 0.0) * (turn > 0))
        self.progress.turns[index] += 1

    def _renew(self, elapsed: float) -> None:
        for index in self.holds:
            self._change(index, elapsed)

    def _change(self, index: int, elapsed: float) -> None:
        action, particles = self.actions[index], Particles(self.pairs, self._stepper)
        effect = action.effect
        counts = self._stepper.counts
        if (
            isinstance(effect, Hold)
            and effect.region.is_whole
            and counts[effect.species] == effect.number
        ):
            return
        rng = np.random.default_rng([self._seed, self.progress.draws])
        with self._blaming(index):
            if isinstance(effect, Add):
                change = adding(particles, effect, rng)
            elif isinstance(effect, Convert):
                change = converting(particles, effect, rng)
            else:
                assert isinstance(effect, Hold)
                change = renewing(particles, effect, elapsed, action.lasts, rng)
                self.progress.haste[index] += haste(particles, effect, elapsed)
                self.progress.renewals[index] += 1
        change.apply(self._stepper)
        self.progress.draws += 1
        placed = len(change.added) + len(change.converted)
        if placed > 2 * self.progress.reviewed[index] and self.pairs.range.any():
            self.unreviewed[index] = placed

    @contextmanager
    def _blaming(self, index: int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            when = f"{self.progress.renewed:g} {self.pairs.model.units.time}"
            raise ModelError(f"actions.{index}, at {when}: {error}") from None

    def note_review(self, pairs: Pairs, changed: bool) -> None:
        """What a plan has been reviewed for needs no review again, for as long as it stands."""
        self.pairs = pairs
        if changed:
            self.progress.reviewed = [0] * len(self.actions)
        for index, placed in self.unreviewed.items():
            self.progress.reviewed[index] = placed
        self.unreviewed.clear()

    def warnings(self) -> list[str]:
        progress, allowed = self.progress, STEP_ALLOWANCE * self.pairs.tolerance
        return [
            f"actions.{index}: partners of the held species lie at the edge of its region, where "
            f"they find it about {total / count:.0%} too fast in all; move the edge away from them"
            for index, (total, count) in enumerate(
                zip(progress.haste, progress.renewals, strict=True)
            )
            if total > allowed * count
        ]

    def choose_pace(self) -> None:
        if self.holds:
            paces = map(self._pace, self.holds)
            limit = min(pace.longest(self._densities(pace)) for pace in paces)
            if not _KEPT_PACE[0] * limit <= self.progress.pace <= _KEPT_PACE[1] * limit:
                self.progress.pace = limit

    def _pace(self, index: int) -> Pace:
        if index not in self._paces or self._paces[index].pairs is not self.pairs:
            self._paces[index] = Pace(self.pairs, self.holds[index])
        return self._paces[index]

    def _densities(self, pace: Pace) -> Array:
        """The mean, or that around the region where it is higher."""
        model, particles = self.pairs.model, Particles(self.pairs, self._stepper)
        densities = self._stepper.counts / [room or math.inf for room in model.rooms]
        if not pace.hold.region.is_whole:
            margin = REACH * pace.spread if pace.has_edge else 0.0
            for species in set(pace.partners) - {pace.hold.species}:
                domain = Domain(pace.hold.region, model.species[species].on)
                if domain.places:
                    near = domain.distance(particles.points(particles.slots_of(species))) <= margin
                    densities[species] = max(
                        densities[species], near.sum() / domain.around(margin)[0]
                    )
        return densities
