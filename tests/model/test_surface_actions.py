"""What actions would do to particles in compartments and on surfaces."""

import math

import numpy as np
import pytest
from model_documents import cell
from scipy.integrate import quad
from scipy.stats import norm

from greenbd.simulator.planning.holding import Pace
from greenbd.simulator.rules.pairs import Pairs
from greenbd.simulator.rules.placement import place, placements_of
from greenbd.simulator.simulation.effects import Particles, adding, converting
from greenbd.simulator.simulation.readouts import take_readouts
from greenbd.simulator.simulation.reservoir import renewing

REACTIVE = {"duration": 100, "exclusion": "reactive"}
ROD = {"cell": {"shape": "cylinder", "ends": [[0, 50, 50], [100, 50, 50]], "radius": 20}}


class Still:
    """As much of a stepper as an action looks at."""

    def __init__(self, species, points):
        self.columns = {"species": species} | dict(zip("xyz", points.T, strict=True))

    def column(self, name):
        return self.columns[name]


def at_start(model):
    pairs = Pairs.of(model)
    return Particles(pairs, Still(*place(pairs, placements_of(model), seed=1)))


def renewed(species, hold, elapsed=8.0, **tables):
    model = cell(species, actions=[{"hold": hold}], run=REACTIVE, **tables)
    particles = at_start(model)
    change = renewing(particles, model.actions[0].effect, elapsed, True, np.random.default_rng(0))
    return particles.points(change.removed), change.added


def from_middle(points):
    return np.linalg.norm(points - 50, axis=1)


@pytest.mark.parametrize(
    "region", [{"center": [50, 50, 16], "radius": 5.9}, {"inside": "cell", "x": [0, 30]}]
)
def test_a_hold_does_not_reach_through_a_membrane(region):
    hold = {"species": "A", "concentration": 0.3, "region": region}
    removed, added = renewed({"A": {"count": 30_000}}, hold)
    assert len(removed) and from_middle(np.r_[removed, added]).max() < 40


def test_a_membrane_is_no_edge_of_a_hold_and_nor_is_a_periodic_face_behind_it():
    hold = {"species": "A", "count": 1010, "region": {"inside": "cell"}}
    start = {"A": {"count": 1000, "region": {"inside": "cell"}}}
    assert list(map(len, renewed(start, hold))) == [0, 10]
    hold |= {"count": 300, "region": {"inside": "cell", "x": [0, 30]}}
    changed = np.concatenate(renewed(start, hold, surfaces=ROD))
    assert changed[:, 0].max() < 30 + 3 * 8**0.5


def test_a_held_cap_is_renewed_by_distance_along_its_sphere():
    """The integral of t / (z + t) over z > 0 gives how many a renewal adds beyond the edge."""

    def share(z):
        tail = norm.pdf(z) - z * norm.sf(z)
        return tail / (z + tail)

    hold = {"species": "M", "concentration": 20, "region": {"x": [0, 18]}}
    _, added = renewed({}, hold, elapsed=2.0)
    np.testing.assert_allclose(from_middle(added), 40)
    assert (added[:, 0] <= 18).sum() == round(20 * 2 * math.pi * 40 * 8)
    rim, spread = 2 * math.pi * 24, 1.0
    expected = 20 * rim * spread * quad(share, 0, 3)[0]
    assert (added[:, 0] > 18).sum() == pytest.approx(expected, rel=0.1)


def test_a_leak_sets_the_pace_of_a_hold():
    def longest(**tables):
        hold = {"species": "A", "count": 100, "region": {"inside": "nucleus"}}
        model = cell(actions=[{"hold": hold}], **tables)
        return Pace(Pairs.of(model), model.actions[0].effect).longest(np.zeros(4))

    emptying = 1e-4 * 3 / 10  # the permeability times the area over the volume
    leak = {"species": "A", "surface": "nucleus", "outward": 1e-4}
    sink = {"equation": "A -> 0", "on": "nucleus", "k": 1e-4}
    assert longest() > 1e50
    assert longest(transport=[leak]) == pytest.approx(0.01 / emptying, rel=1e-3)
    assert longest(reactions=[sink]) == pytest.approx(0.01 / emptying, rel=1e-3)


def test_residents_that_grow_or_arrive_push_others_along_the_surface():
    actions = [
        {"time": 1, "convert": {"species": "M", "to": "N", "count": 5}},
        {"time": 1, "add": {"species": "N", "positions": [[50, 50, 10]]}},
    ]
    model = cell({"M": {"count": 5000}, "N": {"radius": 3}}, actions=actions)
    particles, rng = at_start(model), np.random.default_rng(0)
    for act, action in zip((converting, adding), model.actions, strict=True):
        shifts = act(particles, action.effect, rng).shifts
        assert abs(shifts).max() > 1
        np.testing.assert_allclose(from_middle(particles.points() + shifts), 40)


def test_residents_count_on_both_sides_and_stay_on_a_cap_at_a_periodic_face():
    regions = {"in": {"inside": "cell"}, "out": {"outside": "cell"}, "cap": {"x": 100}}
    species = {"A": {"count": 50, "region": "in"}, "M": {"count": 70, "region": "cap"}}
    model = cell(species, surfaces=ROD, output={"regions": regions})
    counts = take_readouts(at_start(model))["region_counts"]
    assert counts[:, [0, 2]].tolist() == [[50, 70], [0, 70], [0, 70]]
