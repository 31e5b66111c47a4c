"""What holds in every model with surfaces: no leak or overlap, and one result for one seed."""

import io
import math
import pickle

import numpy as np
import pytest
import xarray as xr
from factories import ball, build
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from validation.cells import CLOSED, INSIDE, OUTSIDE, busy_cell, cell, leaks, overlaps

from greenbd.simulator import RunError, Simulation, run
from greenbd.simulator.runs.control import collector
from greenbd.simulator.runs.execution import recording
from greenbd.simulator.runs.result import checkpoints

OTHER = {"inside": "outside", "outside": "inside"}
PRODUCTS = [
    "A -> N",
    "A -> P",
    "A -> N + P",
    "M -> P",
    "M -> N + P",
    "M -> 2 N",
    "M -> 2 P",
    "A + M -> N",
    "A + M -> P",
    "A + M -> N + P",
    "A + M -> 2 N",
    "A + M -> 2 P",
    "A + M -> 0",
    "2 M -> N",
    "2 M -> P",
    "2 M -> N + P",
]


@pytest.mark.parametrize("equation", PRODUCTS)
def test_each_kind_of_product_is_made_in_its_place(equation):
    """A and P are in the volume, on the same side or on opposite ones. M and N are residents."""
    place, index = cell("sphere", 12), PRODUCTS.index(equation)
    for side in OTHER:
        sides = {"A": side, "P": OTHER[side] if index % 2 else side}
        species = {
            "A": ball(60, **place.within(side)),
            "M": ball(60, D=0.1, on="wall"),
            "N": ball(D=0.1, on="wall"),
            "P": ball(),
        }
        used = {name: where for name, where in sides.items() if name in equation}
        reaction = {"equation": equation, "on": "wall"} | ({"side": used} if used else {})
        reaction |= {"ka": 20} if equation[2] in "+M" else {"k": 0.2}
        model = build(place.size, species, [reaction], 0.5, **place.keys)
        sim = Simulation(model, seed=1, threads=1)
        before = sim.counts()
        sim.step(60)
        change = np.zeros(4, int)
        for sign, half in zip((-1, 1), equation.split(" -> "), strict=True):
            for term in half.split(" + ") if half != "0" else ():
                change[model.index(term[-1])] += sign * int(term[:-1] or 1)
        events = sim.diagnostics()["reactions"]
        assert events >= 3 and (sim.counts() - before == events * change).all()
        assert leaks(sim, sides) == overlaps(sim) == 0


@pytest.mark.parametrize("shape", ["sphere", "box", "mesh"])
def test_nothing_meets_through_a_membrane(shape):
    """The transport is shut, but lets the model accept pairs that are on opposite sides."""
    place = cell(shape, 10)
    species = {
        "A": ball(60, region=INSIDE),
        "B": ball(200, region=OUTSIDE),
        "M": ball(30, on="wall"),
    }
    reactions = [
        {"equation": "A + B -> 0", "ka": math.inf},
        {"equation": "A + M -> 0", "ka": math.inf, "side": "outside"},
        {"equation": "B + M -> 0", "ka": math.inf, "side": "inside"},
    ]
    transport = [{"species": ["A", "B"], "surface": "wall", "inward": 0, "outward": 0}]
    model = build(place.size, species, reactions, 0.3, transport=transport, **place.keys)
    sim = Simulation(model, seed=1, threads=1)
    sim.step(30)
    assert sim.counts().tolist() == [60, 200, 30]
    assert leaks(sim, {"A": "inside", "B": "outside"}) == 0


def test_a_crowd_does_not_feel_what_is_across_a_membrane():
    place = cell("sphere", 5)
    species = {"A": ball(250, region=INSIDE), "B": ball(300, region=OUTSIDE)}
    sim = Simulation(build(place.size, species, dt=0.05, **place.keys), seed=1, threads=1)
    sim.step(20)
    assert leaks(sim, {"A": "inside", "B": "outside"}) == overlaps(sim) == 0
    assert np.linalg.norm(sim.positions("A")[:, None] - sim.positions("B"), axis=2).min() < 0.5


def assert_sound(sim, steps):
    """For `busy_cell`, whose reactions conserve these sums."""
    sums = np.array([[1, 0, 1, 0, 0, 1, 1, 0], [0, 1, 1, 0, 0, 0, 0, 0], [0, 0, 0, 1, 0, 0, 0, 1]])
    start = sums @ sim.counts()
    for _ in range(steps):
        sim.step()
        assert leaks(sim, {"A": "inside", "B": "inside", "C": "inside", "L": "outside"}) == 0
        assert overlaps(sim) == 0
    assert (sums @ sim.counts() == start).all()


def test_a_crowded_concave_mesh_neither_leaks_nor_overlaps():
    place = cell("spine", 14)
    sim = Simulation(build(place.size, *busy_cell(place, 0.2), 0.05, **place.keys), seed=1)
    assert_sound(sim, 25)
    assert sim.diagnostics()["reactions"] > 100


