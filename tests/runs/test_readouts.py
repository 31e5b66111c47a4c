"""Runs with actions and readouts: what they store, draw and export."""

import csv
import io
import math
import shutil
import tomllib

import numpy as np
import pytest
import xarray as xr
import zarr
from factories import assert_mean, ball, build

from greenbd.simulator import Model, RunError, Simulation, run
from greenbd.simulator.planning.explanation import explain
from greenbd.simulator.planning.mass_action import left_out, mass_action
from greenbd.simulator.runs.control import collector
from greenbd.simulator.runs.execution import recording
from greenbd.simulator.runs.result import checkpoints
from greenbd.simulator.runs.result.reading import reading
from greenbd.simulator.views import correlations, figures
from greenbd.simulator.views.choice import Choice
from greenbd.simulator.views.panels import Look
from greenbd.simulator.views.selection import Trajectory, choose_points

MODEL = """
[box]
size = [40, 20, 20]
boundary = { x = "reflecting" }

[species]
A = { radius = 0.1, D = 1, count = 400 }
B = { radius = 0.1, D = 1 }
"=Gene" = { radius = 0.1, D = 0, count = 1 }

[[reactions]]
equation = "B -> A"
k = 0.1

[[actions]]
time = 0.9
every = 1.2
convert = { species = "A", to = "B", region = "spot" }

[[actions]]
time = 1
until = 2.2
hold = { species = "A", count = 150, region = "-pole" }

[[actions]]
time = 2.05
set = { "reactions.0.k" = 0.5 }

[run]
duration = 3
dt = 0.1

[output]
every = 0.3
positions_every = 0.6
events = true

[output.regions]
"-pole" = { x = [0, 10] }
spot = { center = [20, 0, 10], radius = 8 }

[output.profiles]
long = { along = "x", bins = 8 }
out = { along = "radius", center = [20, 0, 10], range = [0, 8], bins = 4 }
"""
MICROMOLAR = 6.02214076e-7  # per nm^3


@pytest.fixture(scope="module")
def experiment():
    return Model.from_dict(tomllib.loads(MODEL))


@pytest.fixture(scope="module")
def finished(experiment, tmp_path_factory):
    path = tmp_path_factory.mktemp("experiment") / "out.zarr"
    run(experiment, seed=1, replicates=2, threads=1, output=path)
    return path


@pytest.fixture(scope="module")
def result(finished):
    return xr.open_zarr(finished, chunks=None).load()


@pytest.fixture
def export(greenbd, finished):
    def table(*options):
        status, out, err = greenbd("export", finished, *options)
        assert status == 0, err
        heading, *rows = csv.reader(io.StringIO(out))
        return heading, np.array(rows)

    return table


def test_readouts_count_the_particles_of_the_frames(result):
    assert result["region_counts"].dims == ("replicate", "time", "region", "species")
    assert result["profile_long"].dims == ("replicate", "time", "long", "species")
    assert result["profile_long"].dtype == result["region_counts"].dtype == np.int64
    assert result["long"].values.tolist() == [2.5 + 5 * k for k in range(8)]
    assert result["long"].attrs["units"] == "nm" and result.attrs["format_version"] == 2
    xr.testing.assert_equal(result["profile_long"].sum("long"), result["counts"])
    spot = result["region_counts"].sel(region="spot", drop=True)
    xr.testing.assert_equal(result["profile_out"].sum("out"), spot)
    for time in result["frame_time"].values:
        now = result.isel(replicate=1).sel(time=time, frame_time=time)
        x, y, z = now["position"].values[now["particle_species"] == 0].T
        distances = np.sqrt((x - 20) ** 2 + np.minimum(y, 20 - y) ** 2 + (z - 10) ** 2)
        assert np.array_equal(now["profile_long"][:, 0], np.histogram(x, 8, (0, 40))[0])
        assert np.array_equal(now["profile_out"][:, 0], np.histogram(distances, 4, (0, 8))[0])
        assert now["region_counts"].sel(region="-pole", species="A") == (x <= 10).sum()


