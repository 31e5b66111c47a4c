"""Generate the mesh of examples/spine.toml, in nm. As a script, it writes the mesh into that file.

A dendrite lies along x. A patch of its top is left out, and rings rise from that hole along z to
make the neck and the head.
"""

import math
import re
import textwrap
from itertools import pairwise
from pathlib import Path

import numpy as np

from greenbd.simulator import Model

FILE = Path(__file__).parents[1] / "examples" / "spine.toml"
SIDES, PATCH = 20, 5  # around any ring, and along each edge of the patch
DENDRITE_RADIUS, DENDRITE_LENGTH, AXIS = 400, 2000, (1050, 450, 450)
NECK_RADIUS, NECK_LENGTH, HEAD_RADIUS = 80, 550, 300
STATIONS = [-1, -0.75, -0.5, *np.linspace(-0.25, 0.25, PATCH + 1), 0.5, 0.75, 1]


def head_profile(rings=10):
    """The radius of each ring of the head, and its height over the neck. The last is the apex."""
    angles = np.linspace(math.asin(NECK_RADIUS / HEAD_RADIUS), math.pi, rings + 1)
    return HEAD_RADIUS * np.sin(angles), HEAD_RADIUS * (np.cos(angles[0]) - np.cos(angles))


def spine():
    """Vertices, and polygons of their numbers."""
    vertices, faces = [], []

    def ring(x, y, z):
        points = np.column_stack(np.broadcast_arrays(x, y, z))
        vertices.extend(points)
        return list(range(len(vertices) - len(points), len(vertices)))

    def band(lower, upper):
        return [[lower[k - 1], lower[k], upper[k], upper[k - 1]] for k in range(SIDES)]

    def cap(rim, centre):
        return [[rim[k - 1], rim[k], *centre] for k in range(SIDES)]

    around = 2 * math.pi * (np.arange(SIDES) - PATCH / 2) / SIDES
    y, z = DENDRITE_RADIUS * np.sin(around), DENDRITE_RADIUS * np.cos(around)
    half = DENDRITE_LENGTH / 2
    tube = [ring(half * station, y, z) for station in STATIONS]
    first = (len(tube) - PATCH) // 2
    for index, pair in enumerate(pairwise(tube)):
        quads = band(*pair)
        faces += [quads[0], *quads[PATCH + 1 :]] if first <= index < first + PATCH else quads
    faces += cap(tube[0], ring(-half, 0, 0)) + cap(tube[-1], ring(half, 0, 0))

    # The rim of the hole, anticlockwise from its corner at low x and y.
    edge = range(PATCH)
    hole = [tube[first + k][0] for k in edge] + [tube[first + PATCH][k] for k in edge]
    hole += [tube[first + PATCH - k][PATCH] for k in edge] + [tube[first][PATCH - k] for k in edge]
    turn = 2 * math.pi * (np.arange(SIDES) / SIDES - 3 / 8)
    radii, heights = head_profile()
    circle, rim = np.array([np.cos(turn), np.sin(turn)]), np.array(vertices)[hole, :2].T
    # A collar follows the dendrite's curve from the rim to the foot of the neck.
    collar = [rim + part * (NECK_RADIUS * circle - rim) for part in (0.25, 0.5, 0.75, 1)]
    rings = [ring(x, y, np.sqrt(DENDRITE_RADIUS**2 - y**2)) for x, y in collar]
    for radius, height in zip(radii[:-1], heights[:-1], strict=True):
        rings.append(ring(*radius * circle, DENDRITE_RADIUS + NECK_LENGTH + height))
    for pair in pairwise([hole, *rings]):
        faces += band(*pair)
    faces += cap(rings[-1], ring(0, 0, DENDRITE_RADIUS + NECK_LENGTH + heights[-1]))
    return np.round(np.array(vertices) + AXIS, 1), faces


def data():
    """The mesh as greenbd writes it, which needs no extra to read."""
    vertices, faces = spine()
    document = {
        "box": {"size": (vertices.max(axis=0) + 1).tolist()},
        "surfaces": {"spine": {"shape": "mesh", "vertices": vertices, "triangles": faces}},
        "species": {"A": {"radius": 1, "D": 1, "count": 1}},
        "run": {"duration": 1},
    }
    return Model.from_dict(document).to_dict()["surfaces"]["spine"]["data"]


if __name__ == "__main__":
    lines = "\\\n".join(textwrap.wrap(data(), 99))
    head, _ = re.split(r"^data = ", FILE.read_text(encoding="utf-8"), flags=re.MULTILINE)
    FILE.write_text(f'{head}data = """\n{lines}"""\n', encoding="utf-8")
