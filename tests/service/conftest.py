import shutil

import pytest
from service.hosts import StaticHost, client_of, make_store, served_by_command

from greenbd.client import transport


@pytest.fixture(scope="session")
def server():
    """The URL of `greenbd serve` with no options, on the suite's cache."""
    with served_by_command() as (url, _):
        yield url


@pytest.fixture(scope="session")
def http(server):
    with client_of(server) as client:
        yield client


@pytest.fixture(scope="session")
def _small_store(tmp_path_factory):
    return make_store(tmp_path_factory.mktemp("small") / "store")


@pytest.fixture
def store(_small_store, tmp_path):
    """A store with two chunks, which a test may damage."""
    return shutil.copytree(_small_store, tmp_path / "store")


@pytest.fixture
def host(store):
    host = StaticHost(store)
    yield host
    host.stop()


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """An empty cache for this process, and no pauses between its retries."""
    monkeypatch.setenv("GREENBD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(transport, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(transport, "RESTART_SECONDS", 0)
    return tmp_path / "cache"
