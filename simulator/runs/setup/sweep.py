"""Parameter sweeps: reading `KEY=V1,V2` and making a model for each point."""

import itertools
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...errors import ModelError
from ...model import Model
from ..errors import RunError

Sweep = dict[str, list[Any]]

_NUMBER_WITH_UNIT = re.compile(r"\d[\d.]*(e[-+]?\d+)?\s*[^\d\s.]", re.IGNORECASE)


def parse_settings(texts: Iterable[str]) -> tuple[dict[str, Any], Sweep]:
    """Split `KEY=V1[,V2...]` texts into the keys with one value and those with several."""
    given: Sweep = {}
    for text in texts:
        key, equals, rest = (part.strip() for part in text.partition("="))
        pieces = _split_at_commas(rest)
        if not (key and equals and all(pieces)):
            raise RunError(f"--set {text!r} is not of the form KEY=VALUE or KEY=V1,V2.")
        if key in given:
            raise RunError(f"{key} is set twice. Give all its values at once: {key}=V1,V2.")
        for first, second in itertools.pairwise(pieces):
            if first.lstrip("+-").isdigit() and _has_unit(second):
                raise RunError(
                    f"--set {text!r} is ambiguous: '{first},{second}' may be one value with a "
                    "decimal comma, or two values. Use a decimal point, or give each its unit."
                )
        given[key] = [parse_value(piece) for piece in pieces]
    fixed = {key: values[0] for key, values in given.items() if len(values) == 1}
    return fixed, {key: values for key, values in given.items() if key not in fixed}


def _has_unit(text: str) -> bool:
    return isinstance(parse_value(text), str) and bool(_NUMBER_WITH_UNIT.match(text))


def _split_at_commas(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|'[^']*'|.", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]


def parse_value(text: str) -> Any:
    """The TOML value that `text` spells, or else the text: `1 us` needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        pass
    try:
        return float(text)
    except ValueError:
        return text


def checked_sweep(sweep: Mapping[str, Iterable[Any]] | None) -> Sweep:
    """The sweep as lists of plain Python values, none empty and none with a repeat."""
    if not isinstance(sweep, Mapping | None):
        raise RunError('sweep must map keys to lists, such as {"species.A.count": [10, 20]}.')
    checked = {}
    for key, given in (sweep or {}).items():
        if isinstance(given, str) or not np.iterable(given):
            raise RunError(f"The sweep of {key} needs a list of values, not {given!r}.")
        values = [v.tolist() if isinstance(v, np.ndarray | np.generic) else v for v in given]
        if not values or len(set(coordinate(values))) < len(values):
            raise RunError(f"The sweep of {key} needs one or more values, all different.")
        checked[key] = values
    return checked


def axis_name(key: str) -> str:
    """The name of a swept key's axis, which is also a folder's: the key, where that can be."""
    return re.sub(r'[/\\:*?"<>|]', "_", key) if "." in key else f"{key}.value"


def coordinate(values: list[Any]) -> list[Any]:
    """The labels of a swept key's axis: its numbers, or else its values as text."""
    if all(type(value) in (int, float) for value in values):
        return values
    return [str(value) for value in values]


def points(sweep: Sweep) -> list[dict[str, Any]]:
    """Every combination of the values, the last key varying fastest."""
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]


def describe(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def point_models(model: Model, sweep: Sweep) -> tuple[Model, ...]:
    """The model at each point. They all fit one result: same times, species, axes and units."""
    if not sweep:
        return (model,)
    models = tuple(_at(model, point) for point in points(sweep))
    first = _common(models[0])
    for other in map(_common, models[1:]):
        for name in first:
            if other[name] != first[name]:
                remedy = "Use replicates." if name == "run.seed" else "Make a run for each value."
                raise RunError(f"A sweep cannot vary {name}: its points share one. {remedy}")
    return models


def _at(model: Model, point: dict[str, Any]) -> Model:
    try:
        return model.with_settings(point)
    except ModelError as error:
        raise ModelError(f"with {describe(point)}: {error}") from None


def _common(model: Model) -> dict[str, object]:
    return {
        "the units": model.units,
        "the dimension": model.box.dim,
        "the list of species": model.names,
        "run.duration": model.run.duration,
        "run.seed": model.run.seed,
        "output.every": model.output.every,
        "output.positions_every": model.output.positions_every,
        "output.events": model.output.events,
        "the names of output.regions": [name for name, _ in model.output.regions or ()],
        "the bins of output.profiles": [
            (one.name, one.along, one.bins, one.low, one.high)
            for one in model.output.profiles or ()
        ],
    }
