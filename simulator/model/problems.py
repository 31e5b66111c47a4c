"""Collects everything that is wrong with a model, so that one message can list it all."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..errors import ModelError

MOST_LISTED = 40


class Problems:
    """Faults in order of discovery, each with its place: a key, or a line of a file."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, place: str, message: str) -> None:
        self.found.append(f"{place}: {message}" if place else message)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record a ValueError from the block as a fault at `place`, and carry on after it."""
        try:
            yield
        except ValueError as error:
            self.add(place, str(error))

    def raise_any(self, source: str | None = None) -> None:
        """Raise one ModelError for all the faults. `source` names the file that has them."""
        found = list(dict.fromkeys(self.found))
        if len(found) == 1:
            raise ModelError(f"{source}: {found[0]}" if source else found[0])
        if found:
            lines = [f"{source or 'the model'} has {len(found)} problems:", *found[:MOST_LISTED]]
            if len(found) > MOST_LISTED:
                lines.append(f"and {len(found) - MOST_LISTED} more")
            raise ModelError("\n  ".join(lines))


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is probably a slip for."""
    known = list(known)
    matches = difflib.get_close_matches(word.lower(), [name.lower() for name in known], n=1)
    # Case tells Kd from kd.
    alike = (name for name in known if [name.lower()] == matches)
    return max(alike, key=lambda n: difflib.SequenceMatcher(None, word, n).ratio(), default=None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likely one, or else the choices."""
    known = list(known)
    match = closest(word, known)
    if match is not None:
        return f"did you mean {match!r}?"
    if not known:
        return "there are none"
    return f"choose from {', '.join(known[:12])}{', ...' if len(known) > 12 else ''}"


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def spell_point(point: Iterable[float]) -> str:
    """To six digits of its largest coordinate, so that rounding does not show."""
    values = list(point)
    digits = 5 - math.floor(math.log10(max(map(abs, values)) or 1))
    return f"[{', '.join(f'{round(value, digits) + 0.0:g}' for value in values)}]"
