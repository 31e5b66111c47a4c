"""Forces that move each particle by D dt F before it diffuses."""

from ..boundaries import nearest
from ..neighbors.cell_list import set_move
from ..neighbors.prefilter import members_of
from ..pairs.interpolation import read_line
from ..parameters import NONE, Potential, Rules, potential_index
from ..particles.columns import move_of, start_of, write_move
from ..particles.moves import field_velocity
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, dot, norm, scaled, subtract
from ..world import World
from .overlaps import queue_overlap_check


@inlined
def potential_node(potential: Potential, distance: float) -> float:
    share = max(distance - potential.start, 0.0) / (potential.end - potential.start)
    return share * (potential.nodes - 1)


@inlined
def pair_force(rules: Rules, potential: Potential, offset: Vector) -> Vector:
    """The force on the particle that lies at `offset` from the other."""
    distance = norm(offset)
    if not 0.0 < distance < potential.end:
        return 0.0, 0.0, 0.0
    node = potential_node(potential, distance)
    force = read_line(rules.potential_tables, potential.force, node, potential.nodes)
    return scaled(offset, force / distance)


@compiled
def add_pair_forces(world: World) -> None:
    search, particles, rules = world.search, world.particles, world.rules
    for index in range(search.task_count):
        for k in range(search.tasks[index].found):
            i, j = members_of(search.pairs[index * search.room + k])
            row = potential_index(rules, particles.species[i], particles.species[j])
            offset = nearest(rules, subtract(start_of(particles, j), start_of(particles, i)))
            force = pair_force(rules, rules.potentials[row], offset)
            _add_drift(world, i, scaled(force, -1.0))
            _add_drift(world, j, force)


@inlined
def _add_drift(world: World, i: int, force: Vector) -> None:
    particles = world.particles
    mobility = 0.5 * world.rules.species[particles.species[i]].spread ** 2
    write_move(particles, i, along(move_of(particles, i), force, mobility))


@compiled
def finish_drift(world: World) -> None:
    """Queue whatever has moved for the overlap check. The paper's scheme adds the fields here."""
    particles, rules = world.particles, world.rules
    for i in range(particles.count):
        kind, move = rules.species[particles.species[i]], move_of(particles, i)
        if rules.published:
            move = add(move, field_velocity(rules, kind, start_of(particles, i)))
        if dot(move, move) > 0.0:
            set_move(world, i, move)
            if kind.group != NONE:
                queue_overlap_check(world, i)
