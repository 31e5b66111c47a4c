from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from greenbd.simulator import ModelError, RunError, run
from greenbd.simulator.runs.setup.schedule import Schedule, multiples


@given(st.integers(1, 999), st.integers(-9, 6), st.integers(1, 300))
def test_decimal_intervals_give_the_times_that_a_user_would_type(digits, exponent, count):
    every = Decimal(digits).scaleb(exponent)
    times = multiples(float(every), float(count * every))
    assert times.tolist() == [float(k * every) for k in range(count + 1)]


@given(st.floats(1e-9, 1e9), st.floats(1e-3, 1e3))
def test_times_run_from_zero_to_the_duration_in_steps_no_longer_than_asked(duration, share):
    times = multiples(share * duration, duration)
    assert (times[0], times[-1]) == (0, duration)
    assert np.all(np.diff(times) > 0)
    assert np.diff(times).max() <= share * duration * (1 + 1e-9)
    np.testing.assert_allclose(np.diff(times)[:-1], share * duration, rtol=1e-9)


@pytest.mark.parametrize("parts", [3, 7, 49, 100])
def test_rounding_adds_no_output_beside_the_last(parts):
    assert len(multiples(1 / parts, 1.0)) == parts + 1


def test_frames_share_the_times_that_they_miss_only_by_rounding(model):
    changes = {"run.duration": 20, "output.every": 1 / 21, "output.positions_every": 1 / 7}
    schedule = Schedule.of(model.with_settings(changes))
    np.testing.assert_array_equal(schedule.frame_times, schedule.times[::3])


@pytest.mark.parametrize(
    ("settings", "replicates", "named"),
    [
        ({"output.every": 1e-4}, 100_000, "output.every"),
        ({"output.positions_every": 1e-4}, 100_000, "output.positions_every"),
        ({}, 10**9, "100,000"),
    ],
)
@pytest.mark.parametrize("on_disk", [False, True])
def test_a_run_too_large_to_hold_is_refused(model, settings, replicates, named, on_disk, tmp_path):
    output = tmp_path / "out.zarr" if on_disk else None
    with pytest.raises(RunError, match=named):
        run(model.with_settings(settings), replicates=replicates, output=output)
    assert not list(tmp_path.iterdir())


def test_too_many_outputs_are_refused_with_the_model(model):
    with pytest.raises(ModelError, match=r"output\.every"):
        model.with_settings({"output.every": 2e-6})


@pytest.mark.parametrize(("unit", "seconds"), [("min", 60), ("h", 3600), ("day", 86400)])
@pytest.mark.parametrize("every", [1, 7, 10, 30])
def test_seconds_add_up_to_whole_minutes(model, unit, seconds, every):
    changes = {"units.time": unit, "run.duration": "2 h", "output.every": f"{every} s"}
    times = Schedule.of(model.with_settings(changes)).times
    assert times.tolist() == [k / seconds for k in (*range(0, 7200, every), 7200)]
