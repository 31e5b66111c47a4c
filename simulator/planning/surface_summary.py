"""A model's surfaces, and what lives and happens at them, in words for `greenbd check`."""

import math
from collections.abc import Sequence

from ..geometry.mesh import Mesh
from ..model import Model
from ..model.parts import Channel
from .places import OUTERMOST, Place, habitat, measure
from .wording import in_region, length_to, listed, table

_MOST_SURFACES = 200
_SHAPES = {"Cuboid": "box", "Face": "face of the box"}


def describe_surfaces(model: Model) -> list[str]:
    if not model.surfaces:
        return []
    dim, rows = model.box.dim, list[Sequence[object]]()
    edge, room = ("area", "volume") if dim == 3 else ("length", "area")
    area, volume = length_to(model, dim - 1), length_to(model, dim)
    rows.append(("", "shape", f"{edge} ({area})", f"{room} ({volume})", "lies in", ""))
    for one in model.surfaces[:_MOST_SURFACES]:
        kind = type(one.shape).__name__
        shape = _SHAPES.get(kind, kind.lower())
        if isinstance(one.shape, Mesh):
            shape += f" of {len(one.shape.triangles):,} triangles"
        if one.outside is None:
            rows.append((one.name, shape, float(one.shape.area), "", "", ""))
            continue
        own = measure(model, Place(False, one.inside), model.box.region)
        holds = any(other.outside == one.inside for other in model.surfaces)
        rest = f"{own:.4g} without what it holds" if holds else ""
        around = model.surfaces[one.outside - 1].name if one.outside else "the box"
        rows.append((one.name, shape, float(one.shape.area), float(one.shape.volume), around, rest))
    more = len(model.surfaces) - _MOST_SURFACES
    lines = table(rows) + [f"... and {more} more"] * (more > 0)
    if _is_divided(model):
        lines.append(f"outside them: {measure(model, OUTERMOST, model.box.region):.4g} {volume}")
    return lines


def _is_divided(model: Model) -> bool:
    return any(one.outside is not None for one in model.surfaces)


def home_of(model: Model, species: int) -> str:
    """`in` a surface is its own compartment, and not those of the surfaces that it holds."""
    places = habitat(model, species)
    if places[0].is_surface:
        return "on " + listed(model.surfaces[place.number].name for place in places)
    if len(places) == 1 + sum(one.outside is not None for one in model.surfaces):
        return "everywhere" if _is_divided(model) else "in the box"
    inner = listed(model.surfaces[place.number - 1].name for place in places if place.number)
    return listed(["outside"] * (OUTERMOST in places) + [f"in {inner}"] * bool(inner))


def site_of(model: Model, channel: Channel) -> str:
    words = []
    if channel.on is not None:
        surfaces = [model.surfaces[k] for k in channel.on]
        members = zip(channel.reactants + channel.products, channel.sides or (), strict=False)
        sides = dict.fromkeys((model.names[k], side) for k, side in members if side)
        words.append(f"{'at' if sides else 'on'} {listed(one.name for one in surfaces)}")
        if any(one.outside is not None for one in surfaces):
            kinds = {side for _, side in sides}
            words += kinds if len(kinds) < 2 else [f"{name} {side}" for name, side in sides]
    if channel.region is not None:
        words.append(in_region(model, channel.region))
    return ", ".join(words)


def rate_unit(model: Model, channel: Channel) -> str:
    """Events per volume or per area and time, over the concentration of each reactant."""
    dim, time = model.box.dim, model.units.time
    power = sum(dim - (model.species[k].on is not None) for k in channel.reactants)
    power -= dim - (channel.on is not None)
    return f"{'/' * (power < 0)}{length_to(model, abs(power)) * bool(power)}/{time}"


def describe_transport(model: Model) -> list[str]:
    if not model.transport:
        return []
    unit = f"{model.units.length}/{model.units.time}"
    rows: list[Sequence[object]] = [
        ("", f"inward ({unit})", f"outward ({unit})", "inside / outside at rest")
    ]
    for one in model.transport:
        ratio = one.inward / one.outward if one.outward else math.inf
        rows.append(
            (
                f"{model.names[one.species]} through {model.surfaces[one.surface].name}",
                float(one.inward),
                float(one.outward),
                ratio if one.inward != one.outward else 1 if one.inward else "",
            )
        )
    return table(rows)
