"""The geometry of the box: wrapping across periodic faces, and folding at reflecting ones."""

import numpy as np

from ..parameters import REFLECTING, Axis, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector


@inlined
def nearest_offset(offset: float, axis: Axis) -> float:
    return offset - axis.period * np.rint(offset * axis.frequency)


@inlined
def nearest(rules: Rules, offset: Vector) -> Vector:
    """The shortest periodic image of an offset."""
    axes = rules.axes
    return (
        nearest_offset(offset[0], axes[0]),
        nearest_offset(offset[1], axes[1]),
        nearest_offset(offset[2], axes[2]),
    )


@inlined
def walls_of(axis: Axis) -> tuple[float, bool, bool]:
    """What `fold_coordinate` needs of an axis, to be read once outside a loop."""
    return axis.size, axis.low == REFLECTING, axis.high == REFLECTING


@inlined
def fold_coordinate(value: float, walls: tuple[float, bool, bool]) -> float:
    """Reflect a coordinate at those of its two walls that reflect."""
    size, low, high = walls
    if low & high:
        value -= 2.0 * size * np.rint(value * (0.5 / size))
    value = abs(value) if low else value
    return 2.0 * size - value if high & (value > size) else value


@compiled
def _fold(rules: Rules, point: Vector) -> Vector:
    return (
        fold_coordinate(point[0], walls_of(rules.axes[0])),
        fold_coordinate(point[1], walls_of(rules.axes[1])),
        fold_coordinate(point[2], walls_of(rules.axes[2])),
    )


@inlined
def folded(rules: Rules, point: Vector) -> Vector:
    return _fold(rules, point) if rules.reflecting else point


@inlined
def _is_mirrored(value: float, axis: Axis) -> bool:
    size, low, high = walls_of(axis)
    if low & high:
        return int(np.floor(value / size)) & 1 == 1
    return (low & (value < 0.0)) | (high & (value > size))


@compiled
def mirror_of(rules: Rules, point: Vector) -> int:
    """A bit for each axis that folding turns round at a point."""
    x, y = _is_mirrored(point[0], rules.axes[0]), _is_mirrored(point[1], rules.axes[1])
    return x + 2 * y + 4 * _is_mirrored(point[2], rules.axes[2])


@inlined
def is_beyond_walls(rules: Rules, point: Vector) -> bool:
    """Whether folding would move a point."""
    x, y, z = folded(rules, point)
    return (x != point[0]) | (y != point[1]) | (z != point[2])


@inlined
def bin_coordinate(value: float, size: float, period: float, frequency: float) -> np.float32:
    """Bring a folded coordinate into the box. Past an absorbing wall, it stays at the wall."""
    return np.float32(min(max(value - period * np.floor(value * frequency), 0.0), size))


@inlined
def binned(rules: Rules, point: Vector) -> tuple[np.float32, np.float32, np.float32]:
    x, y, z = rules.axes[0], rules.axes[1], rules.axes[2]
    return (
        bin_coordinate(point[0], x.size, x.period, x.frequency),
        bin_coordinate(point[1], y.size, y.period, y.frequency),
        bin_coordinate(point[2], z.size, z.period, z.frequency),
    )
