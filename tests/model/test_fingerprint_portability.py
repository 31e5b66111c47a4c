"""A run that began on one processor is known on another."""

import json
import os
import subprocess
import sys

import numpy as np
from model_documents import build, cell

from greenbd.simulator.model import elementary
from greenbd.simulator.model.model import has_fingerprint

PAIR = {"kind": "pair", "species": ["A", "B"]}
FORCES = [
    PAIR | {"potential": "screened_coulomb", "debye_length": 2, "charges": [2, -1]},
    PAIR | {"potential": "lennard_jones", "epsilon": 1.5, "sigma": 2},
]
PRINT = """
import json, sys
from greenbd import Model
print(*(Model.from_dict(one).fingerprint() for one in json.load(sys.stdin)))
"""


def held(radius):
    region = {"center": [1, 2, 3], "radius": radius, "x": [0, 4]}
    return build(actions=[{"hold": {"species": "A", "concentration": 1e-3, "region": region}}])


def on_a_slanted_cell():
    surfaces = {"cell": {"shape": "capsule", "ends": [[30, 35, 40], [70, 60, 55]], "radius": 20}}
    region = {"inside": "cell", "center": [20, 30, 40], "radius": 25}
    holds = [{"hold": {"species": k, "concentration": 1e-3, "region": region}} for k in "AM"]
    return cell({"M": {"positions": [[40.01, 29.86, 60.21]]}}, surfaces=surfaces, actions=holds)


def test_a_fingerprint_is_the_same_without_vector_instructions():
    models = [build(forces=[force]) for force in FORCES] + [held(radius) for radius in range(4, 12)]
    models.append(on_a_slanted_cell())
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    plain = {"NPY_DISABLE_CPU_FEATURES": " ".join(found), "OPENBLAS_CORETYPE": "Nehalem"}
    printed = subprocess.check_output(
        [sys.executable, "-c", PRINT],
        input=json.dumps([model.to_dict() for model in models]),
        env=os.environ | plain,
        text=True,
    )
    assert printed.split() == [model.fingerprint() for model in models]


def test_a_potential_is_known_by_the_fingerprint_that_numpy_gave_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("greenbd.simulator.model.potentials.exp", np.exp)
        patch.setattr("greenbd.simulator.model.potentials.power", pow)
        patch.setattr("greenbd.simulator.model.potentials.geomspace", np.geomspace)
        released = [build(forces=[force]).fingerprint() for force in FORCES]
    for force, own, other in zip(FORCES, released, released[::-1], strict=True):
        assert has_fingerprint(build(forces=[force]), own)
        assert not has_fingerprint(build(forces=[force]), other)


def test_geomspace_has_equal_ratios_and_exact_ends():
    values = elementary.geomspace(0.3, 76.8, 9)
    np.testing.assert_allclose(values, 0.3 * 2.0 ** np.arange(9), rtol=1e-14)
    assert (values[0], values[-1]) == (0.3, 76.8)
