"""Driving a simulation from Python, and being refused."""

import math
import re
import subprocess
import sys

import numpy as np
import pytest
from factories import assert_share, assert_uniform, ball, binding, build
from scipy.special import ndtr

from greenbd.simulator import ModelError, Simulation, SimulationError
from greenbd.simulator.simulation import stepper


def test_initial_particles_are_numbered_in_the_order_given():
    given = [[9.0, 1.0], [1.0, 1.0], [5.0, 5.0]]
    sim = Simulation(build([10, 10], {"B": ball(2), "A": ball(positions=given)}), seed=1)
    assert sim.ids("B").tolist() == [0, 1] and sim.ids("A").tolist() == [2, 3, 4]
    assert sim.positions("A").tolist() == given


def test_random_placement_is_uniform_in_its_region():
    species = {"A": ball(5000, region={"x": [10, 30]}), "B": ball(5000)}
    sim = Simulation(build([100, 200, 300], species, exclusion="reactive"), seed=1)
    assert_uniform((sim.positions("A")[:, 0] - 10) / 20)
    assert_uniform(sim.positions("B")[:, 2] / 300)


def test_free_moves_are_gaussian_and_unwrapping_undoes_the_box():
    sim = Simulation(build([1, 1, 1], {"A": ball(100_000, D=2, radius=0)}, dt=0.25), seed=1)
    start = sim.positions("A")
    sim.step()
    first = sim.positions("A", unwrap=True) - start
    sim.step()
    second = sim.positions("A", unwrap=True) - start - first
    assert_uniform(ndtr(first.ravel()))
    assert_share((np.abs(first) > 3).sum(), first.size, 2 * ndtr(-3))
    assert np.abs(np.corrcoef(np.hstack([first, second]).T) - np.eye(6)).max() < 4.5 / math.sqrt(
        1e5
    )
    assert np.allclose(sim.positions("A"), sim.positions("A", unwrap=True) % 1)


def test_times_that_the_step_does_not_divide_are_met_exactly():
    model = build([10, 10], {"A": ball(50_000, radius=0)}, [{"equation": "A -> 0", "k": 1}], dt=0.3)
    sim = Simulation(model, seed=1)
    sim.advance_to(1.0)
    assert (sim.time, sim.steps, sim.dt) == (1.0, 4, 0.3)
    assert_share(sim.count("A"), 50_000, math.exp(-1))
    sim.step(2)
    assert sim.time == pytest.approx(1.6)
    with pytest.raises(ModelError, match="later"):
        sim.advance_to(1.0)


def test_particles_can_be_added_and_removed_and_ids_are_never_reused():
    sim = Simulation(build([30, 30], {"A": ball(100), "B": ball()}), seed=1)
    sim.remove(sim.ids("A")[40:])
    assert sim.add("B", 300).tolist() == list(range(100, 400))
    sim.step(3)
    with pytest.raises(ModelError, match="overlaps"):
        sim.add("A", positions=sim.positions("B")[:1] + 0.01)
    with pytest.raises(ModelError, match="no particle has the id 50"):
        sim.remove([0, 50])
    assert sim.counts().tolist() == [40, 300]
    sim.remove(sim.ids("B"))
    (added,) = sim.add("A", 1, region={"x": [0, 1]})
    assert added == 400 and sim.positions("A")[-1, 0] < 1


def test_a_rate_can_change_between_steps():
    model = build([10, 10], {"A": ball(50_000, radius=0)}, [{"equation": "A -> 0", "k": 0}])
    sim = Simulation(model, seed=1)
    sim.step(5)
    with pytest.raises(ModelError):
        sim.set_rate(0, k=-1)
    sim.set_rate(0, k="2 /us")
    sim.step(5)
    assert_share(sim.count("A"), 50_000, math.exp(-1))
    assert sim.time == pytest.approx(1.0)


TRAP = {"kind": "harmonic", "species": "A", "center": [5, 5], "stiffness": 4}
TOO_LONG = {
    "box.size is too small": lambda dt: binding(20, dt=dt, kd=0),
    "tables end": lambda dt: binding(20, fraction=1e-12, dt=dt, kd=0),
    "past its centre": lambda dt: build([10, 10], {"A": ball(1)}, forces=[TRAP], dt=dt),
    "both x walls": lambda dt: build([10, 10], {"A": ball(1)}, boundary="absorbing", dt=dt),
}


@pytest.mark.parametrize("cause", TOO_LONG)
def test_a_step_too_long_is_refused_with_the_longest_that_works(cause):
    with pytest.raises(ModelError, match=cause) as refusal:
        Simulation(TOO_LONG[cause](1e6))
    longest = float(re.search(r"that works is (\S+)", str(refusal.value))[1])
    Simulation(TOO_LONG[cause](longest)).step(2)
    with pytest.raises(ModelError, match=cause):
        Simulation(TOO_LONG[cause](1.02 * longest))


def test_models_that_no_step_can_run_are_refused():
    with pytest.raises(ModelError, match="cannot be placed"):
        Simulation(build([10, 10, 10], {"A": ball(1330)}, dt=1e-3), seed=1)
    with pytest.raises(ModelError, match=r"overlaps the A at \[9.8, 5.0\]"):
        Simulation(build([10, 10], {"A": ball(positions=[[9.8, 5], [0.3, 5]])}))
    with pytest.raises(ModelError, match="box is too small"):
        Simulation(build([1.9, 50], {"A": ball(5)}, dt="auto"))
    species = {name: ball(1) for name in "ABCD"}
    reactions = [
        {"equation": text, "ka": math.inf}
        for text in ("A + B -> C + D", "D + C -> 2 A", "2 A -> B + A")
    ]
    with pytest.raises(ModelError, match="without end"):
        Simulation(build([10, 10], species, reactions))


@pytest.mark.parametrize("keys", [{"seed": -1}, {"seed": 1.5}, {"threads": 0}, {"replicate": True}])
def test_bad_arguments_are_named(keys):
    with pytest.raises(ModelError, match=next(iter(keys))):
        Simulation(binding(20), **keys)


def test_a_population_that_outgrows_memory_stops_with_its_state_whole(monkeypatch):
    monkeypatch.setattr(stepper, "MOST_PARTICLES", 50_000)
    model = build([10, 10], {"A": ball(100, radius=0)}, [{"equation": "A -> 2 A", "k": 1}])
    sim = Simulation(model, seed=1)
    with pytest.raises(SimulationError, match="outgrown the memory"):
        sim.step(1000)
    assert 20_000 < sim.count("A") == len(sim.positions("A")) < 50_000
    monkeypatch.undo()
    twin = Simulation(model, seed=1)
    twin.step(sim.steps + 1)
    sim.step()
    assert sim.particles().identical(twin.particles())


def test_an_empty_box_runs():
    sim = Simulation(build([10, 10], {"A": ball()}, dt="auto"))
    sim.step(3)
    assert sim.positions("A").shape == (0, 2) and sim.warnings() == []


def test_the_simulator_imports_no_heavy_library():
    code = "import sys, greenbd.simulator; print({'mpmath', 'fastapi', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
