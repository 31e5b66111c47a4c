"""Requests as people write them, and the server behind a proxy."""

import csv
import math
import re

import numpy as np
import pytest
from service.hosts import client_of, served_by_command, served_in_thread

from greenbd.client import Pair, open_tables, query
from greenbd.server import create_app
from greenbd.tablegen import ArgumentError, evaluate

SURVIVAL = evaluate("survival", 3, R0=1.5, tau=2, h=1)
FIELDS = {"dim": "3", "r0": "1.5", "tau": "2", "h": "1"}


@pytest.mark.parametrize(
    "path",
    [
        "survival?dim=3&r0=1.5&tau=2&h=1",
        "survival/?dim=3&R0=1.5&tau=2&h=1",
        "survival?dim=3&R0=1.500000e+00&tau=2.000000E+00&h=+1",
        "survival?dim=3.0&R0=1.5e%2B00&tau=2.&h=1&",
    ],
)
def test_one_value_however_it_is_spelled(http, path):
    assert http.get(f"/v1/values/{path}").json()["value"] == SURVIVAL


def test_forms(http):
    parts = {name: (None, text) for name, text in FIELDS.items()}
    for body in ({"data": FIELDS}, {"files": parts}, {"content": "dim=3&R0=1.5&tau=2e+00&h=1\n"}):
        assert http.post("/v1/values/survival/", **body).json()["value"] == SURVIVAL
    whole = http.build_request("POST", "/v1/values/survival", files=parts).read()
    assert http.post("/v1/values/survival", content=whole[:-10]).status_code == 400


@pytest.mark.parametrize("theta", ["pi", "π", "3.141593", "3.1416", float(np.float32(np.pi))])
def test_pi_as_programs_print_it(http, theta):
    point = {"R": 1, "R0": 1, "tau": 1}
    answer = http.get("/v1/values/free", params={"dim": 3, "theta": theta, **point}).json()
    assert answer["value"] == evaluate("free", 3, **point, theta=math.pi)


def test_lists_and_ranges_give_every_combination(http):
    url = "/v1/values/survival?dim=3&h=1,inf&tau=0.01:1:3:log&R0=1.5"
    expected = evaluate("survival", 3, R0=1.5, tau=np.geomspace(0.01, 1, 3)[:, None], h=[1, np.inf])
    assert http.get(url).json()["value"] == expected.tolist()
    for response in (http.get(f"{url}&format=csv"), http.get(url, headers={"Accept": "text/csv"})):
        header, *rows = csv.reader(response.text.splitlines())
        assert response.headers["content-type"].startswith("text/csv")
        assert header == ["R0", "tau", "h", "survival"] and rows[1][:3] == ["1.5", "0.01", "inf"]
        assert [float(row[3]) for row in rows] == expected.ravel().tolist()
    assert http.get("/v1/values/rate?dim=3&tau=1:2:1e12&h=1:2:1e12").status_code == 413


def test_units(http):
    own = {"dim": 3, "a": "5 nm", "D": "2 µm²/s", "ka": "3e7 /M/s"}
    expected = Pair(**own).draw_time(0.05, r0=[7.5, 8])
    by_get = http.get("/v1/values/draw_time", params=own | {"u": 0.05, "r0": "7.5,8 nm"}).json()
    assert by_get == {"value": expected.tolist(), "method": "direct", "unit": "us"}
    body = own | {"u": 0.05, "r0": ["7.5 nm", "0.008 um"], "time_unit": "ms", "method": "table"}
    by_post = http.post("/v1/values/draw_time", json=body).json()
    assert by_post["value"] == pytest.approx(expected / 1000, 1e-4) and by_post["unit"] == "ms"
    for field, change in (("r0", {"r0": 4}), ("D", {"D": "2 s"}), ("h", {"h": 1})):
        assert http.post("/v1/values/draw_time", json=body | change).json()["field"] == field


