import io
import json
import math
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from greenbd.client import open_tables
from greenbd.server import Limits
from greenbd.server.parsing import parse
from greenbd.server.refusal import Refusal
from greenbd.tablegen import evaluate
from greenbd.tablegen.quantities import QUANTITIES

POINT = {"R": 1.3, "R0": 1.1, "tau": 0.05, "h": 3.0, "theta": 0.2, "u": 0.3, "delta": 2.0}
GOOD = {"dim": 3, "R0": 1.2, "tau": 0.5, "h": 2}


def npz(save=np.savez, **fields):
    save(file := io.BytesIO(), **fields)
    return file.getvalue()


def assert_refused(response, status, field):
    assert (response.status_code, response.json()["field"]) == (status, field), response.text
    assert field in response.json()["detail"]
    assert len(response.content) < 1000


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", QUANTITIES)
def test_every_quantity_arrives_to_the_last_bit(http, name, dim):
    for names in {QUANTITIES[name].required, QUANTITIES[name].arguments}:
        point = {key: POINT[key] for key in names}
        single = http.get(f"/v1/values/{name}", params={"dim": dim, **point}).json()
        assert (float(single["value"]), single["method"]) == (
            evaluate(name, dim, **point),
            "direct",
        )
        point["tau" if "tau" in point else "h"] = [[0.04], [0.05]]
        batch = http.post(f"/v1/values/{name}", json={"dim": dim, **point}).json()
        assert np.array(batch["value"], float).tolist() == evaluate(name, dim, **point).tolist()


@pytest.mark.parametrize("name", QUANTITIES)
def test_lookups_equal_those_in_process(http, name):
    point = {key: POINT[key] for key in QUANTITIES[name].required}
    answer = http.get(f"/v1/values/{name}", params={"dim": 3, "method": "table", **point}).json()
    assert answer == {"value": open_tables().lookup(name, 3, **point), "method": "table"}


@pytest.mark.parametrize("method", ["quadrature", "small_time", "mpmath"])
def test_other_methods(http, method):
    point = {"R0": 1.01, "tau": 1e-4 if method == "small_time" else 0.1, "h": 2}
    answer = http.get("/v1/values/survival", params={"dim": 2, "method": method, **point}).json()
    assert answer["method"] == method
    assert answer["value"] == pytest.approx(evaluate("survival", 2, **point), abs=1e-6)


def test_infinite_h_gives_smoluchowskis_rate(http):
    exact = 4 * math.pi * (1 + 1 / math.sqrt(math.pi * 2))
    assert http.get("/v1/values/rate?dim=3&tau=2&h=inf").json()["value"] == pytest.approx(exact)
    # No Content-Type, as from a bare `curl -d`.
    response = http.post("/v1/values/rate", content='{"dim": 3, "tau": 2, "h": [0, "inf"]}')
    assert response.json()["value"] == pytest.approx([0, exact])


@pytest.mark.parametrize("count", [3, 1000], ids=["light", "heavy"])
def test_binary_batches(http, count):
    R0, h = np.linspace(1, 3, count)[:, None], np.asfortranarray(np.ones((count, 100)).cumsum(1))
    expected = open_tables().lookup("survival", 3, R0=R0, tau=0.5, h=h)
    fields = {"dim": 3, "method": "table", "R0": R0, "tau": 0.5, "h": h}
    as_json = {name: np.asarray(value).tolist() for name, value in fields.items()}
    for response in (
        http.post("/v1/values/survival?format=npy", content=npz(**fields)),
        http.post("/v1/values/survival", content=npz(np.savez_compressed, format="npy", **fields)),
        http.post("/v1/values/survival", json=as_json, headers={"Accept": "application/x-npy"}),
    ):
        assert response.headers["content-type"] == "application/x-npy"
        np.testing.assert_array_equal(np.load(io.BytesIO(response.content)), expected, strict=True)


def test_beyond_the_tables_is_an_error_or_null(http):
    body = {"dim": 3, "tau": [50, 1e6], "h": 2, "method": "table"}
    assert_refused(http.post("/v1/values/rate", json=body), 422, "tau")
    inside, outside = http.post("/v1/values/rate", json=body | {"outside": "nan"}).json()["value"]
    assert inside > 0 and outside is None


