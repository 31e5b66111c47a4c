import json
import shutil
import tempfile
from importlib.metadata import version

import numpy as np
import pytest
import xarray as xr
from zarr.storage import LocalStore

from greenbd.client import open_tables
from greenbd.simulator import (
    AccuracyWarning,
    IncompleteRunError,
    Model,
    ModelError,
    OutputError,
    RunError,
    Simulation,
    SimulationError,
    run,
)
from greenbd.simulator.runs.execution import recording


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def copy(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "out.zarr")


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_a_result_that_describes_itself(stored, model):
    result = xr.open_zarr(stored)
    assert result["counts"].dims == ("replicate", "time", "species")
    assert result["counts"].dtype == np.int64
    assert result["species"].values.tolist() == ["A", "B", "C"]
    assert result["time"].values.tolist() == list(range(0, 101, 2))
    assert (result["time"].units, result["position"].units) == ("us", "nm")
    assert Model.from_dict(json.loads(result.attrs["model"])) == model
    assert result.attrs["seed"] == 1
    assert result.attrs["version"] == version("greenbd")
    assert result.attrs["tables_checksum"] == open_tables().checksum
    assert result.attrs["format_version"] == 1


def test_a_result_holds_what_the_simulation_shows_when_stepped_by_hand(stored, model):
    result = xr.open_zarr(stored).isel(replicate=2).load()
    sim = Simulation(model, seed=1, replicate=2)
    for time in np.union1d(result["time"], result["frame_time"]):
        sim.advance_to(time)
        if time in result["time"]:
            np.testing.assert_array_equal(result["counts"].sel(time=time), sim.counts())
        if time in result["frame_time"]:
            frame = result.sel(frame_time=time)
            frame, particles = frame.isel(slot=frame["particle_id"] >= 0), sim.particles()
            np.testing.assert_array_equal(frame["particle_id"], particles["id"])
            np.testing.assert_array_equal(frame["particle_species"], particles["species"])
            np.testing.assert_array_equal(frame["position"], particles["position"])
            unwrapped = frame["position"] + 60 * frame["image"]
            np.testing.assert_allclose(unwrapped, sim.particles(unwrap=True)["position"])
    assert result["image"].any()

    events = sim.events()
    logged = int(result["events_logged"])
    assert logged == events.sizes["event"] > 10
    for name in ("time", "reaction", "reverse", "position", "reactants", "products"):
        np.testing.assert_array_equal(result[f"event_{name}"][:logged], events[name])
    assert result["event_time"][logged:].isnull().all()
    assert {name: float(result[name]) for name in sim.diagnostics()} == sim.diagnostics()


def test_memory_gives_the_same_as_disk_however_the_run_is_cut(stored, model, monkeypatch):
    monkeypatch.setattr(recording, "SEGMENT_BYTES", 30_000)
    result = run(model, seed=1, replicates=3, threads=1)
    xr.testing.assert_identical(result, xr.open_zarr(stored))
    assert not result["counts"][0].equals(result["counts"][1].assign_coords(replicate=0))


def test_a_fresh_seed_is_recorded_and_repeats_the_run(model):
    first, second = run(model), run(model)
    assert first.attrs["seed"] != second.attrs["seed"]
    xr.testing.assert_identical(first, run(model, seed=first.attrs["seed"]))
    assert run(model.with_settings({"run.seed": 2**64 - 1})).attrs["seed"] == 2**64 - 1


def test_an_empty_box_runs_and_its_times_stay_numbers():
    empty = {
        "units": {"time": "seconds"},
        "box": {"size": [10, 10]},
        "species": {"A": {"radius": 0.1, "D": 1}},
        "run": {"duration": 1, "dt": 0.1},
        "output": {"every": 0.3, "positions_every": 5, "events": True},
    }
    result = run(Model.from_dict(empty))
    assert result["time"].values.tolist() == [0, 0.3, 0.6, 0.9, 1]
    assert result["frame_time"].values.tolist() == [0, 1]
    assert not result["counts"].any()
    assert result.sizes["slot"] == result.sizes["event"] == 0


def test_a_simulation_s_warnings_are_raised_once_and_stored(model, monkeypatch):
    monkeypatch.setattr(Simulation, "warnings", lambda sim: ["the step is too long"])
    with pytest.warns(AccuracyWarning, match="2 of 2 replicates: the step is too long") as caught:
        result = run(model, replicates=2, threads=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert result["warnings"].values.tolist() == ["the step is too long"] * 2


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_failed_simulation_keeps_its_results(model, stored, on_disk, monkeypatch, tmp_path):
    advance_to = Simulation.advance_to

    def fail_after_41(sim, time, seconds=None):
        if time > 41:
            raise SimulationError("too many particles")
        return advance_to(sim, time, seconds)

    monkeypatch.setattr(Simulation, "advance_to", fail_after_41)
    output = tmp_path / "out.zarr" if on_disk else None
    with pytest.raises(IncompleteRunError, match="too many particles") as caught:
        run(model, seed=1, output=output)
    counts = (xr.open_zarr(output) if on_disk else caught.value.result)["counts"][0]
    expected = xr.open_zarr(stored)["counts"][0]
    xr.testing.assert_equal(counts, expected.where(expected["time"] <= 40))


@pytest.mark.parametrize(
    "arguments",
    [
        {"seed": -1},
        {"seed": 1.5},
        {"threads": 0},
        {"replicates": 0},
        {"replicates": True},
        {"resume": True},
        {"resume": True, "overwrite": True, "output": "out.zarr"},
    ],
)
def test_bad_arguments_are_refused(model, arguments):
    with pytest.raises(RunError):
        run(model, **arguments)


def test_a_result_is_replaced_only_when_asked_and_only_by_a_run_that_starts(model, copy):
    before = contents(copy)
    with pytest.raises(OutputError, match="exists already"):
        run(model, output=copy)
    with pytest.raises(ModelError):
        run(model.with_settings({"run.dt": 1e6}), output=copy, overwrite=True)
    assert contents(copy) == before
    run(model, seed=5, output=copy, overwrite=True)
    assert xr.open_zarr(copy).attrs["seed"] == 5
    assert list(copy.parent.iterdir()) == [copy]


@pytest.mark.parametrize("kind", ["file", "folder", "zarr", "result with notes"])
def test_overwrite_deletes_nothing_but_a_result(model, stored, kind, tmp_path):
    path = tmp_path / "out.zarr"
    if kind == "file":
        path.write_text("thesis")
    elif kind == "zarr":
        xr.Dataset({"counts": ("x", [1, 2])}).to_zarr(path, consolidated=False)
    else:
        path.mkdir() if kind == "folder" else shutil.copytree(stored, path)
        (path / "notes.txt").write_text("thesis")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match=r"not a result|notes\.txt"):
        run(model, output=path, overwrite=True)
    assert contents(tmp_path) == before


def test_an_empty_folder_or_a_new_path_can_be_the_output(model, tmp_path):
    for output in (tempfile.mkdtemp(dir=tmp_path), tmp_path / "new" / "é #1%.zarr"):
        result = run(model, output=output)
        # Given as text, the path would be cut at its # by the newer versions of zarr.
        xr.testing.assert_identical(result, xr.open_zarr(LocalStore(output, read_only=True)))


def test_an_output_that_cannot_be_made_is_refused(model, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OutputError, match="Cannot write"):
        run(model, output=tmp_path / "file" / "out.zarr")
