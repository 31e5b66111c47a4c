import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from greenbd.tablegen.quantities import QUANTITIES

VALUES = "/v1/values/{quantity}"
SOURCES = "/v1/export/{name}"
FILES = "/v1/tables/{build}/{path}"


@pytest.fixture(scope="module")
def description(server):
    return schemathesis.openapi.from_url(f"{server}/openapi.json")


CASES = [
    *((method, VALUES, mode) for method in ("GET", "POST") for mode in GenerationMode),
    *(
        ("GET", path, GenerationMode.POSITIVE)
        for path in (FILES, "/v1/tables", "/v1/quantities", "/v1/limits", "/healthz", SOURCES)
    ),
    ("GET", "/v1/export", GenerationMode.NEGATIVE),
]


def test_no_route_is_left_out(http):
    paths = http.get("/openapi.json").json()["paths"]
    described = {(method.upper(), path) for path in paths for method in paths[path]}
    assert described == {(method, path) for method, path, _ in CASES}


@pytest.mark.parametrize(("method", "path", "mode"), CASES)
def test_schemathesis_finds_no_fault(description, method, path, mode):
    conformance = [checks.status_code_conformance, checks.response_schema_conformance]

    @given(description[path][method].as_strategy(generation_mode=mode))
    @settings(max_examples=30, suppress_health_check=list(HealthCheck))
    def check(case):
        response = case.call(timeout=120)
        assert response.status_code < 500, response.text
        case.validate_response(response, checks=conformance)

    check()


EXTREMES = [5e-324, 1e-300, 1e-12, 0.3, 1 + 2e-16, 3.0, 1e12, 1e300]


@given(st.data(), st.sampled_from(list(QUANTITIES.values())), st.sampled_from([2, 3]))
@settings(max_examples=150)
def test_valid_but_extreme_arguments_give_a_value_or_a_reason(http, data, quantity, dim):
    """Few of schemathesis's requests have just the arguments of their quantity."""
    numbers = st.sampled_from(EXTREMES)
    point = {name: data.draw(numbers) for name in quantity.required}
    point |= {name: 1 + point[name] for name in ("R", "R0") if name in point}
    method = data.draw(st.sampled_from(["direct", "small_time"]))
    body = {"dim": dim, "method": method, **point}
    response = http.post(f"/v1/values/{quantity.name}", json=body)
    if response.status_code == 200:
        assert float(response.json()["value"]) >= 0
    else:
        assert response.status_code in (413, 422) and response.json()["field"] in body


def test_the_examples_work(http):
    paths = http.get("/openapi.json").json()["paths"]
    parameters = paths[VALUES]["get"]["parameters"]
    example = {item["name"]: item["example"] for item in parameters if "example" in item}
    url = VALUES.format(quantity=example.pop("quantity"))
    assert 0 < http.get(url, params=example).json()["value"] < 1

    bodies = paths[VALUES]["post"]["requestBody"]["content"]["application/json"]["examples"]
    assert {http.post(url, json=body["value"]).status_code for body in bodies.values()} == {200}

    names = {p["name"]: p["schema"]["examples"][0] for p in paths[FILES]["get"]["parameters"]}
    assert http.get(FILES.format(**names)).status_code == 200