def test_an_action_comes_before_the_output_of_its_time(result, experiment):
    counts = result["region_counts"].sel(species="A")
    assert (counts.sel(region="spot", time=[0.9, 2.1]) == 0).all()
    assert (counts.sel(region="spot", time=[0.6, 1.8]) > 0).all()
    assert (counts.sel(region="-pole", time=slice(1, 2.2)) == 150).all()
    sim = Simulation(experiment, seed=1, replicate=1)
    for time in result["time"].values:
        sim.advance_to(time)
    assert np.array_equal(sim.readouts()["profile_out"], result["profile_out"][1, -1])


def test_a_run_that_is_killed_between_actions_resumes_bit_for_bit(
    experiment, result, tmp_path, monkeypatch
):
    copies, save = [], checkpoints.save

    def saving(path, member, checkpoint):
        save(path, member, checkpoint)
        if (member, checkpoint.cursor.row) == (1, 4 + 3 * len(copies)):
            copies.append(shutil.copytree(path, tmp_path / f"{len(copies)}.zarr"))

    with monkeypatch.context() as patch:
        patch.setattr(recording, "SEGMENT_BYTES", 0)
        patch.setattr(recording, "CHECKPOINT_SECONDS", 0)
        patch.setattr(collector, "COMMIT_SECONDS", -1)
        patch.setattr(checkpoints, "save", saving)
        run(experiment, seed=1, replicates=2, threads=1, output=tmp_path / "out.zarr")
    assert len(copies) >= 2
    assert xr.open_zarr(copies[0], chunks=None)["profile_long"][1, -1].isnull().all()
    for copy in copies[:2]:
        run(experiment, threads=1, output=copy, resume=True)
        xr.testing.assert_identical(xr.open_zarr(copy, chunks=None).load(), result)


def test_a_lost_readout_is_noticed_and_made_again(greenbd, experiment, finished, result, tmp_path):
    path = shutil.copytree(finished, tmp_path / "out.zarr")
    (path / "profile_long/c/1/0/0/0").unlink()
    assert greenbd("export", path, "--profile", "long")[0] == 2
    again = run(experiment, threads=1, output=path, resume=True)
    assert np.array_equal(again["profile_long"], result["profile_long"])


def test_actions_are_swept_and_bins_are_not(experiment, caplog):
    sweep = {"actions.0.time": [0.3, 9], "actions.2.set.reactions.0.k": [0]}
    short = experiment.with_settings({"run.duration": 0.6})
    dark = run(short, seed=1, sweep=sweep, threads=1)["counts"].sel(species="B", time=0.3)
    assert (dark.values.ravel() > 0).tolist() == [True, False]
    assert "actions.0 comes after the end" in caplog.text
    with pytest.raises(RunError, match="bins"):
        run(short, sweep={"output.profiles.long.bins": [4, 8]})


def test_check_describes_the_experiment(experiment):
    text = explain(experiment)
    for words in (
        "0: every 1.2 us from 0.9 us (2 times), convert all A in spot to B",
        "1: from 1 us until 2.2 us, hold 150 A in -pole",
        "2: at 2.05 us, set reactions.0.k = 0.5",
        f"{4 / 3 * math.pi * 8**3:.4g} nm^3",
        "profile long: 8 bins of x, from 0 to 40 nm",
    ):
        assert words in text


def test_mass_action_follows_the_actions():
    actions = [
        {"time": 0.1, "every": 0.2, "until": 0.3, "add": {"species": "A", "count": 100}},
        {"time": 1, "set": {"reactions.0.k": 0}},
        {
            "time": 2,
            "convert": {"species": "A", "to": "B", "fraction": 0.5, "region": {"x": [0, 5]}},
        },
        {"time": 3, "set": {"reactions.0.k": 2}},
        {"time": 3, "until": 4, "hold": {"species": "A", "count": 10}},
    ]
    reactions = [{"equation": "A -> B", "k": 1}]
    model = build(
        [10, 10], {"A": ball(), "B": ball()}, reactions, actions=actions, exclusion="reactive"
    )
    A, B = mass_action(model, [0, 0.3, 1.5, 2, 3.5, 5]).T
    left = 100 * (math.exp(-0.9) + math.exp(-0.7))
    expected = [0, 100 + 100 * math.exp(-0.2), left, 0.75 * left, 10, 10 * math.exp(-2)]
    assert pytest.approx(expected, rel=1e-6) == A
    assert B[4] - B[3] == pytest.approx(10, rel=1e-6)
    frequent = model.with_settings({"actions.0.every": 1e-5})
    assert "most frequent actions" in left_out(frequent)


