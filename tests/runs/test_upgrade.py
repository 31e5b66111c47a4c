"""Resuming a run that another version of greenbd began."""

import json

import numpy as np
import pytest
import xarray as xr

from greenbd.client import Tables
from greenbd.simulator import IncompleteRunError, Model, RunError, Simulation, SimulationError, run
from greenbd.simulator.planning import review
from greenbd.simulator.planning.limits import Limit
from greenbd.simulator.rules.ladder import SharedLadder
from greenbd.simulator.rules.pairs import Pairs
from greenbd.simulator.runs.execution import cluster, local, recording
from greenbd.simulator.runs.result import checkpoints, layout
from greenbd.simulator.runs.setup import schedule


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.zarr"


@pytest.fixture
def run_as(output, caplog):
    """Resume as `version` with `changes` to greenbd, and stop after the time `until`."""

    def resume(version, model, until=np.inf, changes=(), **options):
        advance_to = Simulation.advance_to

        def one_output_at_a_time(sim, time, seconds=None):
            if time > until:
                raise SimulationError("stopped")
            return advance_to(sim, time)

        caplog.clear()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(layout, "version", lambda package: version)
            patch.setattr(Simulation, "advance_to", one_output_at_a_time)
            patch.setattr(recording, "SLICE_SECONDS", 1e-9)
            patch.setattr(recording, "SEGMENT_BYTES", 20_000)
            patch.setattr(recording, "CHECKPOINT_SECONDS", 0)
            for change in changes:
                patch.setattr(*change)
            try:
                return run(model, seed=1, threads=1, output=output, resume=True, **options)
            except IncompleteRunError as error:
                assert "stopped" in str(error)
                return error.result

    return resume


def versions(result):
    later = json.loads(result.attrs.get("resumed_with", "[]"))
    return [result.attrs["version"], *(entry["version"] for entry in later)]


def test_each_new_version_goes_on_says_so_and_is_recorded(model, stored, run_as, output, caplog):
    assert versions(run_as("1", model, until=25)) == ["1"]
    assert versions(run_as("2", model, until=45)) == ["1", "2"]
    assert "greenbd 1, and goes on with 2. The rest will differ from an unbroken run" in caplog.text
    assert versions(run_as("2", model, until=65)) == ["1", "2"]
    assert not caplog.text
    assert versions(run_as("3", model, until=85)) == ["1", "2", "3"]
    assert "greenbd 2, and goes on with 3" in caplog.text
    result = run_as("1", model)
    assert versions(result) == versions(xr.open_zarr(output)) == ["1", "2", "3", "1"]
    # These versions differ only in name.
    xr.testing.assert_equal(result["counts"], xr.open_zarr(stored)["counts"][:1])


def test_a_finished_result_is_left_as_it_is(model, run_as, caplog):
    finished = run_as("1", model)
    xr.testing.assert_identical(run_as("2", model), finished)
    assert not caplog.text


def test_an_upgrade_excuses_no_other_change(model, run_as, output):
    run_as("1", model, until=25)
    with pytest.raises(RunError, match=r"reactions\.0\.ka was"):
        run_as("2", model.with_settings({"reactions.0.ka": 21.0}))
    assert versions(xr.open_zarr(output)) == ["1"]


def test_the_tables_may_change_only_with_the_version(model, run_as, caplog):
    old_tables = [(Tables, "checksum", "old")]
    run_as("1", model, until=25, changes=old_tables)
    result = run_as("2", model, until=45)
    assert "2 and different tables" in caplog.text
    assert result.attrs["tables_checksum"] == "old"
    (entry,) = json.loads(result.attrs["resumed_with"])
    assert entry["tables_checksum"] == Simulation(model).tables.checksum
    with pytest.raises(RunError, match="different tables"):
        run_as("2", model, changes=old_tables)
    assert run_as("2", model)["reached"] == 100


def test_a_version_that_reads_the_model_otherwise_goes_on(model, run_as):
    multiples = schedule.multiples
    changes = [
        (Model, "fingerprint", lambda self: "old"),
        (schedule, "multiples", lambda *given: multiples(*given) * (1 + 1e-15)),
    ]
    begun = run_as("1", model, until=25, changes=changes)
    no_new_start = [(Simulation, "__init__", None)]
    run_as("2", model, until=45, changes=no_new_start)
    result = run_as("2", model, changes=no_new_start)
    assert result["reached"] == result["time"][-1] == begun["time"][-1] != 100
    assert result["counts"].dtype == np.int64


def test_a_new_diagnostic_is_added(model, run_as, output):
    diagnostics = Simulation.diagnostics
    run_as("1", model, until=25)
    changes = [(Simulation, "diagnostics", lambda sim: diagnostics(sim) | {"new": 7.0})]
    assert run_as("2", model, changes=changes)["new"] == 7
    assert versions(xr.open_zarr(output)) == ["1", "2"]


def test_the_result_opens_as_soon_as_the_version_is_recorded(model, run_as, output):
    record, seen = layout.record_software, []

    def opening(*arguments):
        record(*arguments)
        result = xr.open_zarr(output, consolidated=True)
        seen.append((versions(result), "counts" in result))

    run_as("1", model, until=25)
    run_as("2", model, until=45, changes=[(layout, "record_software", opening)])
    assert seen == [(["1", "2"], True)]


def test_a_checkpoint_keeps_its_step_and_a_cluster_gets_its_tables(model, run_as, output):
    automatic, prepared = model.with_settings({"run.dt": "auto"}), []
    old_step = [(review, "choose_step", lambda *_: Limit(0.04, ""))]
    run_as("1", automatic, until=25, changes=old_step, replicates=2)
    checkpoints.discard(output, 1)
    changes = [
        (SharedLadder, "read_sources", lambda ladder, tables, tau, need: prepared.append(tau)),
        (
            cluster,
            "work_on_cluster",
            lambda dispatcher, *_: local.work_locally(dispatcher, 1, True),
        ),
    ]
    result = run_as("2", automatic, changes=changes, scheduler="a stand-in")
    assert result["dt"].values.tolist() == [0.04, Simulation(automatic).dt]
    assert Pairs.of(automatic).tau(result["dt"].values.max()).max() <= max(prepared)
