"""The kinds of value in a model file, as pydantic field types, and the reader of its tables."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from .parts import Box, Units
from .problems import Problems, closest, shown, suggestion
from .region import Region
from .units import LENGTH, NUMBER, TIME, Dimension, convert

AXES = "xyz"
Sign = Literal["any", "non-negative", "positive"]

# What other programs call our keys.
_SYNONYMS = {
    "radius": ("r", "size", "diameter"),
    "D": ("difc", "diffusion", "diffusivity", "diffusion_coefficient", "diffusion_constant"),
    "count": ("n", "number", "copies", "amount"),
    "k": ("rate",),
    "dt": ("step", "timestep", "time_step"),
    "duration": ("time", "t_end", "time_stop", "stop"),
    "every": ("interval",),
    "equation": ("reaction", "scheme"),
    "kind": ("type",),
    "time": ("at", "when", "start"),
    "until": ("end", "stop"),
    "to": ("into",),
    "along": ("axis",),
    "on": ("surface", "surfaces", "membrane"),
    "center": ("centre",),
}


class Table(BaseModel):
    """The keys that one table of a model file may have."""

    model_config = ConfigDict(extra="forbid", defer_build=True, arbitrary_types_allowed=True)

    @classmethod
    def advice(cls, key: str) -> str | None:
        """What to write in place of an unknown key, where no other spelling would do."""
        return None


T = TypeVar("T", bound=Table)


@dataclass
class Reader:
    """What is known of a model so far, which gives its later values their meaning.

    `dim` is None if the box is too broken to tell, and then checks that need it are left out.
    So is `box` if it or a surface has faults. `homes` holds the surfaces of each surface species,
    which are none if they have faults, and `on` those of the species that is being placed.
    """

    units: Units
    temperature: float | None = None
    dim: int | None = None
    box: Box | None = None
    species: dict[str, int] = field(default_factory=dict)
    regions: dict[str, Region | None] = field(default_factory=dict)
    problems: Problems = field(default_factory=Problems)
    surfaces: dict[str, int] = field(default_factory=dict)
    homes: dict[str, tuple[int, ...]] = field(default_factory=dict)
    on: tuple[int, ...] | None = None

    def about(self, species: object) -> "Reader":
        """For a table that says how many of one species there are, and where."""
        return replace(self, on=self.homes.get(species) if isinstance(species, str) else None)

    def table(self, schema: type[T], raw: object, place: str) -> T | None:
        """The checked table, or None once its faults are recorded."""
        if not isinstance(raw, Mapping):
            self.problems.add(place, f"expected a table of keys, not {shown(raw)}")
            return None
        try:
            return schema.model_validate(raw, context=self)
        except ValidationError as error:
            self._record(error, schema, place)
            return None

    def entries(self, raw: object, place: str) -> list[Any]:
        """The entries of an array of tables."""
        if isinstance(raw, list):
            return raw
        self.problems.add(place, f"expected a list; start each entry with [[{place}]]")
        return []

    def number(
        self, value: object, dimension: Dimension, sign: Sign = "any", finite: bool = True
    ) -> float:
        number = convert(value, dimension, self.units, self.temperature)
        if sign != "any" and number < 0:
            raise ValueError(f"must not be negative, but is {shown(value)}")
        if sign == "positive" and number == 0:
            raise ValueError(f"must be positive, but is {shown(value)}")
        if finite and math.isinf(number):
            raise ValueError("must be finite")
        return number

    def vector(self, value: object, dimension: Dimension, sign: Sign = "any") -> tuple[float, ...]:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if not isinstance(value, list) or len(value) != (self.dim or len(value)):
            raise ValueError(
                f"expected a list of {self.dim or '2 or 3'} values, one for each axis of the box, "
                f"not {shown(value)}"
            )
        return tuple(self.number(entry, dimension, sign) for entry in value)

    def index(self, name: object) -> int:
        if not isinstance(name, str):
            raise ValueError(f"expected the name of a species, not {shown(name)}")
        if name not in self.species:
            raise ValueError(f"unknown species {shown(name)}; {suggestion(name, self.species)}")
        return self.species[name]

    def _record(self, error: ValidationError, schema: type[Table], place: str) -> None:
        keys = list(schema.model_fields)
        faults = [(str(fault["loc"][0]), fault) for fault in error.errors(include_input=False)]
        meant = {key: _meant(key, keys) for key, _ in faults if key not in keys}
        for key, fault in faults:
            if key in meant:
                hint = schema.advice(key) or suggestion(meant[key] or key, keys)
                message = f"unknown key; {hint}"
            elif fault["type"] != "missing":
                message = fault["msg"].removeprefix("Value error, ")
            elif key in meant.values():
                continue
            else:
                message = "this key is required but missing"
            self.problems.add(f"{place}.{key}" if place else key, message)


def _meant(key: str, keys: list[str]) -> str | None:
    synonyms = (ours for ours in keys if key.lower() in _SYNONYMS.get(ours, ()))
    return next(synonyms, None) or closest(key, keys)


def read_by(read: Callable[[Reader, Any], Any]) -> PlainValidator:
    """A field that `read(reader, value)` converts, raising ValueError for a bad value."""
    return PlainValidator(lambda value, info: read(info.context, value))


def number(dimension: Dimension, sign: Sign = "any") -> PlainValidator:
    return read_by(lambda reader, value: reader.number(value, dimension, sign))


def vector(dimension: Dimension) -> PlainValidator:
    return read_by(lambda reader, value: reader.vector(value, dimension))


def whole(low: int, high: int) -> PlainValidator:
    def read(reader: Reader, value: Any) -> int:
        if isinstance(value, str) and value.strip().isdecimal():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, int):
            value = reader.number(value, NUMBER)
        if value != int(value):
            raise ValueError(f"must be a whole number, but is {shown(value)}")
        if value < 0:
            raise ValueError(f"must not be negative, but is {shown(value)}")
        if not low <= value <= high:
            raise ValueError(f"must be from {low} to {high}, but is {shown(value)}")
        return int(value)

    return read_by(read)


def choose(value: object, choices: tuple[str, ...]) -> Any:
    """The choice that `value` spells, in any case."""
    word = str(value).strip().lower().replace("-", "_").replace(" ", "_")
    if word not in choices:
        raise ValueError(f"{shown(value)} is not a choice; {suggestion(word, choices)}")
    return word


def one_of(*choices: str) -> PlainValidator:
    return read_by(lambda _, value: choose(value, choices))


def _flag(_: Reader, value: object) -> bool:
    return choose(value, ("true", "false")) == "true"


Flag = Annotated[bool, read_by(_flag)]
Point = Annotated[tuple[float, ...], vector(LENGTH)]
OptionalLength = Annotated[float | None, number(LENGTH, "positive")]
OptionalTime = Annotated[float | None, number(TIME, "positive")]
