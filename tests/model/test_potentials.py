import numpy as np
import pytest
from model_documents import build, one_species, refusal
from scipy.integrate import quad

from greenbd.simulator import ModelError, load_model
from greenbd.simulator.model.parts import ConstantForce, HarmonicForce

COULOMB = {"potential": "screened_coulomb", "debye_length": 2}
JONES = {"potential": "Lennard-Jones", "epsilon": 1.5, "sigma": 2}
TABLE = {"potential": "table"}
REACTIVE = {"duration": 1, "exclusion": "reactive"}


def pair(keys):
    return [{"kind": "pair", "species": ["A", "B"], **keys}]


def sampled(keys, **tables):
    return build(forces=pair(keys), **tables).forces[0]


def midpoints(force):
    r = (force.r[1:] + force.r[:-1]) / 2
    return r, np.interp(r, force.r, force.force)


def test_external_forces():
    forces = [
        {"kind": "constant", "species": "B", "force": [0, 0, "-10 kT/um"]},
        {"kind": "harmonic", "species": ["A", "C"], "center": [1, 2, 3], "stiffness": 0.5},
        {"kind": "harmonic", "species": "A", "center": [1, 2, 3], "stiffness": [0, 0, 2]},
    ]
    assert build(forces=forces).forces == (
        ConstantForce((1,), (0, 0, -0.01)),
        HarmonicForce((0, 2), (1, 2, 3), (0.5, 0.5, 0.5)),
        HarmonicForce((0,), (1, 2, 3), (0, 0, 2)),
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"strength": -2.856},
        {"charges": [2, -2]},
        {"charges": [1, -1], "bjerrum_length": 2.856},
        {"contact_energy": -2.856 * np.exp(-0.5)},
    ],
)
def test_screened_coulomb_keeps_its_force_and_debyes_rate(keys):
    def energy(r):
        return -2.856 * np.exp(-r / 2) / r

    force = sampled(COULOMB | keys)
    r, interpolated = midpoints(force)
    assert (force.r[0], force.energy[-1]) == (1, 0)
    assert interpolated == pytest.approx((energy(r - 1e-6) - energy(r + 1e-6)) / 2e-6, rel=1e-3)
    resistance = np.trapezoid(np.exp(force.energy) / force.r**2, force.r) + 1 / force.r[-1]
    exact, _ = quad(lambda r: np.exp(energy(r)) / r**2, 1, np.inf)
    assert resistance == pytest.approx(exact, rel=2e-3)


def test_lennard_jones_has_its_well_and_a_finite_core():
    force = sampled(JONES)
    assert force.r[0] == 1
    assert force.r[force.energy.argmin()] == pytest.approx(2 * 2 ** (1 / 6), rel=2e-3)
    assert force.energy.min() == pytest.approx(-1.5, abs=2e-3)
    r, interpolated = (values[1:] for values in midpoints(force))
    repulsion, attraction = 72 * 2**12 / r**13, 36 * 2**6 / r**7
    assert np.abs((interpolated - repulsion + attraction) / (repulsion + attraction)).max() < 1e-3
    assert force.force[0] == force.force[1]
    assert 30 <= force.energy[1] < 32


def test_a_pair_that_does_not_collide_feels_the_potential_inside_contact():
    force = sampled(COULOMB | {"strength": 1}, run=REACTIVE)
    assert np.interp(0.2, force.r, force.energy) == pytest.approx(np.exp(-0.1) / 0.2, rel=1e-3)


@pytest.mark.parametrize("columns", [("energy",), ("force",), ("energy", "force")])
def test_a_table_gives_the_potential_that_it_samples(columns):
    r = np.linspace(1, 6, 101)
    table = {"energy": 3 * np.exp(-r), "force": 3 * np.exp(-r)}
    force = sampled(TABLE | {"r": r, "cutoff": 5} | {key: table[key] for key in columns})
    between, interpolated = midpoints(force)
    assert interpolated == pytest.approx(3 * np.exp(-between), rel=2e-3)
    assert force.energy == pytest.approx(3 * (np.exp(-force.r) - np.exp(-5)), abs=1e-3)


