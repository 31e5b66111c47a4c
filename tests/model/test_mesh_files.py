"""Meshes as exporters write them are mended, and those beyond mending are refused by name."""

import json
import re
import struct
import sys
from pathlib import Path

import meshes
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greenbd.simulator.geometry import mesh_mending
from greenbd.simulator.geometry.mesh import Mesh
from greenbd.simulator.geometry.mesh_crossings import meshes_cross
from greenbd.simulator.geometry.mesh_mending import mended
from greenbd.simulator.model.fields import Reader
from greenbd.simulator.model.mesh_file import read_mesh
from greenbd.simulator.model.parts import Units

CUBE = meshes.cube()
seeds = st.integers(0, 2**32).map(np.random.default_rng)


def read(entry=None, dim=3, **keys):
    return read_mesh(Reader(Units("nm", "us"), dim=dim), entry or {"shape": "mesh", **keys}, Path())


def together(*parts):
    starts = np.cumsum([0, *(len(vertices) for vertices, _ in parts)])
    triangles = [part[1] + start for part, start in zip(parts, starts, strict=False)]
    return np.vstack([vertices for vertices, _ in parts]), np.vstack(triangles)


def prism(outline):
    """Of height 1, with the outline as one face at each end."""
    n = len(outline)
    sides = [[k, (k + 1) % n, (k + 1) % n + n, k + n] for k in range(n)]
    vertices = [[x, y, z] for z in (0, 1) for x, y in outline]
    return vertices, [*sides, list(range(n))[::-1], list(range(n, 2 * n))]


def ascii_stl(vertices, triangles, name="part"):
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in face) for face in vertices[triangles])
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{facets}endsolid {name}\n".encode("latin-1")


def binary_stl(vertices, triangles):
    facets = (struct.pack("<12fH", 0, 0, 0, *face.ravel(), 0) for face in vertices[triangles])
    return b"solid, as some begin".ljust(80) + struct.pack("<I", len(triangles)) + b"".join(facets)


