"""Load a server on loopback with wrk, and compare it with itself and with calls in process.

python benchmarks/service.py [--soak SECONDS] [--seconds SECONDS]

Prints a Markdown table, and exits with status 1 if a bar is missed.
"""

import argparse
import contextlib
import io
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import httpx
import numpy as np
import psutil

from greenbd.client import open_tables

RADIAL = "/v1/values/p_reac?dim=3&R=1.2&R0=1.1&tau=0.05&h=3&method=table"
ANGULAR = RADIAL + "&theta=0.2"
CONNECTIONS = 64
BATCH = 100_000


class Row(NamedTuple):
    measure: str
    result: str
    bar: str = ""
    met: bool = True


@contextlib.contextmanager
def server() -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "greenbd.cli", "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr is not None
            url = next(m[0] for line in process.stderr if (m := re.search(r"http://\S+", line)))
            with httpx.Client(transport=httpx.HTTPTransport(retries=8), timeout=120) as client:
                # The last of these waits for the server to warm up, which would skew the rates.
                for path in (RADIAL, ANGULAR, ANGULAR.replace("table", "direct")):
                    client.get(url + path).raise_for_status()
            yield url, psutil.Process(process.pid)
        finally:
            process.terminate()


def start_wrk(url: str, seconds: int) -> subprocess.Popen:
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "5s", url]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def read_wrk(wrk: subprocess.Popen) -> tuple[float, int]:
    """Requests per second, and the number of errors of any kind."""
    report = wrk.communicate()[0]
    faults = " ".join(re.findall(r"(?:Socket errors|Non-2xx or 3xx responses):(.*)", report))
    rate = float(report.partition("Requests/sec:")[2].split()[0])
    return rate, sum(map(int, re.findall(r"\d+", faults)))


def single_lookups(url: str, seconds: int) -> Iterator[Row]:
    health, _ = read_wrk(start_wrk(url + "/healthz", seconds))
    yield Row("`/healthz`", f"{health:,.0f} requests/s")
    for name, path in (("radial", RADIAL), ("angular", ANGULAR)):
        rate, errors = read_wrk(start_wrk(url + path, seconds))
        result = f"{rate:,.0f} requests/s, {rate / health:.2f} of `/healthz`"
        yield Row(f"single {name} lookups", result, "0.2", rate >= health / 5 and not errors)


def soak(url: str, process: psutil.Process, seconds: int) -> Iterator[Row]:
    wrk, sizes = start_wrk(url + ANGULAR, seconds), []
    while wrk.poll() is None:
        time.sleep(0.25)
        sizes.append(sum(p.memory_info().rss for p in (process, *process.children())) / 1e6)
    rate, errors = read_wrk(wrk)
    first, last = sizes[len(sizes) // 10], sizes[-1]
    result = f"{errors} errors in {rate * seconds:,.0f} requests"
    yield Row(f"{CONNECTIONS} connections for {seconds} s", result, "0", errors == 0)
    result = f"{first:.1f} MB after a tenth, {last:.1f} MB at the end"
    yield Row("memory meanwhile, with workers", result, "+2%", last <= 1.02 * first)


def best_times(*calls: Callable[[], np.ndarray]) -> list[float]:
    """Interleaved, so that a change in the machine's load falls on all alike."""
    times = np.empty((7, len(calls)))
    for round_ in times:
        values = []
        for i, call in enumerate(calls):
            start = time.perf_counter()
            values.append(call())
            round_[i] = time.perf_counter() - start
        assert all(np.array_equal(values[0], other) for other in values)
    return list(times.min(axis=0))


def batch(url: str, form: str) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    arguments = {name: rng.uniform(1, 2, BATCH) for name in ("R", "R0")} | {"tau": 0.05, "h": 3.0}
    if form == "angular":
        arguments["theta"] = rng.uniform(0, 1, BATCH)
    tables = open_tables()
    fields = {"dim": 3, "method": "table", **arguments}
    text = httpx.Request("POST", url, json={k: np.asarray(v).tolist() for k, v in fields.items()})

    def npz() -> bytes:
        np.savez(file := io.BytesIO(), **fields)
        return file.getvalue()

    with httpx.Client(timeout=120) as client:

        def post(body: bytes) -> np.ndarray:
            response = client.post(f"{url}/v1/values/p_reac?format=npy", content=body)
            return np.load(io.BytesIO(response.raise_for_status().content))

        local, binary, mixed = best_times(
            lambda: tables.lookup("p_reac", 3, **arguments),
            lambda: post(npz()),
            lambda: post(text.content),
        )
    name = f"{BATCH:,} {form} lookups"
    yield Row(f"{name} in process", f"{1e3 * local:.0f} ms")
    yield Row(f"{name}, .npz to .npy", f"{binary / local:.2f} × that", "2", binary <= 2 * local)
    yield Row(f"{name}, JSON to .npy", f"{mixed / local:.2f} × that")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10, help="length of each measure of a rate")
    parser.add_argument("--soak", type=int, default=60, help="length of the long run")
    options = parser.parse_args()
    if shutil.which("wrk") is None:
        parser.error("wrk is not on PATH; install it (Debian: apt-get install wrk)")
    with server() as (url, process):
        rows = [
            *single_lookups(url, options.seconds),
            *soak(url, process, options.soak),
            *batch(url, "radial"),
            *batch(url, "angular"),
        ]
    print("| measure | result | bar |\n|---|---|---|")
    for row in rows:
        print(f"| {row.measure} | {row.result} | {row.bar}{'' if row.met else ' MISSED'} |")
    sys.exit(not all(row.met for row in rows))


if __name__ == "__main__":
    main()
