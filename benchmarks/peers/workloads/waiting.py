"""How long a user waits: for the binding example, and for Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ..findings import Findings, Reading
from ..isolation import Failure, isolated
from ..simulators import set_up
from ..system import System, binding
from ..timing import TIME_LIMIT, Effort

EXAMPLE = Path(__file__).parents[3] / "examples" / "binding.toml"
_DELAYS = (1.0, 1.37, 1.81)  # uneven, so that the signal meets different phases


@contextmanager
def _command(model: Path, folder: Path, cache: Path | None) -> Iterator[subprocess.Popen[str]]:
    """`greenbd run` in a folder, with its tables and compiled code in `cache` if that is given."""
    environment = dict(os.environ)
    if cache:
        environment.pop("GREENBD_TABLES", None)
        environment.update(GREENBD_CACHE=str(cache / "tables"), NUMBA_CACHE_DIR=str(cache / "code"))
    with subprocess.Popen(
        [sys.executable, "-m", "greenbd.cli", "run", str(model), "-o", "out.zarr"],
        cwd=folder,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _finish(process: subprocess.Popen[str], status: int = 0) -> None:
    try:
        _, errors = process.communicate(timeout=TIME_LIMIT)
    except subprocess.TimeoutExpired:
        raise Failure(f"greenbd run did not end in {TIME_LIMIT} s") from None
    if process.returncode != status:
        last = errors.strip().rpartition("\n")[2]
        raise Failure(f"greenbd run ended with status {process.returncode}: {last}")


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def _example_seconds(cache: Path | None) -> float:
    with _scratch() as folder:
        began = time.perf_counter()
        with _command(EXAMPLE, folder, cache) as process:
            _finish(process)
        return time.perf_counter() - began


def measure_start(effort: Effort, findings: Findings) -> None:
    """The whole command, from starting Python to its exit. A quick look skips the first run."""
    with _scratch() as empty:
        cache = None if effort.quick else empty
        if cache:
            label = "The binding example, with no tables and nothing compiled"
            findings.readings.append(Reading(label, _example_seconds(cache), "s"))
        later = min(_example_seconds(cache) for _ in range(2))
        findings.readings.append(Reading("The binding example, after that", later, "s"))


def measure_interrupt(effort: Effort, findings: Findings) -> None:
    """The slowest answers, since one slow answer is what a user notices."""
    system, delays = binding(10**6, 10**5), _DELAYS[: effort.size(len(_DELAYS), 1)]
    cases = {
        "Ctrl-C in `step`, 10⁶ particles": lambda: isolated(
            partial(_interrupt_steps, system, delays), TIME_LIMIT, preloaded=True
        ),
        "Ctrl-C in `greenbd run`, 10⁶ particles, with its checkpoint": lambda: max(
            _interrupt_run(system, delay) for delay in delays[:2]
        ),
        "Ctrl-C 5 s into a first run": _interrupt_first_run,
    }
    for label, case in cases.items():
        with findings.attempt(label):
            findings.readings.append(Reading(label, case(), "s"))


def _interrupt_steps(system: System, delays: tuple[float, ...]) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    run, waits = set_up("greenbd", system, 1, {"threads": None}), []
    for delay in delays:
        due = time.perf_counter() + delay
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            run.advance_to(system.times[-1])
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - due)
    return max(waits)


def _seconds_to_stop(process: subprocess.Popen[str]) -> float:
    began = time.perf_counter()
    process.send_signal(signal.SIGINT)
    _finish(process, 128 + signal.SIGINT)
    return time.perf_counter() - began


def _interrupt_first_run() -> float:
    with _scratch() as folder, _command(EXAMPLE, folder, cache=folder) as process:
        time.sleep(5)
        return _seconds_to_stop(process)


def _interrupt_run(system: System, delay: float) -> float:
    from ..simulators.with_greenbd import document  # the other simulators' processes do without

    with _scratch() as folder:
        model = folder / "model.toml"
        model.write_text("".join(f"{key} = {_toml(x)}\n" for key, x in document(system).items()))
        with _command(model, folder, cache=None) as process:
            _await_steps(process, folder / "out.zarr")
            time.sleep(delay)
            return _seconds_to_stop(process)


def _await_steps(process: subprocess.Popen[str], output: Path) -> None:
    """Wait for the counts at time zero, which come when the set-up is over."""
    deadline = time.monotonic() + TIME_LIMIT
    while not (output / "counts" / "c").exists():
        if process.poll() is not None or time.monotonic() > deadline:
            raise Failure("greenbd run wrote no counts")
        time.sleep(0.1)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)
