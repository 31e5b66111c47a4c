"""Reads a pair potential from a CSV file, as a spreadsheet or another program wrote it."""

import csv
import re
from pathlib import Path

from .notation import split_quantity
from .problems import shown
from .text import read_text

_COLUMNS = {
    "r": ("r", "distance", "separation"),
    "energy": ("energy", "u", "v", "e", "potential"),
    "force": ("force", "f"),
}
# "r", "U(r)", "energy (kT)", "r [nm]" or "r / nm".
_HEADING = re.compile(r"([a-z]+)(?:\(r\))?\s*(?:\((.+)\)|\[(.+)\]|/(.+))?", re.IGNORECASE)
# A spreadsheet's errors, such as #DIV/0! and #N/A, are not comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
_STARTS_A_NUMBER = re.compile(r"\s*\"?[-+−]?[.,]?\d")

Heading = tuple[str, str]
"""A key of the force's table, and the unit of its column."""


def read_potential(path: Path) -> dict[str, list[float | str]]:
    """The columns r, and energy or force. Without a header, they are in that order."""
    header: list[Heading] | None = None
    columns: dict[str, list[float | str]] = {}
    for number, cells in _rows(read_text(path)):
        try:
            if header is None and not _is_data(cells):
                header = _header(cells)
            elif not _COMMENT.match(cells[0]):
                header = header or [(key, "") for key in _COLUMNS][: max(len(cells), 2)]
                _add_row(columns, header, cells)
        except ValueError as error:
            raise ValueError(f"{path.name}, line {number}: {error}") from None
    if not columns:
        raise ValueError(f"{path.name} has no rows of numbers; expected the columns r and energy")
    return columns


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The line number and cells of each line that has any."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    last = next((line for _, line in reversed(lines) if re.search(r"\d", line.split("#")[0])), "")
    delimiter = next((mark for mark in ";\t|," if mark in last), None)
    if delimiter == "," and re.fullmatch(r"\s*[^,\s]+(,\d\S*)?(\s+[^,\s]+(,\d\S*)?)+\s*", last):
        delimiter = None  # spaces part the columns, so the commas are decimal ones
    rows = []
    for number, line in lines:
        if delimiter is None:
            cells = re.split(r"\s+(?![\s(\[])", line.strip().replace("# ", "#", 1))
        else:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _is_data(cells: list[str]) -> bool:
    """A row with one damaged cell counts too, lest it be skipped as a title."""
    numbers = sum(_STARTS_A_NUMBER.match(cell) is not None for cell in cells)
    return not _COMMENT.match(cells[0]) and numbers >= max(len(cells) - 1, 1)


def _header(cells: list[str]) -> list[Heading] | None:
    """The headings, or None for a title or a comment. Columns of other names are not read."""
    header = []
    for cell in cells:
        match = _HEADING.fullmatch(cell.lstrip("# "))
        name = match[1].lower() if match else ""
        key = next((key for key, names in _COLUMNS.items() if name in names), "")
        header.append((key, (match[2] or match[3] or match[4] or "") if match else ""))
    keys = [key for key, _ in header if key]
    if "r" in keys and len(keys) == len(set(keys)) > 1:
        return header
    if keys and len(cells) > 1 and not _COMMENT.match(cells[0]):
        raise ValueError(f"cannot tell the columns {shown(cells)}; name them r, energy or force")
    return None


def _add_row(columns: dict[str, list[float | str]], header: list[Heading], row: list[str]) -> None:
    if len(row) > len(header) or any(key for key, _ in header[len(row) :]):
        raise ValueError(
            f"expected {len(header)} values but found {len(row)}; look for an empty cell or a "
            "decimal comma"
        )
    for (key, unit), cell in zip(header, row, strict=False):
        if key:
            value, own_unit = split_quantity(cell)
            entry = cell if own_unit else f"{value} {unit}" if unit else float(value)
            columns.setdefault(key, []).append(entry)
