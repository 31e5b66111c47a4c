"""What all the plots share: colours, labels that stay text, and saving."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from ..runs.errors import RunError

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
DPI = 150
_LEGEND_ROWS = 20


def plain_text() -> AbstractContextManager[None]:
    """A context in which a species called `$x$` is not read as mathematics."""
    return mpl.rc_context(
        {"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False}
    )


def colour(index: int, count: int) -> Any:
    """The colour of one of `count` species, the same in every plot of a result."""
    if count <= 20:
        return mpl.colormaps["tab10" if count <= 10 else "tab20"](index)
    return mpl.colormaps["turbo"](index / (count - 1))


def add_legend(figure: Figure, entries: list[tuple[Any, str]]) -> None:
    """A legend to the right, for which the figure is widened."""
    columns = -(-len(entries) // _LEGEND_ROWS)
    longest = max(len(label) for _, label in entries)
    figure.set_figwidth(figure.get_figwidth() + columns * (0.6 + 0.075 * longest))
    handles = [handle for handle, _ in entries]
    # Some versions drop a label that begins with an underscore, so the texts are set afterwards.
    legend = figure.legend(
        handles, ["."] * len(entries), loc="outside right center", ncols=columns, frameon=False
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise RunError(f"Cannot draw {path}. End its name in {', '.join(PICTURE_SUFFIXES)}.")


def save(figure: Figure, path: Path) -> None:
    with plain_text():
        figure.savefig(path, dpi=DPI)
