"""Placing particles on surfaces and in compartments, and pushing them apart there."""

import math

import numpy as np
import pytest
from model_documents import cell
from scipy.spatial import KDTree
from scipy.stats import kstest

from greenbd.simulator import ModelError
from greenbd.simulator.rules.pairs import Pairs
from greenbd.simulator.rules.placement import place, placements_of, pushed_apart

MIDDLE, NUCLEUS = np.array([50, 50, 50]), np.array([50, 50, 60])


def placed(model):
    return place(Pairs.of(model), placements_of(model), seed=1)


def from_point(center, points):
    return np.linalg.norm(points - center, axis=1)


def least_gap(points, others=None):
    if others is None:
        return KDTree(points).query(points, 2)[0][:, 1].min()
    return KDTree(points).query(others)[0].min()


def test_residents_are_uniform_by_area_over_their_surfaces():
    keys = {"on": ["cell", "nucleus", "z_low"], "count": 6000, "radius": 0.1}
    model = cell({"M": keys | {"region": {"x": [0, 50]}}})
    _, points = placed(model)
    on_cell, on_nucleus = (
        abs(from_point(MIDDLE, points) - 40),
        abs(from_point(NUCLEUS, points) - 10),
    )
    where = np.array([on_cell, on_nucleus, points[:, 2]]) < 1e-12
    areas = np.array([2 * math.pi * 40**2, 2 * math.pi * 10**2, 5000])
    expected = 6000 * areas / areas.sum()
    assert where.sum() == 6000 and (abs(where.sum(axis=1) - expected) < 4 * expected**0.5).all()
    assert kstest(points[where[0], 0], "uniform", (10, 40)).pvalue > 1e-3
    assert kstest(points[where[0], 2], "uniform", (10, 80)).pvalue > 1e-3
    assert least_gap(points) >= 0.2


def test_a_compartment_is_filled_evenly_and_clear_of_its_membranes_residents():
    cytosol = {"count": 4000, "region": {"inside": "cell", "outside": "nucleus"}}
    species, points = placed(cell({"A": cytosol, "M": {"count": 4000}}))
    free, bound = points[species == 0], points[species == 2]
    assert from_point(MIDDLE, free).max() < 40 and from_point(NUCLEUS, free).min() > 10
    assert np.mean(from_point(MIDDLE, free) < 30) == pytest.approx(26 / 63, abs=0.03)
    assert min(least_gap(free), least_gap(bound), least_gap(free, bound)) >= 1


def test_only_particles_that_can_touch_overlap():
    close = {"positions": [[50, 50, 10.1], [50, 50, 9.9]]}
    placed(cell({"A": close}))
    surfaces = {
        name: {"shape": "sphere", "center": [50] * 3, "radius": radius}
        for name, radius in (("cell", 40), ("nucleus", 39.8))
    }
    on_each = {"on": ["cell", "nucleus"], "positions": [[50, 50, 10], [50, 50, 10.2]]}
    placed(cell({"M": on_each}, surfaces=surfaces))
    placed(
        cell(
            {"M": {"positions": [[50, 50, 10]]}, "A": {"positions": [[50, 50, 10.3]]}},
            surfaces=surfaces,
        )
    )
    with pytest.raises(ModelError, match="overlaps"):
        placed(cell({"A": close, "M": {"positions": [[50, 50, 10]]}}))


@pytest.mark.parametrize("region", [{}, {"x": [0, 47]}, {"center": [50, 50, 70], "radius": 12}])
def test_dense_residents_stay_on_their_surface_and_in_their_region(region):
    area = cell({"M": {"count": 1, "region": region | {"inside": "nucleus"}, "on": "nucleus"}})
    region_read = area.species[2].placements[0].region
    count = round(0.7 * region_read.area_on(area.surfaces[1]) / (math.pi / 4))
    _, points = placed(area.with_settings({"species.M.count": count}))
    np.testing.assert_allclose(from_point(NUCLEUS, points), 10)
    assert least_gap(points) >= 1 and region_read.contains(points).all()


@pytest.mark.parametrize(
    "shape",
    [
        {"shape": "sphere", "center": [5, 5, 5], "radius": 5},
        {"shape": "box", "low": [0, 0, 0], "high": [10, 8, 10]},
        {"shape": "cylinder", "ends": [[0, 5, 5], [10, 5, 5]], "radius": 4},
    ],
    ids=lambda shape: shape["shape"],
)
def test_a_dense_compartment_keeps_its_particles(shape):
    model = cell(
        {"A": {"concentration": 1.1, "region": {"inside": "cell"}}, "M": {"count": 40}},
        box={"size": [10] * 3, "boundary": {"z": "reflecting"}},
        surfaces={"cell": shape},
    )
    species, points = placed(model)
    distances = model.surfaces[0].shape.distance(points)
    assert (distances[species == 0] < 0).all() and abs(distances[species == 2]).max() < 1e-12
    assert least_gap(points) >= 1


def test_a_push_sends_nothing_through_a_membrane():
    model = cell({"A": {"count": 30_000}, "M": {"count": 3000}, "B": {"radius": 6}})
    species, points = placed(model)
    species, points = np.r_[species, 1].astype(np.int32), np.r_[points, [[50, 50, 14]]]
    after = pushed_apart(Pairs.of(model), (species, points), species != 1)
    free = species == 0
    inside = from_point(MIDDLE, points) < 40
    assert np.array_equal((from_point(MIDDLE, after) < 40)[free], inside[free])
    np.testing.assert_allclose(from_point(MIDDLE, after[species == 2]), 40)
    assert least_gap(after[-1:], after[(free & inside) | (species == 2)]) >= 6.5
    assert least_gap(after[-1:], after[free & ~inside]) < 6.5
