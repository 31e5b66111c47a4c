"""What surfaces cost a whole simulation: far from one, and as a fine mesh beside a true sphere.

python -m benchmarks.surfaces
"""

import sys
import time
from pathlib import Path

from greenbd.simulator import Model, Simulation

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import meshes

CENTRE, RADIUS, INSIDE = [600, 600, 600], 500, {"inside": "cell"}
SPHERE = {"shape": "sphere", "center": CENTRE, "radius": RADIUS}
ROUNDS, SECONDS = 5, 0.4


def mesh(triangles):
    vertices, faces = meshes.fibonacci_sphere(triangles, RADIUS, CENTRE)
    return {"shape": "mesh", "vertices": vertices, "triangles": faces}


def simulation(shape, species, reactions=(), dt="auto", side=1200):
    model = {
        "box": {"size": [side] * 3},
        "surfaces": {"cell": shape} if shape else {},
        "species": species,
        "reactions": list(reactions),
        "run": {"duration": "10 s", "dt": dt},
    }
    return Simulation(Model.from_dict(model), seed=1, threads=1)


def rates(simulations):
    """The least processor time of each for a unit of time, over rounds that take turns."""
    best = [float("inf")] * len(simulations)
    for _ in range(ROUNDS):
        for k, one in enumerate(simulations):
            began, start = time.process_time(), one.time
            while time.process_time() - began < SECONDS:
                one.step(10)
            best[k] = min(best[k], (time.process_time() - began) / (one.time - start))
    return best


def far_from_a_surface():
    for name, radius in (("points", 0), ("hard spheres", 2)):
        species = {"A": {"radius": radius, "D": 10, "count": 20_000}}
        pair = [simulation(shape, species, dt=10, side=10_000) for shape in (None, SPHERE)]
        without, beside = (1e9 * rate * 10 / 20_000 for rate in rates(pair))
        print(f"{name}: {without:.0f} ns a step, and {beside:.0f} ns with a surface far away")


def mesh_over_sphere():
    points = {"A": {"radius": 0, "D": 10, "count": 20_000, "region": INSIDE}}
    binding = {
        "A": {"radius": 2, "D": 10, "count": 3000, "region": INSIDE},
        "R": {"radius": 2, "D": 0.1, "count": 1000, "on": "cell"},
        "C": {"radius": 2, "D": 0.1, "on": "cell"},
    }
    reactions = [{"equation": "A + R <-> C", "kon": "1e6 /M/s", "koff": "10 /s"}]
    shapes = [SPHERE, mesh(1000), mesh(100_000)]
    for name, keys in {
        "points, with a spread of 2% of the radius": (points, (), 5),
        "points, at the automatic step": (points,),
        "binding to receptors, at the automatic step": (binding, reactions),
    }.items():
        sphere, coarse, fine = rates([simulation(shape, *keys) for shape in shapes])
        print(f"{name}: {coarse / sphere:.1f} x with 1e3 triangles, {fine / sphere:.1f} x with 1e5")


if __name__ == "__main__":
    far_from_a_surface()
    mesh_over_sphere()
