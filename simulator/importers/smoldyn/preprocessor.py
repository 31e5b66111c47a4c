"""Turns Smoldyn's files into statements: comments, `define`, `ifdefine` and `read_file`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from ...model.problems import Problems, shown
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
    units: tuple[tuple[str, ...], ...] = ()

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
    depth: int = 0
    skipping: int = 0
    in_comment: bool = False

    def define(self, key: str, value: str, shared: bool) -> None:
        """As in Smoldyn, the first definition of a key stands."""
        if key in self.defines:
            return
        scope: _Scope | None = self
        while scope:
            if key not in scope.defines:
                scope.defines[key] = value
                scope.shared |= {key} if shared else set()
            scope = scope.parent if shared else None

    def child(self) -> "_Scope":
        defines = {key: value for key, value in self.defines.items() if key in self.shared}
        return _Scope(self, defines, set(defines), self.depth + 1)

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

    def skips(self, line: str, by_column: bool) -> bool:
        """Whether a line is commented or switched out.

        While it skips, Smoldyn sees a keyword only in the first column, and no `ifundefine`.
        """
        line = line if by_column else line.lstrip()
        if self.in_comment:
            self.in_comment = not line.startswith("*/")
        elif not self.skipping:
            return False
        elif line.startswith("ifdefine" if by_column else _CONDITIONS):
            self.skipping += 1
        elif line.startswith("endif") or (line.startswith("else") and self.skipping == 1):
            self.skipping -= 1
        return True


def preprocess(
    path: Path, defines: Mapping[str, str], problems: Problems
) -> tuple[list[Statement], list[str]]:
    """The statements that Smoldyn reads, and a warning if the file's blocks say otherwise.

    `defines` act like those on Smoldyn's command line: they override the file's own.
    """
    theirs, written = (_Reading(path, defines, by_column) for by_column in (True, False))
    extra, lost = _only_in(theirs, written), _only_in(written, theirs)
    # A block that swallows the rest of the file is a slip, and not the model that was run.
    runaway = theirs.open_blocks > written.open_blocks
    chosen = written if runaway else theirs
    problems.found += chosen.problems.found
    if not (extra or lost):
        return chosen.statements, []
    changes = [
        f"{verb} {_listed(lines)}" for verb, lines in (("skips", lost), ("reads", extra)) if lines
    ]
    return chosen.statements, [
        f"{(lost or extra)[0].place}: within a block that it skips, Smoldyn overlooks "
        "`ifundefine`, and any keyword that is indented. So, unlike the blocks as written, it "
        f"{' and '.join(changes)}. The model follows {'the blocks' if runaway else 'Smoldyn'}"
    ]


def _only_in(reading: "_Reading", other: "_Reading") -> list[Statement]:
    shared = {(one.place, one.words) for one in other.statements}
    return [one for one in reading.statements if (one.place, one.words) not in shared]


def _listed(statements: list[Statement]) -> str:
    first = ", ".join(f"{shown(one.text)} ({one.place})" for one in statements[:3])
    return first + f" and {len(statements) - 3} more" * (len(statements) > 3)


class _Reading:
    """One pass through a configuration and the files that it reads."""

    def __init__(self, path: Path, defines: Mapping[str, str], by_column: bool) -> None:
        self.path, self.by_column, self.problems = path, by_column, Problems()
        self.includes = self.open_blocks = 0
        self.units: list[tuple[Path, tuple[str, ...]]] = []
        self.statements = list(self._read(path, _Scope(None, dict(defines), set(defines))))

    def _read(self, path: Path, scope: _Scope) -> Iterator[Statement]:
        scope.define("FILEROOT", path.name.split(".")[0], shared=False)
        prefix = f"{path.name}, " if scope.parent else ""
        for number, line in enumerate(read_text(path).split("\n"), 1):
            words = line.partition("#")[0].split()
            if not words or scope.skips(line, self.by_column):
                continue
            place = f"{prefix}line {number}"
            with self.problems.at(place):
                if words[0] not in _DEFINITIONS:
                    words = scope.substitute(" ".join(words)).split()
                match words:
                    case ["end_file", *_]:
                        break
                    case ["read_file", *name]:
                        yield from self._include(" ".join(name), scope)
                    case ["end_units", *_]:
                        del self.units[-1:]
                    case [keyword, *rest] if not _directive(words, scope):
                        self.units += [(path, tuple(rest))] * (keyword == "units")
                        yield Statement(place, tuple(words), tuple(u for _, u in self.units))
        self.open_blocks += scope.skipping + scope.in_comment
        self.units = list(takewhile(lambda entry: entry[0] != path, self.units))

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
    else:
        return keyword in ("endif", "display_define")
    return True
