"""Reads a pair potential from a CSV file, as a spreadsheet or another program wrote it."""

import csv
import re
from pathlib import Path

from .notation import split_quantity
from .potential_headings import DIMENSIONS, Heading, read_heading, read_unit
from .problems import shown
from .text import read_text

# A spreadsheet's errors, such as #DIV/0! and #N/A, are not comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
_STARTS_A_NUMBER = re.compile(r"\s*\"?[-+−]?[.,]?\d")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(?!\d|[eE])")
# Words in a title or a comment that speak of a column. After a number, a unit is a parameter's.
_TELLING_WORDS = {
    "r": r"[pnuµμ]m|Å|angstroms?|bohr",
    "energy": r"kJ|kcal|m?eV|hartree|joules?",
    "force": r"[fpn]N|newtons?",
}
_HOW_TO_NAME = "head them as in r (nm), energy (kT) or force (pN)"

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def read_potential(path: Path, length_unit: str) -> dict[str, list[float | str]]:
    """The columns r, and energy or force. Without a header, they are in that order."""
    rows = _rows(read_text(path))
    first = next((k for k, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise ValueError(f"{path.name} has no rows of numbers; expected the columns r and energy")
    data = [row for row in rows[first:] if not _COMMENT.match(row[1][0])]
    try:
        header, remarks = _read_preamble(rows[:first])
        plain = [Heading(key) for key in DIMENSIONS][: max(len(data[0][1]), 2)]
        columns = _read_columns(header or plain, data)
        _check_remarks(remarks, header, len(data[0][1]), length_unit)
    except ValueError as error:
        raise ValueError(f"{path.name}, {error}") from None
    return columns


def _rows(text: str) -> list[Row]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    last = next((line for _, line in reversed(lines) if re.search(r"\d", line.split("#")[0])), "")
    delimiter = next((mark for mark in ";\t|," if mark in last), None)
    if delimiter == "," and re.fullmatch(r"\s*[^,\s]+(,\d\S*)?(\s+[^,\s]+(,\d\S*)?)+\s*", last):
        delimiter = None  # spaces part the columns, so the commas are decimal ones
    rows = []
    for number, line in lines:
        if delimiter is None:
            cells = re.split(r"\s+(?![\s(\[])", re.sub(r"^#\s+", "#", line.strip()))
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


def _read_preamble(rows: list[Row]) -> tuple[list[Heading] | None, list[Row]]:
    """The header, with any row of units under it, and the titles and comments."""
    header, remarks = None, []
    for number, cells in rows:
        if header and (with_units := _with_units(header, cells)):
            header = with_units
        elif found := _header(cells):
            header = found
        elif header and not _COMMENT.match(cells[0]):
            raise ValueError(f"line {number}: {shown(cells[0])} is not a number, or a row of units")
        else:
            remarks.append((number, cells))
    return header, remarks


def _header(cells: list[str]) -> list[Heading] | None:
    header = [read_heading(cell) for cell in cells]
    keys = [key for key, _ in header if key]
    return header if "r" in keys and len(keys) == len(set(keys)) > 1 else None


def _with_units(header: list[Heading], cells: list[str]) -> list[Heading] | None:
    if any(unit for _, unit in header) or any(key for key, _ in header[len(cells) :]):
        return None
    pairs = zip(header, [*cells, *[""] * len(header)], strict=False)
    found = [Heading(key, key and (read_unit(cell, key) or "")) for (key, _), cell in pairs]
    return found if all(unit for key, unit in found if key) else None


def _check_remarks(
    remarks: list[Row], header: list[Heading] | None, width: int, length_unit: str
) -> None:
    """Refuse a line that would be skipped, though it may say what the columns hold."""
    bare = [key for key, unit in header if key and not unit] if header else list(DIMENSIONS)
    words = [_TELLING_WORDS[key] for key in bare] + ["forces?"] * (header is None and width < 3)
    telling = re.compile(rf"(?<![^\W_])(?<!\d )(?:{'|'.join(words)})(?![^\W_])", re.IGNORECASE)
    for number, cells in remarks:
        if header is None and len(cells) >= width and _looks_like_headings(cells, width):
            raise ValueError(
                f"line {number}: cannot tell the columns {shown(cells)}; {_HOW_TO_NAME}"
            )
        for word in telling.findall(" ".join(cells)) if words else ():
            if re.sub("[µμ]", "u", word) != length_unit:
                raise ValueError(
                    f"line {number}: this mentions {word}, but the columns do not; {_HOW_TO_NAME}"
                )


def _looks_like_headings(cells: list[str], width: int) -> bool:
    if _COMMENT.match(cells[0]):
        return len(cells) == width and any(read_heading(cell).key == "r" for cell in cells)
    return len(cells) == width or any(read_heading(cell).key == "r" for cell in cells)


def _read_columns(header: list[Heading], rows: list[Row]) -> dict[str, list[float | str]]:
    read = [cell for _, row in rows for cell, (key, _) in zip(row, header, strict=False) if key]
    # 2,5 can only be a decimal, and then so is 1,250 in the same file, unless it also has 0.5.
    decimal_commas = not any("." in cell for cell in read) and any(
        "," in cell and not _THOUSANDS.match(cell) for cell in read
    )
    columns: dict[str, list[float | str]] = {}
    for number, row in rows:
        try:
            _add_row(columns, header, [c.replace(",", ".") for c in row] if decimal_commas else row)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return columns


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
