"""The automatic step, and `greenbd check`."""

import math
import re
from pathlib import Path

import pytest
from factories import ball, binding, build
from typer.testing import CliRunner

from greenbd.cli.app import app
from greenbd.client import open_tables
from greenbd.simulator import ModelError
from greenbd.simulator.planning.accuracy import ENCOUNTERS
from greenbd.simulator.planning.choice import choose_step
from greenbd.simulator.planning.estimate import Estimate
from greenbd.simulator.planning.explanation import explain
from greenbd.simulator.rules.pairs import Pairs

EXAMPLES = Path(__file__).parents[2] / "examples"


def chosen(model):
    return choose_step(Estimate(Pairs.of(model), open_tables()))


def test_the_step_keeps_encounters_rare_and_divides_the_output_interval():
    model = build([50] * 3, {"A": ball(10_000)}, dt="auto", output={"every": 0.7})
    dt = chosen(model).dt
    encounters = 10_000 / 50**3 * 4 * math.pi * (dt + 2 * math.sqrt(dt / math.pi))
    encounters *= 2 * math.sqrt(dt) * 1.11  # the contact value at 4.2%
    assert 0.8 * ENCOUNTERS[3] < encounters <= 1.01 * ENCOUNTERS[3]
    assert 0.7 / dt == pytest.approx(round(0.7 / dt), abs=1e-9)


def test_species_that_do_not_exist_yet_are_foreseen():
    present = build([50] * 3, {"A": ball(10_000)}, dt="auto")
    births = [{"equation": "0 -> A", "k": 10_000 / 50**3}, {"equation": "A -> 0", "k": 1}]
    coming = build([50] * 3, {"A": ball()}, births, dt="auto")
    assert chosen(coming).dt == pytest.approx(chosen(present).dt, rel=0.1)


def test_fast_unbinding_shortens_the_step():
    slow, fast = (chosen(binding(200, fraction=1e-4, kd=kd, dt="auto")) for kd in (0.01, 10))
    assert fast.dt < slow.dt / 100 and "escape" in fast.cause


def test_free_diffusion_takes_one_step_to_each_output():
    assert chosen(build([5, 5], {"A": ball(9, radius=0)}, dt="auto", output={"every": 25})).dt == 25


def test_check_gives_tau_h_and_both_rates():
    text = explain(binding(1000, ka=4 * math.pi, kd=0.06, dt=0.1))
    assert re.search(r"A \+ B +1 +0\.1 +1\n", text)
    assert re.search(r"A \+ B -> C +12\.57 +6\.283 +nm\^3/us", text)
    assert re.search(r"C -> A \+ B +0\.06 +0\.03 +/us", text)
    assert "1,000 steps" in text and "warning" not in text
    assert "warning" in explain(binding(1000, fraction=0.2, dt=0.5))


def test_check_warns_of_runaway_growth():
    model = build([9, 9], {"A": ball(1, radius=0)}, [{"equation": "A -> 2 A", "k": 1}])
    assert "outgrow the memory" in explain(model)


def test_a_recovering_enzyme_sets_the_step():
    species = {name: ball(count) for name, count in {"S": 50, "K": 5, "Spent": 0}.items()}
    reactions = [
        {"equation": "S + K -> S + Spent", "ka": 100},
        {"equation": "Spent -> K", "k": 10},
    ]
    dt, cause = chosen(build([200] * 3, species, reactions, dt="auto"))
    assert 0.02 < dt < 0.06 and "Spent -> K" in cause


def test_check_refuses_what_a_run_would():
    with pytest.raises(ModelError, match="too long"):
        explain(binding(20, dt=50))
    with pytest.raises(ModelError, match="overlaps"):
        explain(build([10, 10], {"A": ball(positions=[[5, 5], [5.5, 5]])}))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_explained(path):
    result = CliRunner().invoke(app, ["check", str(path)])
    assert result.exit_code == 0 and "memory: roughly" in result.output
    assert "warning" not in result.output
