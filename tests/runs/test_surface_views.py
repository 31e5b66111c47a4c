"""Plots and exports of models with surfaces."""

import csv
import io
import math
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from pytest import approx

from greenbd.simulator import Model, run
from greenbd.simulator.runs.result.reading import reading
from greenbd.simulator.views import correlations, particles_plot
from greenbd.simulator.views.choice import Choice
from greenbd.simulator.views.concentrations import rooms_in_bins
from greenbd.simulator.views.figures import Views, plot_views
from greenbd.simulator.views.panels import Look
from greenbd.simulator.views.raster import fragments
from greenbd.simulator.views.selection import Frame, choose_points

AREA, VOLUME, MICROMOLAR = 400 * math.pi, 4000 * math.pi / 3, 602.214076


def in_shell(rng, count, inner, outer):
    directions = rng.normal(size=(count, 3))
    radii = rng.uniform(inner**3, outer**3, (count, 1)) ** (1 / 3)
    return 12 + radii * directions / np.linalg.norm(directions, axis=1, keepdims=True)


@pytest.fixture(scope="module")
def cell():
    """30 A between the membranes, 12 B in the nucleus, and 40 M on the cell."""
    rng, sphere = np.random.default_rng(1), {"shape": "sphere", "center": [12, 12, 12]}
    shells = {"A": (30, 5, 10), "B": (12, 0, 5), "M": (40, 10, 10)}
    species = {
        name: {"radius": 0, "D": 1e-12, "positions": in_shell(rng, *shell)}
        for name, shell in shells.items()
    }
    species["M"]["on"] = "$cell$"
    return Model.from_dict(
        {
            "units": {"length": "um", "time": "s"},
            "box": {"size": [24, 24, 24], "boundary": "reflecting"},
            "surfaces": {"$cell$": sphere | {"radius": 10}, "nucleus": sphere | {"radius": 5}},
            "species": species,
            "run": {"duration": 2, "dt": 1},
            "output": {
                "every": 1,
                "positions_every": 1,
                "regions": {"nuclear": {"inside": "nucleus"}, "left": {"x": [0, 12]}},
                "profiles": {"long": {"along": "x", "bins": 4}},
            },
        }
    )


@pytest.fixture(scope="module")
def kept(cell, tmp_path_factory):
    path = tmp_path_factory.mktemp("cell") / "cell.zarr"
    run(cell, seed=1, threads=1, output=path)
    return path


def showing(model, *points):
    """A trajectory of one frame, with some points for each species."""
    position = np.concatenate(points)
    species = np.repeat(range(len(points)), list(map(len, points)))
    frame = Frame(0.0, np.arange(len(species)), species, position, 0 * position)
    return SimpleNamespace(model=model, label="", frames=lambda chosen: iter([frame]))


def panels(path, views, concentration=False, **look):
    with reading(path) as result:
        choice = Choice(choose_points(result), [0], [0, 1, 2], concentration=concentration)
        return plot_views(choice, Look(**look), views).axes


def test_each_species_has_its_own_room_and_unit(greenbd, kept):
    heading, first, *_ = csv.reader(io.StringIO(greenbd("export", kept, "--concentration")[1]))
    assert heading[2:] == ["A (uM)", "B (uM)", "M (1/um^2)"]
    expected = [30 / (7 / 8 * VOLUME * MICROMOLAR), 12 / (VOLUME / 8 * MICROMOLAR), 40 / AREA]
    assert list(map(float, first[2:])) == approx(expected)

    rows = greenbd("export", kept, "--concentration", "--regions")[1].splitlines()
    nuclear, left = (list(map(float, row.split(",")[3:])) for row in rows[1:3])
    assert nuclear == approx([math.nan, expected[1], math.nan], nan_ok=True)
    counts = xr.open_zarr(kept)["region_counts"].values[0, 0, 1]
    assert left == approx(2 * counts / [30, 12, 40] * expected)

    volume, surface = panels(kept, Views(counts=True), concentration=True, together=True)
    assert (volume.get_ylabel(), len(volume.lines)) == ("A, B: concentration (uM)", 2)
    assert surface.get_ylabel() == "M: surface density (1/um^2)"


def test_the_bins_of_a_profile_have_each_species_own_room(cell):
    def cap(radius, height):
        return math.pi * height**2 * (radius - height / 3)

    outer = [cap(10, 4), 0, 2 * math.pi * 10 * 4]
    inner = [VOLUME * 7 / 16 - cap(10, 4), VOLUME / 16, 2 * math.pi * 10 * 6]
    rooms = rooms_in_bins(cell, cell.output.profiles[0])
    assert rooms == approx(np.array([outer, inner, inner, outer]), rel=1e-4)


def test_a_bin_that_only_touches_a_surface_has_no_area(cell):
    model = cell.with_settings({"output.profiles.long.bins": 12})
    areas = rooms_in_bins(model, model.output.profiles[0])[:, 2]
    assert areas == approx([0, *[40 * math.pi] * 10, 0])


def test_a_kymograph_of_a_surface_species_is_per_area(kept):
    *_, axes, bar = panels(kept, Views(kymographs=["long"]))
    counts = xr.open_zarr(kept)["profile_long"].values[0, 0, :, 2]
    areas = 20 * math.pi * np.array([4, 6, 6, 4])
    assert axes.collections[0].get_array().data[:, 0] == approx(counts / areas, rel=1e-4)
    assert bar.get_ylabel() == "surface density (1/um^2)"


