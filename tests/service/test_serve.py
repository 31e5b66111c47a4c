"""`greenbd serve`, and a simulation that runs from it."""

import signal
import socket
import subprocess
from pathlib import Path

import httpx
import psutil
import pytest
import xarray as xr
from service.hosts import SERVE, served_by_command, served_in_thread, wait_until

from greenbd.client import TableError, open_tables
from greenbd.server import create_app
from greenbd.simulator import Simulation, load_model
from greenbd.simulator.rules import ladder

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_it_listens_on_loopback_by_default(server):
    assert httpx.URL(server).host == "127.0.0.1"


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_workers_serve_the_named_tables_and_stop_on_ctrl_c(store):
    with served_by_command("--tables", store, "--workers", 2) as (url, process):
        listing = httpx.get(f"{url}/v1/tables", timeout=60).json()
        assert sum(table["chunks_built"] for table in listing["tables"]) == 2
        assert not listing["builds_on_demand"]
        family = psutil.Process(process.pid).children(recursive=True)
        assert len(family) >= 2
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    wait_until(lambda: all(map(has_ended, family)))


def test_a_port_in_use_exits_with_status_2():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*SERVE, "--port", str(taken.getsockname()[1])]
        result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert "choose another" in result.stderr and "Traceback" not in result.stderr


def test_tables_must_be_a_store_in_a_folder(tmp_path, server):
    with pytest.raises(TableError, match="no tables"):
        create_app(tmp_path / "none")
    with pytest.raises(TableError, match="not a URL"):
        create_app(server)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("example", ["binding", "membrane"])
def test_one_seed_gives_one_result_from_every_source(example, tmp_path, monkeypatch):
    model = load_model(EXAMPLES / f"{example}.toml")

    def outcome(tables):
        # What was made of one source's chunks would otherwise serve for the next.
        monkeypatch.setattr(ladder, "_SHARED", {})
        monkeypatch.setattr(ladder, "_load", lambda path, room: False)
        simulation = Simulation(model, seed=7, tables=tables)
        simulation.step(100)
        return simulation.particles(unwrap=True).assign_attrs(checksum=tables.checksum)

    local = open_tables()
    expected = outcome(local)
    monkeypatch.setenv("GREENBD_CACHE", str(tmp_path))
    with served_in_thread(create_app(local.source)) as url:
        xr.testing.assert_identical(outcome(open_tables(url)), expected)
    xr.testing.assert_identical(outcome(open_tables(url)), expected)
    assert list(tmp_path.glob("remote/*/*/sums/*.json"))
    assert sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file()) < 40e6
