"""Reading and writing one particle."""

import numpy as np

from ..boundaries import Step, folded
from ..toolkit.compiler import inlined
from ..toolkit.intrinsics import prefetch
from ..toolkit.vectors import Vector, add
from ..world import World
from .state import Particles


@inlined
def start_of(particles: Particles, i: int) -> Vector:
    return particles.x[i], particles.y[i], particles.z[i]


@inlined
def move_of(particles: Particles, i: int) -> Vector:
    return np.float64(particles.dx[i]), np.float64(particles.dy[i]), np.float64(particles.dz[i])


@inlined
def end_of(world: World, i: int) -> Vector:
    return folded(world.rules, add(start_of(world.particles, i), move_of(world.particles, i)))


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