def test_mass_action_is_drawn_only_in_whole_compartments(kept):
    nuclear, left = panels(kept, Views(regions=True), mass_action=True, together=True)
    assert [line.get_ydata()[-1] for line in nuclear.lines[3:]] == approx([0, 12, 0])
    assert len(left.lines) == 3


def test_free_diffusion_on_a_surface_has_two_dimensions(kept):
    (axes,) = panels(kept, Views(msd=True), together=True)
    assert [line.get_ydata()[0] * 1e12 for line in axes.lines[3:]] == approx([6, 6, 4])
    assert "straight lines" in axes.get_title()


def test_even_points_are_uncorrelated_in_any_geometry(cell):
    rng = np.random.default_rng(2)
    points = in_shell(rng, 2000, 5, 10), in_shell(rng, 1500, 0, 5), in_shell(rng, 2000, 10, 10)
    pairs, edges = correlations.pairs_among([0, 1, 2]), np.linspace(0, 4.5, 4)
    found = correlations.pair_correlations(showing(cell, *points), range(1), pairs, edges)
    expected = np.ones((3, 6))
    expected[:, pairs.index((1, 2))] = math.nan  # never so close
    assert found == approx(expected, abs=0.1, nan_ok=True)
    assert found[:, -1] == approx(1, abs=0.03)


def test_crowding_in_one_compartment_is_no_correlation(cell):
    model, rng = cell.with_settings({"species.A.count": 1}), np.random.default_rng(3)
    points = np.concatenate([in_shell(rng, 1500, 0, 5), in_shell(rng, 300, 5, 10)])
    edges = np.linspace(0, 6, 4)
    found = correlations.pair_correlations(showing(model, points), range(1), [(0, 0)], edges)
    assert found == approx(1, abs=0.05)


def test_triangles_cover_each_pixel_once():
    a, b, c, d = [1, 2], [9, 2], [9, 8], [1, 8]
    corners = np.array([[a, b, c], [c, a, d]], float)
    pixels, values = fragments(corners, corners @ [[2.0], [3.0]], (7, 10))
    rows, columns = np.divmod(pixels, 10)
    assert sorted(pixels) == [10 * row + column for row in range(2, 7) for column in range(1, 9)]
    assert values[:, 0] == approx(2 * (columns + 0.5) + 3 * (rows + 0.5))


def test_a_snapshot_shows_nested_surfaces_and_pales_what_is_behind_them(cell):
    points = np.array([[12.0, 12, 22], [12, 12, 20], [12, 12, 12], [12, 12, 4], [20, 3, 12]])
    figure = particles_plot.plot_snapshot(showing(cell, points), 0, [0], "z")
    axes = figure.axes[0]
    discs = axes.collections[-1]
    assert discs.get_offsets()[:, 0].tolist().count(20) == 1
    reds = discs.get_facecolors()[:, 0]
    on_axis = discs.get_offsets()[:, 0] == 12
    assert (np.diff(reds[on_axis]) < -0.05).all()  # from the back to the front
    assert reds[~on_axis] < reds[on_axis][1] - 0.1  # as far off as the centre, but in the open

    opacity = axes.artists[0].get_array()[..., 3] / 255
    middle = opacity[len(opacity) // 2]
    assert (opacity > 0).mean() == approx(math.pi * 10**2 / 24**2, rel=0.01)
    assert middle[len(middle) // 2] > 1.4 * middle[len(middle) // 4] > 0
    assert [text.get_text() for text in figure.legends[0].texts] == ["A", "$cell$", "nucleus"]


def test_a_3d_view_keeps_lengths_and_its_labels(cell):
    ends = 12 + 10 * np.concatenate([np.eye(3), -np.eye(3)])
    figure = particles_plot.plot_snapshot(showing(cell, ends), 0, [0])
    figure.draw_without_rendering()
    seen = figure.axes[0].collections[-1].get_offsets()
    # Three orthogonal unit vectors have squares that add up to 1 along any direction.
    assert seen.var(axis=0).data == approx([100 / 3] * 2)
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()


def test_a_2d_snapshot_outlines_its_surfaces():
    capsule = {"shape": "capsule", "ends": [[3, 3], [8, 4]], "radius": 2}
    tables = {"species": {"A": {"radius": 0, "D": 1, "count": 1}}, "run": {"duration": 1}}
    model = Model.from_dict({"box": {"size": [12, 8]}, "surfaces": {"wall": capsule}, **tables})
    figure = particles_plot.plot_snapshot(showing(model, np.ones((1, 2))), 0, [0])
    x, y = figure.axes[0].patches[0].get_xy().T
    area = abs(x[1:] @ y[:-1] - y[1:] @ x[:-1]) / 2
    assert area == approx(4 * math.pi + 4 * math.hypot(5, 1), rel=0.01)


def test_a_3d_run_is_animated_and_exported(greenbd, kept, cell):
    assert greenbd("plot", kept, "--animate", "--view=-30,45", "--to", 1)[0] == 0
    with Image.open("cell.gif") as gif:
        assert gif.n_frames == 2
    result = xr.open_zarr(kept).load()
    result.to_netcdf("cell.nc", engine="scipy")
    xr.testing.assert_equal(xr.load_dataset("cell.nc"), result)
    hoomd = pytest.importorskip("gsd.hoomd")
    assert greenbd("export", kept, "-o", "cell.gsd", "--species", "M")[0] == 0
    with hoomd.open("cell.gsd") as frames:
        assert np.linalg.norm(frames[-1].particles.position, axis=1) == approx([10] * 40, rel=1e-5)
