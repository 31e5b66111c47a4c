"""The automatic step, and `greenbd check`."""

import math
import re
from pathlib import Path

import pytest
from factories import ball, binding, build, lattice
from typer.testing import CliRunner

from greenbd.cli.app import app
from greenbd.simulator import ModelError, Simulation
from greenbd.simulator.planning.explanation import explain
from greenbd.simulator.planning.review import first_look
from greenbd.simulator.rules.pairs import Pairs

EXAMPLES = Path(__file__).parents[2] / "examples"


def chosen(model):
    return first_look(Pairs.of(model), None)[1]


def test_the_step_keeps_encounters_rare_and_divides_the_output_interval():
    model = build([50] * 3, {"A": ball(10_000)}, dt="auto", output={"every": 0.7})
    dt = chosen(model).dt
    encounters = 10_000 / 50**3 * 4 * math.pi * (dt + 2 * math.sqrt(dt / math.pi))
    encounters *= 2 * math.sqrt(dt) * 1.11  # the contact value at 4.2%
    assert 0.8 * 0.3 < encounters <= 1.01 * 0.3
    assert 0.7 / dt == pytest.approx(round(0.7 / dt), abs=1e-9)


def test_species_that_do_not_exist_yet_are_foreseen():
    present = build([50] * 3, {"A": ball(10_000)}, dt="auto")
    births = [{"equation": "0 -> A", "k": 10_000 / 50**3}, {"equation": "A -> 0", "k": 1}]
    coming = build([50] * 3, {"A": ball()}, births, dt="auto")
    assert chosen(coming).dt == pytest.approx(chosen(present).dt, rel=0.1)


def test_the_tolerance_moves_the_step():
    fine, usual, coarse = (
        chosen(build([50] * 3, {"A": ball(10_000)}, dt="auto", tolerance=tolerance)).dt
        for tolerance in (0.001, 0.01, 0.03)
    )
    assert fine < usual / 5 < coarse / 10
    with pytest.raises(ModelError, match=r"run\.tolerance.*write 1% as 0\.01"):
        build([5, 5], {"A": ball()}, tolerance=1)


def test_the_step_follows_particles_that_are_bunched_added_or_gone():
    clump = lattice(1000, 3, 1.3)[0] + 100
    lone = Simulation(build([400] * 3, {"A": ball(1000)}, dt="auto"), seed=1)
    bunched = Simulation(build([400] * 3, {"A": ball(positions=clump)}, dt="auto"), seed=1)
    assert bunched.dt < 0.1 and lone.dt == 100
    bunched.advance_to(10_000)  # reviews are thousands of such steps apart
    assert bunched.dt > 1 and not bunched.warnings()
    lone.remove(lone.ids("A"))
    lone.add("A", positions=clump)
    assert lone.dt < 0.1


def test_a_given_step_that_a_growing_crowd_outruns_draws_a_warning_with_its_name():
    births = [{"equation": "0 -> Late", "k": 0.002}]
    sim = Simulation(build([20] * 3, {"A": ball(5), "Late": ball()}, births, dt=1.0), seed=1)
    assert not sim.warnings()
    sim.step(60)
    assert re.search(r"one (A|Late) may have too many encounters", sim.warnings()[0])


def test_free_diffusion_takes_one_step_to_each_output():
    assert chosen(build([5, 5], {"A": ball(9, radius=0)}, dt="auto", output={"every": 25})).dt == 25


def test_check_gives_tau_h_and_both_rates():
    text = explain(binding(1000, ka=4 * math.pi, kd=0.06, dt=0.1))
    assert re.search(r"A \+ B +1 +0\.1 +1\n", text)
    assert re.search(r"A \+ B -> C +12\.57 +6\.283 +nm\^3/us", text)
    assert re.search(r"C -> A \+ B +0\.06 +0\.03 +/us", text)
    assert "1,000 steps" in text and "warning" not in text
    assert "warning" in explain(binding(1000, fraction=0.2, dt=0.5))


def test_check_gives_the_time_and_its_advice_once():
    lines = explain(binding(1000, dt=0.1)).partition("To expect\n")[2].splitlines()
    assert [line.split()[0] for line in lines] == ["1,000", "time:", "to", "memory:"]


def test_check_warns_of_runaway_growth():
    model = build([9, 9], {"A": ball(1, radius=0)}, [{"equation": "A -> 2 A", "k": 1}])
    assert "outgrow the memory" in explain(model)


def test_a_recovering_enzyme_does_not_set_the_step():
    species = {name: ball(count) for name, count in {"S": 50, "K": 5, "Spent": 0}.items()}
    spending = {"equation": "S + K -> S + Spent", "ka": 100}
    slow, fast = (
        chosen(build([200] * 3, species, [spending, {"equation": "Spent -> K", "k": k}], "auto"))
        for k in (1e-3, 10)
    )
    assert fast.dt == slow.dt > 10


def test_check_gives_the_true_rates_at_a_wall_and_warns_if_they_were_stated():
    def at_wall(**rates):
        species = {"R": ball(3, D=0, region={"z": 0}), "C": ball(D=0), "L": ball(9, D=1)}
        reactions = [{"equation": "R + L <-> C", **rates}]
        return build([300] * 3, species, reactions, boundary=["periodic"] * 2 + ["reflecting"])

    assert "wall" not in explain(at_wall(kon=4, koff=1))
    text = explain(at_wall(ka=4 * math.pi, kd=1))
    assert re.search(r"C -> R \+ L +0\.25\n", text) and "warning" not in text
    past_the_limit = at_wall(kon=3 * math.pi, koff=1)
    assert re.search(r"warning: .* R \+ L .* 0\.66 times", explain(past_the_limit))
    assert "cannot be kept" in Simulation(past_the_limit).warnings()[0]


def test_check_refuses_what_a_run_would():
    with pytest.raises(ModelError, match="too long"):
        explain(binding(20, dt=5000))
    with pytest.raises(ModelError, match="overlaps"):
        explain(build([10, 10], {"A": ball(positions=[[5, 5], [5.5, 5]])}))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_explained(path):
    result = CliRunner().invoke(app, ["check", str(path)])
    assert result.exit_code == 0 and "memory: roughly" in result.output
    assert "warning" not in result.output


def test_a_narrow_strip_shortens_the_step_of_a_fast_pair_but_not_of_a_slow_one():
    def step(ka, sides):
        species = {"A": ball(20), "B": ball(20)}
        reactions = [{"equation": "A + B -> 0", "ka": ka}]
        return chosen(build([1e5, 12], species, reactions, "auto", ["periodic", sides])).dt

    assert step(60, "reflecting") < min(3, step(60, "periodic") / 2, step(0.01, "reflecting") / 2)
