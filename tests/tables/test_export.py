"""Exports, read through the shipped C header and by stock readers."""

import csv
import ctypes
import struct
import zlib

import numpy as np
import pytest
import xarray as xr
from c_programs import SANITIZERS, OpenPair, build, run, shared_library
from export_errors import errors
from function_cases import gauss
from scipy import stats

from greenbd.client import Pair, open_tables
from greenbd.tablegen import evaluate
from greenbd.tablegen.export.formats import FORMATS
from greenbd.tablegen.export.step import Export, Step
from greenbd.tablegen.tables.store import LocalStore

OK, CANNOT_READ, NOT_A_PAIR, NEWER, CUT, DAMAGED = range(6)
# In nm and µs. τ is 0.004 and 40.
PAIRS = {3: (Pair(3, 5, 2, 900), 0.05), 2: (Pair(2, 5, 2, 3), 500)}
both_dims = pytest.mark.parametrize("dim", [2, 3])


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return shared_library(tmp_path_factory.mktemp("library"))


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return build(tmp_path_factory.mktemp("example"), "pair_example.c", *SANITIZERS)


@pytest.fixture(scope="module")
def exports():
    steps = {
        dim: Step.of(dim, {"a": pair.a, "D": pair.D, "ka": pair.ka, "dt": dt})
        for dim, (pair, dt) in PAIRS.items()
    }
    return {dim: Export.of(step, open_tables()._interpolators[dim]) for dim, step in steps.items()}


@pytest.fixture(scope="module")
def files(exports, tmp_path_factory):
    paths = {dim: tmp_path_factory.mktemp("export") / "pair.gbd" for dim in exports}
    for dim, path in paths.items():
        path.write_bytes(FORMATS["gbd"].encode(exports[dim]))
    return paths


@both_dims
def test_every_function_is_within_the_error_that_the_file_states(library, files, exports, dim):
    (pair, dt), opened = PAIRS[dim], OpenPair(library, files[dim])
    found = errors(opened, dim, pair.tau(dt), pair.h, 500, pair.a, pair.D)
    assert all(error < exports[dim].error < 1e-3 for error in found.values()), found
    r0, variance = np.linspace(5, 30, 40), 2 * pair.D * dt
    outside = stats.ncx2.sf(pair.a**2 / variance, dim, r0**2 / variance)
    assert opened.free_outside(r0) == pytest.approx(outside, abs=1e-4)


@both_dims
def test_the_example_follows_the_exact_law_under_the_sanitizers(example, files, dim):
    (pair, dt), steps, count, r0 = PAIRS[dim], 6, 60_000, 5.2
    done = run(example, files[dim], r0, steps, count)
    assert (done.returncode, done.stderr) == (0, "")

    step = {"r0": r0, "t": steps * dt}
    survival, (u, weights) = pair.survival(**step), gauss(0, 1, 60)
    r = pair.draw_distance(u, **step)
    cosine = np.cos(pair.draw_angle(u[:, None], r=r, **step))
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["method"] for row in rows] == ["draws", "free_move"]
    for name, mean, square, samples in (
        ("survival", survival, survival, count),
        ("mean_r", weights @ r, weights @ r**2, count * survival),
        (
            "mean_cos_theta",
            weights @ cosine @ weights,
            weights @ cosine**2 @ weights,
            count * survival,
        ),
    ):
        tolerance = 4 * np.sqrt((square - mean**2) / samples)
        assert [float(row[name]) for row in rows] == pytest.approx([mean] * 2, abs=tolerance), name


def status(library, data):
    pair = ctypes.c_void_p()
    code = library.gbd_parse(bytes(data), ctypes.c_size_t(len(data)), ctypes.byref(pair))
    assert (pair.value is None) == (code != OK)
    library.gbd_close(pair)
    return code


def test_a_cut_or_damaged_file_gives_an_error_code(library, files, example, tmp_path):
    data = files[3].read_bytes()
    places = [*range(140), *range(140, len(data), 997), len(data) - 1]
    assert status(library, data) == OK and status(library, data + b"\n") == DAMAGED
    assert {status(library, data[:size]) for size in places} == {CUT}
    for place in places:
        flipped = bytearray(data)
        flipped[place] ^= 4
        expected = {NOT_A_PAIR} if place < 8 else {NEWER} if place < 12 else {DAMAGED, CUT}
        assert status(library, flipped) in expected
    (tmp_path / "cut.gbd").write_bytes(data[:5000])
    for path, cause in (("cut.gbd", "cut short"), ("absent", "cannot be read"), ("", "cannot be")):
        done = run(example, tmp_path / path, 6, 1, 1)
        assert done.returncode == 1 and cause in done.stderr


def test_a_wrong_layout_is_refused_even_with_a_right_checksum(library, files):
    for place, word in ((20, 4), (24, 3), (152, 3), (152, 60_000), (164, 2**32 - 4), (164, 2)):
        data = bytearray(files[3].read_bytes())
        struct.pack_into("<I", data, place, word)
        struct.pack_into("<I", data, 12, zlib.crc32(data[16:]))
        assert status(library, data) == DAMAGED


