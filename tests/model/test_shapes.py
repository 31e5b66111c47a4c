"""Shapes, how they nest, and the volumes and areas of the regions that they bound."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_documents import build, refusal
from scipy.spatial import ConvexHull, KDTree
from scipy.stats import qmc

from greenbd.simulator.geometry.crossing import meeting_point
from greenbd.simulator.geometry.shapes import Capsule, Cuboid, Cylinder, Face, Sphere
from greenbd.simulator.model.changes import region_in
from greenbd.simulator.model.domain import Domain

PI = math.pi
SHAPES = [
    Sphere((1.0, 2.0, 3.0), 2.0),
    Capsule(((0.0, 0.0, 0.0), (1.0, 2.0, 2.0)), 1.0),
    Cylinder(((3.0, 0.0, 1.0), (1.0, 2.0, 2.0)), 1.5),
    Cuboid((0.0, 1.0, 2.0), (3.0, 2.0, 4.0)),
    Sphere((1.0, 2.0), 2.0),
    Capsule(((0.0, 0.0), (3.0, -4.0)), 1.0),
    Cuboid((0.0, 1.0), (3.0, 2.0)),
]
WALLS = {"size": [100] * 3, "boundary": "reflecting"}


def sphere(center, radius):
    return {"shape": "sphere", "center": center, "radius": radius}


def tube(shape, start, end, radius):
    return {"shape": shape, "ends": [start, end], "radius": radius}


def cuboid(low, high):
    return {"shape": "box", "low": low, "high": high}


def octahedron(center, reach):
    """The points whose coordinates differ from the centre's by `reach` in all."""
    vertices = np.add(center, reach * np.r_[np.eye(3), -np.eye(3)])
    triangles = list(itertools.product((0, 3), (1, 4), (2, 5)))
    return {"shape": "mesh", "vertices": vertices, "triangles": triangles}


def two_shells(*centers):
    first, second = (octahedron(center, 5) for center in centers)
    triangles = np.r_[first["triangles"], np.add(second["triangles"], 6)]
    return first | {
        "vertices": np.r_[first["vertices"], second["vertices"]],
        "triangles": triangles,
    }


@pytest.mark.parametrize("shape", SHAPES, ids=repr)
def test_a_shape_agrees_with_the_hull_of_its_own_points(shape):
    rng = np.random.default_rng(0)
    on = shape.sample(rng, 5000)
    (low, high), (vertices, cells) = shape.bounds, shape.triangles_to_draw()
    hull = ConvexHull(vertices)
    assert (hull.volume, hull.area) == pytest.approx((shape.volume, shape.area), rel=0.01)
    enclosed = np.linalg.det(vertices[cells]).sum() / math.factorial(len(low))
    assert enclosed == pytest.approx(hull.volume)
    np.testing.assert_allclose([vertices.min(axis=0), vertices.max(axis=0)], [low, high], atol=0.01)
    assert abs(shape.distance(np.r_[on, vertices])).max() < 1e-14

    points = np.r_[rng.uniform(low - 1, high + 1, (500, len(low))), [(low + high) / 2]]
    distances, nearest = shape.distance(points), shape.nearest(points)
    np.testing.assert_allclose(np.linalg.norm(nearest - points, axis=1), abs(distances), atol=1e-14)
    assert abs(shape.distance(nearest)).max() < 1e-14
    assert (KDTree(on).query(points)[0] >= abs(distances) - 1e-12).all()
    beyond = (hull.equations[:, :-1] @ points.T + hull.equations[:, -1:]).max(axis=0)
    assert np.array_equal((beyond > 0)[abs(beyond) > 0.02], (distances > 0)[abs(beyond) > 0.02])

    # By the divergence theorem, the mean of x . n over a uniform sample is dim V / A.
    steps = 1e-7 * np.eye(len(low))
    normals = np.array([shape.distance(on + h) - shape.distance(on - h) for h in steps]).T / 2e-7
    flux = (on * normals).sum(axis=1)
    assert abs(flux.mean() - len(low) * shape.volume / shape.area) < 4 * flux.std() / 5000**0.5


