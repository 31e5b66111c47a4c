"""Tables, regions and places as `greenbd check` writes them."""

from collections.abc import Iterable, Sequence

from ..model import Model
from ..model.region import Region

_MOST_NAMES = 4


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    cells = [
        [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def listed(names: Iterable[str], joint: str = " and ") -> str:
    names = list(names)
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} more"]
    return joint.join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def length_to(model: Model, power: int) -> str:
    return model.units.length + f"^{power}" * (power > 1)


def point(coordinates: tuple[float, ...]) -> str:
    return f"[{', '.join(f'{value:g}' for value in coordinates)}]"


def in_region(model: Model, region: Region) -> str:
    if region.is_whole:
        return "in the box"
    if names := [name for name, named in model.output.regions or () if named == region]:
        return f"in {names[0]}"
    shape = region_shape(model, region)
    return f"in ({shape})" if region.has_edge else shape


def region_shape(model: Model, region: Region) -> str:
    unit, parts = model.units.length, []
    for side, surfaces in (("inside", region.inside), ("outside", region.outside)):
        if surfaces:
            joint = " or " if side == "inside" else " and "
            parts.append(f"{side} {listed((one.name for one in surfaces), joint)}")
    if region.center is not None:
        parts.append(f"within {region.radius:g} {unit} of {point(region.center)}")
    for axis in region.limited:
        name, low, high = "xyz"[axis], region.low[axis], region.high[axis]
        parts.append(
            f"{name} from {low:g} to {high:g} {unit}" if low < high else f"{name} = {low:g}"
        )
    return ", ".join(parts) or "the box"
