import csv
import io
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr
from PIL import Image

from greenbd.simulator import Model, run
from greenbd.simulator.planning.mass_action import mass_action
from greenbd.simulator.runs.result.reading import reading
from greenbd.simulator.views import particles_plot
from greenbd.simulator.views.choice import Choice
from greenbd.simulator.views.figures import plot_overview
from greenbd.simulator.views.panels import Look
from greenbd.simulator.views.selection import Trajectory, choose_points

NAMES = ["=cmd|'x'", r"_$\bad{$", "α/β"]


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    """A 2D sweep whose species have awkward names, and in which one point dies out."""
    counts = zip(NAMES, (6, 0, 0), strict=True)
    model = {
        "box": {"size": [40, 20]},
        "species": {name: {"radius": 0.5, "D": 0.5, "count": count} for name, count in counts},
        "reactions": [{"equation": f"{name} -> 0", "k": 2} for name in NAMES[:2]],
        "run": {"duration": 10, "dt": 0.1},
        "output": {"every": 1, "positions_every": 2},
    }
    path = tmp_path_factory.mktemp("flat") / "flat.zarr"
    sweep = {"species.α/β.count": [0, 7]}
    run(Model.from_dict(model), seed=1, sweep=sweep, threads=1, output=path)
    return path


@pytest.fixture
def unfinished(stored, tmp_path):
    """Replicate 1 has reached time 10, and replicate 2 has not started."""
    path = shutil.copytree(stored, tmp_path / "live.zarr")
    group = zarr.open_group(path)
    group["reached"][1:] = [10, np.nan]
    group["counts"][1, 6:] = group["counts"][2] = -1
    return path


def test_the_plot_shows_the_mean_the_spread_and_mass_action(stored, model):
    with reading(stored) as result:
        axes = plot_overview(Choice(choose_points(result), range(3), [2]), Look(mass_action=True))[
            0
        ].axes[0]
        counts = result["counts"].values[..., 2]
    mean, curve = axes.lines
    np.testing.assert_allclose(mean.get_ydata(), counts.mean(axis=0))
    band = axes.collections[0].get_paths()[0].vertices
    assert np.ptp(band[band[:, 0] == 100, 1]) == pytest.approx(2 * counts[:, -1].std(ddof=1))
    np.testing.assert_allclose(curve.get_ydata(), mass_action(model, curve.get_xdata())[:, 2])
    assert axes.get_xlabel() == "time (us)"


def test_an_unfinished_run_is_drawn_and_exported_as_far_as_it_has_got(greenbd, unfinished, stored):
    with reading(unfinished) as result:
        axes = plot_overview(Choice(choose_points(result), range(3), [0]), Look())[0].axes[0]
        assert Trajectory(choose_points(result), 1).times.tolist() == [0, 5, 10]
    counts = xr.open_zarr(stored)["counts"].values[..., 0]
    expected = [*counts[:2, :6].mean(axis=0), *counts[0, 6:]]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), expected)
    assert "2 of 3 unfinished" in axes.get_title()
    status, out, err = greenbd("export", unfinished)
    assert (status, len(out.splitlines())) == (0, 1 + 51 + 6)
    assert "unfinished" in err


def test_plots_get_free_names_and_replace_nothing_unasked(greenbd, stored, tmp_path):
    assert greenbd("plot", stored)[:2] == (0, "Wrote out.png.\n")
    assert greenbd("plot", stored, "--snapshot", "0.05 ms")[:2] == (0, "Wrote out-2.png.\n")
    before = (tmp_path / "out.png").read_bytes()
    assert greenbd("plot", stored, "-o", "out.png", "--species", "C")[0] == 2
    assert (tmp_path / "out.png").read_bytes() == before
    assert greenbd("plot", stored, "-o", "out.png", "--species", "C", "--overwrite")[0] == 0
    assert (tmp_path / "out.png").read_bytes() != before


def test_names_stay_text_in_a_plot_and_a_spreadsheet(greenbd, flat, tmp_path):
    assert greenbd("plot", flat, "--mass-action", "-o", "flat.svg")[0] == 0
    drawn = (tmp_path / "flat.svg").read_text()
    assert all(f"<!-- {name} -->" in drawn for name in NAMES[1:])
    heading = next(csv.reader(io.StringIO(greenbd("export", flat)[1])))
    assert heading == ["species.α/β.count", "replicate", "time (us)", "'" + NAMES[0], *NAMES[1:]]


def test_a_snapshot_puts_discs_where_the_particles_are(flat):
    with reading(flat) as result:
        trajectory = Trajectory(choose_points(result, ["species.α/β.count=7"]), None)
        axes = particles_plot.plot_snapshot(trajectory, trajectory.at("2.2"), [2]).axes[0]
        frame = result.sel(frame_time=2).isel({"species.α_β.count": 1, "replicate": 0}).load()
    expected = frame["position"].values[frame["particle_species"] == 2]
    assert sorted(axes.collections[0].get_offsets().tolist()) == sorted(expected.tolist())
    assert axes.collections[0].get_widths().tolist() == [1.0] * 7


def test_a_long_animation_is_thinned_and_says_so(greenbd, flat, monkeypatch):
    monkeypatch.setattr(particles_plot, "MOST_FRAMES", 3)
    status, out, _ = greenbd("plot", flat, "--animate", "--set", "species.α/β.count=0")
    assert (status, out) == (0, "Wrote flat.gif, with 3 of 6 frames.\n")
    with Image.open("flat.gif") as gif:
        assert gif.n_frames == 3


