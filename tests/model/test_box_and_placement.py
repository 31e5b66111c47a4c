import numpy as np
import pytest
from model_documents import build, one_species, refusal

from greenbd.simulator.model.parts import Region

P, R, A = "periodic", "reflecting", "absorbing"


def box(boundary, size=(100, 100, 100)):
    return {"size": size, "boundary": boundary}


@pytest.mark.parametrize(
    "boundary",
    [
        [P, R, [A, R]],
        [P, P, R, R, A, R],
        ("Periodic", (R, R), (A, R)),
        {"y": R, "z": [A, R]},
        {"z_low": A, "z": R, "y-": R, "ymax": R},
    ],
)
def test_forms_of_one_boundary(boundary):
    assert build(box=box(boundary)).box.faces == ((P, P), (R, R), (A, R))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (box([P, P, [P, A]]), "axis z"),
        (box({"x_low": A}), "periodic one opposite"),
        (box("reflective"), "did you mean 'reflecting'"),
        (box([P, P]), "has 2 entries"),
        (box({"z": R}, [1, 1]), "unknown axis"),
        ({"size": [1]}, "2 or 3"),
        ({"size": 100}, "2 or 3"),
        ({"size": [1, 0]}, "positive"),
    ],
)
def test_bad_boxes(table, cause):
    message = refusal(box=table)
    assert message.startswith("box.")
    assert cause in message


def test_a_bare_concentration_is_per_cubic_unit_of_length():
    assert build(species=one_species(concentration=1.2346e-3)).species[0].count == 1235


def test_placements_keep_their_order():
    placements = [
        {"positions": [[1, 2, "0.003 um"]]},
        {"concentration": 0.01, "region": {"low": [0, 0, 0], "high": [10, 10, 20]}},
    ]
    species = one_species(count=7, region={"z": 5, "x": [10, 20]}, placements=placements)
    flat, point, corner = build(species=species).species[0].placements
    assert (flat.count, flat.region) == (7, Region((10, 0, 5), (20, 100, 5)))
    assert point.positions.tolist() == [[1, 2, 3]]
    assert (corner.count, corner.region) == (20, Region((0, 0, 0), (10, 10, 20)))


def test_positions_are_a_private_copy_inside_the_period():
    positions = np.array([[100.0, 100.0, 3.0]])
    model = build(box=box([P, R, R]), species=one_species(positions=positions))
    positions[:] = 0
    kept = model.species[0].placements[0].positions
    assert kept.tolist() == [[0, 100, 3]]
    assert not kept.flags.writeable
    assert model.to_dict()["species"]["A"]["positions"] == [[100, 100, 3]]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"positions": [[1, 1, 1], [1, 101, 1]]}, "point 1, [1.0, 101.0, 1.0], is outside"),
        ({"positions": [[1, 1, np.nan]]}, "outside"),
        ({"positions": [[1, 1]]}, "3D"),
        ({"positions": [1, 1, 1]}, "[[x, y, z], ...]"),
        ({"positions": [[1, 1, 1], [1, 1]]}, "point 1"),
        ({"positions": [[1, 1, 1]], "count": 2}, "keep one"),
        ({"count": 1, "concentration": 1e-3}, "keep one"),
        ({"count": 1.5}, "whole number"),
        ({"count": -1}, "negative"),
        ({"concentration": "1 pM"}, "enlarge the box"),
        ({"region": {"x": [0, 1]}}, "goes with count"),
        ({"count": 1, "region": {"x": [0, 101]}}, "within 0 to 100"),
        ({"count": 1, "region": [[0, 1], [0, 1]]}, "two corners"),
        ({"concentration": 1, "region": {"x": 1}}, "flat region"),
        ({"count": 1_500_000}, "cannot fit"),
        ({"concentration": 5}, "cannot fit"),
        ({"count": 2, "region": {"x": 1, "y": 1, "z": 1}}, "of the region"),
        ({"count": 10**14, "radius": 0}, "memory"),
    ],
)
def test_bad_placements(keys, cause):
    message = refusal(species=one_species(**keys))
    assert "species.A" in message
    assert cause in message


def test_a_close_packed_lattice_fits():
    corners = np.indices((4, 4, 4)).reshape(3, -1).T
    sites = corners[corners.sum(axis=1) % 2 == 0] / np.sqrt(2)
    species = one_species(positions=sites, radius=0.4999)
    assert build(box=box(P, [4 / np.sqrt(2)] * 3), species=species).species[0].count == 32


def test_walls_act_on_centres_so_a_thin_slab_holds_a_layer():
    slab = box([P, P, R], [100, 100, 0.01])
    assert build(box=slab, species=one_species(count=5000)).species[0].count == 5000


def test_species_that_fit_apart_may_not_fit_together():
    species = {name: {"radius": 0.5, "D": 1, "count": 800_000} for name in "AB"}
    assert "1,600,000 particles of A, B cannot fit" in refusal(species=species)


def test_only_colliding_pairs_count_under_reactive_exclusion():
    species = {"A": {"radius": 5, "D": 1, "count": 100_000}, "B": {"radius": 5, "D": 1, "count": 9}}
    tables = {"species": species, "run": {"duration": 1, "exclusion": "reactive"}}
    binding = [{"equation": "A + B -> 0", "ka": 1}]
    assert build(reactions=binding, **tables).species[0].count == 100_000
    assert "cannot fit" in refusal(reactions=[{"equation": "2 A -> 0", "ka": 1}], **tables)
    species["B"]["count"] = 100_000
    assert "shut the other out" in refusal(reactions=binding, **tables)
