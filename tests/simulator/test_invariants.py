"""What holds in every model: no overlap, conservation, and one result for one seed."""

import io
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from factories import ball, binding, build, closest_approach, side_for
from hypothesis import given, settings
from hypothesis import strategies as st

from greenbd.simulator import Simulation

FACES = st.sampled_from(["periodic", "reflecting", ["reflecting", "absorbing"]])
FORCES = [
    {"kind": "constant", "species": "A", "force": [0.7, -0.4, 0.2]},
    {"kind": "harmonic", "species": "B", "center": [3, 4, 5], "stiffness": 0.2},
]


def random_model(dim, faces, radius, D, dt, forced, scheme, probabilities="full"):
    side = {2: 30, 3: 14}[dim]
    species = {
        "A": ball(120),
        "B": ball(int(30 / radius), D=D, radius=radius),
        "C": ball(D=0.3, radius=0.7),
        "W": ball(10, D=0, radius=1.0),
    }
    reactions = [
        {"equation": "A + B <-> C", "ka": 20.0, "kd": 0.5},
        {"equation": "A + C -> 2 A + B", "ka": 3.0},
    ]
    forces = [
        {key: value[:dim] if isinstance(value, list) else value for key, value in force.items()}
        for force in FORCES * forced
    ]
    run = {"scheme": scheme, "probabilities": probabilities}
    return build([side] * dim, species, reactions, dt, faces[:dim], forces, **run)


@settings(max_examples=20)
@given(
    dim=st.sampled_from([2, 3]),
    faces=st.lists(FACES, min_size=3, max_size=3),
    radius=st.sampled_from([0.2, 0.5, 1.0]),
    D=st.sampled_from([0.0, 0.5]),
    dt=st.sampled_from([0.02, 0.3]),
    forced=st.booleans(),
    scheme=st.sampled_from(["balanced", "published"]),
    seed=st.integers(0, 2**64 - 1),
)
def test_nothing_overlaps_escapes_or_is_lost(dim, faces, radius, D, dt, forced, scheme, seed):
    sim = Simulation(random_model(dim, faces, radius, D, dt, forced, scheme), seed=seed)
    walls, (a, b, *_) = sim.positions("W"), sim.counts()
    for _ in range(30):
        assert closest_approach(sim) >= 1 - 1e-9
        sim.step()
    assert np.array_equal(sim.positions("W"), walls)
    ids = sim.particles()["id"].values
    assert len(set(ids)) == len(ids) == sim.counts().sum()
    if not sim.diagnostics()["absorbed_at_walls"]:
        assert (sim.count("A") + sim.count("C"), sim.count("B") + sim.count("C")) == (a, b)


@pytest.mark.parametrize(("dim", "fraction"), [(3, 0.3), (3, 0.5), (2, 0.4), (2, 0.7)])
def test_a_crowd_is_placed_and_stays_free_of_overlaps_even_in_long_steps(dim, fraction):
    sim = Simulation(
        build([side_for(1000, fraction, dim)] * dim, {"A": ball(1000)}, dt=0.1), seed=1
    )
    for _ in range(5):
        assert closest_approach(sim) >= 1 - 1e-9
        sim.step()
    assert "encounters in a step" in sim.warnings()[0]


def test_immobile_giants_do_not_hide_the_collisions_of_their_group():
    species = {"A": ball(400), "W": ball(3, D=0, radius=1.0)}
    sim = Simulation(build([14] * 3, species, dt=0.02), seed=1)
    sim.step(3)
    assert closest_approach(sim) >= 1 - 1e-9


def test_many_distinct_pairs_share_tables_and_still_exclude():
    species = {f"S{k}": ball(40, D=0.5 + k**1.5 / 200, radius=0.5 + k / 150) for k in range(14)}
    sim = Simulation(build([14] * 3, species, dt=0.02), seed=1)
    sim.step(20)
    assert closest_approach(sim) >= 1 - 1e-9
    assert sim.diagnostics()["encounters_per_particle_step"] > 0.3


