"""A cheap upper bound on p_enc, which rules out most candidate pairs without a table.

Each pair has one uniform number for the step. The prefilter drops a pair if that number is above
its bound, and the exact test later uses the same number. So the prefilter changes no outcome.
"""

import numpy as np
from numpy import float32 as f32

from ..boundaries import may_meet
from ..pairs.estimates import log_bound
from ..parameters import IN_VOLUME, ON_SURFACE, PERIODIC, Pair, pair_index
from ..particles.columns import start_spot, step_of, whole_leg
from ..particles.state import PUSHED
from ..surfaces.charts import chart_of, is_swapped
from ..surfaces.weights import is_in_the_open, screen
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, pair_uniform, quick_log
from ..world import STAYS, World
from .cell_list import binned_at
from .state import BATCH, PREFILTER_ROWS

# The rows of a batch. Rows 0-2 hold the offset of the midpoints, and 3-5 the relative move.
# The tau of two residents is negated.
_CONTACT, _TAU, _MARGIN = 6 * BATCH, 7 * BATCH, 8 * BATCH
_CERTAIN = 1e30  # a margin that keeps a pair whatever its bound


@inlined
def members_of(pair: int) -> tuple[int, int]:
    return pair >> 32, pair & 0xFFFFFFFF


@compiled
def prefilter(world: World, thread: int, count: int) -> int:
    """Keep those of a thread's candidates whose number lies under their bound, and count them."""
    candidates, rows = world.search.candidates, world.search.prefilter
    base, margins = thread * BATCH, thread * PREFILTER_ROWS * BATCH + _MARGIN
    _gather(world, thread, count)
    _margins(world, thread, count)
    if world.rules.reflecting or world.rules.absorbing or world.rules.surface_count:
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
        rows[at + _CONTACT] = pair.contact
        rows[at + _TAU] = -pair.tau if pair.kind == ON_SURFACE else pair.tau
        # A particle that has been pushed is no longer binned at its midpoint.
        pushed = (particles.marks[i] | particles.marks[j]) & PUSHED
        rows[at + _MARGIN] = f32(pushed | pair.wide) * f32(_CERTAIN)
        search.tags[thread * BATCH + k] = particles.tags[i] + particles.tags[j]


@inlined
def _ends(offset: f32, move: f32, period: f32, frequency: f32, scale: f32) -> tuple[f32, f32]:
    offset -= period * np.rint(offset * frequency)
    return (offset - f32(0.5) * move) * scale, (offset + f32(0.5) * move) * scale


@compiled
def _margins(world: World, thread: int, count: int) -> None:
    """Add the logarithm of each pair's bound over its number to its margin."""
    rows, tags, axes = world.search.prefilter, world.search.tags, world.rules.axes
    solid, radial, slack = (
        world.rules.dim == 3,
        world.rules.ladder.radial != 0,
        f32(world.cell_list.slack),
    )
    px, py, pz = f32(axes[0].period), f32(axes[1].period), f32(axes[2].period)
    fx, fy, fz = f32(axes[0].frequency), f32(axes[1].frequency), f32(axes[2].frequency)
    for k in range(count):
        at = thread * PREFILTER_ROWS * BATCH + k
        scale = f32(1) / rows[at + _CONTACT]
        x = _ends(rows[at], rows[at + 3 * BATCH], px, fx, scale)
        y = _ends(rows[at + BATCH], rows[at + 4 * BATCH], py, fy, scale)
        z = _ends(rows[at + 2 * BATCH], rows[at + 5 * BATCH], pz, fz, scale)
        start, end = (x[0], y[0], z[0]), (x[1], y[1], z[1])
        tau = rows[at + _TAU]
        bound = log_bound(start, end, abs(tau), slack * scale, solid & (tau > 0), radial)
        rows[at + _MARGIN] += bound - quick_log(pair_uniform(tags[thread * BATCH + k]))


@inlined
def _is_near_wall(world: World, i: int, reach: float) -> bool:
    near, mid = False, binned_at(world.cell_list, i)
    for index in range(3):
        axis = world.rules.axes[index]
        near |= (axis.low != PERIODIC) & (min(mid[index], axis.size - mid[index]) < reach)
    return near


@inlined
def _bound_images(world: World, thread: int, k: int) -> None:
    """Beside a wall or a surface, work a margin out again from the steps themselves."""
    rules, search, species = world.rules, world.search, world.particles.species
    i, j = members_of(search.candidates[thread * BATCH + k])
    pair = rules.pairs[pair_index(rules, species[i], species[j])]
    if pair.kind == ON_SURFACE and pair.h == 0.0:
        return  # the bound errs only across an edge, where it leaves an overlap to be parted
    reach = pair.contact * (1.0 + 0.4 * pair.span)
    level = float(pair_uniform(search.tags[thread * BATCH + k]))
    if rules.surface_count and needs_chart(world, pair, i, j):
        kept = _may_meet_in_chart(world, pair, i, j, level)
    elif _is_near_wall(world, i, reach) or _is_near_wall(world, j, reach):
        own, other = step_of(world.particles, i), step_of(world.particles, j)
        kept = may_meet(rules, pair, pair.tau, own, other, level, 0)
    else:
        return
    search.prefilter[thread * PREFILTER_ROWS * BATCH + _MARGIN + k] = 1.0 if kept else -1.0


@compiled
def needs_chart(world: World, pair: Pair, i: int, j: int) -> bool:
    """Whether a surface has any bearing on a whole step of a pair."""
    if pair.kind != IN_VOLUME or pair.confined:
        return True
    own, other = start_spot(world, i), start_spot(world, j)
    return own.domain != other.domain or not is_in_the_open(world.rules, pair, pair.tau, own)


@inlined
def stay_seed(world: World, i: int, now: float) -> int:
    """Of the piece of a path that begins at a time."""
    return child(child(child(world.step_seed, STAYS), world.particles.ids[i]), int(now * 2.0**50))


@compiled
def _may_meet_in_chart(world: World, pair: Pair, i: int, j: int, level: float) -> bool:
    rules, species = world.rules, world.particles.species
    i, j = (j, i) if is_swapped(rules, species[i], species[j]) else (i, j)
    other = whole_leg(world, j)
    chart = chart_of(rules, pair, whole_leg(world, i), other)
    return (
        screen(rules, pair, pair.tau, chart, other.start, level, stay_seed(world, i, 0.0)).most
        > 0.0
    )