def test_a_face_has_the_box_inside_it():
    face, point = Face(1, True, (2.0, 3.0, 4.0)), np.array([[1.0, 1.0, 1.0]])
    assert (face.area, face.distance(point)[0], face.nearest(point).tolist()) == (
        8,
        -2,
        [[1, 3, 1]],
    )
    vertices, triangles = face.triangles_to_draw()
    assert (vertices[:, 1] == 3).all() and triangles.shape == (2, 3)


def test_surfaces_nest_in_any_order():
    surfaces = {
        "granule": sphere([50, 50, 50], 2),
        "cell": tube("capsule", [30, 50, 50], [70, 50, 50], 25),
        "neighbour": tube("cylinder", [5, 22, 22], [95, 28, 28], 5),
        "nucleus": octahedron([50, 50, 50], 20),
        "dish": cuboid([0, 0, 0], [100, 100, 90]),
        "nucleolus": octahedron([50, 50, 50], 5),
    }
    assert [one.outside for one in build(surfaces=surfaces).surfaces] == [6, 5, 5, 2, 0, 4]


def test_a_cylinder_is_not_a_capsule_to_a_fingerprint():
    first, second = (
        build(surfaces={"a": tube(shape, [30, 50, 50], [70, 50, 50], 9)})
        for shape in ("capsule", "cylinder")
    )
    assert first != second


BALL = sphere([50, 50, 50], 20)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (BALL, "it coincides with a"),
        (sphere([50, 50, 80], 10), "crosses or touches a near ["),
        (sphere([50, 50, 60], 10), "crosses or touches a near ["),
        (cuboid([30.001, 10, 10], [90, 90, 90]), "crosses or touches a near [30"),
        (octahedron([50, 50, 50], 34.6), "crosses or touches a"),
        (two_shells([50, 50, 50], [9, 9, 9]), "make each part a surface of its own"),
        (sphere([50, 95, 50], 10), "along y it runs from 85 to 105"),
        (tube("capsule", [9, 9, 9], [9, 9, 9], 1), "same point"),
        (cuboid([5, 5, 5], [9, 5, 9]), "y runs from 5 to 5"),
        (sphere([5, 5, 5], 1e-7), "check its unit"),
        ({"shape": "spere"}, "did you mean 'sphere'"),
        ({"center": [5, 5, 5], "radius": 1}, "shape: this key is required"),
    ],
)
def test_a_bad_surface_is_refused_by_name_and_place(second, words):
    users = {"A": {"radius": 1, "D": 1, "on": "b", "count": 1, "region": {"inside": "b"}}}
    message = refusal(surfaces={"a": BALL, "b": second}, species=users)
    assert message.startswith("surfaces.b") and words in message


def test_what_2d_and_covered_faces_do_not_allow():
    assert "needs a 3D box" in refusal(2, surfaces={"a": tube("cylinder", [9, 9], [20, 9], 1)})
    resident = {"A": {"radius": 1, "D": 1, "on": "x_low"}}
    flat_box = {"size": [100, 100], "boundary": "reflecting"}
    assert "nothing lives on a surface" in refusal(2, box=flat_box, species=resident)
    standing = {"a": tube("cylinder", [0, 50, 50], [9, 50, 50], 5)}
    assert "lies flat against x_low" in refusal(box=WALLS, surfaces=standing, species=resident)
    for touching in sphere([9, 50, 50], 9), tube("cylinder", [5, 9, 50], [5, 50, 50], 5):
        build(box=WALLS, surfaces={"a": touching}, species=resident)


def random_shape(rng):
    a, b, radius = rng.uniform(-2, 2, 3), rng.uniform(-2, 2, 3), rng.uniform(0.2, 1.5)
    scale = rng.choice([0.3, 1, 3])
    a, b, radius = scale * a, scale * b, scale * radius
    ends = tuple(a), tuple(b)
    corners = tuple(np.minimum(a, b) - 0.1), tuple(np.maximum(a, b) + 0.1)
    kinds = Sphere(ends[0], radius), Capsule(ends, radius), Cylinder(ends, radius), Cuboid(*corners)
    return kinds[rng.integers(4)]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**32))
