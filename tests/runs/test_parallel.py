import asyncio
import os
import pickle
import socket
import threading

import pytest
import xarray as xr

from greenbd.simulator import RunError, run
from greenbd.simulator.runs.control import collector
from greenbd.simulator.runs.execution import cluster, local

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def slow_model(model):
    """It outlasts a checkpoint, and its short last step needs other slices of the tables."""
    changes = {"run.duration": 4000.001, "output.every": 50, "output.positions_every": 250}
    return model.with_settings({**changes, "reactions.1.k": 1e-7})


@pytest.fixture(scope="module")
def unbroken(slow_model):
    return run(slow_model, seed=1, replicates=2, threads=1)


def test_a_lost_worker_process_loses_nothing(slow_model, unbroken, monkeypatch, caplog):
    """The thread waits while a worker takes replicate 1, dies after a checkpoint, and returns."""
    receive, record, resumed = local._Worker._receive, local.record, threading.Event()
    killed, starts = [], []

    def killing(worker):
        report = receive(worker)
        if report is not None:
            starts.append(report.start)
            if killed:
                resumed.set()
            elif report.checkpoint is not None:
                killed.append(report.checkpoint.cursor)
                worker.end()
        return report

    def waiting(*arguments):
        for report in record(*arguments):
            yield report
            assert resumed.wait(300)

    monkeypatch.setattr(local, "available_cores", lambda: 2)
    monkeypatch.setattr(local._Worker, "_receive", killing)
    monkeypatch.setattr(local, "record", waiting)
    xr.testing.assert_identical(run(slow_model, seed=1, replicates=2), unbroken)
    assert "a new one takes over" in caplog.text
    assert starts[1] == killed[0] != starts[0]


def test_a_script_needs_no_main_guard(python, model_file, stored, tmp_path):
    (tmp_path / "script.py").write_text(
        """if True:
        import sys, threading
        from greenbd.simulator import load_model, run
        from greenbd.simulator.runs.execution import local

        # Hold the script's own thread until a worker has done a replicate.
        helped, finish, record = threading.Event(), local._Worker.finish, local.record
        local._Worker.finish = lambda *job: (finish(*job), helped.set())
        local.record = lambda *job: (r for report in record(*job) for r in hold(report))
        local.available_cores = lambda: 2

        def hold(report):
            yield report
            helped.wait(300)

        print("started", flush=True)
        run(load_model(sys.argv[1]), seed=1, replicates=3, output="out.zarr")
        print("helped", helped.is_set())
        """
    )
    assert python("script.py", model_file).communicate() == ("started\nhelped True\n", "")
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "out.zarr"), xr.open_zarr(stored))


@pytest.fixture
def client(tmp_path):
    """Two worker processes, which cannot read tables from any disk."""
    preload = tmp_path / "no_disk.py"
    preload.write_text("from greenbd.tablegen.tables import store\nstore.LocalStore.read = None")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        "local_directory": str(tmp_path),
        "silence_logs": 50,
        "preload": [str(preload)],
    }
    with distributed.LocalCluster(**options) as local_cluster, local_cluster.get_client() as client:
        yield client


def test_a_cluster_that_loses_a_worker_gives_the_same_result(
    client, slow_model, unbroken, monkeypatch, tmp_path
):
    start, write, killed, continued = cluster._Cluster._start, collector.Collector._write, [], []

    def starting(self, job, seconds):
        continued.append(job.checkpoint is not None)
        start(self, job, seconds if job.checkpoint else 0)

    def killing(self, segment):
        busy = [address for address, tasks in client.processing().items() if tasks]
        if busy and not killed:
            killed.append(client.run(os.getpid, workers=busy[:1])[busy[0]])
            os.kill(killed[0], 9)
        write(self, segment)

    monkeypatch.setattr(cluster._Cluster, "_start", starting)
    monkeypatch.setattr(collector.Collector, "_write", killing)
    address, output = client.scheduler.address, tmp_path / "out.zarr"
    result = run(slow_model, seed=1, replicates=2, scheduler=address, output=output)
    xr.testing.assert_identical(result, unbroken)
    assert killed
    assert any(continued)


def test_a_slow_download_is_made_once(model, stored, monkeypatch, tmp_path):
    get_data, asked = distributed.Worker.get_data, []

    async def slowly(worker, comm, keys, **options):
        asked.extend(keys)
        assert len(asked) == len(set(asked))
        await asyncio.sleep(1.3)
        return await get_data(worker, comm, keys, **options)

    monkeypatch.setattr(distributed.Worker, "get_data", slowly)
    options = {"processes": False, "n_workers": 1, "protocol": "tcp", "host": "127.0.0.1"}
    options |= {"dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with distributed.Client(**options) as client:
        result = run(model, seed=1, scheduler=client)
    xr.testing.assert_equal(result["counts"][0], xr.open_zarr(stored)["counts"][0])
    assert asked


def test_a_scheduler_that_is_not_there_is_named(model, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(RunError, match=f"Cannot reach a Dask scheduler at {address}"):
            run(model, scheduler=address, output=tmp_path / "out.zarr")
    assert not list(tmp_path.iterdir())


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(RunError, match="same version"):
        cluster.advance(pickle.dumps(None), pickle.dumps(None), 1, 1.0, "stop", "0.0.1")
