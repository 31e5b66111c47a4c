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