def test_two_shapes_meet_just_if_one_has_points_on_both_sides_of_the_other(seed):
    rng = np.random.default_rng(seed)
    first, second = random_shape(rng), random_shape(rng)
    point, distances = meeting_point(first, second), second.distance(first.sample(rng, 2000))
    if point is None:
        assert distances.min() > 0 or distances.max() < 0
    else:
        assert max(abs(shape.distance(point[None])[0]) for shape in (first, second)) < 0.02


ROD = tube("cylinder", [10, 50, 50], [90, 50, 50], 20)
PILL = tube("capsule", [30, 50, 50], [70, 50, 50], 20)
GEM = octahedron([50, 50, 50], 30)
CAP = PI * 5**2 * (3 * 20 - 5) / 3  # of a sphere of radius 20, 5 deep


@pytest.mark.parametrize(
    ("surface", "keys", "volume", "area"),
    [
        (BALL, {}, 4 / 3 * PI * 20**3, 4 * PI * 20**2),
        (BALL, {"center": [50, 50, 50], "radius": 20}, 4 / 3 * PI * 20**3, 4 * PI * 20**2),
        (BALL, {"y": [0, 35]}, CAP, 2 * PI * 20 * 5),
        (BALL, {"center": [50, 68, 74], "radius": 20}, 2 * CAP, 2 * PI * 20 * 5),
        (BALL, {"center": [50, 50, 55], "radius": 3}, 4 / 3 * PI * 3**3, 0),
        (ROD, {"x": [0, 30]}, PI * 20**2 * 20, 2 * PI * 20 * 20 + PI * 20**2),
        (ROD, {"x": 90}, 0, PI * 20**2),
        (PILL, {"x": [15, 50]}, PI * 20**2 * (20 + 40 / 3) - CAP, 2 * PI * 20 * 35),
        (GEM, {"x": [60, 100]}, 2 * 20**3 / 3, 2 * 3**0.5 * 20**2),
        (GEM, {"low": [0, 0, 0], "high": [50, 50, 50]}, 30**3 / 6, 3**0.5 / 2 * 30**2),
        (cuboid([10, 10, 10], [20, 30, 40]), {"z": [10, 15]}, 1000, 200 + 300),
    ],
)
def test_volumes_and_areas_are_exact_where_a_formula_is(surface, keys, volume, area):
    model = build(box=WALLS, surfaces={"a": surface})
    inside = region_in(model, keys | {"inside": "a"})
    assert (inside.volume, inside.area_on(model.surfaces[0])) == pytest.approx(
        (volume, area), 1e-11
    )
    if area and "radius" not in keys:
        outside = region_in(model, keys | {"outside": "a"})
        assert outside.volume == pytest.approx(region_in(model, keys).volume - volume, 1e-11)


SLANTED = [20, 30, 40], [70, 60, 55]


