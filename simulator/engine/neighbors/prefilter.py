"""A cheap upper bound on p_enc, which rules out most candidate pairs without a table.

Each pair has one uniform number for the step. The prefilter drops a pair if that number is above
its bound, and the exact test later uses the same number. So the prefilter changes no outcome.
"""

import numpy as np
from numpy import float32 as f32

from ..boundaries import image_move, walls_beside
from ..parameters import pair_index
from ..particles.columns import step_of
from ..particles.state import PUSHED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import pair_uniform, quick_log
from ..toolkit.vectors import Vector
from ..world import World
from .state import BATCH, PREFILTER_ROWS

Triple = tuple[f32, f32, f32]

# The rows of a batch. Rows 0-2 hold the offset of the midpoints, and 3-5 the relative move.
_CONTACT, _TAU, _MARGIN = 6 * BATCH, 7 * BATCH, 8 * BATCH
_CERTAIN = 1e30  # a margin that keeps a pair whatever its bound


@inlined
def members_of(pair: int) -> tuple[int, int]:
    return pair >> 32, pair & 0xFFFFFFFF


@inlined
def _dot(a: Triple, b: Triple) -> f32:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def log_bound(start: Triple, end: Triple, tau: f32, blur: f32, solid: bool, radial: bool) -> f32:
    """Bound log p_enc for a move between two separations, given in contact distances.

    Two bounds hold. A path that reaches the ball crosses any tangent plane first, and that
    chance is exp(-d0 d / tau). And it is at least R0 + R - 2 long, which in 3D (`solid`) gives
    (R0 + R - 1) / (R0 R) exp((move^2 - (R0 + R - 2)^2) / 4 tau).

    The ball is widened by `blur`, for rounding. The result also covers an end that another
    encounter later pushes closer.
    """
    one, zero, ball = f32(1), f32(0), f32(1) + blur
    R0, R, overlap = np.sqrt(_dot(start, start)), np.sqrt(_dot(end, end)), _dot(start, end)
    overlap = R0 * R if radial else overlap
    push = min(np.sqrt(tau), one)
    inverse = one / np.sqrt(max(R0 * R0 + R * R + f32(2) * overlap, f32(1e-12)))
    height0 = max((R0 * R0 + overlap) * inverse - ball, zero)
    height = max((R * R + overlap) * inverse - ball - push, zero)
    far0, far = max(R0 - blur, one), max(R - blur - push, one)
    dilution = (far0 + far - one) / (far0 * far) if solid & (not radial) else one
    path = ball * (R0 + R - ball) - f32(0.5) * (R0 * R + overlap) + (far0 - one) * push
    rate = one / tau
    bound = min(-height0 * height * rate, path * rate + quick_log(dilution) + f32(0.05))
    return bound if min(R0, R) > ball else zero


@compiled
def prefilter(world: World, thread: int, count: int) -> int:
    """Keep those of a thread's candidates whose number lies under their bound, and count them."""
    candidates, rows = world.search.candidates, world.search.prefilter
    base, margins = thread * BATCH, thread * PREFILTER_ROWS * BATCH + _MARGIN
    _gather(world, thread, count)
    _margins(world, thread, count)
    if world.rules.reflecting or world.rules.absorbing:
        for k in range(count):
            _bound_images(world, thread, k)
    kept = 0
    for k in range(count):
        candidates[base + kept] = candidates[base + k]
        kept += rows[margins + k] >= 0.0
    return kept


@compiled
def _gather(world: World, thread: int, count: int) -> None:
    particles, cell_list, search = world.particles, world.cell_list, world.search
    rows, pairs, species = search.prefilter, world.rules.pairs, particles.species
    pair_of, kinds = world.rules.pair_of, world.rules.species_count
    for k in range(count):
        i, j = members_of(search.candidates[thread * BATCH + k])
        pair = pairs[np.uint32(pair_of[species[i] * kinds + species[j]])]
        at = thread * PREFILTER_ROWS * BATCH + k
        rows[at] = cell_list.mid_x[j] - cell_list.mid_x[i]
        rows[at + BATCH] = cell_list.mid_y[j] - cell_list.mid_y[i]
        rows[at + 2 * BATCH] = cell_list.mid_z[j] - cell_list.mid_z[i]
        rows[at + 3 * BATCH] = particles.dx[j] - particles.dx[i]
        rows[at + 4 * BATCH] = particles.dy[j] - particles.dy[i]
        rows[at + 5 * BATCH] = particles.dz[j] - particles.dz[i]
        rows[at + _CONTACT], rows[at + _TAU] = pair.contact, pair.tau
        # A particle that has been pushed is no longer binned at its midpoint.
        pushed = (particles.marks[i] | particles.marks[j]) & PUSHED
        rows[at + _MARGIN] = f32(pushed) * f32(_CERTAIN)
        search.tags[thread * BATCH + k] = particles.tags[i] + particles.tags[j]


