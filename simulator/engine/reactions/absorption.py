"""Scheduling absorption at walls."""

from ..boundaries import NEVER, exit_time
from ..events.queue import schedule
from ..events.state import EXIT
from ..parameters import NONE
from ..particles.columns import end_of, mark, start_of
from ..particles.state import EXITING
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child
from ..world import WALLS, World


@compiled
def schedule_exits(world: World) -> None:
    particles, stream = world.particles, child(world.step_seed, WALLS)
    for i in range(particles.count):
        variance = world.rules.species[particles.species[i]].spread ** 2
        seed = child(stream, particles.ids[i])
        time = exit_time(world.rules, start_of(particles, i), end_of(world, i), variance, seed)
        if time != NEVER:
            schedule_absorption(world, i, time)


@inlined
def schedule_absorption(world: World, i: int, time: float) -> None:
    mark(world.particles, i, EXITING)
    schedule(world, EXIT, time, i, NONE, 0)
