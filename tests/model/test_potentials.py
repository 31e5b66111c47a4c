import numpy as np
import pytest
from model_documents import build, one_species, refusal
from scipy.constants import Avogadro, Boltzmann
from scipy.integrate import quad

from greenbd.simulator import ModelError, load_model
from greenbd.simulator.model.parts import ConstantForce, HarmonicForce
from greenbd.simulator.model.potential_summary import describe_potentials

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
        'units.temperature = "300 K"\n'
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
        b"1;2,5\n2;0,5\n3;0\n",
        b"r U\n1,000 2,500\n2,000 0,500\n3,000 0,000\n",
        b'r,U\n1,"2,5"\n2,"0,5"\n3,0\n',
        b"r_A,U_kT,U_err\n10,2.5,1\n20,0.5,1\n30,0,1\n",
        b"A soft shell\n# sigma = 3 angstrom; r in nm, U in kT\n1,2.5\n2,0.5\n3,0\n",
    ],
)
def test_a_table_file_reads_as_its_inline_form(tmp_path, data):
    model = load_with_table(tmp_path, data)
    (tmp_path / "u.csv").unlink()
    assert "file" not in model.to_dict()["forces"][0]
    inline = {"forces.0.r": [1, 2, 3], "forces.0.energy": [2.5, 0.5, 0]}
    assert model == model.with_settings(inline)


@pytest.mark.parametrize(
    "data", [b"r;U\n1;2,500\n2;0\n", b"r,U\n1,2,5\n2,0\n", b"r U\n1 2,5\n2 0.5", b"r,U\n1,\n2,0\n"]
)
def test_an_ambiguous_table_file_names_its_line(tmp_path, data):
    with pytest.raises(ModelError, match=r"u\.csv, line 2: .*decimal comma"):
        load_with_table(tmp_path, data)


@pytest.mark.parametrize("start", [b"r,U\nNA,NA", b"r,U\n#DIV/0!,9", b"A title\nx0.5,9"])
def test_a_damaged_first_row_is_not_skipped(tmp_path, start):
    with pytest.raises(ModelError, match=r"u\.csv, line 2: .*not a number"):
        load_with_table(tmp_path, start + b"\n1,2\n2,0\n")


PICONEWTON = 1e-21 / (Boltzmann * 300)
KILOJOULE = 1e3 / (Avogadro * Boltzmann * 300)


@pytest.mark.parametrize(
    ("header", "column", "size"),
    [
        ("r_nm,force_pN", "force", PICONEWTON),
        ("r nm,F pN", "force", PICONEWTON),
        ("Distance in nm,Force in pN", "force", PICONEWTON),
        ('"r, nm","F(r), pN"', "force", PICONEWTON),
        ("r.nm.,force.pN.", "force", PICONEWTON),
        ("# r-nm,force_[pN]", "force", PICONEWTON),
        ("r,force\nnm,pN", "force", PICONEWTON),
        ("r,force\n# (nm),(pN)", "force", PICONEWTON),
        ("r_nm,F_kJ_mol_nm", "force", KILOJOULE),
        ("r_nm,F_kT_nm", "force", 1),
        ("r_nm,U_pN_nm", "energy", PICONEWTON),
        ("r_nm,U_k_BT", "energy", 1),
        ("r/nm,U/(kJ/mol)", "energy", KILOJOULE),
        ("r_nm,energy_kJ_mol", "energy", KILOJOULE),
        ("r_nm,Potential energy (kJ mol-1)", "energy", KILOJOULE),
        ("r_nm,PMF_kcal_per_mol", "energy", 4.184 * KILOJOULE),
    ],
)
def test_a_heading_gives_its_quantity_and_unit(tmp_path, header, column, size):
    (force,) = load_with_table(tmp_path, f"{header}\n1,3\n2,1\n3,0\n".encode()).forces
    assert (force.r[0], getattr(force, column)[0]) == pytest.approx((1, 3 * size))


@pytest.mark.parametrize(
    "header",
    [
        *("x,y", "Abstand,Kraft", "r,dU/dr", "r_sigma,U_eps", "r_nm,force_kT", "r,U_kcal"),
        *("# r,gradient", "# r(nm) force(pN)", "Forces", "# in kJ/mol\nr,U", "r,U\n# Å and eV"),
    ],
)
def test_a_heading_that_is_not_understood_is_refused(tmp_path, header):
    with pytest.raises(ModelError, match=r"line \d.*head them as in|add /mol"):
        load_with_table(tmp_path, f"{header}\n1,3\n2,1\n3,0\n".encode())


def test_the_summary_shows_the_potential_in_the_models_units(tmp_path):
    lines = describe_potentials(load_with_table(tmp_path, b"r_A,F_kT_nm\n10,2\n60,2\n"))
    assert [line.split() for line in lines[2:]] == [
        [str(r), str(12 - 2 * r), "2"] for r in range(1, 7)
    ]
