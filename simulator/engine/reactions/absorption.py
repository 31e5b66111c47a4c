"""Scheduling absorption at walls, for the particles that take the step whole."""

from ..motion.pieces import schedule_exit
from ..particles.columns import end_of, start_of
from ..particles.state import TRACKED
from ..toolkit.compiler import compiled
from ..toolkit.randomness import child
from ..world import WALLS, World


@compiled
def schedule_exits(world: World) -> None:
    particles, stream = world.particles, child(world.step_seed, WALLS)
    for i in range(particles.count):
        if not particles.marks[i] & TRACKED:
            seed = child(stream, particles.ids[i])
            schedule_exit(world, i, (0.0, 1.0), start_of(particles, i), end_of(world, i), seed)
