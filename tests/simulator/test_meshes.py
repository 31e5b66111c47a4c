"""The queries of a mesh, against brute force and closed forms."""

import functools
import pickle

import meshes
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greenbd.simulator.engine.meshes import Meshes, mesh_normal
from greenbd.simulator.engine.meshes.queries import CAST, CLEARANCE, NEAREST, SCALE, WALK, ask
from greenbd.simulator.geometry.mesh import Mesh, first_facets, packed

norm = functools.partial(np.linalg.norm, axis=-1)
seeds = st.integers(0, 2**32).map(np.random.default_rng)
few = settings(max_examples=2)


def turned(vertices, triangles):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    return vertices @ (rotation * np.linalg.det(rotation)) + (30, -70, 11), triangles


def rough(level, noise):
    vertices, triangles = meshes.icosphere(level)
    heights = np.random.default_rng(0).normal(1, noise, (len(vertices), 1))
    return vertices * heights, triangles


SHAPES = {
    "cube": Mesh(*meshes.cube()),
    "spine": Mesh(*meshes.dumbbell(neck=0.03, sides=16)),
    "slivers": Mesh(*turned(*meshes.tube(0.1, 10, sides=80))),
    "spiky": Mesh(*rough(2, 0.15)),
}
BALL = Mesh(*rough(3, 0.002))
every_shape = pytest.mark.parametrize("mesh", SHAPES.values(), ids=SHAPES)


def dot(a, b):
    return (a * b).sum(axis=-1)


def normals(mesh):
    a, b, c = mesh.vertices[mesh.triangles.T]
    return np.cross(b - a, c - a) / (2 * mesh.facet_areas[:, None])


def around(mesh, rng, count):
    """Points from very near the surface to far outside its bounds."""
    spreads = 10 ** rng.uniform(-4, 1, (count, 1))
    return mesh.sample(rng, count) + spreads * rng.normal(size=(count, 3))


def on_creases(mesh, rng, count):
    """Points on vertices and edges, and their facets."""
    facets = rng.integers(len(mesh.triangles), size=count)
    a, b, _ = mesh.vertices[rng.permuted(mesh.triangles[facets], axis=1).T]
    return a + (b - a) * rng.choice([0, 0.5, rng.random()], (count, 1)), facets


def distances_to(corners, points):
    """Broadcasts (3, ..., 3) triangles against (..., 3) points."""
    normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    least, above = np.inf, True
    for start, end in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        edge, offset = end - start, points - start
        share = np.clip(dot(offset, edge) / dot(edge, edge), 0, 1)
        least = np.minimum(least, norm(offset - share[..., None] * edge))
        above = above & (dot(np.cross(normal, edge), offset) <= 0)
    return np.where(above, np.abs(dot(normal, offset)) / norm(normal), least)


