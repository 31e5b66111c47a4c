"""Reads [surfaces.NAME], and refuses surfaces that meet each other or leave the box."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from ..geometry.crossing import coincide, meeting_point
from ..geometry.mesh import Mesh
from ..geometry.nesting import ROUNDING, is_inside, neighbours, nest
from ..geometry.shapes import Capsule, Cuboid, Cylinder, Face, Sphere
from ..geometry.surface import Shape, Surface
from .document import Document
from .fields import AXES, Point, Reader, Table, choose, number, read_by
from .mesh_file import read_mesh
from .parts import Box, RunSettings
from .problems import shown, spell_point
from .surface_names import FACES, faces_named
from .units import LENGTH

SHAPES = ("sphere", "capsule", "cylinder", "box", "mesh")

_THINNEST = 1e-6  # of the box's longest side, for rounding to leave a shape its inside

Radius = Annotated[float, number(LENGTH, "positive")]


def _ends(reader: Reader, value: Any) -> tuple[tuple[float, ...], ...]:
    if not isinstance(value, list) or len(value) != 2 or not isinstance(value[0], list):
        raise ValueError(f"expected two points, like [[...], [...]], not {shown(value)}")
    return tuple(reader.vector(point, LENGTH) for point in value)


class SphereTable(Table):
    shape: Any
    center: Point
    radius: Radius


class TubeTable(Table):
    shape: Any
    ends: Annotated[Any, read_by(_ends)]
    radius: Radius


class CuboidTable(Table):
    shape: Any
    low: Point
    high: Point


def read_surfaces(reader: Reader, document: Document, folder: Path) -> Box | None:
    """The reader's box with its surfaces, or None if any has a fault. Tells it their names."""
    raw, box, faults = document.get("surfaces", {}), reader.box, len(reader.problems.found)
    if not isinstance(raw, dict) or isinstance(raw.get("shape"), str):
        reader.problems.add("surfaces", "expected one table for each, as in [surfaces.cell]")
        raw = {}
    shapes: dict[str, Shape] = {}
    for name, entry in raw.items():
        place = f"surfaces.{name if name.isprintable() else shown(name)}"
        with reader.problems.at(place):
            _check_name(name)
            if (shape := _shape(reader, entry, place, folder)) and box:
                _check_fit(shape, box)
                shapes[name] = shape
    faces = [name for name in faces_named(document) if FACES[name][0] < (reader.dim or 3)]
    reader.surfaces = {name: k for k, name in enumerate(dict.fromkeys([*raw, *faces]))}
    _check_apart(reader, shapes)
    if box is None or len(reader.problems.found) > faults:
        return None
    walls = (Surface(name, Face(*FACES[name], box.size), 0, None) for name in faces)
    return replace(box, surfaces=(*nest(shapes), *walls))


def _check_name(name: str) -> None:
    if not name or name != name.strip() or not name.isprintable():
        raise ValueError("a name must be printable, with no space at either end")
    if name in FACES:
        raise ValueError(f"{name} is a face of the box, which needs no table; choose another name")


def _shape(reader: Reader, entry: Any, place: str, folder: Path) -> Shape | None:
    if not isinstance(entry, dict):
        raise ValueError(f"expected a table of keys, not {shown(entry)}")
    kind = None
    with reader.problems.at(f"{place}.shape"):
        kind = _kind(entry, reader.dim)
    if kind == "sphere" and (sphere := reader.table(SphereTable, entry, place)):
        return Sphere(sphere.center, sphere.radius)
    if kind in ("capsule", "cylinder") and (tube := reader.table(TubeTable, entry, place)):
        if tube.ends[0] == tube.ends[1]:
            raise ValueError("its two ends are the same point; move them apart, or use a sphere")
        return (Capsule if kind == "capsule" else Cylinder)(tube.ends, tube.radius)
    if kind == "box" and (box := reader.table(CuboidTable, entry, place)):
        for axis, low, high in zip(AXES, box.low, box.high, strict=False):
            if low >= high:
                raise ValueError(f"{axis} runs from {low:g} to {high:g}; high must be above low")
        return Cuboid(box.low, box.high)
    return read_mesh(reader, entry, folder) if kind == "mesh" else None


def _kind(entry: dict[str, Any], dim: int | None) -> str:
    if "shape" not in entry:
        raise ValueError(f"this key is required but missing; choose from {', '.join(SHAPES)}")
    kind = choose(entry["shape"], SHAPES)
    if dim == 2 and kind in ("cylinder", "mesh"):
        raise ValueError(f"a {kind} needs a 3D box; in 2D use a sphere, a capsule or a box")
    return kind


def _check_fit(shape: Shape, box: Box) -> None:
    (low, high), longest = shape.bounds, max(box.size)
    for axis, first, last, size in zip(AXES, low, high, box.size, strict=False):
        if not (first >= -ROUNDING * longest and last <= size + ROUNDING * longest):
            raise ValueError(
                f"it leaves the box: along {axis} it runs from {first:.7g} to {last:.7g}, and the "
                f"box from 0 to {size:.7g}; move or shrink it, or enlarge the box"
            )
    if not shape.volume > _THINNEST * longest * shape.area / 6:
        raise ValueError(f"it is thinner than {_THINNEST:g} of the box; check its unit")


def _check_apart(reader: Reader, shapes: dict[str, Shape]) -> None:
    names = list(shapes)
    for first, second in ((names[j], names[k]) for j, k in neighbours(list(shapes.values()))):
        if _is_divided(reader, shapes, first, second) or _is_divided(reader, shapes, second, first):
            continue
        if (point := meeting_point(shapes[first], shapes[second])) is None:
            continue
        if coincide(shapes[first], shapes[second]):
            fault = f"it coincides with {first}; keep one, which can hold several species"
        else:
            fault = (
                f"it crosses or touches {first} near {spell_point(point)}; surfaces must be nested "
                "or apart, so move or resize one"
            )
        reader.problems.add(f"surfaces.{second}", fault)


def _is_divided(reader: Reader, shapes: dict[str, Shape], name: str, other: str) -> bool:
    """A mesh may be several shells, which must all lie in one compartment."""
    if not isinstance(mesh := shapes[name], Mesh):
        return False
    inside = is_inside(shapes[other], mesh.vertices)
    if set(inside[mesh.triangles].sum(axis=1).tolist()) != {0, 3}:
        return False
    within, without = (mesh.vertices[k] for k in (inside.argmax(), inside.argmin()))
    reader.problems.add(
        f"surfaces.{name}",
        f"its part at {spell_point(within)} is inside {other}, and that at {spell_point(without)} "
        "outside; make each part a surface of its own",
    )
    return True


def check_scheme(reader: Reader, run: RunSettings) -> None:
    for key, value in (("scheme", "published"), ("probabilities", "radial")):
        if reader.surfaces and getattr(run, key) == value:
            reader.problems.add(
                f"run.{key}", f'"{value}" has no rules for surfaces; remove it, to use the default'
            )
