"""Writes TOML with comments, which the standard library cannot."""

import json
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

WIDTH = 100
_MOST_INLINE = 4  # of the points in a list


@dataclass
class Section:
    """A table. `path` is its dotted name, and `repeated` makes it an entry of an array."""

    path: tuple[str, ...]
    values: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    repeated: bool = False


def write_toml(sections: Iterable[Section]) -> str:
    blocks = []
    for section in sections:
        lines = [line for note in section.notes for line in _comment(note)]
        if section.path:
            name = ".".join(map(_key, section.path))
            lines.append(f"[[{name}]]" if section.repeated else f"[{name}]")
        lines += [f"{_key(key)} = {_value(value)}" for key, value in section.values.items()]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks) + "\n"


def _comment(note: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in note)
    return textwrap.wrap(
        printable, WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        entries = list(map(_value, value))
        if len(entries) > _MOST_INLINE and isinstance(value[0], list):
            return "[\n" + "".join(f"    {entry},\n" for entry in entries) + "]"
        return "[" + ", ".join(entries) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value, ensure_ascii=False)
