"""`greenbd tables`, and builds that are killed, concurrent or spread over a cluster."""

import json
import os
import socket
import subprocess
import sys
import time

import psutil
import pytest

from greenbd.client import TableError
from greenbd.tablegen import machine
from greenbd.tablegen.tables import chunks, workers
from greenbd.tablegen.tables.build import build_tables
from greenbd.tablegen.tables.store import LocalStore
from greenbd.tablegen.tables.verify import verify_tables

COMMAND = [sys.executable, "-m", "greenbd.cli", "tables", "build"]


def sums(path):
    return {key: receipt.sha256 for key, receipt in LocalStore.open(path).receipts().items()}


def test_build_info_and_verify(greenbd_tables, tmp_path, small_options):
    folder = tmp_path / "[bold] tables"
    status, text = greenbd_tables("build", folder, "--workers=1", *small_options)
    assert status == 0 and "Building: 11 of 11" in text and f"Built 11 chunks in {folder}" in text
    assert "Built 0 chunks" in greenbd_tables("build", folder, *small_options)[1]
    status, text = greenbd_tables("info", folder)
    assert status == 0 and "10000 to 100000" in text and "accuracy 0.01" in text
    listed = {
        t["name"]: t for t in json.loads(greenbd_tables("info", folder, "--json")[1])["tables"]
    }
    assert 0 < listed["p_reac_3d"]["error"] < 1e-2 and listed["p_reac_2d"]["error"] is None
    status, text = greenbd_tables("verify", folder, "--spot-checks=2")
    assert status == 0 and "OK: 11 chunks" in text and "2 points by mpmath" in text
    (folder / "sums/rate_3d.7.json").unlink()
    status, text = greenbd_tables("verify", folder, "--spot-checks=0")
    assert status == 1 and "1 of its 11 chunks are missing" in text


def test_an_empty_store_does_not_verify(tmp_path):
    assert "no chunk" in verify_tables(LocalStore.create(tmp_path).path).problems[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--dim=4", "2 or 3"),
        ("--tau-max=1e6", "at most 100000"),
        ("--tau-min=nan", "least tau"),
        ("--tau-min=2 --tau-max=1", "least tau"),
        ("--accuracy=1e-9", "evaluate"),
        ("--accuracy=nan", "accuracy"),
        ("--workers=0", "at least 1"),
        ("--scheduler=", "empty"),
        ("--scheduler=nonsense://127.0.0.1:1", "cannot reach"),
    ],
)
def test_bad_options_make_nothing(greenbd_tables, tmp_path, options, words):
    status, text = greenbd_tables("build", tmp_path / "new", *options.split())
    assert status == 2 and words in text
    assert not (tmp_path / "new").exists()


def test_a_scheduler_that_is_not_there(greenbd_tables, folder, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        status, text = greenbd_tables("build", folder, "--scheduler", address)
    assert status == 2 and "cannot reach" in text
    assert len(LocalStore.open(folder).planned()) == 11


def test_nothing_of_the_users_is_overwritten(greenbd_tables, tmp_path, folder):
    mine = tmp_path / "mine"
    mine.mkdir()
    (mine / "manifest.json").write_text("{}")
    assert (
        greenbd_tables("build", mine)[0] == greenbd_tables("build", mine / "manifest.json")[0] == 2
    )
    assert os.listdir(mine) == ["manifest.json"] and (mine / "manifest.json").read_text() == "{}"
    before = sums(folder)
    status, text = greenbd_tables("build", folder, "--accuracy=1e-3")
    assert status == 2 and "another folder" in text and sums(folder) == before


@pytest.mark.parametrize("command", ["info", "verify"])
def test_a_missing_store_is_a_users_mistake(greenbd_tables, tmp_path, command):
    assert greenbd_tables(command, tmp_path / "none")[0] == 2
    assert "not a URL" in greenbd_tables(command, "http://127.0.0.1:1")[1]


def test_a_chunk_that_misses_its_accuracy_is_not_stored(tmp_path, small, monkeypatch):
    sample = chunks.sample_chunk
    monkeypatch.setattr(chunks, "sample_chunk", lambda *job: sample(*job) - 0.1)
    with pytest.raises(TableError, match="above the accuracy"):
        build_tables(tmp_path, workers=1, **small)
    assert not sums(tmp_path)


def test_a_killed_build_resumes_and_leaves_no_workers(tmp_path, small, small_options, pristine):
    wider = ["--tau-min=200"]
    with subprocess.Popen([*COMMAND, tmp_path, *small_options, *wider]) as build:
        while not any(tmp_path.glob("sums/[a-z]*.json")):
            assert build.poll() is None
            time.sleep(0.005)
        children = psutil.Process(build.pid).children()
        build.kill()
    kept = sums(tmp_path)
    assert any("unfinished" in problem for problem in verify_tables(tmp_path).problems)
    store, computed = build_tables(tmp_path, workers=1, **small | {"tau_min": 200})
    assert computed == len(store.planned()) - len(kept)
    assert sums(tmp_path).items() >= kept.items() | sums(pristine.path).items()
    assert not verify_tables(tmp_path).problems
    deadline = time.monotonic() + 60
    while any(is_running(child) for child in children):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_two_processes_fill_one_cache_alike_whatever_their_threads(tmp_path, tables):
    script = """
import numpy as np
from greenbd.client import open_tables
tables = open_tables()
print("ready", flush=True)
input()
rates = tables.lookup("rate", 2, tau=np.logspace(-3, 5, 20), h=1.0)
print(rates.sum().hex(), float(tables.lookup("p_enc", 3, R=9, R0=5, tau=1e3, theta=1)).hex())
"""
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", script],
            env=os.environ | {"GREENBD_CACHE": str(tmp_path), "OPENBLAS_NUM_THREADS": threads},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for threads in "12"
    ]
    assert [process.stdout.readline() for process in processes] == ["ready\n"] * 2
    for process in processes:
        print(file=process.stdin, flush=True)
    first, second = (process.communicate()[0] for process in processes)
    assert [process.returncode for process in processes] == [0, 0] and first == second
    (store,) = tmp_path.iterdir()
    assert not verify_tables(store).problems
    assert first.split()[1] == float(tables.lookup("p_enc", 3, R=9, R0=5, tau=1e3, theta=1)).hex()


def test_a_write_that_the_system_refuses_ends_with_a_message(tmp_path):
    resource = pytest.importorskip("resource")

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    command = [*COMMAND, tmp_path, "--dim=3", "--tau-min=2e4", "--workers=1"]
    ended = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert ended.returncode == 2 and "no space left" in ended.stderr
    assert "Traceback" not in ended.stderr and not sums(tmp_path)


def test_a_dask_cluster_builds_the_same_bytes(greenbd_tables, tmp_path, small_options, pristine):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        status, _ = greenbd_tables("build", tmp_path, "--scheduler", address, *small_options)
        assert cluster.scheduler.n_tasks == 11
    assert status == 0 and sums(tmp_path) == sums(pristine.path)


@pytest.mark.parametrize(
    ("cores", "megabytes", "asked", "started"),
    [(3, 4000, None, 3), (8, 700, None, 2), (8, 700, 4, 4), (3, 4000, 8, 3)],
)
def test_a_build_fits_its_batch_job(monkeypatch, cores, megabytes, asked, started):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(machine, "_control_groups", lambda controller: ())
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", str(cores))
    monkeypatch.setattr(workers, "available_memory", lambda: megabytes * 1e6)
    monkeypatch.setattr(workers, "_in_processes", lambda count, jobs: count)
    with workers.on_cores(asked) as compute:
        assert compute([]) == started