@inlined
def _ends(offset: f32, move: f32, period: f32, frequency: f32, scale: f32) -> tuple[f32, f32]:
    offset -= period * np.rint(offset * frequency)
    return (offset - f32(0.5) * move) * scale, (offset + f32(0.5) * move) * scale


@compiled
def _margins(world: World, thread: int, count: int) -> None:
    """Add the logarithm of each pair's bound over its number to its margin."""
    rows, tags, axes = world.search.prefilter, world.search.tags, world.rules.axes
    solid, radial, slack = world.rules.dim == 3, world.rules.radial != 0, f32(world.cell_list.slack)
    px, py, pz = f32(axes[0].period), f32(axes[1].period), f32(axes[2].period)
    fx, fy, fz = f32(axes[0].frequency), f32(axes[1].frequency), f32(axes[2].frequency)
    for k in range(count):
        at = thread * PREFILTER_ROWS * BATCH + k
        scale = f32(1) / rows[at + _CONTACT]
        x = _ends(rows[at], rows[at + 3 * BATCH], px, fx, scale)
        y = _ends(rows[at + BATCH], rows[at + 4 * BATCH], py, fy, scale)
        z = _ends(rows[at + 2 * BATCH], rows[at + 5 * BATCH], pz, fz, scale)
        start, end = (x[0], y[0], z[0]), (x[1], y[1], z[1])
        bound = log_bound(start, end, rows[at + _TAU], slack * scale, solid, radial)
        rows[at + _MARGIN] += bound - quick_log(pair_uniform(tags[thread * BATCH + k]))


@inlined
def _single(vector: Vector) -> Triple:
    return f32(vector[0]), f32(vector[1]), f32(vector[2])


@inlined
def _at_wall(world: World, i: int) -> bool:
    """Whether a midpoint is binned on a wall, as it is when it lies beyond an absorbing one."""
    cell_list, axes = world.cell_list, world.rules.axes
    x, y, z = cell_list.mid_x[i], cell_list.mid_y[i], cell_list.mid_z[i]
    low = (x == 0.0) | (y == 0.0) | ((z == 0.0) & (world.rules.dim == 3))
    return low | (x == f32(axes[0].size)) | (y == f32(axes[1].size)) | (z == f32(axes[2].size))


@inlined
def _bound_images(world: World, thread: int, k: int) -> None:
    """Beside a reflecting wall, work a margin out again from the bounds of all the images."""
    rules, search, species = world.rules, world.search, world.particles.species
    i, j = members_of(search.candidates[thread * BATCH + k])
    pair = rules.pairs[pair_index(rules, species[i], species[j])]
    own, other = step_of(world.particles, i), step_of(world.particles, j)
    walls, axes = walls_beside(rules, pair, own, other)
    if axes == 0 and not (rules.absorbing and (_at_wall(world, i) or _at_wall(world, j))):
        return
    solid, radial, blur = (
        rules.dim == 3,
        rules.radial != 0,
        f32(world.cell_list.slack / pair.contact),
    )
    largest, images = f32(-_CERTAIN), f32(0)
    for image in range(axes + 1):
        if image & axes == image:
            start, end = image_move(rules, own, other, walls, image, pair.contact)
            bound = log_bound(_single(start), _single(end), f32(pair.tau), blur, solid, radial)
            largest, images = max(largest, bound), images + f32(1)
    level = pair_uniform(search.tags[thread * BATCH + k])
    search.prefilter[thread * PREFILTER_ROWS * BATCH + _MARGIN + k] = largest - quick_log(
        level / images
    )
