"""The format, where tables are found, and what happens to a store that is spoilt."""

import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from greenbd.client import TableError, open_tables
from greenbd.tablegen import ArgumentError, evaluate
from greenbd.tablegen.tables.build import build_tables
from greenbd.tablegen.tables.errors import DamagedError, NewerFormatError, RebuiltError
from greenbd.tablegen.tables.layout import decode_chunk, encode_chunk
from greenbd.tablegen.tables.manifest import Manifest
from greenbd.tablegen.tables.recipe import ChunkKey
from greenbd.tablegen.tables.sealed import seal, unseal
from greenbd.tablegen.tables.store import LocalStore
from greenbd.tablegen.tables.verify import verify_tables

KEY = ChunkKey("rate_3d", 7)
CHUNK, RECEIPT = "rate_3d/value/c/7/0/0", "sums/rate_3d.7.json"


def rate(tables):
    return tables.lookup("rate", 3, tau=3e4, h=1.0)


def flip(path, place=0.5):
    data = bytearray(path.read_bytes())
    data[int(place * (len(data) - 1))] ^= 1
    path.write_bytes(data)


FAULTS = {
    "flipped chunk": lambda folder: flip(folder / CHUNK),
    "deleted chunk": lambda folder: (folder / CHUNK).unlink(),
    "empty chunk": lambda folder: (folder / CHUNK).write_bytes(b""),
    "another chunk": lambda folder: shutil.copy(folder / "volume_3d/value/c/7/0/0", folder / CHUNK),
    "another chunk and its receipt": lambda folder: (
        shutil.copy(folder / "volume_3d/value/c/7/0/0", folder / CHUNK),
        shutil.copy(folder / "sums/volume_3d.7.json", folder / RECEIPT),
    ),
    "flipped receipt": lambda folder: flip(folder / RECEIPT),
    "deleted receipt": lambda folder: (folder / RECEIPT).unlink(),
    "deleted table": lambda folder: shutil.rmtree(folder / "rate_3d"),
}


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GREENBD_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.filterwarnings("error")
def test_stock_xarray_opens_every_table(pristine):
    tree = xr.open_datatree(pristine.path, engine="zarr", consolidated=True)
    assert set(tree) == set(pristine.manifest.tables)
    table = xr.open_zarr(pristine.path / "p_reac_3d", consolidated=True, chunks=None)
    assert table.value.dims == ("band", "t", "z", "z0", "fraction", "eta")
    assert table.attrs["format_version"] == 1
    assert table.attrs["checksum"] == pristine.manifest.checksum
    node = table.isel(band=-1, t=2, z=3, z0=5, fraction=4, eta=1)
    tau, eta = float(node.tau), float(node.eta)
    true = evaluate(
        "p_reac",
        3,
        R=float(node.R_max**node.z),
        R0=float(node.R_max**node.z0),
        theta=np.pi * float(node.fraction),
        tau=tau,
        h=(3 / np.sqrt(tau) + 1) * eta / (1 - eta),
    )
    assert eta * np.exp(float(node.value)) == pytest.approx(true, rel=1e-6)


def test_stock_xarray_fails_on_unbuilt_and_flipped_chunks(folder):
    flip(folder / CHUNK)
    table = xr.open_zarr(folder / "rate_3d", chunks=None)
    with pytest.raises(OSError, match="gzip"):
        table.value[0].load()
    with pytest.raises(Exception, match=r"CRC|decompress"):
        table.value[7].load()


def test_the_checksum_of_the_default_tables_is_pinned():
    # A change means that every user's cache is built again, and stored runs name other tables.
    assert Manifest.new(1e-4).checksum.startswith("e2fa6c966049b763")


def test_the_cache_builds_only_what_is_asked_for_and_keeps_its_checksum(own_cache, tables):
    fresh = open_tables()
    assert rate(fresh) == rate(tables)
    assert Path(fresh.source).parent == own_cache
    assert list(LocalStore.open(fresh.source).receipts()) == [KEY]
    assert open_tables(fresh.source).checksum == fresh.checksum == tables.checksum
    assert not verify_tables(fresh.source).problems


def test_the_default_source(folder, tables, monkeypatch):
    monkeypatch.setenv("GREENBD_TABLES", str(folder))
    assert open_tables().source == str(folder)
    assert open_tables().checksum != tables.checksum
    assert open_tables(tables) is tables


def test_a_named_folder_is_only_read(folder, tmp_path):
    with pytest.raises(TableError, match=r"has not been built.*greenbd tables build"):
        open_tables(folder).lookup("rate", 3, tau=1.0, h=1.0)
    with pytest.raises(TableError, match="no tables in"):
        open_tables(tmp_path / "mistyped")
    assert not (tmp_path / "mistyped").exists()