@pytest.mark.parametrize(
    ("surface", "keys"),
    [
        (tube("cylinder", *SLANTED, 15), {"x": [25, 60], "z": [42, 100]}),
        (tube("capsule", *SLANTED, 15), {"center": [30, 30, 50], "radius": 25, "y": [25, 100]}),
        (ROD, {"center": [95, 55, 50], "radius": 30}),  # which reaches across a periodic face
        (PILL, {"y": [40, 100], "x": [15, 100]}),
        (GEM, {"center": [60, 55, 50], "radius": 20}),
        (
            tube("capsule", [20, 30], [70, 60], 15),
            {"center": [30, 30], "radius": 25, "y": [25, 90]},
        ),
        (cuboid([10, 10], [40, 30]), {"center": [30, 25], "radius": 12}),
    ],
)
def test_other_volumes_and_areas_match_a_count_of_points(surface, keys):
    dim = len(keys.get("center", "xyz"))
    model = build(dim, surfaces={"a": surface})
    region, shape = region_in(model, keys | {"inside": "a"}), model.surfaces[0].shape
    low, high = shape.bounds
    points = qmc.scale(qmc.Sobol(dim, seed=0).random_base2(17), low, high)
    expected = region.holds(points).mean() * np.prod(high - low)
    assert region.volume == pytest.approx(expected, rel=3e-3)
    rng, domain = np.random.default_rng(0), Domain(region, (0,))
    on = shape.sample(rng, 40_000)
    within = on[region.contains(on)]
    assert domain.size == pytest.approx(
        len(within) / len(on) * shape.area, rel=4 / len(within) ** 0.5
    )
    drawn = domain.sample(rng, 10_000)
    assert region.contains(drawn).all()
    assert (abs(drawn.mean(axis=0) - within.mean(axis=0)) < 0.06 * within.std(axis=0)).all()


def test_a_slanted_shape_is_halved_by_any_plane_through_its_middle():
    model = build(surfaces={"a": tube("cylinder", [20, 30, 40], [80, 70, 60], 15)})
    shape = model.surfaces[0].shape
    for axis in "xyz":
        half = region_in(model, {"inside": "a", axis: [0, 50]})
        found = half.volume, half.area_on(model.surfaces[0])
        assert found == pytest.approx((shape.volume / 2, shape.area / 2), rel=3e-4)


def test_a_region_may_be_inside_any_of_several_surfaces():
    surfaces = {"a": sphere([5, 5, 5], 2), "b": sphere([95, 95, 95], 4), "c": sphere([95] * 3, 3)}
    region = region_in(build(surfaces=surfaces), {"inside": ["a", "b"], "outside": "c"})
    assert region.compartments == {1, 2} and region.volume == pytest.approx(4 / 3 * PI * 45)
    points = region.sample(np.random.default_rng(0), 5000)
    assert region.contains(points).all()
    assert np.mean(points[:, 0] < 50) == pytest.approx(8 / 45, abs=0.02)
    assert region.contains(np.array([[95.0, 95, 98], [95, 95, 99]])).all()
    assert region.distance(np.array([[5.0, 5, 5], [50, 50, 50]])).tolist() == [-math.inf, math.inf]


@pytest.mark.parametrize(
    ("region", "words"),
    [
        ({"inside": "b", "outside": "a"}, "nothing is both inside b and outside a"),
        (
            {"inside": "b", "x": [0, 40]},
            "the region is empty: nothing within its limits is inside b",
        ),
        ({"outside": "a", "center": [50, 50, 55], "radius": 9}, "is outside a"),
        ({"inside": "a", "x": [30, 32], "y": [30, 32]}, "the region is empty"),
        ({"inside": "z_low"}, "name a closed surface"),
    ],
)
def test_an_empty_region_is_refused(region, words):
    surfaces = {"a": BALL, "b": sphere([50, 50, 50], 10)}
    message = refusal(surfaces=surfaces, output={"regions": {"r": region}})
    assert message.startswith("output.regions.r") and words in message


def test_a_profile_spans_its_surface_and_knows_the_size_of_each_bin():
    profiles = {
        "long": {"along": "x", "bins": 4, "region": {"inside": "a"}},
        "out": {"along": "radius", "bins": 2, "region": {"inside": "b"}},
    }
    surfaces = {"a": ROD, "b": sphere([20, 20, 20], 8)}
    long, out = build(surfaces=surfaces, output={"profiles": profiles}).output.profiles
    assert (long.low, long.high, out.center) == (10, 90, (20, 20, 20))
    assert long.volumes == pytest.approx([PI * 20**2 * 20] * 4)
    assert long.sizes((0,)) == pytest.approx(PI * np.array([1200, 800, 800, 1200]))
    assert out.volumes == pytest.approx(4 / 3 * PI * np.array([64, 448]))
    assert out.sizes((1,)) == pytest.approx([0, 4 * PI * 64])
