"""What happens inside a step: where and when, for whom, and in any copy of the box."""

import math

import numpy as np
import pytest
from factories import assert_mean, assert_share, ball, build, closest_approach, ka_of, lattice
from hypothesis import given, settings
from hypothesis import strategies as st

from greenbd.simulator import Simulation
from greenbd.tablegen import evaluate

N = 20_000


def from_a_point(reactions, species, dt=100.0, **keys):
    start = ball(D=1, radius=0, positions=np.full((N, 3), 5000.0))
    return Simulation(build([1e4] * 3, {"A": start, **species}, reactions, dt, **keys), seed=1)


def test_a_reaction_is_logged_where_it_happens_and_an_immobile_product_stays_there():
    species = {"B": ball(D=0, radius=0)}
    sim = from_a_point([{"equation": "A -> B", "k": 2}], species, output={"events": True})
    sim.step()
    events = sim.events()
    assert np.array_equal(events["products"].values[:, 0], sim.ids("B"))
    assert np.allclose(events["position"], sim.positions("B"))
    assert_mean(((sim.positions("B") - 5000) ** 2).sum(axis=1) / events["time"].values, 6)


def test_each_form_moves_with_its_own_diffusion_and_force():
    """A lives for 1/2 and B for 2, so the drift is 0.5 * 1 * 3 - 2 * 0.25 * 1."""
    reactions = [{"equation": "A -> B", "k": 2}, {"equation": "B -> C", "k": 0.5}]
    species = {"B": ball(D=0.25, radius=0), "C": ball(D=0, radius=0)}
    forces = [
        {"kind": "constant", "species": "A", "force": [3, 0, 0]},
        {"kind": "constant", "species": "B", "force": [-1, 0, 0]},
    ]
    sim = from_a_point(reactions, species, forces=forces)
    sim.step()
    ends = sim.positions("C") - 5000
    assert_mean(ends[:, 0], 1.0)
    assert_mean(ends[:, 1] ** 2, 2 * (0.5 + 2 * 0.25))


def test_a_trap_is_exact_for_a_lone_particle_at_a_long_step():
    trap = {"kind": "harmonic", "species": "A", "center": [5003, 5000, 5000], "stiffness": 0.9}
    sim = from_a_point([], {}, dt=1.0, forces=[trap])
    sim.step()
    ends = sim.positions("A") - 5000
    assert_mean(ends[:, 0], -3 * math.expm1(-0.9))
    assert_mean(ends[:, 1] ** 2, -math.expm1(-1.8) / 0.9)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize("h", [0.05, math.inf])
def test_a_step_that_spans_the_box_keeps_the_rate(boundary, h):
    """One pair's rate in a box this large is kon over its volume, to well within the noise."""
    side, ligands = 2000.0, 1000
    species = {"T": ball(1), "L": ball(ligands), "Hit": ball(D=0, radius=0)}
    reactions = [{"equation": "T + L -> T + Hit", "ka": ka_of(h, 3)}]
    size = [side, side / 2, side / 3]
    sim = Simulation(build(size, species, reactions, 9e4, boundary, exclusion="reactive"), seed=1)
    rate = 4 * math.pi / (1 + 1 / h) / math.prod(size)
    hits, steps = 0, round(0.5 / rate / sim.dt)
    for _ in range(3):
        sim.step(steps)
        hits += sim.count("Hit")
        sim.remove(sim.ids("Hit"))
        sim.add("L", ligands - sim.count("L"))
    assert_share(hits, 3 * ligands, -math.expm1(-rate * steps * sim.dt))
    assert not sim.warnings()


