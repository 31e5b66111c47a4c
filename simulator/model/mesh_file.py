"""Reads a [surfaces.NAME] table whose shape is a mesh."""

import base64
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.mesh_facets import Indices
from ..geometry.mesh_mending import MOST_TRIANGLES, check_closed, mended
from ..geometry.surface import Array
from .fields import Reader
from .mesh_formats import read_triangles
from .problems import shown, suggestion
from .units import LENGTH

T = TypeVar("T")

_SOURCES = ("file", "vertices", "triangles", "data")
_KEYS = ("shape", *_SOURCES, "unit", "offset")
_DATA_PREFIX = "mesh1:"
_FARTHEST = 1e6  # in sizes of the mesh


def read_mesh(reader: Reader, entry: dict[str, Any], folder: Path) -> Mesh:
    """The mesh in the model's units. In `entry`, `data` replaces the file or the lists.

    `data` holds the mended mesh as it was before `unit` and `offset`, so that they can be changed.
    """
    for key in entry:
        if key not in _KEYS:
            raise ValueError(f"unknown key {shown(key)}; {suggestion(key, _KEYS)}")
    if reader.dim == 2:
        raise ValueError("a mesh needs a 3D box; in 2D, use a sphere, a capsule or a box")
    factor = _about("unit", lambda: _factor(reader, entry.get("unit", 1)))
    offset = _about("offset", lambda: _offset(reader, entry.get("offset", [0, 0, 0])))
    given = [key for key in _SOURCES if key in entry]
    if given == ["data"]:
        mesh = _decoded(entry["data"])
    else:
        mesh = _from_source(entry, given, folder)
        for key in given:
            del entry[key]
        entry["data"] = _encoded(mesh)
    with np.errstate(all="ignore"):
        vertices = mesh.vertices * factor + offset
        size = np.ptp(vertices, axis=0).max()
    if not (1e-30 < size < 1e30 and np.abs(vertices).max() < _FARTHEST * size):
        raise ValueError(
            "the mesh is too large, or too small for its distance from the origin; check its unit "
            "and offset"
        )
    return Mesh(vertices, mesh.triangles)


def _about(subject: str, read: Callable[[], T]) -> T:
    try:
        return read()
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from None


def _factor(reader: Reader, unit: Any) -> float:
    """From "um", or from a length such as a voxel's "8 nm"."""
    named = isinstance(unit, str) and unit.strip()[:1].isalpha()
    return reader.number(f"1 {unit}" if named else unit, LENGTH, "positive")


def _offset(reader: Reader, value: Any) -> tuple[float, ...]:
    if len(offset := reader.vector(value, LENGTH)) != 3:
        raise ValueError(f"expected a list of 3 values, not {shown(value)}")
    return offset


def _from_source(entry: dict[str, Any], given: list[str], folder: Path) -> Mesh:
    if given == ["vertices", "triangles"]:
        return mended(_vertices(entry["vertices"]), _triangles(entry["triangles"]))
    if given != ["file"]:
        found = f", not {' with '.join(given)}" if given else ""
        raise ValueError(f"give the mesh either as a file, or as vertices with triangles{found}")
    name = entry["file"]
    if not isinstance(name, str):
        raise ValueError(f"expected the path of an OBJ, STL or PLY file, not {shown(name)}")
    return _about(name, lambda: mended(*read_triangles(folder / name)))


def _vertices(rows: Any) -> Array:
    try:
        array = np.array(rows)
    except ValueError:
        array = np.zeros(0)
    if array.shape[1:] != (3,) or array.dtype.kind not in "iuf":
        raise ValueError(f"vertices: expected a list of [x, y, z] without units, not {shown(rows)}")
    return array.astype(np.float64)


def _triangles(faces: Any) -> Indices:
    """A polygon becomes a fan, as it does in a file."""
    fans = []
    for face in faces if isinstance(faces, list | np.ndarray) else [faces]:
        corners = face.tolist() if isinstance(face, np.ndarray) else face
        listed = isinstance(corners, list) and len(corners) > 2
        if not listed or not all(type(k) is int and abs(k) < 1 << 62 for k in corners):
            raise ValueError(
                f"triangles: expected lists of three or more vertex numbers, not {shown(face)}"
            )
        fans += [(corners[0], *corners[k : k + 2]) for k in range(1, len(corners) - 1)]
    return np.array(fans, np.int64).reshape(-1, 3)


def _encoded(mesh: Mesh) -> str:
    """The count of vertices, their coordinates and the triangles, little-endian and by column."""
    steps = np.diff(mesh.triangles.T, prepend=0).astype("<i4")
    content = len(mesh.vertices).to_bytes(4, "little") + mesh.vertices.T.astype("<f8").tobytes()
    return _DATA_PREFIX + base64.b64encode(zlib.compress(content + steps.tobytes(), 3)).decode()


def _decoded(data: Any) -> Mesh:
    """zlib's checksum finds damage, so only what keeps the engine within its arrays is checked."""
    try:
        if not isinstance(data, str) or not data.startswith(_DATA_PREFIX):
            raise ValueError
        stream = zlib.decompressobj()
        content = stream.decompress(
            base64.b64decode(data[len(_DATA_PREFIX) :]), 40 * MOST_TRIANGLES
        )
        count = int.from_bytes(content[:4], "little")
        vertices = np.frombuffer(content, "<f8", 3 * count, 4).reshape(3, -1).T
        steps = np.frombuffer(content, "<i4", offset=4 + 24 * count).reshape(3, -1)
        triangles = steps.cumsum(axis=1, dtype=np.int64).T
        if not stream.eof or triangles.min() < 0 or triangles.max() >= count:
            raise ValueError
        check_closed(vertices, triangles)
    except (ValueError, zlib.error):
        raise ValueError(
            "data is damaged, or was not written by this version of greenbd; give the mesh as a "
            "file, or as vertices with triangles"
        ) from None
    return Mesh(vertices, triangles)