def ply(vertices, faces, form="ascii"):
    header = (
        f"ply\nformat {form} 1.0\nelement vertex {len(vertices)}\n"
        + "".join(f"property float {axis}\n" for axis in "xyz")
        + f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()
    if form == "ascii":
        rows = [*vertices, *([len(face), *face] for face in faces)]
        return header + "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()
    order = "<" if "little" in form else ">"
    lists = (struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces)
    return header + np.array(vertices, f"{order}f4").tobytes() + b"".join(lists)


def grouped_obj(vertices, triangles):
    """Each face its own group and material, with textures and indices that count backwards."""
    text = "\ufeff# a comment\r\nmtllib absent.mtl\r\nvt 0 0\r\nvn 0 0 1\r\n"
    for k, face in enumerate(vertices[triangles]):
        text += f"o part{k}\r\ng é\r\nusemtl m{k}\r\ns off\r\n"
        text += "".join(f"v\t{x} {y} {z} 1 0 0\r\n" for x, y, z in face)
        text += "f -3/1/1 -2/1/1 \\\r\n -1/1/1 # a face\r\nl -1 -2\r\n"
    return text.encode()


FILES = {
    "text.stl": ascii_stl(*CUBE),
    "accent.stl": ascii_stl(*CUBE, "pièce"),
    "solids.stl": ascii_stl(CUBE[0], CUBE[1][:5]) + ascii_stl(CUBE[0], CUBE[1][5:]),
    "BINARY.STL": binary_stl(*CUBE),
    "text.ply": ply(*CUBE),
    "little.Ply": ply(*CUBE, "binary_little_endian"),
    "big.ply": ply(*CUBE, "binary_big_endian"),
    "groups.obj": grouped_obj(*CUBE),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_mesh(name, tmp_path):
    (tmp_path / name).write_bytes(FILES[name])
    assert read(file=str(tmp_path / name)) == mended(*CUBE)


COMB = [(0, 0), (2, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (0, 1)]


@pytest.mark.parametrize("start", [0, 1, 4, 5, 9])
def test_concave_polygons_are_filled_from_any_corner(start):
    vertices, faces = prism(COMB[start:] + COMB[:start])
    mesh = read(vertices=vertices, triangles=faces)
    assert (mesh.volume, mesh.area) == pytest.approx((9, 2 * 9 + 20))
    assert mesh.facet_areas.min() > 0.1


@pytest.mark.parametrize("form", ["obj", "ascii", "binary_little_endian"])
def test_files_may_mix_polygons(form, tmp_path):
    if form == "obj":
        path = meshes.write_obj(tmp_path / "comb.obj", *prism(COMB))
    else:
        (path := tmp_path / "comb.ply").write_bytes(ply(*prism(COMB), form))
    assert read(file=str(path)).area == pytest.approx(38)


@settings(max_examples=6)
@given(seeds)
def test_star_shaped_polygons_keep_their_area(rng):
    count = rng.integers(4, 30)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.9, count)) / count
    outline = rng.uniform(0.2, 1, count) * np.exp(1j * angles)
    ahead = np.roll(outline, -1)
    vertices, faces = prism(np.column_stack([outline.real, outline.imag]))
    turned = (vertices @ np.linalg.qr(rng.normal(size=(3, 3)))[0]).astype(np.float32)
    exact = (outline.conj() * ahead).imag.sum() + np.abs(ahead - outline).sum()
    assert read(vertices=turned, triangles=faces).area == pytest.approx(exact, rel=1e-5)


@settings(max_examples=6)
@given(seeds)
def test_flips_repeats_and_debris_change_nothing(rng):
    vertices, triangles = meshes.dumbbell(sides=8)
    faces = np.vstack([triangles, triangles[:3], [[0, 0, 1], [5, 5, 5]]])
    corners = vertices[rng.permuted(rng.permutation(faces), axis=1)].reshape(-1, 3)
    soup = np.arange(len(corners)).reshape(-1, 3)
    clean = mended(vertices, triangles)
    assert mended(np.vstack([corners, [np.nan, 0, 1e99]]), soup) == clean
    assert clean.volume == pytest.approx(Mesh(vertices, triangles).volume)
    seamed = mended(corners + rng.uniform(-5e-6, 5e-6, corners.shape), soup)
    assert seamed.volume == pytest.approx(clean.volume, rel=1e-4)


def test_a_triangle_without_area_is_flipped_away():
    vertices, ((a, b, c), *others) = CUBE
    halved = np.vstack([vertices, (vertices[a] + vertices[b]) / 2])
    mesh = mended(halved, np.array([*others, (a, 8, c), (8, b, c), (a, b, 8)]))
    assert (mesh.area, mesh.facet_areas.min()) == pytest.approx((6, 0.25))


def test_shells_apart_are_one_surface_whichever_way_they_face():
    vertices, triangles = meshes.cube((2, 2, 2), (4, 4, 4))
    mesh = mended(*together(CUBE, (vertices, triangles[:, ::-1])))
    assert mesh.volume == pytest.approx(9)
    assert mesh.contains(np.outer([0.5, 1.5, 3], [1, 1, 1])).tolist() == [True, False, True]


def dented():
    vertices, triangles = meshes.icosphere(1)
    vertices[0] *= -1.5
    return vertices, triangles


PROJECTIVE = [[int(k) for k in face] for face in "012 023 034 045 051 124 235 341 452 513".split()]  # noqa: SIM905
FAULTS = {
    r"hole: at the edge from \(.*\) to \(.*2 more.*fill": (CUBE[0], CUBE[1][1:]),
    r"not manifold: at the edge from \(1, 1, 0\) to \(1, 1, 1\)": together(
        CUBE, meshes.cube((1, 1, 0), (2, 2, 1))
    ),
    r"cuts or touches itself at \(.*union": together(CUBE, meshes.icosphere(1, 0.5, (1, 1, 1))),
    r"cuts or touches itself at \(.*apart": dented(),
    r"inside another, at \(.*two surfaces": together(
        meshes.cube((-9, -9, -9), (9, 9, 9)), CUBE, meshes.cube((2, 2, 2), (8, 8, 8))
    ),
    r"not finite, in the face .*inf": (np.where(CUBE[0] == 1, np.inf, 0), CUBE[1]),
    "one-sided": (meshes.icosphere(0)[0], PROJECTIVE),
    "encloses no volume": (
        [[0, 0, 0], [3, 0, 0], [0, 3, 0], [1, 1, 0]],
        [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    ),
    "vertex 8, but there are 8, numbered from 0": (CUBE[0], CUBE[1] + 1),
    "no faces": (CUBE[0], []),
    "size is 0": (0 * CUBE[0], CUBE[1]),
    "none of the mesh's triangles has an area": (CUBE[0], [[0, 1, 1]]),
    "vertices: expected": ([[0, 0], [1]], CUBE[1]),
    "triangles: expected": (CUBE[0], [[0, 1, 2.5]]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named_and_placed(message):
    vertices, triangles = FAULTS[message]
    with pytest.raises(ValueError, match=message):
        read(vertices=vertices, triangles=triangles)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.obj", None, "no such file"),
        ("blank.stl", b"\n", "empty"),
        ("cell.blend", b"BLENDER", r"\.obj, \.stl or \.ply"),
        ("points.obj", b"v 0 0 0\n", "no faces"),
        ("words.obj", b"v a b c\nf 1 2 3\n", "damaged"),
        ("beyond.obj", b"v 0 0 0\nf 1 2 3\n", "damaged"),
        ("nan.obj", b"v 0 0 nan\nv 0 1 0\nv 1 0 0\nf 1 2 3\n", "not finite"),
        ("short.stl", FILES["BINARY.STL"][:-9], "export"),
        ("short.ply", FILES["big.ply"][:-9], "export"),
        ("noise.ply", bytes(range(256)), "not PLY"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_are_named(name, content, message, tmp_path):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{re.escape(name)}: .*{message}"):
        read(file=str(tmp_path / name))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"units": "um"}, "did you mean 'unit'"),
        ({"unit": "s"}, "unit: .*wrong dimension"),
        ({"unit": 0}, "unit: must be positive"),
        ({"unit": 1e300}, "too large"),
        ({"offset": [1, 2]}, "offset: expected a list of 3"),
        ({"offset": [1e12, 0, 0]}, "distance from the origin"),
        ({"file": "cell.obj"}, "either as a file"),
        ({"dim": 2}, "needs a 3D box"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        read(vertices=CUBE[0], triangles=CUBE[1], **keys)


def test_too_many_triangles_are_refused(monkeypatch):
    monkeypatch.setattr(mesh_mending, "MOST_TRIANGLES", 10)
    with pytest.raises(ValueError, match="12 triangles, and the limit is 10"):
        mended(*CUBE)


def test_the_data_that_replaces_a_file_needs_no_trimesh_and_no_checks(tmp_path, monkeypatch):
    path = str(meshes.write_obj(tmp_path / "cube.obj", *CUBE))
    entry = {"shape": "mesh", "file": path, "unit": "um", "offset": [5, "1 um", 0]}
    mesh = read(entry)
    assert np.array_equal(mesh.bounds, [[5, 1000, 0], [1005, 2000, 1000]])
    assert entry.keys() == {"shape", "unit", "offset", "data"}
    monkeypatch.setitem(sys.modules, "trimesh", None)
    monkeypatch.setattr(mesh_mending, "self_crossing", None)
    assert read(json.loads(json.dumps(entry))) == mesh
    assert read(entry | {"unit": "8 nm"}).volume == pytest.approx(512)
    for damaged in (entry["data"][:-8], entry["data"][:30] + "AAAA" + entry["data"][34:], "", 3):
        with pytest.raises(ValueError, match="data is damaged"):
            read(data=damaged)
    with pytest.raises(ValueError, match=r"greenbd\[mesh\]"):
        read(file=path)


@pytest.mark.parametrize(
    ("other", "crosses"),
    [
        (meshes.icosphere(1, 0.3, (0.5, 0.5, 0.5)), False),
        (meshes.icosphere(1, 0.5, (1.4, 1.4, 1.4)), False),
        (meshes.cube((2, 0, 0), (3, 1, 1)), False),
        (meshes.icosphere(1, 0.1, (0.5, 0.2, 1)), True),
        (meshes.cube((1, 0.2, 0.2), (2, 0.7, 0.7)), True),
        (CUBE, True),
    ],
)
def test_meshes_cross_on_both(other, crosses):
    pair = Mesh(*CUBE), Mesh(*other)
    for point in (meshes_cross(*pair), meshes_cross(*pair[::-1])):
        assert (point is not None) == crosses
        assert not crosses or np.abs(point - 0.5).max() == pytest.approx(0.5)


def test_shells_on_both_sides_of_a_mesh_cross_it():
    shells = Mesh(*together(CUBE, meshes.cube((5, 5, 5), (6, 6, 6))))
    assert meshes_cross(Mesh(*meshes.cube((4, 4, 4), (7, 7, 7))), shells).min() >= 5
