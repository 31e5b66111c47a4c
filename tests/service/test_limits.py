import dataclasses
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import anyio
import httpx
import numpy as np
import psutil
import pytest
from service.hosts import client_of, served_in_thread, wait_until

from greenbd.server import Limits, create_app
from greenbd.server.admission import JobQueue
from greenbd.server.refusal import Refusal
from greenbd.server.workers import Workers

LIGHT = "/v1/values/rate?dim=3&tau=50&h=2"
ENDLESS = {"dim": 2, "tau": np.linspace(1, 2, 3000).tolist(), "h": 2, "method": "mpmath"}


def refusal(response):
    return response.status_code, response.json()["field"]


def post_without_waiting(url, body, declared_length):
    connection = socket.create_connection(("127.0.0.1", httpx.URL(url).port), 30)
    head = f"POST /v1/values/rate HTTP/1.1\r\nHost: x\r\nContent-Length: {declared_length}"
    connection.sendall(head.encode() + b"\r\n\r\n" + body)
    return connection


def test_the_limits_are_stated(http):
    assert http.get("/v1/limits").json() == dataclasses.asdict(Limits(values=1_000_000))


def test_a_million_values_pass_and_one_more_row_does_not(http):
    body = {"dim": 3, "R": [[1.5]] * 1000, "R0": [1.5] * 1000, "tau": 1, "format": "npy"}
    assert len(http.post("/v1/values/free", json=body).content) > 8_000_000
    body["R"].append([1.5])
    assert refusal(http.post("/v1/values/free", json=body)) == (413, "R")


@pytest.mark.parametrize("h", [1, []], ids=["full", "empty"])
def test_values_are_counted_before_broadcasting(http, h):
    body = {"dim": 3, "R": [[[[1]]]] * 3001, "R0": [[[1]]] * 3000, "tau": [[1]] * 3000, "h": h}
    assert refusal(http.post("/v1/values/green", json=body)) == (413, "R")


def test_work_is_estimated_first(http):
    tiny = {"dim": 2, "R": 1, "R0": 1, "tau": 1e-8, "h": 1, "theta": 1e-4}
    by_mpmath = http.post("/v1/values/green", json=tiny | {"tau": 1e-6, "method": "mpmath"})
    assert refusal(by_mpmath) == (413, "method")
    many = http.post("/v1/values/green", json=tiny | {"h": list(range(20_000))})
    assert refusal(many) == (413, "h")


def test_bodies_are_bounded(store):
    limits = Limits(values=10, body_bytes=1000, light_bytes=500, held_bytes=800, upload_seconds=0.3)
    with served_in_thread(create_app(store, limits)) as url, client_of(url) as http:
        for body in (b" " * 1001, iter([b" " * 1001]), b"[" + b"1," * 200):
            assert refusal(http.post("/v1/values/rate", content=body)) == (413, "body")
        assert http.post("/v1/values/rate", content=b" " * 900).status_code == 503
        for length, status in ((10**12, b"413"), (100, b"408")):
            with post_without_waiting(url, b"{", length) as connection:
                assert connection.recv(100).split()[1] == status
        assert http.post("/v1/values/rate", json={"dim": 3, "tau": 1, "h": 1}).is_success


def children():
    return set(psutil.Process().children())


def test_overload_is_refused_while_light_requests_go_on(store):
    limits = Limits(work_seconds=1e9, heavy_slots=1, heavy_queue=0)
    before = children()
    with served_in_thread(create_app(store, limits)) as url, client_of(url) as http:
        request = http.build_request("POST", "/v1/values/rate", json=ENDLESS)
        with post_without_waiting(url, request.content, len(request.content)):
            (worker,) = wait_until(lambda: children() - before)

            refused = http.send(request)
            assert (refused.status_code, refused.headers["Retry-After"]) == (503, "2")
            for path in ("/healthz", LIGHT, LIGHT + "&method=table", "/v1/tables"):
                assert http.get(path).status_code == 200
            assert http.get(LIGHT + "&theta=1&method=mpmath").status_code == 422
            assert worker.is_running()
        # Its client has left.
        wait_until(lambda: not worker.is_running())


def test_work_stops_at_the_deadline_whatever_the_estimate(store):
    before = children()
    limits = Limits(work_seconds=1e9, deadline_seconds=0.3)
    with served_in_thread(create_app(store, limits)) as url:
        response = httpx.post(f"{url}/v1/values/rate", json=ENDLESS, timeout=60)
    assert refusal(response) == (413, "method")
    assert children() <= before


def test_many_light_requests_at_once_all_succeed(http):
    with ThreadPoolExecutor(32) as pool:
        responses = list(pool.map(http.get, [LIGHT, LIGHT + "&method=table"] * 64))
    assert {response.status_code for response in responses} == {200}


def test_a_worker_that_dies_is_replaced():
    async def scenario():
        workers = Workers()
        with pytest.raises(Refusal, match="try again"):
            await workers.run(os._exit, 1)
        assert await workers.run(os.getpid) == await workers.run(os.getpid) != os.getpid()
        workers.close()

    anyio.run(scenario)


def test_a_wait_for_a_slot_is_bounded_and_frees_its_place():
    async def scenario():
        queue = JobQueue("jobs", slots=1, backlog=1, timeout=0.01)
        async with queue.slot():
            for _ in range(3):
                with pytest.raises(Refusal, match="busy"):
                    async with queue.slot():
                        pass
        async with queue.slot():
            return "entered"

    assert anyio.run(scenario) == "entered"
