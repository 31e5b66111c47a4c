"""Deterministic forces: each particle drifts by D dt F before it diffuses."""

from ..boundaries import nearest
from ..neighbors.cell_list import set_move
from ..neighbors.prefilter import members_of
from ..pairs.laws import read_line
from ..parameters import NONE
from ..particles.columns import move_of, start_of, write_move
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, along, dot, norm, scaled, subtract
from ..world import World
from .overlaps import queue_overlap_check


@compiled
def add_pair_forces(world: World) -> None:
    search, particles, rules = world.search, world.particles, world.rules
    for index in range(search.task_count):
        for k in range(search.tasks[index].found):
            i, j = members_of(search.pairs[index * search.room + k])
            row = particles.species[i] * rules.species_count
            potential = rules.potentials[rules.potential_of[row + particles.species[j]]]
            offset = nearest(rules, subtract(start_of(particles, j), start_of(particles, i)))
            distance = norm(offset)
            if 0.0 < distance < potential.end:
                node = max(distance - potential.start, 0.0) / (potential.end - potential.start)
                node *= potential.nodes - 1
                force = read_line(rules.tables, potential.table, node, potential.nodes)
                _add_drift(world, i, scaled(offset, -force / distance))
                _add_drift(world, j, scaled(offset, force / distance))


@inlined
def _add_drift(world: World, i: int, force: Vector) -> None:
    particles = world.particles
    mobility = 0.5 * world.rules.species[particles.species[i]].spread ** 2
    write_move(particles, i, along(move_of(particles, i), force, mobility))


@compiled
def add_field_forces(world: World) -> None:
    """Add the constant and harmonic forces, and queue whatever has moved for the overlap check."""
    particles, rules = world.particles, world.rules
    for i in range(particles.count):
        kind = rules.species[particles.species[i]]
        point = start_of(particles, i)
        centre = kind.centre_x, kind.centre_y, kind.centre_z
        x, y, z = nearest(rules, subtract(point, centre))
        move = (
            particles.dx[i] + kind.drift_x - kind.pull_x * x,
            particles.dy[i] + kind.drift_y - kind.pull_y * y,
            particles.dz[i] + kind.drift_z - kind.pull_z * z,
        )
        set_move(world, i, move)
        if kind.group != NONE and dot(move, move) > 0.0:
            queue_overlap_check(world, i)
