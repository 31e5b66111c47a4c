"""The times at which a run records counts and positions."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...model import Model

# Two times that differ by less than this fraction differ only by rounding.
_SAME = 1e-13
# The seconds in a minute, an hour, a day and a week, apart from their factors of 2 and 5.
_TIME_RATIOS = (1, 3, 9, 27, 189)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The increasing times of counts and of frames. A time common to both is the same float."""

    times: NDArray[np.float64]
    frame_times: NDArray[np.float64]

    @classmethod
    def of(cls, model: Model) -> "Schedule":
        duration, output = model.run.duration, model.output
        times = multiples(output.every, duration)
        if output.positions_every is None:
            return cls(times, np.empty(0))
        frame_times = multiples(output.positions_every, duration)
        return cls(times, _snapped(frame_times, times))


def multiples(every: float, duration: float) -> NDArray[np.float64]:
    """0, every, 2 every, ... below `duration`, and then `duration` itself."""
    intervals = duration / every * (1 - _SAME)
    k = np.arange(math.ceil(intervals), dtype=np.float64)
    # Three times 0.1 has to be 0.3, or `result.sel(time=0.3)` finds nothing. Likewise three times
    # 10 s has to be half a minute.
    for ratio in (Fraction(f"{every * scale:.9e}") / scale for scale in _TIME_RATIOS):
        if math.isclose(ratio, every, rel_tol=1e-15) and ratio.denominator < 10**22:
            return np.append(k * float(ratio.numerator) / float(ratio.denominator), duration)
    return np.append(k * every, duration)


def _snapped(values: NDArray[np.float64], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Move each value onto a time that it misses only by rounding, to spare a vanishing step."""
    nearest = times[np.searchsorted(times, values * (1 - _SAME))]
    return np.where(nearest <= values * (1 + _SAME), nearest, values)