def test_csv_holds_every_count(greenbd, stored):
    assert greenbd("export", stored, "-o", "counts.csv")[0] == 0
    table, result = np.loadtxt("counts.csv", delimiter=",", skiprows=1), xr.open_zarr(stored)
    np.testing.assert_array_equal(table[:, 0], np.repeat([0, 1, 2], 51))
    np.testing.assert_array_equal(table[:, 1], np.tile(result["time"], 3))
    np.testing.assert_array_equal(table[:, 2:].reshape(3, 51, 3), result["counts"])


def test_gsd_reads_back_as_the_trajectory(greenbd, stored):
    hoomd = pytest.importorskip("gsd.hoomd")
    assert greenbd("export", stored, "-o", "run.gsd", "--replicate", 1)[0] == 0
    result = xr.open_zarr(stored).isel(replicate=1).load()
    with hoomd.open("run.gsd") as frames:
        assert [frame.log["time"][0] for frame in frames] == list(range(0, 101, 5))
        for index, frame in enumerate(frames):
            expected = result.isel(frame_time=index, slot=slice(frame.particles.N))
            assert (result["particle_id"][index] >= 0).sum() == frame.particles.N
            assert frame.configuration.box.tolist() == [60, 60, 60, 0, 0, 0]
            assert frame.particles.types == ["A", "B", "C"]
            np.testing.assert_array_equal(frame.particles.typeid, expected["particle_species"])
            np.testing.assert_array_equal(frame.log["particles/id"], expected["particle_id"])
            np.testing.assert_array_equal(frame.particles.image, expected["image"])
            np.testing.assert_array_equal(frame.particles.diameter, 1)
            np.testing.assert_allclose(frame.particles.position, expected["position"] - 30, 1e-6)


def test_gsd_holds_a_flat_box_that_empties(greenbd, flat):
    hoomd = pytest.importorskip("gsd.hoomd")
    assert greenbd("export", flat, "-o", "flat.gsd", "--set", "species.α/β.count=0")[0] == 0
    with hoomd.open("flat.gsd") as frames:
        first, last = frames[0], frames[-1]
    assert first.configuration.dimensions == 2
    assert first.configuration.box.tolist() == [40, 20, 0, 0, 0, 0]
    assert first.particles.types == NAMES
    assert (first.particles.N, last.particles.N, len(last.log["particles/id"])) == (6, 0, 0)
    assert not first.particles.position[:, 2].any()


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("plot missing.zarr", "does not exist"),
        ("plot .", "not a result"),
        ("plot STORED -o x.docx", ".png"),
        ("plot STORED --species A,Z", "no species 'Z'"),
        ("plot STORED --replicate 3", "0 to 2"),
        ("plot STORED --snapshot 101", "0 to 100"),
        ("plot STORED --snapshot nan", "0 to 100"),
        ("plot STORED --snapshot 0 --mass-action", "one of"),
        ("plot STORED --animate --view 0,91", "elevation"),
        ("plot STORED --view x", "--snapshot"),
        ("plot STORED --set run.dt=1", "not swept"),
        ("plot FLAT --snapshot last", "--set"),
        ("export FLAT --set species.α/β.count=3", "0, 7"),
        ("export STORED -o x.xyz", ".gsd"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(greenbd, stored, flat, command, named, tmp_path):
    paths = {"STORED": stored, "FLAT": flat}
    status, _, err = greenbd(*(paths.get(word, word) for word in command.split()))
    assert status == 2
    assert named in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("damage", ["lost", "flipped"])
def test_damaged_counts_are_not_exported(greenbd, stored, damage, tmp_path):
    path = shutil.copytree(stored, tmp_path / "out.zarr")
    chunk = path / "counts/c/1/0/0"
    data = bytearray(chunk.read_bytes())
    data[len(data) // 2] ^= 1
    chunk.unlink() if damage == "lost" else chunk.write_bytes(data)
    status, _, err = greenbd("export", path, "-o", "counts.csv")
    assert status == 2
    assert "run it again" in err
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("size", [[10, 10], [3e5, 3e5], [0.01, 0.009], [400, 20], [20, 400]])
def test_a_snapshot_keeps_its_labels_in_the_picture(size):
    species = {name: {"radius": 0, "D": 0, "count": 1} for name in ("GFP", "Bleached")}
    tables = {"run": {"duration": 1}, "output": {"positions_every": 1}}
    result = run(Model.from_dict({"box": {"size": size}, "species": species, **tables}))
    figure = particles_plot.plot_snapshot(Trajectory(choose_points(result), 0), 0, [0, 1])
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()


def test_gsd_has_what_ovito_and_vmd_look_for(greenbd, stored):
    hoomd = pytest.importorskip("gsd.hoomd")
    assert "VMD not" in greenbd("export", stored, "-o", "out.gsd")[1]
    with hoomd.open("out.gsd") as frames:
        assert frames.file.schema_version < (2, 0)
        last = frames[-1]
    assert last.particles.type_shapes == [{"type": "Sphere", "diameter": 1.0}] * 3
    ids = xr.open_zarr(stored)["particle_id"].values[0, -1]
    np.testing.assert_array_equal(last.log["particles/Particle Identifier"], ids[ids >= 0])


def test_the_largest_fresh_seed_fits_in_netcdf(model, monkeypatch, tmp_path):
    monkeypatch.setattr("secrets.randbits", lambda bits: 2**bits - 1)
    result = run(model)
    result.to_netcdf(tmp_path / "out.nc", engine="scipy")
    copy = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_equal(copy, result)
    assert copy.attrs["seed"] == result.attrs["seed"]
