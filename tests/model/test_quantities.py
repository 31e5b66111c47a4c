import math
import subprocess
import sys

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_documents import build, document, one_species, refusal
from scipy.constants import Avogadro, Boltzmann

from greenbd.simulator import ModelError
from greenbd.simulator.model.model import has_fingerprint

PER_MOLAR_SECOND = 1e24 / Avogadro / 1e6  # in nm^3/us


@pytest.fixture(scope="module")
def model():
    return build(units={"temperature": "25 °C"})


@pytest.mark.parametrize(
    "text",
    [
        *("10 um^2/s", "10 µm²/s", "10 μm²/s", "10um2/s", "10 um**2 / s", "10 µm² s⁻¹", "10"),
        *("1e-11 m^2/s", "1E-7 cm2/sec", "1×10⁻¹¹ m²·s⁻¹", "1 x 10^-11 m^2 s^-1", "10^1 um^2/s"),
        *("10 micron^2 per second", " +10\u00a0um^2/s ", "1e−11 m2.s-1", "1000 Å²/µs"),
    ],
)
def test_spellings_of_one_diffusion_coefficient_are_exact(model, text):
    assert model.quantity(text, "diffusion") == 10.0


@pytest.mark.parametrize(
    "text",
    ["1e6 /M/s", "1e6/M/s", "1e6 M-1 s-1", "10⁶ M⁻¹s⁻¹", "1 /uM/s", "1e6 1/(M s)", "1e6 L/mol/s"],
)
def test_molar_rates_count_particles(model, text):
    assert model.quantity(text, "second_order") == pytest.approx(1e6 * PER_MOLAR_SECOND, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("5 uM", "concentration", 5e-6 * Avogadro / 1e24),
        ("3 molecules/um^3", "concentration", 3e-9),
        ("2 nM/min", "zeroth_order", 2e-9 * Avogadro / 1e24 / 60e6),
        ("1/s", "first_order", 1e-6),
        ("1 fL", "volume", 1e9),
        ("-2 kT", "energy", -2),
        ("2 kBT/um", "force", 2e-3),
        ("2 /um", "force", 2e-3),
        ("1 pN", "force", 1e-21 / (Boltzmann * 298.15)),
        ("1 kJ/mol", "energy", 1e3 / (Avogadro * Boltzmann * 298.15)),
        ("inf", "second_order", math.inf),
    ],
)
def test_conversions(model, text, kind, expected):
    assert model.quantity(text, kind) == pytest.approx(expected, rel=1e-12)


def test_units_set_the_meaning_of_bare_numbers_only():
    species = one_species(radius="2 nm", D=3, concentration="200 /um^2")
    model = build(2, units={"length": "µm", "time": "s"}, box={"size": [2, 1]}, species=species)
    assert (model.units.length, model.units.time) == ("um", "s")
    assert (model.species[0].radius, model.species[0].D, model.species[0].count) == (0.002, 3, 400)


def test_pint_quantities_keep_their_unit():
    um = pint.UnitRegistry().um
    assert build(box={"size": np.array([1.0, 2.0]) * um}).box.size == (1000, 2000)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("0,5 nm", "decimal comma"),
        ("1,000 nm", "thousands separator"),
        ("1 000 nm", "thousands separator"),
        ("5 nM", "wrong dimension"),
        ("5 us", "wrong dimension"),
        ("5 kT", "wrong dimension"),
        ("5 nanometrs", "unknown unit"),
        ("5 degC", "unit"),
        ("nm", "not a number"),
        ("2 3 nm", "cannot read the unit"),
        ("1.2.3 nm", "cannot read the unit"),
        ("9**9**9 nm", "cannot read the unit"),
        ("1e999", "too large"),
        (math.nan, "not a number"),
        (math.inf, "finite"),
        (True, "expected a length"),
        (-1, "negative"),
    ],
)
def test_bad_quantities_name_their_key_and_cause(value, cause):
    message = refusal(species=one_species(radius=value))
    assert message.startswith("species.A.radius: ")
    assert cause in message


def test_a_force_in_newtons_needs_a_temperature():
    with pytest.raises(ModelError, match="temperature"):
        build().quantity("1 pN", "force")


