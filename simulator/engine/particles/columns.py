"""Reading and writing one particle."""

import numpy as np

from ..boundaries import Step, folded
from ..surfaces.billiards import carried
from ..surfaces.charts import Leg
from ..surfaces.shapes import normal_at
from ..surfaces.spots import Spot, surface_of
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import prefetch
from ..toolkit.vectors import Vector, add, along, flattened, scaled, subtract
from ..world import World
from .state import HAS_PATH, Particles


@inlined
def species_of(particles: Particles, i: int) -> int:
    """As a whole word, which a tuple's field must be."""
    return np.int64(particles.species[i])  # type: ignore[return-value]


@inlined
def start_of(particles: Particles, i: int) -> Vector:
    return particles.x[i], particles.y[i], particles.z[i]


@inlined
def move_of(particles: Particles, i: int) -> Vector:
    return np.float64(particles.dx[i]), np.float64(particles.dy[i]), np.float64(particles.dz[i])


@inlined
def start_spot(world: World, i: int) -> Spot:
    particles = world.particles
    return Spot(start_of(particles, i), particles.domains[i] if world.rules.surface_count else 0)


@inlined
def anchor_of(world: World, i: int) -> Spot:
    """Only with surfaces."""
    if not world.particles.marks[i] & HAS_PATH:
        return start_spot(world, i)
    anchor = world.paths.anchors[i]
    return Spot((anchor.x, anchor.y, anchor.z), anchor.domain)


@compiled
def _traced(world: World, i: int, point: Vector) -> Spot:
    anchor = anchor_of(world, i)
    return carried(world.rules, world.particles.species[i], anchor, subtract(point, anchor.point))


@inlined
def spot_of(world: World, i: int, point: Vector) -> Spot:
    """Where a particle is, when its free path is at a point."""
    rules = world.rules
    return _traced(world, i, point) if rules.surface_count else Spot(folded(rules, point), 0)


@compiled
def settle_move(world: World, i: int) -> Vector:
    """Lay a resident's move in its tangent plane, and return the middle of a particle's step."""
    rules, (species, start, move) = world.rules, whole_leg(world, i)
    if not rules.species[species].resident:
        return carried(rules, species, start, scaled(move, 0.5)).point
    move = flattened(move, normal_at(rules, start))
    write_move(world.particles, i, move)
    return folded(rules, along(start.point, move, 0.5))


@inlined
def end_spot(world: World, i: int) -> Spot:
    return spot_of(world, i, add(start_of(world.particles, i), move_of(world.particles, i)))


@inlined
def end_of(world: World, i: int) -> Vector:
    return end_spot(world, i).point


@inlined
def whole_leg(world: World, i: int) -> Leg:
    particles = world.particles
    return Leg(species_of(particles, i), start_spot(world, i), move_of(particles, i))


@inlined
def is_enclosed(world: World, i: int) -> bool:
    """Whether a closed surface keeps a particle from the box's walls."""
    if not world.rules.closed_count:
        return False
    domain = anchor_of(world, i).domain
    if world.rules.species[world.particles.species[i]].resident:
        return surface_of(domain) < world.rules.closed_count
    return domain != 0


@inlined
def prefetch_particle(particles: Particles, i: int) -> None:
    """Start loading a particle, whose columns lie in as many cache lines."""
    prefetch(particles.x, i)
    prefetch(particles.y, i)
    prefetch(particles.z, i)
    prefetch(particles.dx, i)
    prefetch(particles.dy, i)
    prefetch(particles.dz, i)
    prefetch(particles.ids, i)
    prefetch(particles.species, i)
    prefetch(particles.marks, i)


@inlined
def is_new(world: World, i: int) -> bool:
    return i >= world.particles.count


@inlined
def write_start(particles: Particles, i: int, point: Vector) -> None:
    particles.x[i], particles.y[i], particles.z[i] = point


@inlined
def write_move(particles: Particles, i: int, move: Vector) -> None:
    particles.dx[i], particles.dy[i], particles.dz[i] = move


@inlined
def mark(particles: Particles, i: int, marks: int) -> None:
    particles.marks[i] |= marks


@inlined
def unmark(particles: Particles, i: int, marks: int) -> None:
    particles.marks[i] &= ~marks


@inlined
def count_push(particles: Particles, i: int) -> None:
    particles.pushes[i] += 1


@inlined
def step_of(particles: Particles, i: int) -> Step:
    return Step(start_of(particles, i), move_of(particles, i))
