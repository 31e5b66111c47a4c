"""The engine still compiles, and runs the same, when numba's private parts are not as expected."""

import os
import subprocess
import sys

import pytest

CHANGES = {
    "nothing": "",
    "a class is gone": "del codegen.JITCodeLibrary",
    "a function takes other arguments": (
        "old = compiler.compile_extra\n"
        "compiler.compile_extra = lambda *args, library=None, **keys: "
        "old(*args, **keys) if library is None else old()"
    ),
}
SMALL = """
from greenbd.simulator.engine.toolkit.compiler import compiled

@compiled
def half(value: float) -> float:
    return value / 2

print(numba.njit(lambda value: half(value))(7))
"""
WHOLE = """
from factories import binding
from greenbd.simulator import Simulation

sim = Simulation(binding(400, boundary="reflecting"), seed=1)
sim.step(20)
print(sim.counts(), sim.positions("C").mean().round(4))
"""


def run_with(change, script, **env):
    code = f"import numba\nfrom numba.core import codegen, compiler\n{CHANGES[change]}\n{script}"
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **env}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, "takes longer" in done.stderr


@pytest.mark.parametrize("change", CHANGES)
def test_the_public_api_is_used_only_when_it_must_be(change):
    assert run_with(change, SMALL) == ("3.5\n", change != "nothing")


def test_the_whole_engine_runs_on_the_public_api(tmp_path):
    cold = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    usual, _ = run_with("nothing", WHOLE)
    assert run_with("a function takes other arguments", WHOLE, **cold) == (usual, True)