def test_query_draws(server):
    point = {"u": [0.1, 1], "R0": 1.5, "h": 2}
    assert (query(server, "draw_time", 3, **point) == evaluate("draw_time", 3, **point)).all()


@pytest.mark.parametrize(
    ("path", "hint"),
    [
        ("rate?tau=1e6&h=1&method=table", "method=direct"),
        ("rate?tau=1e-4&h=1&method=quadrature", "method=direct"),
        ("p_enc?R=2&R0=2&tau=1e-12&theta=0", "method=table"),
        ("rate?tau=1e-4&h=1&method=small_time&form=large_h", "form=auto"),
    ],
)
def test_hints_speak_of_http(http, path, hint):
    detail = http.get(f"/v1/values/{path}&dim=2").json()["detail"]
    assert hint in detail and "evaluate" not in detail and '="' not in detail


def test_a_hundred_thousand_angular_values_are_not_refused(http):
    grid = "R=1:2:50&R0=1:2:40&theta=0:pi:50&tau=0.8&h=2"
    assert len(http.get(f"/v1/values/green?dim=3&{grid}&format=npy").content) > 800_000


def test_other_pages_may_not_read_by_default(http):
    response = http.get("/healthz", headers={"Origin": "https://notebook.example"})
    assert "access-control-allow-origin" not in response.headers


def test_only_the_named_origins_may_read(store):
    app = create_app(store, cors=["https://notebook.example/"])
    with served_in_thread(app) as url, client_of(url) as http:
        for origin, allowed in (("https://notebook.example", True), ("https://a.example", False)):
            refused = http.get("/v1/values/rate", headers={"Origin": origin})
            assert ("access-control-allow-origin" in refused.headers) == allowed
    for bad in ({"cors": ["notebook.example"]}, {"root_path": "/a b"}, {"root_path": "/v1"}):
        with pytest.raises(ArgumentError):
            create_app(store, **bad)


def test_behind_a_prefix_and_open_to_any_page(store, own_cache):
    options = ("--cors", "--root-path", "lab/bd/", "--tables", store)
    with served_by_command(*options) as (url, _), client_of(url) as http:
        # A proxy may strip the prefix, or pass it on.
        for prefix in ("", "/lab/bd"):
            listed = http.get(f"{prefix}/v1/tables").json()["tables"][0]["url"]
            assert (
                listed.startswith(f"{url}/lab/bd/v1/")
                and http.get(f"{listed}/zarr.json").is_success
            )
            links = re.findall(r"""["'](/\S*?)["']""", http.get(f"{prefix}/docs").text)
            links.remove("/docs/oauth2-redirect")  # unused, since nobody signs in
            assert len(links) > 3 and all(link.startswith("/lab/bd/") for link in links)
            assert all(http.get(link).is_success for link in links)
            assert http.get(f"{prefix}/static/plot.js").is_success
        assert http.get("/openapi.json").json()["servers"] == [{"url": "/lab/bd"}]
        assert http.get("/lab/bd?dim=2").headers["location"] == "/lab/bd/?dim=2"
        assert open_tables(f"{url}/lab/bd").checksum == open_tables(store).checksum
        asks = {"Origin": "https://a.example", "Access-Control-Request-Method": "POST"}
        preflight = http.options("/v1/values/rate", headers=asks)
        assert preflight.headers["access-control-allow-origin"] == "*"


def test_an_export_is_that_of_the_command(http, tmp_path):
    own = {"dim": 3, "a": "5 nm", "D": "2 um^2/s", "ka": "0.9 um^3/s"}
    Pair(**own).export(tmp_path / "pair.gbd", dt="50 ns")
    response = http.get("/v1/export/", params=own | {"dt": "50 ns"})
    assert response.content == (tmp_path / "pair.gbd").read_bytes()
    assert "gbd_open" in http.get("/v1/export/greenbd.h").text
    assert http.get("/v1/export?dim=3&tau=1e9&h=1").json()["field"] == "tau"
