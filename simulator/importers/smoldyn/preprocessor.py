"""Turns Smoldyn's files into statements: comments, `define`, `ifdefine` and `read_file`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...model.problems import Problems
from ...model.text import read_text

DEEPEST_INCLUDE = 20
MOST_INCLUDES = 1000
LONGEST_LINE = 10_000
# Smoldyn rescans a line this many times for definitions that name other ones.
_SUBSTITUTION_PASSES = 11
_CONDITIONS = ("ifdefine", "ifundefine")
_DEFINITIONS = ("define", "define_global", "undefine", *_CONDITIONS)


@dataclass(frozen=True)
class Statement:
    """A line after substitution. `units` holds the `units` statements in force, oldest first."""

    place: str
    words: tuple[str, ...]
    units: tuple[str, ...] = ()

    @property
    def keyword(self) -> str:
        return self.words[0]

    @property
    def text(self) -> str:
        return " ".join(self.words)


@dataclass
class _Scope:
    """The state of one file. Only `shared` definitions reach the files that it reads."""

    parent: "_Scope | None"
    defines: dict[str, str]
    shared: set[str]
    units: list[tuple[str, ...]]
    depth: int = 0
    skipping: int = 0
    in_comment: bool = False

    def define(self, key: str, value: str, shared: bool) -> None:
        """As in Smoldyn, the first definition of a key stands."""
        if key in self.defines:
            return
        self.defines[key] = value
        if shared:
            self.shared.add(key)
            if self.parent:
                self.parent.define(key, value, shared)

    def child(self) -> "_Scope":
        defines = {key: value for key, value in self.defines.items() if key in self.shared}
        return _Scope(self, defines, set(defines), list(self.units), self.depth + 1)

    def substitute(self, line: str) -> str:
        """Longer keys first, and inside words too, as Smoldyn does."""
        for _ in range(_SUBSTITUTION_PASSES):
            before = line
            for key in sorted(self.defines, key=len, reverse=True):
                line = line.replace(key, self.defines[key])
                if len(line) > LONGEST_LINE:
                    raise ValueError(f"the line grows past {LONGEST_LINE} characters")
            if line == before:
                break
        return line

    def skips(self, first: str) -> bool:
        """Whether a line that starts with this word is commented or switched out."""
        if self.in_comment:
            self.in_comment = not first.startswith("*/")
        elif not self.skipping:
            return False
        elif first in _CONDITIONS:
            self.skipping += 1
        elif first == "endif" or (first == "else" and self.skipping == 1):
            self.skipping -= 1
        return True


@dataclass
class Preprocessor:
    path: Path
    problems: Problems
    includes: int = field(default=0, init=False)

    def statements(self, defines: Mapping[str, str]) -> Iterator[Statement]:
        """`defines` act like those on Smoldyn's command line: they override the file's own."""
        yield from self._read(self.path, _Scope(None, dict(defines), set(defines), []))

    def _read(self, path: Path, scope: _Scope) -> Iterator[Statement]:
        scope.define("FILEROOT", path.name.split(".")[0], shared=False)
        prefix = f"{path.name}, " if scope.parent else ""
        for number, line in enumerate(read_text(path).split("\n"), 1):
            words = line.partition("#")[0].split()
            if not words or scope.skips(words[0]):
                continue
            place = f"{prefix}line {number}"
            with self.problems.at(place):
                if words[0] not in _DEFINITIONS:
                    words = scope.substitute(" ".join(words)).split()
                if words[:1] == ["end_file"]:
                    return
                if words[:1] == ["read_file"]:
                    yield from self._include(" ".join(words[1:]), scope)
                elif words and not _directive(words, scope):
                    yield Statement(place, tuple(words), sum(scope.units, ()))

    def _include(self, name: str, scope: _Scope) -> Iterator[Statement]:
        self.includes += 1
        if scope.depth >= DEEPEST_INCLUDE or self.includes > MOST_INCLUDES:
            raise ValueError("too many files are read; does one read itself?")
        yield from self._read(self.path.parent / name, scope.child())


def _directive(words: list[str], scope: _Scope) -> bool:
    """Carry out a line if it is the preprocessor's own."""
    keyword = words[0]
    if keyword in _DEFINITIONS and len(words) < 2:
        raise ValueError(f"{keyword} needs a key")
    if keyword in ("define", "define_global"):
        scope.define(words[1], " ".join(words[2:]), shared=keyword == "define_global")
    elif keyword == "undefine":
        for key in list(scope.defines) if words[1] == "all" else words[1:2]:
            scope.defines.pop(key, None)
            scope.shared.discard(key)
    elif keyword in _CONDITIONS:
        scope.skipping = int((words[1] in scope.defines) != (keyword == "ifdefine"))
    elif keyword == "else":
        scope.skipping = 1
    elif keyword == "/*":
        scope.in_comment = True
    elif keyword == "end_units":
        del scope.units[-1:]
    elif keyword == "units":
        scope.units.append(tuple(words[1:]))
        return False
    else:
        return keyword in ("endif", "display_define")
    return True