@settings(max_examples=12, phases=[Phase.generate])
@given(
    shape=st.sampled_from(CLOSED),
    radius=st.floats(7, 11),
    fraction=st.floats(0.01, 0.1),
    dt=st.sampled_from([0.01, 0.1, 0.5]),
    boundary=st.sampled_from(["periodic", "reflecting"]),
    seed=st.integers(0, 2**64 - 1),
)
def test_nothing_leaks_overlaps_or_is_lost(shape, radius, fraction, dt, boundary, seed):
    place = cell(shape, radius)
    model = build(place.size, *busy_cell(place, fraction), dt, boundary, **place.keys)
    assert_sound(Simulation(model, seed=seed, threads=1), 4)


def signalling(shape, radius, fraction=0.01, **keys):
    """With a species that crosses the membrane."""
    place = cell(shape, radius)
    species, reactions = busy_cell(place, fraction)
    transport = [{"species": "B", "surface": "wall", "inward": 0.5, "outward": 0.1}]
    output = {"events": True, "every": 0.5, "positions_every": 1}
    return build(
        place.size,
        species,
        reactions,
        0.1,
        output=output,
        transport=transport,
        **place.keys,
        **keys,
    )


def assert_same(first, second):
    assert first.particles(unwrap=True).identical(second.particles(unwrap=True))
    assert first.events().identical(second.events())
    assert first.diagnostics() == second.diagnostics()


@pytest.mark.parametrize("shape", ["capsule", "mesh"])
def test_threads_change_nothing(shape):
    model = signalling(shape, 46)
    alone, shared = (Simulation(model, seed=5, threads=threads) for threads in (1, 2))
    assert alone.counts().sum() > 6000
    alone.step(6)
    shared.step(6)
    assert alone.diagnostics()["reactions"] > 30
    assert_same(alone, shared)


@pytest.mark.parametrize("shape", ["cylinder", "spine"])
def test_restored_and_pickled_simulations_go_on_identically(shape):
    model = signalling(shape, 20)
    sim, file = Simulation(model, seed=5), io.BytesIO()
    sim.advance_to(1.234)
    np.savez(file, **sim.state())
    file.seek(0)
    twins = Simulation.restore(model, np.load(file)), pickle.loads(pickle.dumps(sim))
    for one in (sim, *twins):
        one.advance_to(3.0)
    for twin in twins:
        assert_same(sim, twin)


def test_a_sweep_that_dies_resumes_to_the_same_result(tmp_path, monkeypatch):
    model, save, saves = signalling("sphere", 10, duration=2), checkpoints.save, iter(range(100))
    keys = {"seed": 1, "threads": 1, "sweep": {"surfaces.wall.radius": [9, 10]}}
    whole = run(model, **keys)

    def dying(*arguments, **options):
        save(*arguments, **options)
        if next(saves) == 1:
            raise SystemError("killed")

    with monkeypatch.context() as patch:
        patch.setattr(recording, "CHECKPOINT_SECONDS", 0)
        patch.setattr(recording, "SEGMENT_BYTES", 1)
        patch.setattr(collector, "COMMIT_SECONDS", 0)
        patch.setattr(checkpoints, "save", dying)
        with pytest.raises((SystemError, RunError)):
            run(model, output=tmp_path / "out.zarr", **keys)
    assert 0 < checkpoints.load(tmp_path / "out.zarr", 0).cursor.row < 5
    resumed = run(model, output=tmp_path / "out.zarr", resume=True, **keys)
    xr.testing.assert_equal(resumed, whole)


def test_the_log_accounts_for_every_particle_and_puts_events_at_the_membrane():
    sim = Simulation(signalling("capsule", 14, 0.1), seed=1)
    alive = set(sim.particles()["id"].values)
    sim.step(30)
    log = sim.events()
    assert (np.diff(log["time"]) >= 0).all()
    for used, made in zip(log["reactants"].values, log["products"].values, strict=True):
        assert set(used) - {-1} <= alive
        alive = (alive - set(used)) | (set(made) - {-1})
    assert alive == set(sim.particles()["id"].values)
    assert set(log["reaction"].values) == {0, 1, 2, 3}
    at_membrane = log["position"].values[log["reaction"] > 0]
    assert np.abs(sim.model.surfaces[0].shape.distance(at_membrane)).max() <= 1


def test_these_checks_notice_a_leak_and_an_overlap():
    place = cell("sphere", 4)
    transport = [{"species": "A", "surface": "wall", "outward": 0.1}]
    species = {"A": ball(60, region=INSIDE)}
    keys = {"transport": transport, "exclusion": "reactive", **place.keys}
    sim = Simulation(build(place.size, species, **keys), seed=1)
    sim.step(20)
    assert leaks(sim, {"A": "inside"}) > 0 and overlaps(sim) > 0
