"""Simulated time, kept so that it lands exactly on the times that are asked for."""

import math
from typing import NamedTuple

_SAME = 1e-7  # steps this close are one step, so that rounding in the times builds no new rules


class Leg(NamedTuple):
    """Equal steps from a start, either without end or up to a time."""

    first_step: int
    start: float
    dt: float
    last_step: int = -1
    end: float = math.nan

    def time(self, step: int) -> float:
        return (
            self.end if step == self.last_step else self.start + (step - self.first_step) * self.dt
        )

    def onward(self, step: int, dt: float) -> "Leg":
        """The leg for steps of `dt` from `step` on."""
        return self if self.last_step < 0 and dt == self.dt else Leg(step, self.time(step), dt)

    def towards(self, step: int, end: float, longest: float) -> "Leg":
        """The leg that reaches `end` from `step` in the fewest steps no longer than `longest`."""
        if end == self.end:
            return self
        start = self.time(step)
        count = max(math.ceil((end - start) / longest * (1 - _SAME) - _SAME), 0)
        dt = (end - start) / count if count else longest
        dt = longest if abs(dt / longest - 1) < 3 * _SAME else float(f"{dt:.7g}")
        return Leg(step, start, dt, step + count, end)
