"""The store over HTTP, as stock readers and proxies see it."""

import hashlib
import http.client
import shutil

import aiohttp
import numpy as np
import pytest
import xarray as xr
from service.hosts import FIRST, client_of, make_store, served_in_thread

from greenbd.client import open_tables
from greenbd.server import create_app

BUILT = "rate_3d/value/c/4/0/0"
UNBUILT = "rate_3d/value/c/0/0/0"


@pytest.fixture
def reader(store):
    """A client of a server that only reads its folder."""
    with served_in_thread(create_app(store)) as url, client_of(url) as client:
        yield client


def listed(client):
    return {table["name"]: table for table in client.get("/v1/tables").json()["tables"]}


def test_xarray_opens_every_table(http):
    for table in listed(http).values():
        dataset = xr.open_zarr(table["url"], chunks=None)
        assert dict(dataset["value"].sizes) == {"band": table["chunks"], **table["nodes"]}
        assert dataset.attrs["dim"] == table["dim"]
        assert dataset.attrs["checksum"] == table["checksum"] == open_tables().checksum


def test_xarray_gets_slices_that_were_not_built(own_cache):
    with served_in_thread(create_app(), "on") as url, client_of(url) as client:
        table = listed(client)["rate_2d"]
        assert (table["chunks_built"], table["error"]) == (0, None)
        remote = xr.open_zarr(table["url"]).load()
        table = listed(client)["rate_2d"]
    assert table["tau_built"] == [[0, 1e5]] and 0 < table["error"] < 1e-4
    assert np.isfinite(remote["value"]).all()
    xr.testing.assert_identical(remote, xr.open_zarr(f"{open_tables().source}/rate_2d"))


def test_a_slice_that_cannot_be_built_is_an_error_and_not_a_fill_value(reader, store):
    values = xr.open_zarr(listed(reader)["rate_3d"]["url"], chunks=None)["value"]
    assert np.isfinite(values[4]).all()
    with pytest.raises(aiohttp.ClientResponseError, match="409"):
        values[0].load()
    response = reader.get("/v1/values/rate?dim=3&tau=1e-3&h=1&method=table")
    assert response.status_code == 409
    assert "greenbd tables build" in response.text and str(store) not in response.text


@pytest.mark.parametrize("name", [BUILT, "rate_3d/eta/c/0", "rate_3d/zarr.json"])
def test_a_damaged_or_lost_file_is_not_served(reader, store, name):
    (store / name).write_bytes((store / name).read_bytes()[:-1])
    assert reader.get(f"/v1/tables/current/{name}").status_code == 503
    (store / name).unlink()
    assert reader.get(f"/v1/tables/current/{name}").status_code == 503


def test_cache_headers(reader, store):
    root = reader.get("/v1/tables").json()["url"]
    response = reader.get(f"{root}/{BUILT}")
    etag = response.headers["ETag"]
    assert response.content == (store / BUILT).read_bytes()
    assert etag == f'"{hashlib.sha256(response.content).hexdigest()}"'
    assert "immutable" in response.headers["Cache-Control"]
    assert reader.head(f"{root}/{BUILT}").headers["ETag"] == etag
    for condition, status in ((etag, 304), (f'"x", W/{etag}', 304), ('"x"', 200)):
        assert reader.get(response.url, headers={"If-None-Match": condition}).status_code == status
    assert "max-age=0" in reader.get(f"/v1/tables/current/{BUILT}").headers["Cache-Control"]
    assert reader.get(f"{root}/{UNBUILT}").headers["Cache-Control"] == "no-store"


def test_a_running_server_follows_a_rebuild(reader, store):
    point = {key: value for key, value in FIRST.items() if key != "quantity"}
    lookup = reader.build_request("GET", "/v1/values/survival", params=point | {"method": "table"})
    old_root, old_value = reader.get("/v1/tables").json()["url"], reader.send(lookup).json()
    shutil.rmtree(store)
    assert reader.get("/v1/tables").status_code == 503
    make_store(store, accuracy=1e-3)
    assert reader.get(f"{old_root}/{BUILT}").status_code == 410
    assert reader.get("/v1/tables").json()["accuracy"] == 1e-3
    assert reader.send(lookup).json()["value"] == open_tables(store).lookup(**FIRST)
    assert reader.send(lookup).json() != old_value


def test_only_the_formats_own_files_are_served(reader, store):
    secret = store.parent / "secret.txt"
    for path in (secret, store / "stray.txt"):
        path.write_text("not for clients")
    before = {path: path.stat().st_mtime_ns for path in store.parent.rglob("*")}
    names = ["../secret.txt", "%2e%2e%2fsecret.txt", str(secret), "stray.txt", ".lock", "a%00", ""]
    for root in ("/v1/tables/current/", "/v1/tables/current/rate_3d/../", "/static/"):
        for name in names:
            # httpx would resolve the dots before sending.
            connection = http.client.HTTPConnection("127.0.0.1", reader.base_url.port)
            connection.request("GET", root + name)
            assert connection.getresponse().status == 404, root + name
            connection.close()
    for method in ("PUT", "POST", "DELETE"):
        assert reader.request(method, f"/v1/tables/current/{BUILT}").status_code == 405
    assert before == {path: path.stat().st_mtime_ns for path in store.parent.rglob("*")}
