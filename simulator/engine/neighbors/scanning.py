"""Finding the slots of the cell list that lie near a point, LANES slots at a time.

The result is a list of hits. Each packs a first slot, a 16-bit owner and a mask of LANES slots.
"""

import math

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from ..parameters import NONE, Axis, window_of
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import LANES, near_mask, prefetch
from ..world import World
from .state import LISTED_WORDS, QUERIES, RUN_ROWS, Group

Point = tuple[f32, f32, f32]

EVERY = (1.0, 0.0)  # the sample that leaves nothing out

_MASK = (1 << LANES) - 1


@inlined
def unpack(hit: int) -> tuple[int, int, int]:
    """The first slot, the owner and the mask of a hit."""
    return hit >> 32, (hit >> LANES) & _MASK, hit & _MASK


@inlined
def cell_range(
    centre: float | f32, radius: float, scale: float, cells: int, wraps: bool
) -> tuple[int, int]:
    """The cells that an interval touches, each once. On a periodic axis they may overhang."""
    low, high = math.floor((centre - radius) * scale), math.floor((centre + radius) * scale)
    if not wraps:
        return min(max(low, 0), cells - 1), min(max(high, 0), cells - 1)
    return (0, cells - 1) if high - low >= cells else (low, high)


@inlined
def wrapped(cell: int, cells: int) -> int:
    return cell + cells if cell < 0 else cell - cells if cell >= cells else cell


@inlined
def _period(axis: Axis) -> f32:
    return f32(axis.period if axis.period > 0.0 else np.inf)


@inlined
def periods(world: World) -> Point:
    axes = world.rules.axes
    return _period(axes[0]), _period(axes[1]), _period(axes[2])


@inlined
def _scan_run(
    world: World,
    first: int,
    last: int,
    point: Point,
    period: Point,
    limit: f32,
    owner: int,
    count: int,
) -> int:
    cell_list, hits = world.cell_list, world.search.hits
    while True:
        mask = near_mask(cell_list.x, cell_list.y, cell_list.z, first, point, period, limit)
        mask &= (1 << min(max(last - first, 0), LANES)) - 1
        hits[count] = first << 32 | owner << LANES | mask
        count += mask != 0
        first += LANES
        if first >= last:
            return count


@inlined
def _gap(value: f32, centre: f32, period: f32) -> f32:
    return min(abs(value - centre), period - abs(value - centre))


@inlined
def _is_near(world: World, slot: int, point: Point, period: Point, limit: f32) -> bool:
    cell_list = world.cell_list
    x, y = (
        _gap(cell_list.x[slot], point[0], period[0]),
        _gap(cell_list.y[slot], point[1], period[1]),
    )
    z = _gap(cell_list.z[slot], point[2], period[2])
    return bool(x * x + y * y + z * z <= limit)


@compiled
def scan(
    world: World,
    group: Group,
    point: Point,
    radius: float,
    sample: tuple[float, float],
    least: int,
    owner: int,
    count: int,
) -> int:
    """Append the hits within a radius, from slot `least` on, at `count`. Return the new count.

    `sample` is the chance with which each slot is looked at, and a uniform number. Such slots
    are evenly spaced, from a random first one.
    """
    starts, axes, period = (
        world.cell_list.starts,
        window_of(world.rules, group.number),
        periods(world),
    )
    nx, ny, nz, base = group.nx, group.ny, group.nz, group.base
    x0, x1 = cell_range(point[0] - group.low_x, radius, group.scale_x, nx, axes[0].period > 0.0)
    y0, y1 = cell_range(point[1] - group.low_y, radius, group.scale_y, ny, axes[1].period > 0.0)
    z0, z1 = cell_range(point[2] - group.low_z, radius, group.scale_z, nz, axes[2].period > 0.0)
    limit, chance, stride = f32(radius * radius), sample[0], int(2.0**24 / max(sample[0], 1e-9))
    ahead = int(sample[1] * stride)  # slots, with 24 binary places
    while x0 <= x1:  # twice if the interval crosses a periodic face
        left = wrapped(x0, nx)
        right = min(left + x1 - x0 + 1, nx)
        x0 += right - left
        for z in range(z0, z1 + 1):
            for y in range(y0, y1 + 1):
                row = base + (wrapped(z, nz) * ny + wrapped(y, ny)) * nx
                first, last = max(starts[row + left], least), starts[row + right]
                if chance == 1.0:
                    count = _scan_run(world, first, last, point, period, limit, owner, count)
                    continue
                length = max(last - first, 0) << 24
                while ahead < length:
                    slot = first + (ahead >> 24)
                    world.search.hits[count] = slot << 32 | owner << LANES | 1
                    count += _is_near(world, slot, point, period, limit)
                    ahead += stride
                ahead -= length
    return count


@inlined
def _two_cells(centre: f32, radius: f32, scale: f32, least: i32, most: i32) -> tuple[i32, i32]:
    low, high = i32(np.floor((centre - radius) * scale)), i32(np.floor((centre + radius) * scale))
    return min(max(low, least), most), min(max(high, least), most)