def drawn(finished, look=None, concentration=False, start=None, **views):
    with reading(finished) as result:
        choice = Choice(choose_points(result), range(2), [0, 1, 2], start, None, concentration)
        if views:
            return figures.plot_views(choice, look or Look(), figures.Views(**views)).axes
        return figures.plot_overview(choice, look or Look())[0].axes


def test_a_rare_species_has_its_own_panel_unless_the_scale_is_log(finished):
    common, rare = drawn(finished, counts=True)
    assert rare.get_ylabel() == "=Gene: count" and rare.get_ylim()[1] < 2 < common.get_ylim()[1]
    (shared,) = drawn(finished, Look(log=True), counts=True)
    assert shared.get_yscale() == "log"


def test_plots_show_the_stored_readouts(finished, result):
    titles = {axes.get_title() for axes in drawn(finished)}
    assert titles >= {"in spot", "long, at 3 us", "out, at 3 us", "long: A"}
    mean, together = result.mean("replicate", keep_attrs=False), Look(together=True)
    pole, _ = drawn(finished, together, concentration=True, regions=True)
    expected = mean["region_counts"][:, 0, 0] / (10 * 20 * 20) / MICROMOLAR
    np.testing.assert_allclose(pole.lines[0].get_ydata(), expected)
    (radial,) = drawn(finished, together, start=2.4, profiles=["out"])
    shells = 4 / 3 * math.pi * np.diff(np.arange(0, 9, 2) ** 3)
    expected = mean["profile_out"][-3:, :, 1].mean("time") / shells / MICROMOLAR
    np.testing.assert_allclose(radial.lines[1].get_ydata(), expected, rtol=1e-6)
    image = drawn(finished, kymographs=["long"])[0].collections[0].get_array()
    np.testing.assert_allclose(image, mean["profile_long"][..., 0].T)


def test_the_command_draws_every_view(greenbd, finished):
    options = "--msd --pair-correlation --kymograph out --log --mass-action --species A --from 0.5"
    assert greenbd("plot", finished, *options.split())[:2] == (0, "Wrote out.png.\n")


def test_a_sweep_that_is_under_way_is_drawn_and_exported(greenbd, experiment, tmp_path):
    short = experiment.with_settings({"run.duration": 1.2})
    sweep = {"output.regions.spot.radius": [4, 8]}
    run(short, seed=1, sweep=sweep, replicates=2, threads=1, output=tmp_path / "live.zarr")
    zarr.open_group(tmp_path / "live.zarr")["reached"][...] = [[1.2, 0.6], [np.nan, np.nan]]
    status, out, _ = greenbd("plot", "live.zarr", "--concentration", "--species", "A")
    assert status == 0 and "--profile long" in out
    status, out, err = greenbd("export", "live.zarr", "--profile", "out")
    assert (status, len(out.splitlines())) == (0, 1 + 4 * (5 + 3)) and "unfinished" in err


def test_readouts_are_exported(export, result):
    heading, rows = export("--regions", "--replicate", 1)
    assert heading == ["replicate", "time (us)", "region", "A", "B", "'=Gene"]
    assert rows[:2, 2].tolist() == ["'-pole", "spot"]
    assert np.array_equal(rows[:, 3:].astype(int).reshape(-1, 2, 3), result["region_counts"][1])
    heading, rows = export("--profile", "long", "--concentration", "--species", "B", "--to", 0.9)
    assert heading == ["replicate", "time (us)", "x (nm)", "B (uM)"]
    expected = result["profile_long"][:, :4, :, 1] / (5 * 20 * 20) / MICROMOLAR
    np.testing.assert_allclose(rows[:, 3].astype(float).reshape(2, 4, 8), expected)