def test_a_membrane_has_no_molar_concentration():
    assert "per area" in refusal(2, species=one_species(concentration="5 uM"))


@given(st.floats(1e-30, 1e30))
def test_text_in_the_models_own_unit_keeps_every_digit(model, number):
    assert model.quantity(f"{number!r} nm", "length") == number


@given(st.text("0123456789eE.,+-*/^() umsMkT²⁻µ×", max_size=12))
def test_any_text_is_a_number_or_a_model_error(model, text):
    try:
        assert not math.isnan(model.quantity(text, "force"))
    except ModelError as error:
        assert str(error)


def test_bare_numbers_do_not_load_pint():
    code = (
        "import sys; from greenbd.simulator import Model;"
        f"Model.from_dict({document(units={'length': 'um', 'time': 's'})});"
        "sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@given(st.integers(1, 10**6), st.sampled_from([("min", 60), ("h", 3600), ("day", 86400)]))
def test_seconds_in_larger_units_are_correctly_rounded(seconds, unit):
    model = build(units={"time": unit[0]})
    assert model.quantity(f"{seconds} s", "time") == seconds / unit[1]
    assert model.quantity(f"{seconds} ms", "time") == seconds / (1000 * unit[1])
    assert model.quantity(f"{seconds} /{unit[0]}", "first_order") == seconds


def test_a_model_in_minutes_is_known_by_the_fingerprint_of_its_release():
    model = build(units={"time": "min"}, run={"duration": "30 s"})
    released = "02c0fb6c2515b39e95b375ed8e4c1310e3451e3362cc094673cdae16990cfe55"
    assert model.fingerprint() != released
    assert has_fingerprint(model, released)
    assert not has_fingerprint(model.with_settings({"run.duration": "31 s"}), released)


@pytest.mark.parametrize(
    "text",
    ["2 cycles/s", "120 rpm", "2 rps", "2 turns/s", "0.002 kilocycles/s", "2 Hz", "2 molecules/s"],
)
def test_a_cycle_is_one_event(model, text):
    assert model.quantity(text, "first_order") == 2e-6


@pytest.mark.parametrize(
    ("text", "kind", "remedy"),
    [
        ("2 kcal", "energy", "add /mol"),
        ("-0.001 kJ", "energy", "add /mol"),
        ("2 kJ/nm", "force", "add /mol"),
        ("2 kcal/Å^2", "stiffness", "add /mol"),
        ("2 kT/mol", "energy", "remove the /mol"),
        ("2 eV/mol", "energy", "remove the /mol"),
        ("2 umol/min", "first_order", "amount per time"),
    ],
)
def test_a_slip_by_avogadros_number_is_refused(model, text, kind, remedy):
    with pytest.raises(ModelError, match=remedy):
        model.quantity(text, kind)


def test_large_units_serve_for_small_energies(model):
    kT = Boltzmann * 298.15
    assert model.quantity(f"{kT} J", "energy") == pytest.approx(1)
    assert model.quantity("0.01 N/m", "stiffness") == pytest.approx(1e-20 / kT)
    assert model.quantity("1e12 kJ/mol", "energy") == pytest.approx(1e15 / Avogadro / kT)


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        *((key, "did you mean 'Kd'") for key in ("KD", "K_d", "K_D")),
        ("k_d", "did you mean 'kd'"),
        *((key, "E + S <-> ES") for key in ("Km", "KM", "kcat", "k_cat", "Vmax")),
        *((key, f"Kd = 1 / {key}") for key in ("Ka", "Keq")),
    ],
)
def test_a_biochemists_constant_gets_the_right_hint(key, hint):
    assert hint in refusal(reactions=[{"equation": "A + B <-> C", "kon": 1, key: 1}])


def test_a_models_repr_is_one_short_line():
    model = build(reactions=[{"equation": "A + B <-> C", "ka": 1, "kd": 1}])
    assert repr(model) == "<Model of A, B, C, D: 1 reaction in 100 x 100 x 100 nm, for 100 us>"
    assert len(repr(build(species={f"S{k}": {"radius": 1, "D": 1} for k in range(99)}))) < 100