@pytest.mark.parametrize("source", [3, "", "ftp://127.0.0.1/tables", "a\0b", __file__])
def test_bad_sources(source):
    with pytest.raises((TableError, ArgumentError)):
        open_tables(source)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_spoilt_chunk_is_never_read_and_a_build_repairs_it(folder, small, fault):
    value = rate(open_tables(folder))
    FAULTS[fault](folder)
    with pytest.raises(TableError, match="greenbd tables build"):
        rate(open_tables(folder))
    assert verify_tables(folder).problems
    assert build_tables(folder, workers=1, **small)[1] == 1
    assert rate(open_tables(folder)) == value
    assert not LocalStore.open(folder).damaged_metadata()


@pytest.mark.parametrize("name", [CHUNK, RECEIPT, "manifest.json"])
def test_the_cache_heals_itself(own_cache, name):
    tables = open_tables()
    value = rate(tables)
    flip(Path(tables.source) / name)
    assert rate(open_tables()) == value


def test_the_cache_can_be_deleted_while_in_use(own_cache, tables):
    fresh = open_tables()
    shutil.rmtree(own_cache)
    assert rate(fresh) == rate(tables)


def test_tables_replaced_by_different_ones_are_not_mixed_in(folder):
    tables = open_tables(folder)
    shutil.rmtree(folder)
    LocalStore.create(folder, on_demand=True).read(KEY)
    with pytest.raises(RebuiltError, match="open them again"):
        rate(tables)


@pytest.mark.parametrize(
    "name",
    ["manifest.json", "plan.json", "zarr.json", "p_enc_2d/z/c/0", "rate_3d/value/c/0/0/0"],
)
def test_verify_finds_a_flipped_bit_in_any_kind_of_file(folder, name):
    flip(folder / name)
    assert verify_tables(folder).problems


def test_verify_covers_every_file(pristine):
    found = {
        path.relative_to(pristine.path).as_posix()
        for path in pristine.path.rglob("*")
        if path.is_file() and path.stat().st_size
    }
    manifest = pristine.manifest
    assert found <= {"manifest.json", "plan.json", *manifest.files, *manifest.keys_by_path}


def test_no_bit_of_a_receipt_can_flip_unseen(pristine):
    data = (pristine.path / RECEIPT).read_bytes()
    for bit in range(8 * len(data)):
        spoilt = bytearray(data)
        spoilt[bit // 8] ^= 1 << bit % 8
        with pytest.raises((DamagedError, NewerFormatError)):
            pristine.manifest.receipt(KEY, bytes(spoilt), "here")


def test_verify_finds_wrong_values_under_a_right_sum(folder):
    store = LocalStore.open(folder)
    values = decode_chunk(store.manifest.tables[KEY.table], store.read(KEY))
    (folder / RECEIPT).unlink()
    store.put(KEY, encode_chunk(values + 0.02), 0.0)
    assert verify_tables(folder).problems == [f"{KEY} has an error of 2.0e-02, above 0.01"]


def test_a_newer_format_is_refused_and_left_alone(folder):
    newer = json.dumps(json.loads((folder / "manifest.json").read_text()) | {"format_version": 2})
    (folder / "manifest.json").write_text(newer)
    for action in (open_tables, build_tables, verify_tables):
        with pytest.raises(NewerFormatError, match="upgrade"):
            action(folder)
    assert (folder / "manifest.json").read_text() == newer


json_values = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


@given(
    field=st.sampled_from(["accuracy", "build", "files", "tables", "axes", "bands", "function"]),
    value=json_values,
)
def test_a_well_sealed_manifest_of_nonsense_is_refused(pristine, field, value):
    content = unseal(pristine.manifest.to_bytes(), "here")
    (content if field in content else content["tables"][0])[field] = value
    with pytest.raises(DamagedError):
        Manifest.parse(seal(content), "here")


def test_a_server_is_given_only_the_files_of_the_format(pristine):
    for name in (CHUNK, RECEIPT, "manifest.json", "rate_3d/zarr.json"):
        assert pristine.file(name) == (pristine.path / name).read_bytes()
    for name in ("../manifest.json", ".lock", "rate_3d", "rate_3d/value/c/99/0/0"):
        assert pristine.file(name) is None


@pytest.mark.parametrize("fails_at", [CHUNK, RECEIPT])
def test_a_full_disk_is_a_clear_error_and_leaves_no_data(own_cache, monkeypatch, tables, fails_at):
    fresh, write = open_tables(), Path.write_bytes

    def write_half(path, data):
        if path.parent == (Path(fresh.source) / fails_at).parent:
            write(path, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    with monkeypatch.context() as patch, pytest.raises(TableError, match="no space left"):
        patch.setattr(Path, "write_bytes", write_half)
        rate(fresh)
    assert not LocalStore.open(fresh.source).has(KEY)
    assert not list(own_cache.rglob("*.partial"))
    assert rate(fresh) == rate(tables)
