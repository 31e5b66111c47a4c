"""Reads the keys that name surfaces: the model's closed ones, and the faces of the box."""

from typing import Any

import numpy as np

from ..geometry.nesting import closed
from ..geometry.shapes import Face
from ..geometry.surface import Shape
from .fields import AXES, Reader
from .problems import shown, suggestion

# The axis of each, and whether it is the high one.
FACES = {
    f"{name}_{end}": (axis, end == "high")
    for axis, name in enumerate(AXES)
    for end in ("low", "high")
}


def faces_named(document: dict[str, Any]) -> list[str]:
    """Those that any species or reaction is on, in the order of their axes."""
    species, reactions = document.get("species"), document.get("reactions")
    tables = [*(species.values() if isinstance(species, dict) else ())]
    tables += reactions if isinstance(reactions, list) else []
    named = [name for one in tables if isinstance(one, dict) for name in listed(one.get("on"))]
    return [name for name in FACES if name in named]


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def read_on(reader: Reader, value: Any) -> tuple[int, ...]:
    """Closed surfaces and reflecting faces, in the model's order."""
    faces = [name for name, (axis, _) in FACES.items() if axis < (reader.dim or 3)]
    for name in _names(value, list(dict.fromkeys([*reader.surfaces, *faces]))):
        if name in FACES and reader.box is not None:
            axis, high = FACES[name]
            if (boundary := reader.box.faces[axis][high]) != "reflecting":
                key = AXES[axis] if boundary == "periodic" else name
                raise ValueError(
                    f"{name} is {boundary}, and only a reflecting face is a surface; give the box "
                    f'boundary = {{ {key} = "reflecting" }}'
                )
    return tuple(sorted(reader.surfaces[name] for name in listed(value)))


def read_closed(reader: Reader, value: Any) -> tuple[int, ...]:
    for name in listed(value):
        if isinstance(name, str) and name in FACES:
            raise ValueError(f"{name} is a face of the box, with no outside; name a closed surface")
    known = [name for name in reader.surfaces if name not in FACES]
    return tuple(sorted(reader.surfaces[name] for name in _names(value, known)))


def _names(value: Any, known: list[str]) -> list[str]:
    names = listed(value)
    if (
        not names
        or not all(isinstance(name, str) for name in names)
        or len(set(names)) < len(names)
    ):
        raise ValueError(f"expected one surface or a list of different ones, not {shown(value)}")
    for name in names:
        if name not in known:
            raise ValueError(f"unknown surface {shown(name)}; {suggestion(name, known)}")
    return names


def check_uncovered(reader: Reader, on: tuple[int, ...]) -> None:
    """Refuse a face of which a closed surface hides a part, as a place for particles."""
    if reader.box is None:
        return
    surfaces = reader.box.surfaces
    for face in (surfaces[k] for k in on):
        for other in closed(surfaces) if isinstance(face.shape, Face) else ():
            if _lies_against(other.shape, face.shape, reader.box.region.slack):
                raise ValueError(
                    f"{other.name} lies flat against {face.name}, so a particle there would be on "
                    f"both; move {other.name} off the face, or use it in place of {face.name}"
                )


def _lies_against(shape: Shape, face: Shape, slack: float) -> bool:
    if face.distance(np.array(shape.bounds)).max() < -slack:
        return False
    vertices, cells = shape.triangles_to_draw()
    return bool((face.distance(vertices) >= -slack)[cells].all(axis=1).any())
