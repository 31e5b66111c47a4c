"""What a mesh costs to load and to bounce in, and whether anything leaks from it.

python -m benchmarks.meshes [--moves 1e9]
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np

from greenbd.simulator.engine.meshes import (
    Meshes,
    mesh_cast,
    mesh_clearance,
    mesh_contains,
    mesh_normal,
)
from greenbd.simulator.engine.meshes.queries import CLEARANCE, NEAREST, SCALE, WALK, ask
from greenbd.simulator.engine.toolkit.compiler import OPTIONS
from greenbd.simulator.engine.toolkit.structs import caster
from greenbd.simulator.engine.toolkit.vectors import along, dot, norm, scaled, unit
from greenbd.simulator.geometry.mesh import Mesh
from greenbd.simulator.model.fields import Reader
from greenbd.simulator.model.mesh_file import read_mesh
from greenbd.simulator.model.reading import DEFAULT_UNITS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import meshes as shapes

PARTICLES = 10_000
MOST_BOUNCES = 10_000
as_meshes = caster(Meshes)


@numba.njit(**OPTIONS)
def bounce_in_mesh(address, points, moves):
    """One step of a billiard. Returns the most bounces of any move."""
    meshes, most = as_meshes(address), 0
    for i in range(len(points)):
        point = points[i, 0], points[i, 1], points[i, 2]
        move = moves[i, 0], moves[i, 1], moves[i, 2]
        if mesh_clearance(meshes, 0, point) <= norm(move):
            for bounces in range(MOST_BOUNCES):
                share, facet = mesh_cast(meshes, 0, True, point, move)
                most = max(most, bounces)
                if facet < 0:
                    break
                normal = mesh_normal(meshes, facet)
                point, move = along(point, move, share), scaled(move, 1 - share)
                move = along(move, normal, -2 * dot(move, normal))
        points[i, 0], points[i, 1], points[i, 2] = along(point, move, 1.0)
    return most


@numba.njit(**OPTIONS)
def bounce_in_sphere(_, points, moves):
    for i in range(len(points)):
        point = points[i, 0], points[i, 1], points[i, 2]
        move = moves[i, 0], moves[i, 1], moves[i, 2]
        while norm(along(point, move, 1.0)) > 1 + 1e-12:
            a, b = dot(move, move), dot(point, move)
            share = (math.sqrt(max(b * b + a * (1 - dot(point, point)), 0)) - b) / a
            point, move = unit(along(point, move, share)), scaled(move, 1 - share)
            move = along(move, point, -2 * dot(move, point))
        points[i, 0], points[i, 1], points[i, 2] = along(point, move, 1.0)


@numba.njit(**OPTIONS)
def count_outside(address, points):
    return sum([not mesh_contains(as_meshes(address), 0, (x, y, z)) for x, y, z in points])


def seconds(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def uniform_in(mesh, rng):
    points = rng.uniform(*mesh.bounds, (50 * PARTICLES, 3))
    return np.resize(points[mesh.contains(points)], (PARTICLES, 3))


def time_loading(vertices, triangles):
    with tempfile.TemporaryDirectory() as folder:
        shapes.write_obj(Path(folder) / "mesh.obj", vertices, triangles)
        arguments = Reader(DEFAULT_UNITS, dim=3), {"file": "mesh.obj"}, Path(folder)
        first, again = seconds(read_mesh, *arguments), seconds(read_mesh, *arguments)
    mesh = read_mesh(*arguments)
    index = seconds(lambda: mesh.index)
    memory = sum(getattr(mesh.index, name).nbytes for name in Meshes.fields())
    print(f"{len(triangles):,} triangles: read and check {first:.1f} s, index {index:.1f} s")
    print(f"  index {memory / 1e6:.0f} MB; data {len(arguments[1]['data']) / 1e6:.1f} MB", end="")
    print(f", read back in {again:.2f} s")
    return mesh


def time_moves(mesh, rng):
    for spread in (0.02, 0.05, 0.1):
        moves, costs = rng.normal(0, spread, (200, PARTICLES, 3)), []
        for bounce in (bounce_in_mesh, bounce_in_sphere):
            points = uniform_in(mesh, rng)
            times = [seconds(bounce, mesh.index.address, points, step) for step in moves]
            costs.append(np.median(times) / PARTICLES * 1e9)
        print(f"  a move of spread {spread}: {costs[0]:.1f} ns; in a true sphere {costs[1]:.1f} ns")


def time_queries(mesh, rng, count=200_000):
    feet = mesh.sample(rng, count)
    near, moves = feet * rng.uniform(0.95, 1, (count, 1)), rng.normal(0, 0.02, (count, 3))
    tasks = {"clearance": CLEARANCE, "scale": SCALE, "nearest": NEAREST, "walk of 0.02": WALK}
    for name, task in tasks.items():
        arguments = mesh.index, task, feet if task == WALK else near, mesh.facets(feet)
        cost = min(seconds(ask, *arguments, moves=moves, slack=0.01) for _ in range(3))
        print(f"  {name}: {cost / count * 1e9:.0f} ns")


def count_leaks(name, mesh, spread, total, rng):
    points, pool = uniform_in(mesh, rng), rng.normal(0, spread, (500 * PARTICLES, 3))
    leaks = most = 0
    for step in range(int(total / PARTICLES)):
        moves = pool[rng.integers(len(pool) - PARTICLES) :]
        most = max(most, bounce_in_mesh(mesh.index.address, points, moves))
        # Nothing stops a leaked ball from coming back, so look after every step.
        leaks += count_outside(mesh.index.address, points)
        if step % 100 == 0:
            pool[:PARTICLES] = mesh.vertices[rng.integers(len(mesh.vertices), size=PARTICLES)]
            aimed = (pool[:PARTICLES] - points) * 1.1
            most = max(most, bounce_in_mesh(mesh.index.address, points, aimed))
            pool[:PARTICLES] = rng.normal(0, spread, (PARTICLES, 3))
    print(f"{name}: {leaks} leaks in {total:.0e} moves, of at most {most} bounces", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=float, default=1e7, help="in each test for leaks")
    total, rng = parser.parse_args().moves, np.random.default_rng(0)
    cube = Mesh(*shapes.cube())
    assert cube.least_scale > 0  # compiles the queries, which would count as loading
    sphere = time_loading(*shapes.fibonacci_sphere(100_000))
    time_moves(sphere, rng)
    time_queries(sphere, rng)
    if total:
        count_leaks("thin neck", Mesh(*shapes.dumbbell(neck=0.05)), 0.1, total, rng)
        count_leaks("cube", cube, 0.1, total, rng)
        count_leaks("slivers", Mesh(*shapes.tube(1, 100, sides=200)), 0.1, total, rng)


if __name__ == "__main__":
    main()