def test_beyond_its_range_a_function_gives_its_limit_or_nan(library, files):
    pair, far = OpenPair(library, files[3]), 5 + 9.1 * np.sqrt(0.1)
    assert (pair.survival(far), pair.p_enc(far, far, 0), pair.p_enc(4, 6, 0)) == (1, 0, 1)
    assert np.isfinite(pair.draw_angle([0, 1], pair.draw_distance([0, 1], 5), 5)).all()
    with np.errstate(invalid="ignore"):
        for bad in (np.nan, -1, np.inf):
            assert np.isnan(pair.draw_distance([bad, 0.5], [6, bad])).all()
            assert np.isnan(pair.p_reac([bad, 6, 6], [6, bad, 6], [0, 0, bad])).all()
        assert np.isnan([pair.survival(4), pair.draw_distance(0.5, far), pair.p_enc(6, 6, 3)]).all()


@both_dims
def test_a_long_move_far_from_contact_does_not_meet(library, files, dim):
    (pair, dt), rng = PAIRS[dim], np.random.default_rng(3)
    L = np.sqrt(pair.D * dt)
    r0 = pair.a + 20 * L * rng.random(60)
    end = r0 + L * rng.uniform(7.3, 10, 60) * np.exp(1j * np.pi * rng.random(60))
    move = {"r": np.abs(end), "r0": r0, "theta": np.angle(end)}
    found = OpenPair(library, files[dim]).p_enc(*move.values())
    assert (found[r0 > pair.a + 13 * L] == 0).all()
    assert pair.p_enc(**{key: x[found == 0] for key, x in move.items()}, t=dt).max() < 1e-6


def test_netcdf_and_csv_hold_the_functions_themselves(exports, files, tmp_path):
    pair, dt = PAIRS[3]
    (tmp_path / "pair.nc").write_bytes(FORMATS["netcdf"].encode(exports[3]))
    data = xr.load_dataset(tmp_path / "pair.nc", decode_timedelta=False)
    r, r0 = data["green_r"].values[:, None], data["green_r0"].values
    true, free = (function(r=r, r0=r0, t=dt) for function in (pair.green, pair.free))
    assert (abs(data["green"].values - true) < 1e-3 * np.maximum(true, free)).all()
    assert (data["green"].units, data["green_r"].units) == ("1/nm^3", "nm")
    version, checksum = struct.unpack_from("<II", files[3].read_bytes(), 8)
    assert (data.format_version, data.checksum) == (version, checksum)

    rows = list(csv.DictReader(FORMATS["csv"].encode(exports[3]).decode().splitlines()))
    facts = {row["quantity"]: float(row["value"]) for row in rows if not row["r0 (nm)"]}
    assert facts == data.attrs and facts["dt"] == pytest.approx(dt)
    chosen = [row for row in rows if row["quantity"] == "draw_distance"]
    u, r0, r = (np.array([row[k] for row in chosen], float) for k in ("u", "r0 (nm)", "value"))
    assert pair.survivor_radial_cdf(r=r, r0=r0, t=dt) == pytest.approx(u, abs=1e-5)


@pytest.mark.parametrize("h", [0, np.inf])
def test_the_command_at_the_ends_of_h(greenbd_tables, library, tmp_path, h):
    path = tmp_path / "pair.gbd"
    code, printed = greenbd_tables("export", "--dim", 3, "--tau", 0.002, "--h", h, "-o", path)
    assert code == 0 and "measured error" in printed
    assert max(errors(OpenPair(library, path), 3, 0.002, h, 300).values()) < 1e-3
    expected = evaluate("survival", 3, R0=1, tau=0.002, h=h)
    assert OpenPair(library, path).survival(1) == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--tau 1", "h is missing"),
        ("--a 5nm --D 2 --ka 3", "dt is missing"),
        ("--a 5nm --D 2 --ka 3 --dt 5nm", "dt must be"),
        ("--tau 1,2 --h 1", "one pair at one step"),
        ("--tau 1e6 --h 1", "to 100000"),
        ("--tau 1 --h 1e-40", "at least 1e-20"),
        ("--tau 1 --h 1 --format hdf", "unknown format"),
        ("--tau 3e4 --h 1 --tables {folder}", "accuracy"),
    ],
)
def test_a_refused_export_destroys_nothing(greenbd_tables, folder, tmp_path, options, cause):
    (path := tmp_path / "pair.gbd").write_text("mine")
    options = options.format(folder=folder).split()
    code, printed = greenbd_tables("export", "--dim", 3, "-o", path, *options)
    assert code == 2 and cause in printed and path.read_text() == "mine"


def test_the_header_comes_from_the_install_and_spares_an_edited_copy(greenbd_tables, tmp_path):
    assert greenbd_tables("header", tmp_path)[0] == greenbd_tables("header", tmp_path)[0] == 0
    assert "gbd_open" in (tmp_path / "greenbd.h").read_text()
    (tmp_path / "pair_example.c").write_text("mine")
    assert greenbd_tables("header", tmp_path)[0] == 2
    assert (tmp_path / "pair_example.c").read_text() == "mine"


def test_a_store_that_lacks_a_chunk_says_how_to_add_it(greenbd_tables, tmp_path):
    bare = LocalStore.create(tmp_path / "store").path
    options = ("--dim", 3, "--tau", 1, "--h", 1, "--tables", bare, "-o", tmp_path / "pair.gbd")
    code, printed = greenbd_tables("export", *options)
    assert code == 2 and f"greenbd tables build {bare}" in printed
