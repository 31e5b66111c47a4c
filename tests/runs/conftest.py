import subprocess
import sys
import time

import pytest

from greenbd.cli import main
from greenbd.simulator import load_model, run

# A population that grows, so that frames and the log of events outgrow their first sizes.
MODEL = """
[box]
size = [60, 60, 60]

[species.A]
radius = 0.5
D = 0.5
count = 60

[species.B]
radius = 0.5
D = 0.5
count = 40

[species.C]
radius = 0.5
D = 0.25

[[reactions]]
equation = "A + B <-> C"
ka = 20.0
kd = 0.02

[[reactions]]
equation = "0 -> A"
k = 2e-6

[run]
duration = 100
dt = 0.1

[output]
every = 2
positions_every = 5
events = true
"""


@pytest.fixture(scope="session")
def model_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "binding.toml"
    path.write_text(MODEL)
    return path


@pytest.fixture(scope="session")
def model(model_file):
    return load_model(model_file)


@pytest.fixture(scope="session")
def stored(model, tmp_path_factory):
    """The path of a finished run of three replicates, which no test may change."""
    path = tmp_path_factory.mktemp("stored") / "out.zarr"
    run(model, seed=1, replicates=3, threads=1, output=path)
    return path


@pytest.fixture
def greenbd(monkeypatch, capsys, tmp_path):
    """Run the command line in this process and in `tmp_path`. Gives (status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["greenbd", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return command


@pytest.fixture
def python(tmp_path):
    """Start Python in `tmp_path`. A process that is left at the end of the test is killed."""
    processes = []

    def start(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, *map(str, arguments)]
        processes.append(subprocess.Popen(command, cwd=tmp_path, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.01)
        return value

    return wait
