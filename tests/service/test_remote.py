"""`open_tables(url)` against a plain static host, well-behaved and not."""

import itertools
import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from service.hosts import FIRST, SECOND, make_store, served_in_thread

from greenbd.client import RemoteError, TableError, Tables, open_tables
from greenbd.client.remote import open_remote
from greenbd.client.transport import ATTEMPTS
from greenbd.server import create_app
from greenbd.tablegen.tables.store import LocalStore

pytestmark = pytest.mark.usefixtures("own_cache")

CHUNK, RECEIPT, MANIFEST = "/value/c/", "/sums/", "/manifest.json"
PAGE = b"<!doctype html><title>Sign in</title>" + b" " * 20_000


def cut(handler, data):
    handler.reply(200, data[: len(data) // 2], {"Content-Length": len(data) + 1})


def flipped(handler, data):
    data = bytearray(data or b"??")
    data[len(data) // 2] ^= 1
    handler.reply(200, data)


def endless(handler, data):
    handler.reply(200, b"", {"Content-Length": 10**15})
    while True:
        handler.wfile.write(bytes(2**16))


def silent(handler, data):
    handler.server.stopped.wait()


def dripping(handler, data):
    handler.reply(200, b"", {"Content-Length": 10**4})
    while not handler.server.stopped.wait(0.02):
        handler.wfile.write(b" ")


FAULTS = {
    "cut": cut,
    "closed": lambda handler, data: None,
    "flipped": flipped,
    "short": lambda handler, data: handler.reply(200, data[:-1]),
    "endless": endless,
    "login page": lambda handler, data: handler.reply(200, PAGE),
    "error page": lambda handler, data: handler.reply(502, PAGE),
    "redirect loop": lambda handler, data: handler.reply(302, b"", {"Location": handler.path}),
}


def cached_chunks(cache):
    """How many there are, having checked that each one matches its receipt."""
    stores = [LocalStore.open(path.parent) for path in cache.rglob("manifest.json")]
    assert all(store.has(key) for store in stores for key in store.receipts())
    return sum(len(store.receipts()) for store in stores)


def rebuild(store, accuracy):
    shutil.rmtree(store)
    make_store(store, accuracy)


def test_only_what_is_needed_is_pulled_and_only_once(host, store, own_cache):
    local = open_tables(store)
    for _ in range(2):
        tables = open_tables(host.url + "/")
        assert tables.lookup(**FIRST) == local.lookup(**FIRST)
    assert (tables.checksum, tables.source) == (local.checksum, host.url)
    assert sum(CHUNK in path for path in host.requests) == cached_chunks(own_cache) == 1


def test_the_cache_serves_when_the_host_is_down(host, caplog):
    value = open_tables(host.url).lookup(**FIRST)
    host.stop()
    tables = open_tables(host.url)
    assert tables.lookup(**FIRST) == value
    assert "using the cached copy" in caplog.text
    with pytest.raises(RemoteError, match="rate_3d is not in the cache"):
        tables.lookup(**SECOND)


@pytest.mark.parametrize(
    ("fault", "target"),
    [
        *((fault, CHUNK) for fault in FAULTS),
        *itertools.product(["flipped", "endless", "login page"], [RECEIPT, MANIFEST]),
    ],
)
def test_a_lasting_fault_is_an_error_and_a_passing_one_is_not(host, own_cache, fault, target):
    host.misbehave(FAULTS[fault], target)
    with pytest.raises(RemoteError, match=f"{ATTEMPTS} tries") as raised:
        open_tables(host.url).lookup(**FIRST)
    assert host.url in str(raised.value) and "<" not in str(raised.value)
    assert ("HTML" in str(raised.value)) == (fault == "login page")
    assert cached_chunks(own_cache) == 0

    host.misbehave(FAULTS[fault], target, times=ATTEMPTS - 1)
    assert open_tables(host.url).lookup(**FIRST) == open_tables(host.folder).lookup(**FIRST)
    assert cached_chunks(own_cache) == 1


@pytest.mark.parametrize("fault", [silent, dripping])
def test_a_slow_host_times_out(host, fault):
    tables = Tables(open_remote(host.url))
    tables.lookup(**FIRST)
    host.misbehave(fault, "/")
    tables = Tables(open_remote(host.url, timeout=0.5))
    assert tables.lookup(**FIRST) == open_tables(host.folder).lookup(**FIRST)
    with pytest.raises(RemoteError, match="timed out"):
        tables.lookup(**SECOND)


def test_a_retry_after_beyond_the_time_out_is_not_waited_for(host):
    host.misbehave(lambda handler, data: handler.reply(503, b"", {"Retry-After": 9999}), "/")
    with pytest.raises(RemoteError, match=r"1 try.*503"):
        open_tables(host.url)


def test_a_slice_that_the_host_lacks_is_named(host):
    with pytest.raises(TableError, match=r"rate_2d.*greenbd tables build"):
        open_tables(host.url).lookup(**SECOND | {"dim": 2})


def test_a_newer_format_is_refused(host, store, own_cache):
    manifest = json.loads((store / "manifest.json").read_text())
    (store / "manifest.json").write_text(json.dumps(manifest | {"format_version": 2}))
    with pytest.raises(TableError, match=r"version 2.*upgrade"):
        open_tables(host.url)
    assert not own_cache.exists()


@pytest.fixture(params=["static host", "server"])
def url(request, store):
    if request.param == "static host":
        yield request.getfixturevalue("host").url
    else:
        with served_in_thread(create_app(store)) as url:
            yield url


def test_different_tables_are_never_mixed_in(url, store, own_cache):
    old = open_tables(url)
    old_value = old.lookup(**FIRST)
    rebuild(store, 1e-3)
    with pytest.raises(TableError, match="replaced by different ones"):
        old.lookup(**SECOND)
    new = open_tables(url)
    assert new.checksum != old.checksum
    assert new.lookup(**FIRST) == open_tables(store).lookup(**FIRST) != old_value
    assert cached_chunks(own_cache) == 1


def test_a_rebuild_with_the_same_content_is_followed(url, store, own_cache):
    tables = open_tables(url)
    tables.lookup(**FIRST)
    rebuild(store, 1e-4)
    assert tables.lookup(**SECOND) == open_tables(store).lookup(**SECOND)
    assert cached_chunks(own_cache) == 2


@pytest.mark.parametrize("pattern", ["reacted_3d/value/c/2/0/0/0", "sums/*", "manifest.json"])
def test_a_damaged_cache_is_pulled_again(host, own_cache, pattern):
    value = open_tables(host.url).lookup(**FIRST)
    (path,) = own_cache.rglob(pattern)
    path.write_bytes(path.read_bytes()[:-9])
    assert open_tables(host.url).lookup(**FIRST) == value
    assert cached_chunks(own_cache) == 1


def test_several_clients_fill_one_cache(host, own_cache):
    with ThreadPoolExecutor(4) as pool:
        values = set(pool.map(lambda _: float(open_tables(host.url).lookup(**FIRST)), range(4)))
    assert len(values) == cached_chunks(own_cache) == 1


def test_a_pickled_copy_needs_no_shared_disk(host, own_cache):
    tables = open_tables(host.url)
    value, pickled = tables.lookup(**FIRST), pickle.dumps(tables)
    shutil.rmtree(own_cache)
    host.requests.clear()
    copy = pickle.loads(pickled)
    assert copy.lookup(**FIRST) == value
    assert not host.requests and not own_cache.exists()
    assert copy.lookup(**SECOND) == open_tables(host.folder).lookup(**SECOND)


def test_a_password_is_never_shown(host):
    url = host.url.replace("//", "//me:hunter2@")
    assert open_tables(url).source == host.url
    with pytest.raises(RemoteError, match="found no tables") as raised:
        open_tables(url + "/elsewhere")
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    "tail", ["", "[::1", "a..b", "127.0.0.1:port", "127.0.0.1:99999", "127.0.0.1/?a"]
)
def test_a_malformed_address(tail):
    with pytest.raises(RemoteError, match="must look like"):
        open_tables(f"http://{tail}")


@pytest.mark.parametrize("cache", ["file/below", "n" * 300], ids=["not made", "not read"])
def test_an_unusable_cache_is_an_error_that_says_how_to_move_it(host, tmp_path, monkeypatch, cache):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GREENBD_CACHE", str(tmp_path / cache))
    for source in (None, host.url):
        with pytest.raises(TableError, match="set GREENBD_CACHE to a folder"):
            open_tables(source).lookup(**FIRST)
    assert open_tables(host.folder).lookup(**FIRST) > 0


def test_tables_that_were_only_opened_open_again_without_the_host(host):
    point = {"tau": 1, "h": 2, "delta": 3}
    value = open_tables(host.url).lookup("bound", 3, **point)
    host.stop()
    assert open_tables(host.url).lookup("bound", 3, **point) == value
