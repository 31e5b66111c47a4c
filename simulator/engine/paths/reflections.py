"""The shifts that a particle has given its neighbours, which are undone if it reacts first."""

from ..neighbors.cell_list import set_move
from ..parameters import NONE
from ..particles.columns import mark, move_of, unmark
from ..particles.state import DEAD, HAS_PATH, HAS_REFLECTED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add
from ..world import NEEDS_KNOTS, World, stop
from .knots import push, stamp_of


@inlined
def _last(world: World, i: int) -> int:
    return world.paths.last_reflection[i] if world.particles.marks[i] & HAS_REFLECTED else NONE


@inlined
def reflect_off(world: World, i: int, j: int, time: float, shift: Vector) -> None:
    """Shift j's path from a time on, because it has met i."""
    if world.particles.marks[j] & HAS_PATH:
        push(world, j, time, shift)
    else:
        set_move(world, j, add(move_of(world.particles, j), shift))
    if world.rules.species[world.particles.species[i]].reacts_in_pairs:
        _remember(world, i, j, time, shift)


@compiled
def _remember(world: World, i: int, j: int, time: float, shift: Vector) -> None:
    paths = world.paths
    if paths.reflection_count == paths.room:
        stop(world, NEEDS_KNOTS)
        return
    entry = paths.reflections[paths.reflection_count]
    entry.particle, entry.stamp, entry.time = j, stamp_of(world, j), time
    entry.x, entry.y, entry.z = shift
    entry.next, paths.last_reflection[i] = _last(world, i), paths.reflection_count
    paths.reflection_count += 1
    mark(world.particles, i, HAS_REFLECTED)


@compiled
def undo_reflection(world: World, i: int, now: float) -> int:
    """Take back one whose time runs past `now`, and return whom it had moved, or NONE."""
    k = _last(world, i)
    while k != NONE:
        entry = world.paths.reflections[k]
        j, k = entry.particle, entry.next
        alive = not world.particles.marks[j] & DEAD and stamp_of(world, j) == entry.stamp
        if alive and entry.time > now:
            push(world, j, entry.time, (-entry.x, -entry.y, -entry.z))
            world.paths.last_reflection[i] = k
            return j
    unmark(world.particles, i, HAS_REFLECTED)
    return NONE
