import signal

import pytest
import xarray as xr

from greenbd.simulator import Simulation


def test_run_prints_progress_and_a_summary(greenbd, model_file, stored):
    status, out, err = greenbd("run", model_file, "-o", "a.zarr", "--seed", 1)
    assert status == 0
    counts = xr.open_zarr("a.zarr")["counts"][0]
    xr.testing.assert_equal(counts, xr.open_zarr(stored)["counts"][0])
    assert ["B", "40", str(counts.values[-1, 1])] in [line.split() for line in out.splitlines()]
    for words in ("seed 1", "1,000 steps", "encounters", "refused", "last-resort", "a.zarr"):
        assert words in out
    assert "of 100 us" in err


def test_without_an_output_each_run_gets_a_new_name(greenbd, model_file, tmp_path):
    handler = signal.getsignal(signal.SIGTERM)
    assert greenbd("run", model_file, "--seed", 1, "--quiet") == (0, "", "")
    assert "binding-2.zarr" in greenbd("run", model_file, "--seed", 2)[1]
    assert "seed 2" in greenbd("run", model_file, "--resume")[1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["binding-2.zarr", "binding.zarr"]
    assert xr.open_zarr("binding.zarr").attrs["seed"] == 1
    assert signal.getsignal(signal.SIGTERM) == handler


def test_one_value_changes_the_model_and_several_make_a_sweep(greenbd, model_file):
    options = ["--dt", "200 ns", "--set", "species.A.count=5", "--set", "species.B.count=1,2"]
    status, out, _ = greenbd("run", model_file, *options, "--threads", 1, "-o", "a.zarr")
    result = xr.open_zarr("a.zarr")
    assert status == 0
    assert "species.B.count = 2" in out
    assert result["counts"][:, 0, 0].values.tolist() == [[5, 1, 0], [5, 2, 0]]
    assert result["steps"].values.ravel().tolist() == [500, 500]


def test_warnings_are_printed_as_plain_lines(greenbd, model_file, monkeypatch):
    monkeypatch.setattr(Simulation, "warnings", lambda sim: ["[bold]too long"])
    assert greenbd("run", model_file, "-q") == (0, "", "warning: [bold]too long\n")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--dt", "5 nm"], "run.dt"),
        (["--dt", "0,1"], "decimal"),
        (["--dt", "1e4"], "step"),
        (["--set", "species.A.cuont=5"], "count"),
        (["--replicates", "0"], "replicates"),
        (["--seed", "-1"], "seed"),
        (["-o", "."], "current folder"),
        (["-o", ""], "current folder"),
        (["-o", "s3://bucket/out.zarr"], "URL"),
    ],
)
def test_a_mistake_exits_with_2_and_leaves_nothing(greenbd, model_file, options, named, tmp_path):
    status, _, err = greenbd("run", model_file, *options)
    assert status == 2
    assert named in err
    assert not list(tmp_path.iterdir())
