import json
import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from greenbd.simulator import (
    IncompleteRunError,
    ModelError,
    RunError,
    Simulation,
    SimulationError,
    run,
)
from greenbd.simulator.runs.setup.sweep import parse_settings


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=1,2.5,.5,1e-3,inf", [1, 2.5, 0.5, 1e-3, math.inf]),
        ("k = 1 us, 2 us", ["1 us", "2 us"]),
        ("k=auto,0.1", ["auto", 0.1]),
        ("k=[1, 2],[3, 4]", [[1, 2], [3, 4]]),
        ("k=true,false", [True, False]),
        ("k='a,b',c=d", ["a,b", "c=d"]),
    ],
)
def test_values_are_read_as_people_write_them(text, values):
    assert parse_settings([text, "one=5 uM"]) == ({"one": "5 uM"}, {"k": values})


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers(), min_size=2))
def test_numbers_survive_the_command_line(values):
    assert parse_settings(["k=" + json.dumps(values)[1:-1]])[1] == {"k": values}


@pytest.mark.parametrize("texts", [["k"], ["k="], ["=1"], ["k=1,,2"], ["k=1", "k=2"], ["k=1,5 uM"]])
def test_unclear_settings_are_refused(texts):
    with pytest.raises(RunError):
        parse_settings(texts)


def test_each_point_of_a_sweep_is_the_run_with_those_settings(model):
    sweep = {"species.B.count": np.array([10, 30]), "reactions.0.kd": ["0.02 /us", "0.1 /us"]}
    result = run(model, seed=3, sweep=sweep, replicates=2, threads=1)
    assert result["counts"].dims == (*sweep, "replicate", "time", "species")
    point = {"species.B.count": 10, "reactions.0.kd": "0.1 /us"}
    alone = run(model.with_settings(point), seed=3, replicates=2, threads=1)
    xr.testing.assert_equal(result["counts"].sel(point, drop=True), alone["counts"])
    start = result["counts"].sel(time=0, species="B", replicate=1)
    assert start.values.tolist() == [[10, 10], [30, 30]]


@pytest.mark.parametrize(
    ("sweep", "named"),
    [
        ({"run.duration": [1, 2]}, "run.duration"),
        ({"run.seed": [1, 2]}, "replicates"),
        ({"run.dt": []}, "one or more"),
        ({"run.dt": [0.1, 0.1]}, "different"),
        ({"run.dt": "0.1"}, "list"),
        ({"reactions.0.ka": [1, -1]}, "ka = -1"),
        ({"run.dt": [0.1, 1e6]}, "dt = 1000000"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(model, sweep, named, tmp_path):
    with pytest.raises((RunError, ModelError), match=named):
        run(model, sweep=sweep, output=tmp_path / "out.zarr")
    assert not list(tmp_path.iterdir())


def test_a_failed_point_does_not_cost_the_others(model, monkeypatch):
    advance_to = Simulation.advance_to

    def failing(sim, time, seconds=None):
        if sim.model.species[1].count == 10 and time > 5:
            raise SimulationError("too many particles")
        return advance_to(sim, time, seconds)

    monkeypatch.setattr(Simulation, "advance_to", failing)
    with pytest.raises(IncompleteRunError, match=r"species\.B\.count = 10: too many") as caught:
        run(model, sweep={"species.B.count": [10, 30]}, threads=1)
    assert caught.value.result["reached"].values.ravel().tolist() == [5, 100]
