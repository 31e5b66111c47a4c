"""What is read from each sample: once by the release that stored it, and again by every test."""

import dataclasses
from pathlib import Path

import numpy as np

MODELS = Path(__file__).parent / "models"
SAMPLES = Path(__file__).parent / "samples"

SWEEP = {"reactions.0.kd": [0.002, 0.004], "species.C.radius": ["0.5 nm", "0.6 nm"]}
STOPPED = {"run.duration": 5000, "run.dt": 0.02, "output.every": 250, "output.positions_every": 500}
# The states of forced.toml that are taken on the way to a time have these rates, and that goal.
NEW_RATES = {"ka": 6.0, "kd": 0.6}
GOAL = 100.02

_RADIAL = {"R": [[1.01], [1.08]], "R0": [1.02, 1.1], "tau": 0.003}
_PAIR = _RADIAL | {"h": 7.0}
# One lookup in each table that the sample holds.
LOOKUPS = [
    ("green", _PAIR),
    ("green", _PAIR | {"theta": 0.05}),
    ("p_enc", _RADIAL),
    ("p_enc", _RADIAL | {"theta": 0.05}),
    ("p_reac", _PAIR),
    ("p_reac", _PAIR | {"theta": 0.05}),
    ("radial_cdf", _RADIAL),
    ("angular_cdf", _RADIAL | {"theta": 0.05}),
    ("survival", {"R0": [1.02, 1.1], "tau": 0.003, "h": 7.0}),
    ("rate", {"tau": [0.001, 0.007], "h": 7.0}),
    ("volume", {"tau": [0.001, 0.007], "h": 7.0}),
]


def read_tables(tables):
    values = [tables.lookup(quantity, 3, **arguments).tolist() for quantity, arguments in LOOKUPS]
    return {"checksum": tables.checksum, "accuracy": tables.accuracy, "lookups": values}


def read_model(value):
    """A model's public attributes, all the way down. Sampled potentials are left out."""
    if isinstance(value, tuple):
        return [read_model(item) for item in value]
    if not dataclasses.is_dataclass(value):
        return value.tolist() if isinstance(value, np.ndarray) else value
    names = [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
    if hasattr(value, "energy"):
        return {"species": list(value.species), "cutoff": float(value.r[-1])}
    return {name: read_model(getattr(value, name)) for name in names}


def read_dataset(dataset):
    return {
        name: {"dims": list(array.dims), "attrs": array.attrs, "values": array.values.tolist()}
        for name, array in dataset.variables.items()
    }


def read_result(result):
    return {"attrs": result.attrs, "variables": read_dataset(result)}


def read_simulation(sim):
    return {
        **{name: getattr(sim, name) for name in ("seed", "replicate", "time", "steps", "dt")},
        "rates": [channel.rate for channel in sim.model.channels],
        "counts": sim.counts().tolist(),
        "particles": read_dataset(sim.particles(unwrap=True)),
        "events": read_dataset(sim.events()),
        "diagnostics": sim.diagnostics(),
    }