@inlined
def _overhang(axis: Axis, cells: i32) -> tuple[i32, i32]:
    return (
        (i32(-cells), i32(2 * cells - 1))
        if axis.period > 0.0 and cells > 1
        else (i32(0), i32(cells - 1))
    )


@inlined
def _wrapped(cell: i32, cells: i32) -> i32:
    return i32(cell + cells * (i32(cell < 0) - i32(cell >= cells)))


@compiled
def plan_runs(world: World, group: Group, first: int, last: int, thread: int) -> None:
    """Work out, many at once, the runs of cells around each of a range of slots.

    Most searches touch at most two rows on each axis and cross no face along x. For those, rows
    0-3 of `search.runs` get the first cells of four runs and rows 4-7 their ends. For the others
    row 0 gets NONE. The radii are read from `search.radii`.
    """
    cell_list, runs, axes = world.cell_list, world.search.runs, window_of(world.rules, group.number)
    low = f32(group.low_x), f32(group.low_y), f32(group.low_z)
    nx, ny, nz, base = i32(group.nx), i32(group.ny), i32(group.nz), i32(group.base)
    sx, sy, sz = f32(group.scale_x), f32(group.scale_y), f32(group.scale_z)
    ends_x, ends_y, ends_z = _overhang(axes[0], nx), _overhang(axes[1], ny), _overhang(axes[2], nz)
    for k in range(last - first):
        radius, at = world.search.radii[thread * QUERIES + k], thread * RUN_ROWS * QUERIES + k
        x0, x1 = _two_cells(cell_list.x[first + k] - low[0], radius, sx, ends_x[0], ends_x[1])
        y0, y1 = _two_cells(cell_list.y[first + k] - low[1], radius, sy, ends_y[0], ends_y[1])
        z0, z1 = _two_cells(cell_list.z[first + k] - low[2], radius, sz, ends_z[0], ends_z[1])
        simple = (x0 >= 0) & (x1 < nx) & (i32(y1 - y0) < 2) & (i32(z1 - z0) < 2)
        width = i32(x1 - x0 + 1)
        south, north = (
            i32(base + x0 + _wrapped(y0, ny) * nx),
            i32(base + x0 + _wrapped(y1, ny) * nx),
        )
        down, up = i32(_wrapped(z0, nz) * ny * nx), i32(_wrapped(z1, nz) * ny * nx)
        runs[at] = i32(south + down) if simple else i32(NONE)
        runs[at + QUERIES], runs[at + 2 * QUERIES] = north + down, south + up
        runs[at + 3 * QUERIES], runs[at + 4 * QUERIES] = north + up, south + down + width
        runs[at + 5 * QUERIES] = north + down + width * (y1 > y0)
        runs[at + 6 * QUERIES] = south + up + width * (z1 > z0)
        runs[at + 7 * QUERIES] = north + up + width * ((y1 > y0) & (z1 > z0))


@compiled
def list_runs(world: World, first: int, last: int, upwards: bool, thread: int) -> int:
    """List the planned runs that hold any slot, and count them. `upwards` leaves out lower slots.

    Each takes three words of `search.listed`: its searcher, its first slot and its end. A search
    that was not planned has NONE for its first slot.
    """
    starts, runs, listed = world.cell_list.starts, world.search.runs, world.search.listed
    begin = end = thread * LISTED_WORDS
    for k in range(last - first):
        at, least = thread * RUN_ROWS * QUERIES + k, first + k + 1 if upwards else 0
        if runs[at] == NONE:
            listed[end], listed[end + 1] = k, NONE
            end += 3
            continue
        high = 0
        for row in range(4):
            low, high = (
                max(starts[runs[at + row * QUERIES]], least),
                starts[runs[at + (row + 4) * QUERIES]],
            )
            listed[end], listed[end + 1], listed[end + 2] = k, low, high
            end += 3 * (high > low)
        # The scan comes later. The highest run is the one that no earlier search has loaded.
        prefetch(world.cell_list.x, high)
        prefetch(world.cell_list.y, high)
        prefetch(world.cell_list.z, high)
        prefetch(world.cell_list.members, high)
    return (end - begin) // 3


@inlined
def scan_listed(
    world: World,
    group: Group,
    run: int,
    first: int,
    upwards: bool,
    period: Point,
    thread: int,
    count: int,
) -> int:
    """Like `scan`, over one listed run, with its searcher's number as the owner."""
    cell_list, listed, at = world.cell_list, world.search.listed, thread * LISTED_WORDS + 3 * run
    k, low, high = listed[at], listed[at + 1], listed[at + 2]
    point = cell_list.x[first + k], cell_list.y[first + k], cell_list.z[first + k]
    radius = world.search.radii[thread * QUERIES + k]
    if low == NONE:
        return scan(world, group, point, radius, EVERY, first + k + 1 if upwards else 0, k, count)
    return _scan_run(world, low, high, point, period, radius * radius, k, count)
