"""Store a sample of each format, and the interface, as the installed greenbd has them.

    cd tests && /path/to/the/release/bin/python -m release.make_samples

Run it once for each release, with that release installed. It writes `samples/VERSION/`, and
refuses to replace one. 0.1.0 is commit e71bcfb. Each archive holds what the release wrote, and
`expected.json`: what the release itself had in memory, or read back.
"""

import json
import subprocess
import sys
import tarfile
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

from greenbd.client import open_tables
from greenbd.simulator import Simulation, load_model, run

from . import readings
from .interface import describe
from .readings import GOAL, MODELS, NEW_RATES, SAMPLES, STOPPED, SWEEP

GREENBD = Path(sys.executable).with_name("greenbd")


def tables(folder):
    options = ["--dim=3", "--tau-min=0.002", "--tau-max=0.004", "--accuracy=0.01", "--workers=1"]
    subprocess.run([GREENBD, "tables", "build", folder / "store", *options], check=True)
    return readings.read_tables(open_tables(folder / "store"))


def models(folder):
    expected = {}
    for path in sorted(MODELS.glob("*.toml")):
        model = load_model(path)
        expected[path.stem] = {
            "fingerprint": model.fingerprint(),
            "dict": model.to_dict(),
            "attributes": readings.read_model(model),
        }
    return expected


def sweep(folder):
    model = load_model(MODELS / "binding.toml")
    options = {"seed": 1, "replicates": 2, "sweep": SWEEP, "threads": 1}
    run(model, output=folder / "out.zarr", **options)
    return readings.read_result(run(model, **options))


def stopped(folder):
    """Three replicates: one finished, one stopped by SIGTERM, and one not begun."""
    output = folder / "out.zarr"
    settings = [f"--set={key}={value}" for key, value in STOPPED.items()]
    options = ["--seed=2", "--replicates=3", "--threads=1", "-q", "-o", output]
    with subprocess.Popen([GREENBD, "run", MODELS / "binding.toml", *settings, *options]) as job:
        while job.poll() is None and not (output / "checkpoints" / "1.npz").exists():
            time.sleep(0.005)
        job.terminate()
    result = xr.open_zarr(output, chunks=None)
    finished, partway, waiting = result["reached"].values
    well_timed = finished > partway >= STOPPED["output.positions_every"] and np.isnan(waiting)
    assert well_timed, f"stopped at {finished}, {partway} and {waiting}; try again"
    return readings.read_result(result)


def states(folder):
    expected = {}

    def save(name, model, sim):
        np.savez(folder / f"{name}.npz", **sim.state())
        expected[name] = {"model": model, "simulation": readings.read_simulation(sim)}

    sim = Simulation(load_model(MODELS / "binding.toml"), seed=3, replicate=2)
    sim.step(2000)
    sim.remove(sim.add("A", 5)[2:])
    save("between_calls", "binding", sim)

    sim = Simulation(load_model(MODELS / "forced.toml"), seed=2**64 - 1)
    sim.step(100)
    sim.set_rate(0, **NEW_RATES)
    assert not sim.advance_to(GOAL, seconds=0)
    save("within_advance", "forced", sim)

    # A call also returns when the log of events is full: after the drift, before the diffusion.
    # Saving empties that log, so this looks at the stage without saving.
    while not sim._stepper.world.stage:
        assert not sim.advance_to(GOAL, seconds=0)
    save("within_step", "forced", sim)
    return expected


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main():
    target = SAMPLES / version("greenbd")
    target.mkdir()
    entries = [f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in describe().items()]
    (target / "interface.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")
    for make in (tables, models, sweep, stopped, states):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "expected.json").write_text(json.dumps(make(folder)))
            with tarfile.open(target / f"{make.__name__}.tar.xz", "w:xz") as archive:
                archive.add(folder, ".", filter=_anonymous)


if __name__ == "__main__":
    main()
