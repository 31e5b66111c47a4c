"""Closed meshes for tests, as (vertices, triangles) with outward normals: `Mesh(*cube())`."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull


def hull(points):
    """The convex hull of points that all lie on it."""
    points = np.asarray(points, float)
    found = ConvexHull(points)
    triangles = found.simplices.astype(np.int64)
    a, b, c = points[triangles.T]
    flipped = (np.cross(b - a, c - a) * found.equations[:, :3]).sum(axis=1) < 0
    triangles[flipped] = triangles[flipped, ::-1]
    return points, triangles


def icosphere(level=3, radius=1.0, center=(0, 0, 0)):
    """20 * 4**level triangles, with their vertices on the sphere."""
    golden = (1 + 5**0.5) / 2
    signs = itertools.product((-1, 1), (-golden, golden), range(3))
    vertices, triangles = hull([np.roll((0, a, b), k) for a, b, k in signs])
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    for _ in range(level):
        ends = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2), axis=2)
        edges, which = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
        (a, b, c), (ab, bc, ca) = triangles.T, len(vertices) + which.reshape(-1, 3).T
        middles = vertices[edges].sum(axis=1)
        vertices = np.vstack([vertices, middles / np.linalg.norm(middles, axis=1, keepdims=True)])
        triangles = np.hstack([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]).T
    return radius * vertices + center, triangles


def fibonacci_sphere(count, radius=1.0, center=(0, 0, 0)):
    """A sphere of any even number of triangles."""
    k = np.arange(count // 2 + 2)
    z, angle = 1 - (2 * k + 1) / len(k), k * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z * z)
    vertices, triangles = hull(np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z]))
    return radius * vertices + center, triangles


def cube(low=(0, 0, 0), high=(1, 1, 1)):
    """Any box, in 12 triangles."""
    return hull(list(itertools.product(*zip(low, high, strict=True))))


def revolved(z, r, sides=32, center=(0, 0, 0)):
    """A profile turned about the z axis. It runs from the lower pole, where r = 0, to the upper."""
    angle = 2 * np.pi * np.arange(sides) / sides
    rings = [
        np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.full(sides, height)])
        for height, radius in zip(z[1:-1], r[1:-1], strict=True)
    ]
    vertices = np.vstack([*rings, [0, 0, z[0]], [0, 0, z[-1]]])
    here = np.arange(len(rings) * sides).reshape(-1, sides)
    ahead, bottom = np.roll(here, -1, axis=1), np.full(sides, here.size)
    parts = [
        (here[:-1], ahead[:-1], ahead[1:]),
        (here[:-1], ahead[1:], here[1:]),
        (bottom, ahead[0], here[0]),
        (bottom + 1, here[-1], ahead[-1]),
    ]
    return vertices + center, np.vstack([np.stack(part, axis=-1).reshape(-1, 3) for part in parts])


def tube(radius=1.0, length=10.0, sides=32, center=(0, 0, 0)):
    """A cylinder along z, in slivers of its whole length, with a fan at each end."""
    return revolved(np.array([-1, -1, 1, 1]) * length / 2, [0, radius, radius, 0], sides, center)


def dumbbell(radii=(1.0, 0.6), neck=0.1, length=1.0, sides=32, center=(0, 0, 0)):
    """Two balls on the z axis, joined by a neck of radius `neck` with fillets of that radius.

    The straight part of the neck has the given length, and its middle is at `center`. With unequal
    balls this is a dendritic spine.
    """
    halves = []
    for radius in radii:
        rise = np.sqrt((radius + neck) ** 2 - (2 * neck) ** 2)
        joint = np.arctan2(2 * neck, rise)
        turn = np.linspace(0, np.pi / 2 - joint, max(sides // 6, 2), endpoint=False)
        polar = np.linspace(joint, np.pi, sides // 2 + 1)
        z = np.concatenate([neck * np.sin(turn), rise - radius * np.cos(polar)]) + length / 2
        halves.append((z, np.concatenate([neck * (2 - np.cos(turn)), radius * np.sin(polar)])))
    (below, lower), (above, upper) = halves
    return revolved(np.r_[-below[::-1], above], np.r_[lower[::-1], upper], sides, center)


def write_obj(path, vertices, faces):
    lines = ["v " + " ".join(map(repr, vertex)) for vertex in np.asarray(vertices, float).tolist()]
    lines += ["f " + " ".join(str(corner + 1) for corner in face) for face in faces]
    path.write_text("\n".join(lines) + "\n")
    return path
