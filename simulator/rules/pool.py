"""The one flat array that holds all of a model's small tables."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...client import Tables
from .gaps import Array

Singles = dict[str, NDArray[np.float32]]

# Replicates and sweeps ask for the same small tables again. They are remembered for each open
# `Tables`, not by checksum, so that each one still reads every chunk that its models need.
_REMEMBERED: WeakKeyDictionary[Tables, dict[tuple[Any, ...], Singles]] = WeakKeyDictionary()
_MOST_REMEMBERED = 200  # sets of tables, each under a megabyte


class TablePool:
    """Lays small tables end to end, and makes each set of them once."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self._arrays: list[NDArray[np.float32]] = []
        self._size = 0
        self._offsets: dict[tuple[Any, ...], dict[str, int]] = {}

    def add(self, arrays: dict[str, Array] | Singles) -> dict[str, int]:
        """Append tables, and return their offsets."""
        offsets = {}
        for name, array in _singles(arrays).items():
            offsets[name] = self._size
            self._arrays.append(array)
            self._size += array.size
        return offsets

    def make(self, maker: Callable[..., dict[str, Array]], *arguments: Any) -> dict[str, int]:
        """The offsets of the tables that `maker(tables, *arguments)` gives."""
        key = (maker, *arguments)
        if key not in self._offsets:
            remembered = _REMEMBERED.setdefault(self.tables, {})
            if len(remembered) >= _MOST_REMEMBERED:
                remembered.clear()
            arrays = remembered.get(key) or _singles(maker(self.tables, *arguments))
            remembered[key], self._offsets[key] = arrays, self.add(arrays)
        return self._offsets[key]

    def flat(self) -> NDArray[np.float32]:
        return np.concatenate([np.zeros(0, np.float32), *self._arrays])


def _singles(arrays: dict[str, Array] | Singles) -> Singles:
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise ArithmeticError(f"the small table {name!r} is not finite")
    # Only a hazard can pass 1e30, where its reaction is instant anyway.
    return {name: np.minimum(a, 1e30).astype(np.float32).ravel() for name, a in arrays.items()}
