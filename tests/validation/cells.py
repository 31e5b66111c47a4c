"""One closed surface of each shape, with its area and volume, and exact answers at surfaces."""

import math
from typing import NamedTuple

import meshes
import numpy as np
from factories import ball
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.special import erf, erfcx

CLOSED = ("sphere", "capsule", "cylinder", "box", "mesh", "spine")
SIDE = 2.2  # of the box around a cell, over the cell's radius
BEND = 0.05
INSIDE, OUTSIDE = {"inside": "wall"}, {"outside": "wall"}


class Cell(NamedTuple):
    """A surface named "wall" in a periodic box, or the floor of a box."""

    size: list[float]
    surface: dict | None
    area: float
    volume: float

    @property
    def name(self):
        return "wall" if self.surface else "z_low"

    @property
    def keys(self):
        """For `build`."""
        if self.surface:
            return {"surfaces": {"wall": self.surface}}
        return {"boundary": ["periodic", "periodic", "reflecting"]}

    def room(self, side):
        return self.volume if side == "inside" else math.prod(self.size) - self.volume

    def within(self, side):
        """The keys that place a species on one side."""
        return {"region": {side: "wall"}} if self.surface else {}


def mesh_cell(size, vertices, triangles):
    a, b, c = vertices[triangles.T]
    normals = np.cross(b - a, c - a)
    surface = {"shape": "mesh", "vertices": vertices.tolist(), "triangles": triangles.tolist()}
    return Cell(size, surface, np.linalg.norm(normals, axis=1).sum() / 2, (a * normals).sum() / 6)


def cell(shape, radius=1.0):
    """It fits in a ball of about this radius. Axes are tilted, and the spine is concave."""
    size, centre = [SIDE * radius] * 3, np.full(3, SIDE * radius / 2)
    if shape == "face":
        return Cell([*size[:2], radius / 2], None, size[0] ** 2, size[0] ** 2 * radius / 2)
    if shape == "mesh":
        return mesh_cell(size, *meshes.icosphere(2, radius, centre))
    if shape == "spine":
        size = [1.2 * radius, 1.2 * radius, 2.4 * radius]
        centre = np.multiply(size, [0.5, 0.5, 0.56])
        radii, neck = (0.5 * radius, 0.35 * radius), 0.12 * radius
        return mesh_cell(size, *meshes.dumbbell(radii, neck, 0.2 * radius, 16, centre))
    if shape == "sphere":
        surface = {"shape": shape, "center": centre.tolist(), "radius": radius}
        return Cell(size, surface, 4 * math.pi * radius**2, 4 / 3 * math.pi * radius**3)
    if shape == "box":
        half = radius * np.array([0.8, 0.7, 0.6])
        surface = {
            "shape": shape,
            "low": (centre - half).tolist(),
            "high": (centre + half).tolist(),
        }
        return Cell(size, surface, 8 * half @ np.roll(half, 1), 8 * half.prod())
    half, r = radius * np.array([0.3, 0.2, 0.1]) * (1 if shape == "capsule" else 1.5), 0.7 * radius
    ends, length = [(centre - half).tolist(), (centre + half).tolist()], 2 * np.linalg.norm(half)
    caps = (4 * r, 4 / 3 * r) if shape == "capsule" else (2 * r, 0)
    area, volume = math.pi * r * (2 * length + caps[0]), math.pi * r**2 * (length + caps[1])
    return Cell(size, {"shape": shape, "ends": ends, "radius": r}, area, volume)


def survival_in_sphere(L, times):
    """From a uniform start, with L = κR/D and times in R²/D."""
    n = np.arange(100)
    if math.isinf(L):
        roots = (n + 1) * math.pi
        weights = 6 / roots**2
    else:

        def condition(b):
            return math.cos(b) + (L - 1) * np.sinc(b / math.pi)

        roots = np.array([brentq(condition, k * math.pi, (k + 1) * math.pi) for k in n])
        weights = 6 * L**2 / (roots**2 * (roots**2 + L * (L - 1)))
    return np.exp(-np.multiply.outer(times, roots**2)) @ weights


