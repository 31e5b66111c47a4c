"""Ways to make one source of random points from others."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..geometry.surface import Array

Source = Callable[[np.random.Generator, int], Array]  # of so many random points
Test = Callable[[Array], NDArray[np.bool_]]

_MOST_MISSES = 10**7  # candidates in a row
_BATCH = 1 << 20


def by_rejection(draw: Callable[[int], Array], accepts: Test, count: int, dim: int) -> Array:
    """The first so many of the points drawn that pass a test."""
    found, missing, misses = [np.zeros((0, dim))], count, 0
    while missing:
        points = draw(min(max(missing, misses) + missing // 8 + 16, _BATCH))
        found.append(points[accepts(points)][:missing])
        missing -= len(found[-1])
        misses += len(points) - len(found[-1])
        if misses > _MOST_MISSES and missing == count:
            raise ValueError("the region is too thin a part of the box around it; widen it")
    return np.concatenate(found)


def mixture(
    rng: np.random.Generator,
    count: int,
    parts: Sequence[tuple[float, Source]],
) -> Array:
    """Points from several samplers, in proportion to their weights and in no order."""
    if len(parts) == 1:
        return parts[0][1](rng, count)
    weights = np.array([weight for weight, _ in parts])
    counts = rng.multinomial(count, weights / weights.sum()).tolist()
    drawn = [draw(rng, n) for (_, draw), n in zip(parts, counts, strict=True) if n or not count]
    return rng.permutation(np.concatenate(drawn))