def test_positions_and_events_are_exported(export, result):
    heading, rows = export("--positions", "--replicate", 1, "--from", 3)
    last = result.isel(replicate=1, frame_time=-1, slot=slice(len(rows)))
    assert heading[1:5] == ["time (us)", "id", "species", "x (nm)"]
    assert len(rows) == result["counts"][1, -1].sum() and set(rows[:, 3]) == {"A", "B", "'=Gene"}
    assert np.array_equal(rows[:, 4:].astype(float), np.c_[last["position"], last["image"]])
    heading, rows = export("--events", "--replicate", 0)
    log = result.isel(replicate=0, event=slice(int(result["events_logged"][0])))
    assert len(rows) > 0 and set(rows[:, heading.index("equation")]) == {"B -> A"}
    assert np.array_equal(rows[:, 1].astype(float), log["event_time"])
    assert np.array_equal(rows[:, -1].astype(int), log["event_products"][:, 0])
    assert len(export("--events", "--species", "=Gene")[1]) == 0


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("plot --profile short", "long, out"),
        ("plot --from 2 --to 1", "earlier"),
        ("plot --from 4", "from 0 to 3"),
        ("plot --msd --from 3", "two frames"),
        ("plot --pair-correlation --range 11", "at most 10"),
        ("plot --snapshot 0 --log", "one of"),
        ("export --regions --events", "one table"),
        ("export --msd --concentration", "goes with"),
        ("export -o x.gsd --regions", "one table"),
    ],
)
def test_a_mistake_is_named(greenbd, finished, command, named, tmp_path):
    name, *options = command.split()
    status, out, err = greenbd(name, finished, *options)
    assert (status, out) == (2, "") and named in err
    assert not list(tmp_path.iterdir())


def frames_of(size, species, reactions=(), **keys):
    model = build(size, species, reactions, output={"positions_every": 1}, duration=8.5, **keys)
    (point,) = choose_points(run(model, seed=1, threads=1))
    return Choice([point], [0], list(range(len(species)))), point, Trajectory([point], 0)


def test_displacements_follow_particles_across_the_box_as_others_come_and_go():
    species = {"A": ball(4000, D=2, radius=0), "B": ball(radius=0, D=0.1)}
    choice, point, trajectory = frames_of([3, 3, 3], species, [{"equation": "A -> B", "k": 0.1}])
    frames = correlations.lag_frames(choice, point)
    lags, squares = correlations.mean_squared_displacements(trajectory, frames, [0, 1])
    assert lags.tolist() == list(range(1, 9))
    # The square of a 3D displacement has a relative deviation of 0.82, and 1800 A are left.
    assert squares[:, 0] == pytest.approx(12 * lags, rel=4 * 0.82 / math.sqrt(1800))
    assert squares[0, 1] == pytest.approx(0.6, rel=4 * 0.82 / math.sqrt(5000))


@pytest.mark.parametrize(
    ("size", "faces"),
    [([2, 3], "reflecting"), ([2, 3, 4], "reflecting"), ([4, 2, 4], {"y": "reflecting"})],
)
def test_points_that_ignore_each_other_are_uncorrelated_between_walls(size, faces):
    species = {name: ball(300, D=50, radius=0) for name in "AB"}
    *_, trajectory = frames_of(size, species, boundary=faces)
    pairs, edges = [(0, 0), (0, 1)], np.linspace(0, 2, 4)
    found = np.array(
        [
            correlations.pair_correlations(trajectory, range(k, k + 1), pairs, edges)
            for k in range(9)
        ]
    )
    assert np.abs(found.mean(axis=0) - 1).max() < 0.04
    assert_mean(found[:, -1, 1], 1, sigmas=5)


def test_exported_correlations_show_exclusion_and_diffusion(export):
    heading, rows = export("--pair-correlation", "--species", "A", "--range", 2.5)
    assert heading == ["replicate", "distance (nm)", "A + A"]
    distance, g = rows[:, 1:].astype(float).T
    assert not g[distance < 0.2].any() and g[distance > 1.5].mean() == pytest.approx(1, abs=0.15)
    heading, rows = export("--msd", "--species", "A,=Gene", "--to", 0.6)
    assert heading[1:] == ["lag (us)", "A (nm^2)", "'=Gene (nm^2)"]
    assert rows[:, 1:].astype(float).mean(axis=0) == pytest.approx([0.6, 3.6, 0], rel=0.12)