def test_an_empty_batch_is_empty(http):
    assert http.post("/v1/values/survival", json=GOOD | {"R0": []}).json()["value"] == []


BAD_IN_BOTH = [
    ("R0", math.nan),
    ("R0", 0.99),
    ("R0", "inf"),
    ("tau", 0),
    ("tau", -1),
    ("tau", "1;5"),
    ("tau", "1_0"),
    ("tau", ""),
    ("tau", None),
    ("tau", 10**400),
    ("h", -1e-9),
    ("h", True),
    ("dim", 4),
    ("dim", 2.5),
    ("dim", None),
    ("method", "x" * 5000),
    ("format", "xml"),
    ("outside", "nan"),
    ("theta", 0.1),
    ("Tau", 1),
]
BAD_LISTS = [
    ("R0", [1.5, math.nan]),
    ("R0", [[1, 2], [3]]),
    ("R0", [1, [2]]),
    ("R0", [1.5, True]),
    ("R0", [1.5, None]),
    ("R0", [1.5, {}]),
    ("R0", json.loads("[" * 9 + "1" + "]" * 9)),
    ("h", [1.0] * 20_000 + ["x" * 1_000_000]),
    ("dim", [2, 3]),
    ("method", ["table"]),
]


def brief(value):
    return str(value)[:16]


@pytest.mark.parametrize(("field", "value"), BAD_IN_BOTH, ids=brief)
def test_a_bad_parameter_is_named(http, field, value):
    params = {name: item for name, item in (GOOD | {field: value}).items() if item is not None}
    assert_refused(http.get("/v1/values/survival", params=params), 422, field)


@pytest.mark.parametrize(("field", "value"), BAD_IN_BOTH + BAD_LISTS, ids=brief)
def test_a_bad_key_is_named(http, field, value):
    body = json.dumps(GOOD | {field: value})
    assert_refused(http.post("/v1/values/survival", content=body), 422, field)


def test_other_mistakes_are_named(http):
    assert_refused(http.get("/v1/values/survivel", params=GOOD), 404, "quantity")
    assert_refused(http.get("/v1/values/rate?dim=3&tau=1&tau=2&h=1"), 422, "tau")
    assert_refused(http.post("/v1/values/survival?h=1", json=GOOD), 422, "h")
    mismatched = GOOD | {"R0": [1, 2], "h": [1, 2, 3]}
    assert_refused(http.post("/v1/values/survival", json=mismatched), 422, "h")
    assert_refused(http.post("/v1/values/survival", json=[GOOD]), 422, "body")
    for body in (b"", b"{", b"\xff\xfe", b"[" * 50_000, npz(**GOOD)[:-30]):
        assert_refused(http.post("/v1/values/survival", content=body), 400, "body")


@pytest.mark.parametrize("value", [np.array([None]), np.array([1j]), np.array([True]), "text"])
def test_npz_holds_only_real_numbers(http, value):
    body = npz(**GOOD | {"R0": value})
    assert_refused(http.post("/v1/values/survival", content=body), 422, "R0")


def test_npz_is_judged_by_its_header(http):
    with zipfile.ZipFile(body := io.BytesIO(), "w") as archive, archive.open("R0.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, header)
    assert_refused(http.post("/v1/values/survival", content=body.getvalue()), 413, "R0")


@given(arrays.arrays(float, arrays.array_shapes(min_dims=0), elements=st.floats(0, 1e308)))
def test_arrays_survive_both_encodings(array):
    for body in (json.dumps({"h": array.tolist()}).encode(), npz(h=array)):
        np.testing.assert_array_equal(parse(b"", body, Limits())["h"], array, strict=True)


def test_a_damaged_npz_is_refused_or_unchanged():
    body = npz(np.savez_compressed, h=np.arange(3.0))
    for position in range(len(body)):
        for bit in (1, 128):
            damaged = bytearray(body)
            damaged[position] ^= bit
            try:
                fields = parse(b"", bytes(damaged), Limits())
            except Refusal as refusal:
                assert refusal.status < 500
            else:
                assert all(list(value) == [0, 1, 2] for value in fields.values())
