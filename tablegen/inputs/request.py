"""A call whose arguments may have units, lower-case names, or be lists and ranges in text."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..quantities import (
    ArgumentError,
    Arguments,
    Floats,
    TooManyValues,
    broadcast_shape,
    check_arguments,
    check_call,
)
from .physical import PAIR, PHYSICAL, reduce, result_scale
from .ranges import count_values, parse_values
from .units import Units

# In the order of a table's columns, and of the axes that lists and ranges make.
NAMES = (*PAIR, "u", "R", "r", "R0", "r0", "tau", "t", "h", "theta", "delta")
_ROWS = 1 << 14


@dataclass(frozen=True)
class Request:
    """`given` holds the arguments in the caller's terms. `units` is None without `a`."""

    call: Arguments
    given: dict[str, Floats]
    shape: tuple[int, ...]
    units: Units | None

    @classmethod
    def of(
        cls,
        quantity: str,
        dim: Any,
        fields: Mapping[str, object],
        *,
        length_unit: str | None = None,
        time_unit: str | None = None,
        max_values: int,
    ) -> "Request":
        """Each list or range that is given as text gets an axis of its own."""
        spec, dim = check_call(quantity, dim)
        chosen = {"length": length_unit, "time": time_unit}
        units = Units(**{key: unit for key, unit in chosen.items() if unit is not None})
        fields = {name: fields[name] for name in NAMES if fields.get(name) is not None}
        if "a" not in fields:
            _require_pure([*fields, *(f"{key}_unit" for key, unit in chosen.items() if unit)])
            fields = _with_capitals(fields)
        given: dict[str, Any] = _arrays(fields, units, dim, max_values)
        shape = broadcast_shape(given, max_values)
        if "a" not in fields:
            return cls(check_arguments(quantity, dim, **given), given, shape, None)
        pure: dict[str, Any] = reduce(spec, dim, given, units)
        with _in_physical_names():
            return cls(check_arguments(quantity, dim, **pure), given, shape, units)

    @property
    def unit(self) -> str | None:
        """Of the result."""
        return self.units.label(self.call.quantity.name, self.call.dim) if self.units else None

    def errors(self) -> contextlib.AbstractContextManager[None]:
        """Within it, an error names the caller's argument."""
        return _in_physical_names() if self.units else contextlib.nullcontext()

    def result(self, values: NDArray[Any]) -> NDArray[Any]:
        """From the values of `call`."""
        if self.units is None:
            return values
        scale = result_scale(
            self.call.quantity.name, self.call.dim, self.given["a"], self.given["D"]
        )
        with np.errstate(over="ignore"):
            return np.array(np.broadcast_to(values * scale, self.shape))

    def csv(self, result: NDArray[Any]) -> Iterator[str]:
        """A heading, and a row for each value with its arguments, in pieces."""
        columns = self.given | {self.call.quantity.name: result}
        labels = [self.units and self.units.label(name, self.call.dim) for name in columns]
        named = zip(columns, labels, strict=True)
        yield ",".join(f"{name} ({unit})" if unit else name for name, unit in named) + "\n"
        size = math.prod(self.shape)
        # An argument with few values is spelled once.
        spelled = (_spelled(x) if 4 * x.size < size else x for x in columns.values())
        flat = [np.broadcast_to(x, self.shape).flat for x in spelled]
        for start in range(0, size, _ROWS):
            cells = (map(str, column[start : start + _ROWS].tolist()) for column in flat)
            yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def reworded(message: str, option: str) -> str:
    """A hint for Python as one for elsewhere. `option` spells a setting, as "--{} {}" does."""
    message = message.replace("use evaluate, which computes it directly", 'use method="direct"')
    message = message.replace("look it up in the tables", 'use method="table"')
    return re.sub(r'\b(method|form)="(\w+)"', lambda found: option.format(*found.groups()), message)


def _spelled(values: NDArray[Any]) -> NDArray[Any]:
    return np.array(list(map(str, values.ravel().tolist())), object).reshape(values.shape)


def _arrays(fields: Mapping[str, object], units: Units, dim: int, most: int) -> dict[str, Floats]:
    texts = {name: value for name, value in fields.items() if isinstance(value, str)}
    counts = {name: count_values(name, text) for name, text in texts.items()}
    if (size := math.prod(counts.values())) > most:
        name = max(counts, key=counts.__getitem__)
        detail = f"{name} and the other lists and ranges make {size:,} values"
        raise TooManyValues(name, f"{detail}; the limit is {most:,}")
    given = {name: units.convert(name, x, dim) for name, x in fields.items() if name not in texts}
    behind = max((value.ndim for value in given.values()), default=0)
    for name in reversed(texts):
        values = parse_values(name, texts[name], units, dim)
        given[name] = values.reshape(() if values.size == 1 else (-1, *[1] * behind))
        behind += values.size > 1
    return {name: given[name] for name in fields}


def _require_pure(names: list[str]) -> None:
    for name in names:
        if name in (*PAIR, "t", "length_unit", "time_unit"):
            raise ArgumentError(
                "a", f"a is missing: {name} needs the contact distance a, and D. Or give tau and h"
            )


def _with_capitals(given: Mapping[str, object]) -> dict[str, object]:
    for name in ("r", "r0"):
        if name in given and name.upper() in given:
            raise ArgumentError(name, f"{name} and {name.upper()} are one argument; give one")
    return {name.upper() if name in ("r", "r0") else name: x for name, x in given.items()}


@contextlib.contextmanager
def _in_physical_names() -> Iterator[None]:
    try:
        yield
    except ArgumentError as error:
        if error.field not in PHYSICAL:
            raise
        meaning = {"R": "r/a", "R0": "r0/a", "tau": "D t/a²", "delta": "kd a²/D"}
        name, formula = (
            PHYSICAL[error.field],
            meaning.get(error.field, "ka over its diffusion limit"),
        )
        raise type(error)(name, f"{name}, as {error.field} = {formula}: {error}") from None
