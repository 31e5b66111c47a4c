"""Reads the vertices and faces of an OBJ, STL or PLY file, through trimesh."""

import io
import re
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..geometry.mesh_facets import Indices
from ..geometry.surface import Array

_FORMATS = ("obj", "stl", "ply")
_MOST_BYTES = 1 << 30
_PLY_TYPES = {
    **dict(zip(b"char uchar short ushort int uint float double".split(), "bBhHiIfd", strict=True)),
    **dict(zip(b"int8 uint8 int16 uint16 int32 uint32".split(), "bBhHiI", strict=True)),
    b"float32": "f",
    b"float64": "d",
}


def read_triangles(path: Path) -> tuple[Array, Indices]:
    """All the file's objects together, unchecked."""
    kind = path.suffix[1:].lower()
    if kind not in _FORMATS:
        raise ValueError("a mesh file must end in .obj, .stl or .ply; export it as one of those")
    content = _content(path)
    trimesh = _trimesh()
    try:
        with warnings.catch_warnings(action="ignore"):
            scene = _scene(trimesh, content, kind)
        parts = [part for part in scene.geometry.values() if len(getattr(part, "faces", ()))]
        vertices, triangles = [np.zeros((0, 3))], [np.zeros((0, 3), np.int64)]
        for part in parts:
            triangles.append(np.asarray(part.faces, np.int64) + sum(map(len, vertices)))
            vertices.append(np.asarray(part.vertices, np.float64))
        found = np.concatenate(vertices), np.concatenate(triangles)
    except Exception as error:  # trimesh's parsers fail with many unrelated types
        raise ValueError(
            f"the file is damaged, or is not {kind.upper()}; export it again"
        ) from error
    if not parts:
        raise ValueError(
            f"the file has no faces, or is cut short or not {kind.upper()}; export it again"
        )
    return found


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise ValueError(f"there is no such file in {path.parent.resolve()}; check the path")
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError("the file is over 1 GB; decimate the mesh in a mesh editor")
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"the file cannot be read: {error.strerror}") from None
    if not content.strip():
        raise ValueError("the file is empty; export the mesh again")
    return content


def _trimesh() -> Any:
    try:
        import trimesh
    except ImportError:
        raise ValueError(
            'a mesh file needs trimesh; install it with pip install "greenbd[mesh]"'
        ) from None
    return trimesh


def _scene(trimesh: Any, content: bytes, kind: str) -> Any:
    def load(content: bytes) -> Any:
        options = {"process": False, "skip_materials": True, "fix_texture": False}
        return trimesh.load_scene(io.BytesIO(content), file_type=kind, **options)

    if kind == "stl" and len(content) != 84 + 50 * int.from_bytes(content[80:84], "little"):
        # It is text, and trimesh wants another package for a name that is not UTF-8.
        content = content.decode("ascii", "ignore").encode()
    try:
        return load(_bare_obj(content) if kind == "obj" else content)
    except ValueError:
        if kind != "ply":
            raise
    return load(_ply_as_text(content))


def _bare_obj(content: bytes) -> bytes:
    """Only the positions and the faces, numbered from the start.

    trimesh counts a negative index from the file's last vertex, not from the face's line. It also
    wants other packages for textures, and for names that are not UTF-8.
    """
    content = re.sub(rb"\\\r?\n", b" ", content.removeprefix(b"\xef\xbb\xbf"))
    vertices, faces = [], []
    for line in re.sub(rb"#[^\r\n]*|/\S*", b"", content).splitlines():
        words = line.split()
        if words[:1] == [b"v"]:
            vertices.append(b"v %s %s %s" % tuple(words[1:4]))
        elif words[:1] == [b"f"] and len(words) > 3:
            corners = [k if k >= 0 else len(vertices) + 1 + k for k in map(int, words[1:])]
            if min(corners) < 1:
                raise ValueError("a face refers to no vertex")
            faces.append(b"f" + b" %d" * len(corners) % tuple(corners))
    return b"\n".join([*vertices, *faces, b""])


def _ply_as_text(content: bytes) -> bytes:
    """trimesh reads a binary PLY only if all its faces have the same number of corners."""
    header, body = re.split(rb"end_header\r?\n", content, maxsplit=1)
    (form,) = re.findall(rb"binary_\w+_endian", header)
    order, stream = "<" if b"little" in form else ">", io.BytesIO(body)

    def take(kind: bytes, count: int) -> tuple[Any, ...]:
        layout = struct.Struct(f"{order}{count}{_PLY_TYPES[kind]}")
        return layout.unpack(stream.read(layout.size))

    lines = [header.replace(form, b"ascii") + b"end_header"]
    for element in re.split(rb"\nelement\s+\S+\s+", header)[1:]:
        properties = re.findall(rb"\nproperty\s+(?:list\s+(\S+)\s+)?(\S+)", element)
        for _ in range(int(element.split()[0]) if properties else 0):
            row: list[Any] = []
            for counter, kind in properties:
                row += take(counter, 1) if counter else ()
                row += take(kind, row[-1] if counter else 1)
            lines.append(" ".join(map(repr, row)).encode())
    return b"\n".join([*lines, b""])