def survival_at_wall(kappa, height, times):
    """From a height above a flat wall, with D = 1."""
    x = height / np.sqrt(4 * times)
    return erf(x) + np.exp(-(x**2)) * erfcx(x + kappa * np.sqrt(times))


def uptake_at_wall(kappa, times):
    """What a flat wall has taken, per area and concentration, with D = 1."""
    x = kappa * np.sqrt(times)
    return (erfcx(x) - 1) / kappa + 2 * np.sqrt(times / math.pi)


def half_space_limit(D_volume, D_surface):
    """The diffusion limit of a receptor on a flat membrane, for a contact distance of 1."""
    s = math.sqrt(1 + D_surface / D_volume)
    shape = math.sqrt(s * s - 1) / (s * math.acosh(s)) if D_surface else 1
    return 2 * math.pi * (D_volume + D_surface) * shape


def busy_cell(place, fraction):
    """Species and reactions of every kind. Balls fill this share of the cell, and of its wall."""
    inner, flat = fraction * place.volume / (math.pi / 6), fraction * place.area / (math.pi / 4)
    species = {
        "A": ball(math.ceil(inner / 2), region=INSIDE),
        "B": ball(math.ceil(inner / 2), region=INSIDE),
        "C": ball(D=0.3, radius=0.6),
        "L": ball(math.ceil(inner / 4), D=1, region=OUTSIDE),
        "R": ball(math.ceil(flat), D=0.1, on="wall"),
        "M": ball(D=0.1, on="wall"),
        "MR": ball(D=0.05, radius=0.6, on="wall"),
        "LR": ball(D=0.1, radius=0.6, on="wall"),
    }
    reactions = [
        {"equation": "A + B <-> C", "ka": 3, "kd": 0.5},
        {"equation": "A <-> M", "ka": 0.3, "kd": 0.5},
        {"equation": "M + R <-> MR", "ka": 3, "kd": 0.5},
        {"equation": "L + R <-> LR", "ka": 10, "kd": 0.3, "side": "outside"},
    ]
    return species, reactions


def leaks(sim, sides):
    """Residents that are off the wall, and particles of the named species off their side."""
    wall, count = sim.model.surfaces[0].shape, 0
    for one in sim.model.species:
        if (one.on or one.name in sides) and sim.count(one.name):
            height = wall.distance(sim.positions(one.name))
            if one.on:
                count += (np.abs(height) > 1e-6).sum()
            else:
                count += (height * (1 if sides[one.name] == "inside" else -1) > 0).sum()
    return int(count)


def overlaps(sim):
    """Pairs that are too close, with no membrane between them.

    Distances from a resident are along the surface, which bends. So two residents are judged where
    it is flat between them, and any pair with a resident may be closer by `BEND`.
    """
    particles, wall = sim.particles(), sim.model.surfaces[0].shape
    kinds, points = particles["species"].values, particles["position"].values
    radii = np.array([one.radius for one in sim.model.species])[kinds]
    lodged = np.array([bool(one.on) for one in sim.model.species])[kinds]
    i, j = KDTree(points).query_pairs(2 * radii.max(), output_type="ndarray").T
    contact = (radii[i] + radii[j]) * (1 - np.where(lodged[i] | lodged[j], BEND, 1e-9))
    close = np.linalg.norm(points[i] - points[j], axis=1) < contact
    i, j = i[close], j[close]
    if not len(i):
        return 0
    heights = wall.distance(np.linspace(points[i], points[j], 41).reshape(-1, 3)).reshape(41, -1)
    parted = (heights.min(axis=0) < -1e-6) & (heights.max(axis=0) > 1e-6)
    flat = np.abs(heights).max(axis=0) < 0.01
    return int(np.where(lodged[i] & lodged[j], flat, ~parted).sum())