def test_the_force_of_a_coarse_table_does_the_work_of_its_energies():
    force = sampled(TABLE | {"r": [1, 1.1, 3, 4], "energy": [10, -2, -2, 0]})
    work = np.trapezoid(force.force, force.r)
    assert work == pytest.approx(10, rel=2e-3)
    assert force.energy.min() == pytest.approx(-2)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (COULOMB, "exactly one of"),
        (COULOMB | {"strength": 1, "debye_length": 30}, "half the periodic box"),
        (COULOMB | {"strength": 1, "cutoff": 0.5}, "beyond the contact"),
        (COULOMB | {"contact_energy": 1, "debye_length": 1e-9}, "overflows"),
        (COULOMB | {"strength": 1, "species": ["A", "X"]}, "unknown species"),
        (JONES | {"sigm": 1}, "did you mean 'sigma'"),
        ({"potential": "lenard_jones"}, "did you mean 'lennard_jones'"),
        (TABLE | {"r": [2, 3], "energy": [1, 0]}, "as close as 1"),
        (TABLE | {"r": [1, 3, 2], "energy": [1, 0, 0]}, "rise"),
        (TABLE | {"r": [1, 2, 3], "energy": [1, 0]}, "each of the 3"),
        (TABLE | {"r": [1, 2], "energy": [1, 0], "force": [-1, -1]}, "-dU/dr"),
        (TABLE | {"file": "absent.csv"}, "no such file"),
    ],
)
def test_bad_pair_forces(keys, cause):
    message = refusal(forces=pair(keys))
    assert message.startswith("forces.0")
    assert cause in message


def test_points_cannot_attract():
    forces = pair(COULOMB | {"species": ["A", "A"], "strength": -1})
    assert "no floor" in refusal(species=one_species(radius=0), forces=forces)


def load_with_table(folder, data):
    (folder / "u.csv").write_bytes(data)
    (folder / "m.toml").write_text(
        "box.size = [100, 100]\nrun.duration = 1\nspecies.A = { radius = 0.5, D = 1 }\n"
        '[[forces]]\nkind = "pair"\nspecies = ["A", "A"]\npotential = "table"\nfile = "u.csv"\n'
    )
    return load_model(folder / "m.toml")


@pytest.mark.parametrize(
    "data",
    [
        b"r,energy\n1,2.5\n2,0.5\n3,0\n",
        b"1 2.5\n2   0.5\n3 0",
        b"# r U(r)\n1 2.5\n# the well\n2 0.5\n3 0\n",
        b'sep=;\r\nMy potential;\r\n\r\n"Energy";"R";note\r\n2.5;1;x\r\n;;\r\n0.5;2;\r\n0;3;\r\n',
        "r (Å)\tU [kT]\n10\t2.5\n20\t0.5\n30\t0\n".encode("utf-16"),
    ],
)
def test_a_table_file_reads_as_its_inline_form(tmp_path, data):
    model = load_with_table(tmp_path, data)
    (tmp_path / "u.csv").unlink()
    assert "file" not in model.to_dict()["forces"][0]
    inline = {"forces.0.r": [1, 2, 3], "forces.0.energy": [2.5, 0.5, 0]}
    assert model == model.with_settings(inline)


@pytest.mark.parametrize(
    "data", [b"r;U\n1;2,5\n2;0\n", b"r,U\n1,2,5\n2,0\n", b"r U\n1 2,5\n2 0,5", b"r,U\n1,\n2,0\n"]
)
def test_an_ambiguous_table_file_names_its_line(tmp_path, data):
    with pytest.raises(ModelError, match=r"u\.csv, line 2: .*decimal comma"):
        load_with_table(tmp_path, data)


@pytest.mark.parametrize("start", [b"r,U\nNA,NA", b"r,U\n#DIV/0!,9", b"A title\nx0.5,9"])
def test_a_damaged_first_row_is_not_skipped(tmp_path, start):
    with pytest.raises(ModelError, match=r"u\.csv, line 2: .*not a number"):
        load_with_table(tmp_path, start + b"\n1,2\n2,0\n")
