"""The time, memory and disk of a full table build, and the speed of lookups beside `evaluate`.

    python benchmarks/tables.py [--tables PATH]

With a built store it skips the build. Exits with status 1 if the build misses a bar.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from greenbd.client import Tables, open_tables
from greenbd.tablegen import evaluate
from greenbd.tablegen.quantities import QUANTITIES

BARS = {"seconds": 120, "MB of memory": 2000, "MB of disk": 150}
BATCH = 100_000
DIRECT_BATCH = 500


def build(folder: Path) -> dict[str, float]:
    """Memory is the peak of the resident sizes of all the processes together."""
    command = [sys.executable, "-m", "greenbd.cli", "tables", "build", str(folder), "--workers=2"]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(f"the build failed with status {process.returncode}")
    disk = sum(512 * path.stat().st_blocks for path in folder.rglob("*"))
    return dict(zip(BARS, (seconds, peak / 1e6, disk / 1e6), strict=True))


def scattered(quantity: str, count: int) -> dict[str, np.ndarray]:
    """Likely moves, each with its own τ and h."""
    rng = np.random.default_rng(1)
    tau = 10 ** rng.uniform(-4, 5, count)
    R, R0 = 1 + 4 * np.sqrt(tau) * rng.random((2, count))
    theta = np.minimum(np.pi, 3 * np.sqrt(tau / (R * R0))) * rng.random(count)
    points = {"R": R, "R0": R0, "tau": tau, "h": 10 ** rng.uniform(-6, 3, count), "theta": theta}
    return {name: points[name] for name in QUANTITIES[quantity].arguments}


def microseconds(call: Callable[[], object], repeats: int = 1) -> float:
    """Of processor time, once warm."""
    call()
    start = time.process_time()
    for _ in range(repeats):
        call()
    return (time.process_time() - start) / repeats * 1e6


def lookups(tables: Tables) -> None:
    print(f"\n{'3D, µs a value':<16}{'alone':>8}{'batch':>8}{'evaluate':>10}{'ratio':>8}")
    for quantity in ("p_enc", "p_reac", "angular_cdf", "radial_cdf", "survival", "green"):
        many, few = scattered(quantity, BATCH), scattered(quantity, DIRECT_BATCH)
        one = {name: float(values[0]) for name, values in few.items()}
        alone = microseconds(partial(tables.lookup, quantity, 3, **one), 1000)
        batch = microseconds(partial(tables.lookup, quantity, 3, **many)) / BATCH
        direct = microseconds(partial(evaluate, quantity, 3, **few)) / DIRECT_BATCH
        print(f"{quantity:<16}{alone:>8.0f}{batch:>8.2f}{direct:>10.1f}{direct / batch:>8.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", type=Path, help="a full store, to time only the lookups")
    given = parser.parse_args().tables
    with tempfile.TemporaryDirectory() as folder:
        used = {} if given else build(Path(folder))
        for unit, value in used.items():
            print(f"{value:6.0f} {unit} (bar {BARS[unit]})")
        lookups(open_tables(given or folder))
    sys.exit(any(value >= BARS[unit] for unit, value in used.items()))


if __name__ == "__main__":
    main()
