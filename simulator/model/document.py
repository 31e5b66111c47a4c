"""A model as written: nested tables of plain values, and edits to it by dotted key."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .equations import parse_equation
from .problems import Problems, shown, suggestion
from .rate_keys import RATE_KEYS, direction_of

Document = dict[str, Any]

DEEPEST = 12

_NAMED = {"species": "species", "surfaces": "surface"}

# Keys that say the same thing in different ways. Setting one removes the others.
_ALTERNATIVES = {
    "count": ("concentration", "positions", "placements", "fraction"),
    "fraction": ("count",),
    "concentration": ("count", "positions", "placements"),
    "positions": ("count", "concentration", "region", "placements"),
    "placements": ("count", "concentration", "positions", "region"),
    "charges": ("strength", "contact_energy"),
    "strength": ("charges", "bjerrum_length", "contact_energy"),
    "contact_energy": ("charges", "bjerrum_length", "strength"),
    "file": ("r", "energy", "force", "data", "vertices", "triangles"),
    "vertices": ("data", "file"),
}


def plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A deep copy made of dicts, lists and Python scalars, without the keys whose value is None.

    Numeric `positions` become one array instead, because they can be long.
    """
    if depth > DEEPEST:
        raise ValueError("the model is nested too deeply, or contains itself")
    if isinstance(value, Mapping):
        return {str(k): plain(v, str(k), depth + 1) for k, v in value.items() if v is not None}
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return _with_unit(np.asarray(value.magnitude).tolist(), f"{value.units:D}")
    if key == "positions" and (array := _numeric(value)) is not None:
        return array
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(entry, "", depth + 1) for entry in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _with_unit(magnitude: Any, unit: str) -> Any:
    if isinstance(magnitude, list):
        return [_with_unit(entry, unit) for entry in magnitude]
    return f"{magnitude!r} {unit}"


def _numeric(value: Any) -> np.ndarray | None:
    try:
        array = np.array(value)
    except ValueError:
        return None
    return (
        array.astype(np.float64, copy=False) if array.ndim and array.dtype.kind in "iuf" else None
    )


def json_safe(value: Any) -> Any:
    """A deep copy of a checked document that strict JSON can hold."""
    if isinstance(value, dict):
        return {key: json_safe(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [json_safe(entry) for entry in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, int | str):
        return value
    return "inf" if math.isinf(value) else float(value)


def dotted(table: dict[str, Any]) -> dict[str, Any]:
    """Nested tables as one, whose keys are joined by dots."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": entry for inner, entry in dotted(value).items()}
        else:
            flat[key] = value
    return flat


def apply_settings(document: Document, settings: Mapping[str, Any], problems: Problems) -> None:
    """Edit `document` in place. A value of None removes its key."""
    edits = []
    for path, value in settings.items():
        with problems.at(str(path)):
            parent, key = _locate(document, str(path))
            if value is None and isinstance(parent, list):
                raise ValueError("an entry of a list cannot be removed; set the whole list")
            edits.append((parent, key, plain(value, str(key)), _displaced(document, parent, key)))
    # All removals come first, so that two settings that conflict are refused, not merged.
    for parent, key, value, displaced in edits:
        for old in [key] if value is None else set(displaced) - {key}:
            parent.pop(old, None)
    for parent, key, value, _ in edits:
        if value is not None:
            parent[key] = value


def _locate(document: Document, path: str) -> tuple[Any, Any]:
    """The table or list that holds `path`, and the key or index in it."""
    words = path.split(".")
    if words[0] in _NAMED and len(words) > 2:
        words = _with_whole_name(document, path)
    if words[0] == "reactions" and words[2:3] == ["side"] and len(words) > 3:
        words = [*words[:3], ".".join(words[3:]).strip("\"'")]
    sets_rate = words[0] == "actions" and words[2:3] == ["set"] and len(words) > 3
    if sets_rate:
        words = [*words[:3], ".".join(words[3:]).strip("\"'")]
    parent: Any = document
    for depth, word in enumerate(words):
        key = _key(parent, word, ".".join(words[:depth]))
        if depth == len(words) - 1:
            break
        if isinstance(parent, dict):
            parent.setdefault(key, [] if words[depth + 1].isdecimal() else {})
        if sets_rate and depth == 2 and any(isinstance(v, dict) for v in parent[key].values()):
            parent[key] = dotted(parent[key])
        parent = parent[key]
    return parent, key


def _with_whole_name(document: Document, path: str) -> list[str]:
    """The words of a path through a species or a surface, whose name may hold dots."""
    table, rest = path.split(".", 1)
    known = document.get(table, {})
    if rest in known:
        return [table, rest]
    if not (names := [name for name in known if rest.startswith(f"{name}.")]):
        word = rest.split(".")[0]
        raise ValueError(f"unknown {_NAMED[table]} {shown(word)}; {suggestion(word, known)}")
    name = max(names, key=len)
    return [table, name, *rest.removeprefix(f"{name}.").split(".")]


def _key(parent: Any, word: str, place: str) -> str | int:
    if isinstance(parent, dict):
        return word
    if not isinstance(parent, list):
        raise ValueError(f"{place} can only be set as a whole")
    if not word.isdecimal() or int(word) >= len(parent):
        raise ValueError(f"{place} has {len(parent)} entries, numbered from 0, and none is {word}")
    return int(word)


def _displaced(document: Document, table: Any, key: Any) -> tuple[str, ...]:
    """The keys of `table` that give way to `key`."""
    if any(table is document.get(named) for named in _NAMED) or isinstance(table, list):
        return ()
    if key not in (*RATE_KEYS, "Kd") or "equation" not in table:
        return _ALTERNATIVES.get(key, ())
    bound = (name for name, keys in document["species"].items() if "on" in keys)
    equation = parse_equation(table["equation"], document["species"], bound)
    ways = {other: direction_of(other, equation) for other in RATE_KEYS}
    ways["Kd"] = 1 - ways["ka"]
    if "Kd" in table and any(ways[other] == ways["Kd"] for other in RATE_KEYS if other in table):
        ways["Kd"] = ways["ka"]
    return tuple(other for other, way in ways.items() if way == ways[key])
