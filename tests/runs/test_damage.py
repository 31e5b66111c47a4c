"""A missing or damaged chunk is never data."""

import os
import shutil

import numpy as np
import pytest
import xarray as xr

from greenbd.simulator import OutputError, run
from greenbd.simulator.runs.result import checkpoints
from greenbd.simulator.runs.result.integrity import check_member
from greenbd.simulator.runs.result.reading import reading
from greenbd.simulator.runs.result.store import CHUNK_LIST


@pytest.fixture
def copy(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "out.zarr")


def last_chunks(result):
    chunks = sorted(path for path in result.glob("*/c/**/*") if path.is_file())
    return {path.relative_to(result).parts[0]: path for path in chunks}


def damage(path, kind):
    data = bytearray(path.read_bytes())
    data[-7] ^= 0xFF
    path.unlink()
    if kind != "lost":
        path.write_bytes({"empty": b"", "cut": data[: len(data) // 2], "flipped": data}[kind])


def read_all(path):
    with reading(path) as result:
        check_member(result.isel(replicate=2))


@pytest.mark.parametrize("kind", ["lost", "empty", "cut", "flipped"])
def test_damage_to_any_variable_is_named(copy, kind):
    chunks = last_chunks(copy)
    assert {"time", "reached", "counts", "image", "event_products"} < set(chunks)
    for path in chunks.values():
        sound = path.read_bytes()
        damage(path, kind)
        with pytest.raises(OutputError, match="is damaged"):
            read_all(copy)
        path.write_bytes(sound)
    read_all(copy)


def test_without_a_list_of_chunks_the_values_show_a_loss(copy):
    (copy / CHUNK_LIST).unlink()
    names = ["time", "frame_time", "species", "replicate", "reached", "counts", "position"]
    names += ["particle_id", "particle_species", "events_logged", "event_time", "event_reverse"]
    for path in map(last_chunks(copy).get, names):
        path.rename(copy.parent / "away")
        with pytest.raises(OutputError, match="are missing"):
            read_all(copy)
        (copy.parent / "away").rename(path)


@pytest.mark.parametrize(("name", "suffix"), [("time", "csv"), ("position", "gsd")])
def test_nothing_is_exported_from_a_lost_chunk(greenbd, copy, name, suffix):
    last_chunks(copy)[name].unlink()
    status, _, err = greenbd("export", copy, "--replicate", 2, "-o", f"out.{suffix}")
    assert (status, os.listdir()) == (2, ["out.zarr"])
    assert f"{name}/c/" in err


@pytest.mark.parametrize(("name", "kind"), [("counts", "lost"), ("image", "flipped")])
def test_resuming_repeats_only_the_damaged_simulation(model, stored, copy, name, kind, caplog):
    damage(last_chunks(copy)[name], kind)
    result = run(model, output=copy, resume=True, threads=1)
    xr.testing.assert_identical(result, xr.open_zarr(stored))
    assert result["counts"].dtype == np.int64
    assert [record.getMessage()[:11] for record in caplog.records] == ["replicate 2"]


def test_resuming_without_an_arrays_description_is_refused(model, copy):
    (copy / "position" / "zarr.json").unlink()
    with pytest.raises(OutputError, match=r"position/zarr\.json"):
        run(model, output=copy, resume=True)


def test_a_checkpoint_and_all_before_it_are_on_the_disk(model, tmp_path, monkeypatch):
    output, flushed, unflushed = tmp_path / "out.zarr", set(), []
    fsync, save = os.fsync, checkpoints.save

    def saving(*arguments):
        save(*arguments)
        paths = [p for p in output.rglob("*") if p.name not in ("lock", "chunks.txt")]
        unflushed.append([path for path in paths if path.stat().st_ino not in flushed])

    monkeypatch.setattr(os, "fsync", lambda fd: (fsync(fd), flushed.add(os.fstat(fd).st_ino)))
    monkeypatch.setattr(checkpoints, "save", saving)
    run(model.with_settings({"run.duration": 2000}), seed=1, output=output)
    assert unflushed and not any(unflushed)