def finish(sim, *chunks):
    for steps in chunks:
        sim.step(steps)
    return sim.particles(unwrap=True), sim.diagnostics()


def assert_same(first, second):
    assert first[0].identical(second[0]) and first[1] == second[1]


@pytest.mark.parametrize(
    "keys", [{"exclusion": "reactive"}, {"boundary": "reflecting", "forces": FORCES[:1]}]
)
def test_threads_and_pauses_change_nothing(keys):
    model = binding(20_000, **keys)
    alone = finish(Simulation(model, seed=5, threads=1), 40)
    assert alone[1]["reactions"] > 1000
    assert_same(alone, finish(Simulation(model, seed=5, threads=2), 40))
    assert_same(alone, finish(Simulation(model, seed=5, threads=5), 1, 7, 0, 32))


def test_seeds_and_replicates_differ():
    model = binding(100)
    sims = (
        Simulation(model, seed=1),
        Simulation(model, seed=2),
        Simulation(model, seed=1, replicate=1),
    )
    assert len({sim.positions("A").tobytes() for sim in sims}) == 3
    unseeded = Simulation(model)
    assert_same(finish(unseeded, 5), finish(Simulation(model, seed=unseeded.seed), 5))


def through_a_file(state):
    file = io.BytesIO()
    np.savez(file, **state)
    file.seek(0)
    return np.load(file)


def test_a_restored_state_goes_on_identically():
    model = binding(6000, forces=FORCES[1:], output={"events": True})
    sim = Simulation(model, seed=5)
    sim.step(10)
    sim.set_rate(0, kd=0.5)
    assert not sim.advance_to(7.77, seconds=0)
    twin = Simulation.restore(model, through_a_file(sim.state()))
    assert sim.advance_to(7.77) and twin.advance_to(7.77) and twin.time == 7.77
    assert_same(finish(sim, 3), finish(twin, 3))
    assert sim.events().identical(twin.events())


def test_a_step_with_more_events_than_one_call_takes_is_resumed():
    species = {"A": ball(2000, radius=0), "B": ball(radius=0)}
    model = build([10, 10], species, [{"equation": "A <-> B", "kf": 200, "kr": 200}], dt=1.0)
    sim = Simulation(model, seed=1)
    assert not sim.advance_to(1.0, seconds=0) and sim.counts().tolist() == [2000, 0]
    assert sim.advance_to(1.0) and sim.counts().sum() == 2000
    assert abs(sim.diagnostics()["reactions"] - 4e5) < 4 * math.sqrt(4e5)


CHECKED = """
import itertools, test_invariants as tests
from greenbd.simulator import Simulation
faces = ["reflecting", "periodic", ["absorbing", "reflecting"]]
for dim, scheme in itertools.product([2, 3], ["balanced", "published"]):
    Simulation(tests.random_model(dim, faces, 0.2, 0.5, 0.3, True, scheme), seed=1).step(30)
sim = Simulation(tests.binding(9000, output={"events": True}), seed=1, threads=2)
sim.step(40)
reactions = [{"equation": "A -> 2 A", "k": 4}]
Simulation(tests.build([300, 300], {"A": tests.ball(50, D=500)}, reactions, 0.01), seed=1).step(120)
Simulation(tests.build([30, 30], {"A": tests.ball(5)}, reactions, 0.5), seed=1).step(2)
body = tests.ball(D=0, radius=800, positions=[[1200] * 3])
species = {"T": tests.ball(2000), "P": tests.ball(300), "Body": body}
reactions = [{"equation": "T + P -> P", "ka": 1}]
Simulation(tests.build([2400] * 3, species, reactions, 2e4, "reflecting"), seed=1).step(20)
print(sim.steps)
"""


def test_no_index_leaves_its_array(tmp_path):
    path = os.pathsep.join([os.path.dirname(__file__), *sys.path])
    env = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": path}
    env |= {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}
    done = subprocess.run([sys.executable, "-c", CHECKED], env=env, capture_output=True, text=True)
    assert done.stdout.strip() == "40", done.stderr
