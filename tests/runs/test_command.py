import copy
import pickle
import signal
from importlib.metadata import version
from pathlib import Path

import pytest
import xarray as xr

import greenbd as package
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
    assert "first run" not in err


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
        (["--dt", "1e6"], "step"),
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


def test_the_version_and_short_help(greenbd):
    assert greenbd("--version") == (0, f"greenbd {version('greenbd')}\n", "")
    for command in ([], ["run"], ["tables", "build"]):
        assert greenbd(*command, "-h") == greenbd(*command, "--help")


def test_check_takes_the_changes_that_run_takes(greenbd, model_file):
    options = ["--dt", "200 ns", "--set", "species.A.count=12345", "--set", "species.B.D=1,2"]
    status, out, _ = greenbd("check", model_file, *options)
    assert (status, out.count("dt = 0.2 us"), out.count("With species.B.D = ")) == (0, 2, 2)
    assert "12345" in out
    assert "with run.dt = 1000000" in greenbd("check", model_file, "--set", "run.dt=0.1,1000000")[2]


def test_examples_are_listed_printed_and_saved(greenbd, tmp_path):
    folder = Path(__file__).parents[2] / "examples"
    listing = greenbd("example")[1]
    assert all(f"{path.stem} " in listing for path in folder.glob("*.toml"))
    text = (folder / "binding.toml").read_text(encoding="utf-8")
    assert greenbd("example", "binding") == (0, text, "")
    assert greenbd("example", "binding", "-o", "mine.toml")[0] == 0
    assert greenbd("example", "membrane", "-o", "mine.toml")[0] == 2
    assert (tmp_path / "mine.toml").read_text(encoding="utf-8") == text
    assert ", binding, " in greenbd("example", "../pyproject")[2]


def test_the_top_level_import_loads_nothing_until_it_is_asked(python):
    script = "import sys, greenbd; print(greenbd.__version__, 'numpy' in sys.modules)"
    assert python("-c", script).communicate()[0] == f"{version('greenbd')} False\n"
    assert all(getattr(package, name).__name__ == name for name in package.__all__)
    assert not hasattr(package, "absent")


@pytest.mark.parametrize(
    "twin_of", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_copy_of_a_simulation_goes_on_alike_and_apart(model, twin_of):
    sim = Simulation(model, seed=3)
    assert repr(sim) == "<Simulation at 0 us: 100 particles, seed 3>"
    sim.advance_to(20)
    sim.set_rate(0, kd=1.0)
    twin = twin_of(sim)
    sim.advance_to(40)
    assert twin.time == 20
    twin.advance_to(40)
    xr.testing.assert_identical(twin.particles(), sim.particles())
    xr.testing.assert_identical(twin.events(), sim.events())
