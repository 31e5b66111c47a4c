"""Containers, batch jobs, and disks that cannot be written or locked."""

import errno
import fcntl
import os
import shutil

import numba
import psutil
import pytest
import xarray as xr

from greenbd.client import open_tables
from greenbd.simulator import OutputError, run
from greenbd.simulator.runs.control.progress import ProgressDisplay
from greenbd.simulator.runs.execution import local
from greenbd.simulator.runs.result.folder import Folder
from greenbd.simulator.simulation.stepper import default_threads
from greenbd.tablegen import code_cache, machine

GB = 2**30


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Lays out the control groups of a machine with 64 cores and 256 GB."""
    memory = psutil.virtual_memory()._replace(total=256 * GB, available=200 * GB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def lay_out(cgroup, mounts, files):
        lines = (f"9 8 0:1 {root} {tmp_path}/{at} rw - {kind}\n" for root, at, kind in mounts)
        for name, text in {"cgroup": cgroup, "mountinfo": "".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


def limits():
    return machine.available_cores(), machine.memory_limit() / GB, machine.available_memory() / GB


def test_the_tightest_of_nested_groups_holds(node):
    assert limits() == (64, 256, 200)
    files = {
        "fs/job/cpu.max": "250000 100000",
        "fs/job/memory.max": 8 * GB,
        "fs/job/memory.current": 7 * GB,
        "fs/job/memory.stat": f"anon {2 * GB}\ninactive_file {4 * GB}\nactive_file {GB}",
        "fs/job/step/cpu.max": "max 100000",
        "fs/job/step/memory.max": "max",
        "fs/other/memory.max": GB,
    }
    node("0::/job/step", [("/", "fs", "cgroup2 cgroup2 rw")], files)
    assert limits() == (3, 8, 6)
    assert default_threads() == 3


def test_a_container_sees_its_own_version_1_group_as_the_root(node):
    mounts = [("/docker/a", "c", "cgroup cgroup rw,cpu,cpuacct")]
    mounts += [("/docker/a", r"m\040m", "cgroup cgroup rw,memory")]
    files = {"c/cpu.cfs_quota_us": 50000, "c/cpu.cfs_period_us": 100000}
    files |= {"m m/memory.limit_in_bytes": 4 * GB, "m m/memory.usage_in_bytes": GB}
    cgroup = "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a"
    node(cgroup, mounts, files)
    assert limits() == (1, 4, 3)
    node(cgroup, mounts, {"c/cpu.cfs_quota_us": -1, "m m/memory.limit_in_bytes": 2**63 - 4096})
    assert limits() == (64, 256, 200)


def test_a_slurm_job_starts_only_the_workers_that_its_memory_holds(node, model, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "512")
    assert limits()[:2] == (8, 4)
    started = []
    monkeypatch.setattr(local, "_supervise_worker", lambda *arguments: started.append(1))
    monkeypatch.setattr(local, "_WORKER_BYTES", machine.available_memory() / 2.5)
    run(model.with_settings({"run.duration": 1}), replicates=8)
    assert len(started) == 1


def triple(value):
    return 3 * value


def compiles():
    """Whether a new process would compile the function."""
    function = code_cache.keep_compiled(numba.njit(triple))
    assert function(2) == 6
    return bool(function.stats.cache_misses)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("GREENBD_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_compiled_code_is_kept_in_the_cache_and_rebuilt_if_damaged(cache):
    assert compiles() and not compiles()
    (path,) = (cache / "compiled").iterdir()
    data = path.read_bytes()
    for damaged in (b"", data[: len(data) // 2], data[:999] + b"\xa5\x5a" + data[1001:]):
        path.write_bytes(damaged)
        assert compiles() and not compiles()


def test_the_wait_is_mentioned_only_when_there_is_one(cache, capsys):
    for first in (True, False):
        with ProgressDisplay(True):
            compiles()
        assert ("first run" in capsys.readouterr().err) == first


def test_a_cache_that_cannot_be_made_costs_only_time(model, stored, cache, caplog):
    cache.touch()
    assert compiles() and compiles()
    result = run(model, seed=1, threads=1)
    xr.testing.assert_equal(result["counts"][0], xr.open_zarr(stored)["counts"][0])
    assert "GREENBD_CACHE" in caplog.text


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_disk_without_flock_still_has_one_writer(model, stored, cache, code, monkeypatch):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert open_tables().source.startswith(str(cache))
    output = shutil.copytree(stored, cache / "out.zarr")
    (output / "checkpoints" / "lock").touch()
    holder = Folder(output, resume=True, overwrite=False)
    with pytest.raises(OutputError, match=r"Another run.*delete .*lock\.held"):
        run(model, output=output, resume=True)
    holder.close()
    xr.testing.assert_identical(run(model, output=output, resume=True), xr.open_zarr(stored))