@pytest.mark.parametrize("dim", [2, 3])
def test_sampling_the_encounters_of_dilute_pairs_keeps_their_reactions(dim):
    tau, h, count = 400.0, {2: 0.004, 3: 0.03}[dim], 40_000
    c = {2: 1e-3, 3: 3e-4}[dim]
    size = [(count / c) ** (1 / dim)] * dim
    species = {"T": ball(count // 4, D=0), "P": ball(count, D=1)}
    reactions = [{"equation": "T + P -> P", "ka": ka_of(h, dim)}]
    sim = Simulation(build(size, species, reactions, tau), seed=1)
    sim.step(12)
    volume = float(evaluate("volume", dim=dim, tau=sim.time, h=h))
    assert_share(sim.count("T"), count // 4, math.exp(-c * volume))
    assert sim.diagnostics()["encounters_per_particle_step"] < 0.05, "the rest were left out"
    assert closest_approach(sim) >= 1 - 1e-9


def test_a_fast_product_that_is_made_again_and_again_does_not_feed_its_maker():
    """An absorbing target that is remade at each capture keeps the hole around itself."""
    sites, size = lattice(3000, 3, 12.0)
    c, time = 0.02, 8.0
    free = math.prod(size) - len(sites) * 4 * math.pi / 3
    species = {"T": ball(D=0, positions=sites), "U": ball(D=0), "L": ball(round(c * free), D=1)}
    reactions = [{"equation": f"{a} + L -> {b}", "ka": math.inf} for a, b in ("TU", "UT")]
    sim = Simulation(build(size, species, reactions, 2.0, exclusion="reactive"), seed=1)
    sim.advance_to(time)
    expected = len(sites) * c * float(evaluate("volume", dim=3, tau=time, h=math.inf))
    assert abs(sim.diagnostics()["reactions"] - expected) < 4 * math.sqrt(expected)


def busy(dim, face, dt, D, gating):
    side = {2: 60, 3: 24}[dim]
    patch = {axis: [side / 2 - 4, side / 2 + 4] for axis in "xy"[: dim - 1]} | {"xyz"[dim - 1]: 0}
    species = {
        "R": ball(4, D=0, region=patch),
        "C": ball(D=0),
        "Shut": ball(D=0),
        "L": ball(60, D=D, radius=0.3),
        "Big": ball(D=0.1, radius=1.0),
    }
    reactions = [
        {"equation": "R + L <-> C", "ka": math.inf, "Kd": 0.01},
        {"equation": "R <-> Shut", "kf": gating, "kr": gating},
        {"equation": "2 L -> Big", "ka": 2.0},
        {"equation": "Big -> 2 L", "k": 0.1},
    ]
    return build([side] * dim, species, reactions, dt, ["periodic"] * (dim - 1) + [face])


@settings(max_examples=10)
@given(
    dim=st.sampled_from([2, 3]),
    face=st.sampled_from(["periodic", "reflecting"]),
    dt=st.sampled_from(["auto", 0.5, 4.0]),
    D=st.sampled_from([0.2, 2.0]),
    gating=st.sampled_from([0.01, 3.0]),
    seed=st.integers(0, 2**64 - 1),
)
def test_tracked_particles_are_conserved_never_overlap_and_go_on_from_a_state(
    dim, face, dt, D, gating, seed
):
    model = busy(dim, face, dt, D, gating)
    sim = Simulation(model, seed=seed)
    sites = {tuple(point) for point in sim.positions("R")}
    for _ in range(12):
        sim.step()
        assert closest_approach(sim) >= 1 - 1e-9
        assert sim.counts() @ [0, 1, 0, 1, 2] == 60
    assert {tuple(p) for name in ("R", "C", "Shut") for p in sim.positions(name)} == sites
    twin = Simulation.restore(model, sim.state())
    sim.step(30)
    for count in (1, 9, 20):
        twin.step(count)
    assert twin.time == sim.time and twin.particles().identical(sim.particles())


def test_threads_change_nothing_where_paths_are_cut_and_the_step_moves():
    sites = (lattice(64, 3, 60.0)[0][:, None] + lattice(8, 3, 2.5)[0]).reshape(-1, 3)
    species = {"R": ball(D=0, positions=sites), "C": ball(D=0), "L": ball(12_000, D=1)}
    reactions = [{"equation": "R + L <-> C", "ka": 50, "Kd": 0.001}]
    model = build([240] * 3, species, reactions, "auto")
    one, three = (Simulation(model, seed=1, threads=threads) for threads in (1, 3))
    first = one.dt
    for sim in (one, three):
        sim.advance_to(40)
        sim.add("L", 3000, region={axis: [40, 75] for axis in "xyz"})
        sim.advance_to(42)
    assert one.dt < first and one.particles().identical(three.particles())