def winds_round(mesh, points):
    """By the solid angle that the facets cover."""
    a, b, c = mesh.vertices[mesh.triangles.T][:, None] - points[:, None]
    a, b, c = (ray / norm(ray)[..., None] for ray in (a, b, c))
    angles = np.arctan2(dot(a, np.cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    return angles.sum(axis=1) > np.pi


def first_crossings(mesh, origins, moves):
    a, b, c = mesh.vertices[mesh.triangles.T][:, None] - origins[:, None]
    sides = np.array([dot(np.cross(p, q), moves[:, None]) for p, q in ((a, b), (b, c), (c, a))])
    shares = dot(a, normals(mesh)) / (moves @ normals(mesh).T)
    through = (np.abs(np.sign(sides).sum(axis=0)) == 3) & (shares >= 0) & (shares <= 1)
    return np.where(through, shares, np.inf).min(axis=1)


def billiard(mesh, inside, points, moves):
    points, moves, active = points.copy(), moves.copy(), np.arange(len(points))
    mirrors = mesh.index.planes.reshape(-1, 16)[:, :3]
    for _ in range(5000):
        shares, _, facets = ask(
            mesh.index, CAST, points[active], moves=moves[active], inside=inside
        )
        points[active] += np.minimum(shares, 1)[:, None] * moves[active]
        active, shares, facets = (array[facets >= 0] for array in (active, shares, facets))
        if not len(active):
            return points
        rest = moves[active] * (1 - shares[:, None])
        moves[active] = rest - 2 * dot(rest, mirrors[facets])[:, None] * mirrors[facets]
    raise AssertionError("a ball is stuck")


@every_shape
@few
@given(seeds)
def test_distances_match_brute_force(mesh, rng):
    points, corners = around(mesh, rng, 60), mesh.vertices[mesh.triangles.T]
    exact = distances_to(corners[:, None], points[:, None]).min(axis=1)
    signs = np.where(winds_round(mesh, points), -1, 1)
    assert mesh.distance(points) == pytest.approx(signs * exact, abs=1e-10)
    assert distances_to(corners[:, mesh.facets(points)], mesh.nearest(points)).max() < 1e-10
    assert (norm(ask(mesh.index, NEAREST, points, slack=0.01)[1] - points) <= 1.01 * exact).all()


@every_shape
def test_clearance_is_a_close_lower_bound(mesh):
    points = around(mesh, np.random.default_rng(0), 10_000)
    loss = np.abs(mesh.distance(points)) - ask(mesh.index, CLEARANCE, points)[0]
    assert loss.min() >= 0
    assert np.median(loss) < 0.1 * mesh.index.rows["cell"][0]


@every_shape
@few
@given(seeds)
def test_casts_match_brute_force(mesh, rng):
    origins = around(mesh, rng, 100)
    moves = (around(mesh, rng, 100) - origins) * rng.choice([0.01, 0.3, 3], (100, 1))
    moves[::4] *= rng.permuted(np.tile([1, 1, 0], (25, 1)), axis=1) + 1e-200
    inner, outer = (ask(mesh.index, CAST, origins, moves=moves, inside=side)[0] for side in (1, 0))
    found = np.where(winds_round(mesh, origins), inner, outer)
    assert found == pytest.approx(first_crossings(mesh, origins, moves), abs=1e-6)


@every_shape
@pytest.mark.parametrize("inside", [True, False])
def test_no_ball_leaks_through_a_crease(mesh, inside):
    rng, count = np.random.default_rng(1), 2000
    free = around(mesh, rng, 2 * count)
    free = free[mesh.contains(free) == inside]
    starts = on_creases(mesh, rng, count)[0]
    starts += np.spacing(starts) * rng.integers(-3, 4, starts.shape)
    starts = np.vstack([starts, free])
    aimed = (on_creases(mesh, rng, len(starts))[0] - starts) * rng.choice(
        [1, 1.5], (len(starts), 1)
    )
    ends = billiard(mesh, inside, starts, aimed)
    ends = billiard(mesh, inside, ends, rng.normal(0, 0.1, ends.shape))
    assert (mesh.contains(ends) == inside).all()


def test_moves_that_go_nowhere_or_come_from_afar():
    origins = [[1, 0.5, 0.5], [1, 0.5, 0.5], [-1e9, 0.3, 0.4], [np.nan] * 3, [2, 2, 2]]
    moves = [[0, 0, 0], [-1e-17, 0.1, 0], [2e9, 0, 0], [1, 0, 0], [np.nan] * 3]
    shares = ask(SHAPES["cube"].index, CAST, origins, moves=moves, inside=False)[0]
    assert shares == pytest.approx([np.inf, np.inf, 0.5, np.inf, np.inf])


@every_shape
@few
@given(seeds)
def test_walks_from_creases_end_on_their_facets(mesh, rng):
    starts, facets = on_creases(mesh, rng, 500)
    moves = rng.normal(size=starts.shape)
    moves[::2] = 2 * (mesh.vertices[mesh.triangles[facets, 0]] - starts)[::2]
    _, ends, facets = ask(mesh.index, WALK, starts, facets, moves=moves)
    assert distances_to(mesh.vertices[mesh.triangles[facets].T], ends).max() < 1e-11
    assert (norm(ends - starts) <= norm(moves) + 1e-11).all()


def test_a_walk_unrolls_a_cube():
    cube, start = SHAPES["cube"], np.array([[0.25, 0, 0.125]] * 3)
    moves = [[1, 7, 0.25], [6, 0, 0.5], [-12, 0, 0]]
    ends = ask(cube.index, WALK, start, cube.facets(start), moves=moves)[1]
    assert ends == pytest.approx(np.array([[1, 0.25, 0.375], [0.75, 1, 0.625], start[0]]))


def test_walks_follow_great_circles():
    mesh, rng = BALL, np.random.default_rng(2)
    starts = mesh.sample(rng, 1000)
    ways = np.cross(starts, rng.normal(size=starts.shape))
    ways /= norm(ways)[:, None]
    ends = ask(mesh.index, WALK, starts, mesh.facets(starts), moves=2 * ways)[1]
    assert norm(ends - np.cos(2) * starts - np.sin(2) * ways).mean() < 0.02


@pytest.mark.parametrize(
    ("mesh", "point", "scale"),
    [
        (SHAPES["cube"], (1, 1, 1), 0.5),
        (SHAPES["slivers"], (30, -70, 11), 0.1),
        (SHAPES["spine"], (0.03, 0, 0), 0.03),
        (SHAPES["spine"], (0, 0, -2.5), 1),
        (BALL, (1, 0, 0), 1),
        (Mesh(*meshes.cube(high=(1, 1, 0.04))), (0.5, 0.5, 0), 0.02),
        (Mesh(*meshes.cube(high=(1, 1, 1e-4))), (0.5, 0.5, 0), 1 / 200),
    ],
)
def test_the_scale_is_that_of_the_nearest_feature(mesh, point, scale):
    assert ask(mesh.index, SCALE, point)[0] == pytest.approx(scale, rel=0.15)
    assert mesh.least_scale <= 1.01 * scale


def test_the_scale_changes_by_less_than_the_distance():
    mesh, rng = SHAPES["spine"], np.random.default_rng(3)
    points, steps = around(mesh, rng, 10_000), rng.normal(0, 0.01, (10_000, 3))
    before, after = (ask(mesh.index, SCALE, at)[0] for at in (points, points + steps))
    assert (np.abs(after - before) <= norm(steps)).all()


def test_packed_meshes_answer_as_each_does_alone():
    parts, rng = list(SHAPES.values()), np.random.default_rng(4)
    for m, (mesh, first) in enumerate(zip(parts, first_facets(parts), strict=True)):
        points, moves = around(mesh, rng, 300), rng.normal(size=(300, 3))
        feet, facets = mesh.nearest(points), mesh.facets(points)
        for task in (CLEARANCE, SCALE, NEAREST, CAST, WALK):
            at = feet if task == WALK else points
            *alone, own = ask(mesh.index, task, at, facets, moves=moves)
            *joint, shared = ask(packed(parts), task, at, facets + first, moves=moves, m=m)
            assert all(map(np.array_equal, alone, joint))
            assert np.array_equal(np.where(own < 0, own, own + first), shared)
        assert mesh_normal(packed(parts), first + 5) == pytest.approx(normals(mesh)[5])
    assert len(packed([]).rows) == len(Meshes().rows) == 0


def test_a_mesh_is_its_content():
    mesh = SHAPES["spine"]
    assert mesh.least_scale > 0
    stored = pickle.dumps(mesh)
    assert len(stored) < mesh.vertices.nbytes + mesh.triangles.nbytes + 1000
    assert {pickle.loads(stored)} == {mesh} != {Mesh(mesh.vertices + 1e-15, mesh.triangles)}


def test_area_volume_and_samples_of_a_box():
    box = Mesh(*meshes.cube(high=(1, 2, 3)))
    assert (box.area, box.volume) == pytest.approx((22, 6))
    points = box.sample(np.random.default_rng(5), 50_000)
    face = points[points[:, 0] == 0]
    assert len(face) / len(points) == pytest.approx(6 / 22, abs=0.01)
    assert face.var(axis=0) == pytest.approx([0, 4 / 12, 9 / 12], rel=0.03)
