"""Reads [box]: its size, and the boundary of each face."""

import math
import re
from typing import Annotated, Any, get_args

from .fields import AXES, Reader, Table, choose, read_by
from .parts import Boundary, Box
from .problems import shown
from .units import LENGTH

Faces = tuple[tuple[Boundary, Boundary], ...]

_SIDES = {"low": 0, "min": 0, "-": 0, "high": 1, "max": 1, "+": 1}


def _size(reader: Reader, value: Any) -> tuple[float, ...]:
    if reader.dim is None:
        raise ValueError(f"expected a list of 2 or 3 lengths, not {shown(value)}")
    size = reader.vector(value, LENGTH, "positive")
    if not 0 < math.prod(size) < math.inf:
        raise ValueError("the volume is beyond floating point; choose other [units]")
    return size


def _faces(reader: Reader, value: Any) -> Faces:
    if reader.dim is None:
        return ()
    faces = tuple(_pair(entry) for entry in _per_axis(value, reader.dim))
    for axis, (low, high) in zip(AXES, faces, strict=False):
        if (low == "periodic") != (high == "periodic"):
            raise ValueError(
                f"the faces of axis {axis} are {low} and {high}, but a periodic face needs a "
                "periodic one opposite; make both periodic or both walls"
            )
    return faces


def _per_axis(value: Any, dim: int) -> list[Any]:
    if isinstance(value, dict):
        return _named_faces(value, dim)
    if not isinstance(value, list):
        return [value] * dim
    if len(value) == dim:
        return value
    if len(value) == 2 * dim:
        return [value[2 * axis : 2 * axis + 2] for axis in range(dim)]
    raise ValueError(
        f"has {len(value)} entries; give one word, {dim} entries (one for each axis) or "
        f"{2 * dim} (one for each face)"
    )


def _named_faces(table: dict[str, Any], dim: int) -> list[Any]:
    faces = [["periodic", "periodic"] for _ in range(dim)]
    # Shorter keys first, so that a face overrides its axis.
    for key in sorted(table, key=len):
        match = re.fullmatch(rf"([{AXES[:dim]}])_?(low|min|-|high|max|\+)?", key.lower())
        if match is None:
            raise ValueError(
                f"unknown axis or face {shown(key)}; use {', '.join(AXES[:dim])}, or x_low, "
                "x_high and so on"
            )
        axis = AXES.index(match[1])
        if match[2]:
            faces[axis][_SIDES[match[2]]] = table[key]
        else:
            faces[axis] = list(_pair(table[key]))
    return faces


def _pair(entry: Any) -> tuple[Boundary, Boundary]:
    pair = entry if isinstance(entry, list) else [entry, entry]
    if len(pair) != 2:
        raise ValueError(f"an axis takes one word or [low, high], not {shown(entry)}")
    return choose(pair[0], get_args(Boundary)), choose(pair[1], get_args(Boundary))


class BoxTable(Table):
    size: Annotated[tuple[float, ...], read_by(_size)]
    boundary: Annotated[Faces, read_by(_faces)] = ()


def read_box(reader: Reader, raw: Any) -> Box | None:
    """Also tells the reader the dimension, even if the sizes themselves are wrong."""
    size = raw.get("size") if isinstance(raw, dict) else None
    if isinstance(size, list) and len(size) in (2, 3):
        reader.dim = len(size)
    table = reader.table(BoxTable, raw, "box")
    if table is None:
        return None
    return Box(table.size, table.boundary or _faces(reader, "periodic"))
