"""`Pair`, and the units that it shares with `greenbd eval` and HTTP."""

import pickle

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from greenbd.client import Pair
from greenbd.tablegen import ArgumentError, evaluate
from greenbd.tablegen.inputs.ranges import parse_values
from greenbd.tablegen.inputs.units import Units
from greenbd.tablegen.quantities import QUANTITIES

OWN = {"a": "5 nm", "D": "2 um^2/s", "ka": "0.05 um^3/s"}
PER_MOLAR = 1e24 / 6.02214076e23 * 1e-6  # 1/M/s in nm³/µs


def test_survival_and_rate_follow_collins_and_kimball_in_si_units():
    a, D, ka, r0, t = 5e-9, 2e-12, 5e-20, 7.5e-9, 1e-5
    kD = 4 * np.pi * a * D
    x, y = (r0 - a) / np.sqrt(4 * D * t), (1 + ka / kD) * np.sqrt(D * t) / a
    reacted = a / r0 * ka / (ka + kD) * (special.erfc(x) - np.exp(-x * x) * special.erfcx(x + y))
    rate = ka * kD / (ka + kD) * (1 + ka / kD * special.erfcx(y))
    pair = Pair(dim=3, **OWN)
    assert pair.h == pytest.approx(ka / kD, rel=1e-14)
    assert pair.survival(r0="7.5 nm", t="10 us") == pytest.approx(1 - reacted, rel=1e-12)
    assert pair.rate(t=10) == pytest.approx(rate * 1e21, rel=1e-12)
    assert Pair(3, a, D, ka, length_unit="m", time_unit="s").rate(t=t) == pytest.approx(
        rate, 1e-12, 0
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", QUANTITIES)
def test_every_quantity_is_scaled_by_its_dimension(name, dim):
    pair = Pair(dim, a=4, D=2, ka=3 * 4 * np.pi * 8 ** (dim - 2), kd="0.25 /us")
    pure = {"R": 1.5, "R0": 1.25, "tau": 0.5, "theta": 0.4, "u": 0.2}
    given = {"r": "6 nm", "r0": 5, "t": "0.004 ms", "theta": 0.4, "u": 0.2}
    takes = QUANTITIES[name].arguments
    chosen = {key: x for (key, x), other in zip(given.items(), pure, strict=True) if other in takes}
    pure = {key: x for key, x in (pure | {"h": 3, "delta": 2}).items() if key in takes}
    density, volume = 4.0**-dim, 4**dim
    scales = {"green": density, "free": density, "rate": volume / 8, "volume": volume}
    scale = (scales | {"draw_time": 8, "draw_distance": 4}).get(name, 1)
    expected = scale * evaluate(name, dim, **pure)
    assert getattr(pair, name)(**chosen) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(("D", x, 2) for x in ("2 µm²/s", "2um**2/s", "2 um2 s-1", "2e-8 cm^2 per s", "2")),
        *(("ka", f"1e6 {x}", 1e6 * PER_MOLAR) for x in ("/M/s", "M-1 s-1", "1/(M s)", "M⁻¹·s⁻¹")),
        ("ka", "1 /uM/s", 1e6 * PER_MOLAR),
        ("ka", "1e6 L/mol/s", 1e6 * PER_MOLAR),
        ("ka", "3 um^3/molecule/s", 3000),
        ("ka", "inf", np.inf),
        *(
            ("kd", x, 2e-6)
            for x in ("2 /s", "2 Hz", "2 cycles/s", "120 rpm", "120 /min", "2 s^(-1)")
        ),
        ("a", "50 Å", 5),
        ("t", "1.5 min", 9e7),
    ],
)
def test_spellings(name, text, value):
    assert Units().convert(name, text, 3) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"a": "5 s"}, "unit like nm"),
        ({"a": "5 NM"}, "case-sensitive"),
        ({"a": "5,5 nm"}, "cannot read"),
        ({"a": "5 nm^9^9^9"}, "cannot read"),
        ({"a": "5 nm/mol"}, "unit like nm"),
        ({"a": 0}, "greater than 0"),
        ({"a": 5e-9}, "give each number its unit"),
        ({"D": -1}, "greater than 0"),
        ({"ka": "1 um^2/s"}, "nm^3/us or 1/M/s"),
        ({"ka": "1e6 L/s"}, "per mole"),
        ({"kd": "2 rad/s"}, "unknown unit"),
        ({"length_unit": "s"}, "unit of length"),
        ({"method": "tables"}, "Did you mean 'table'"),
    ],
)
def test_a_bad_pair_is_refused(change, cause):
    with pytest.raises(ArgumentError) as caught:
        Pair(3, **OWN | change)
    assert [caught.value.field] == list(change) and cause in str(caught.value)


def test_errors_name_what_the_caller_gave():
    pair = Pair(3, **OWN, method="table")
    for field, call in {
        "r0": lambda: pair.survival(r0="4 nm", t=1),
        "t": lambda: pair.rate(t="1 h"),
        "kd": lambda: pair.bound(t=1),
        "ka": lambda: Pair(3, 5, 2).h,
    }.items():
        with pytest.raises(ArgumentError, match=field) as caught:
            call()
        assert caught.value.field == field


def test_contact_in_another_unit_is_contact():
    for a in np.arange(1, 200) / 10:
        assert Pair(3, f"{a} nm", 1, np.inf).survival(r0=f"{a / 1000:.4f} um", t=1) == 0


def test_arrays_quantities_lookups_and_copies():
    pair, units = Pair(3, **OWN), pint.UnitRegistry()
    expected = pair.survival(r0=[[6], [8]], t=[10, 2000])
    for other in (pickle.loads(pickle.dumps(pair)), Pair(3, **OWN, method="table")):
        found = other.survival(r0=[[6], ["0.008 um"]], t=np.array([0.01, 2]) * units.ms)
        assert found == pytest.approx(expected, abs=1e-5)
    assert Pair(3, 5, 2, ka=[0, 50]).survival(r0=6, t=10).tolist() == [1, expected[0, 0]]


@pytest.mark.parametrize(
    "text", ["1,2,3 ms", "1ms,2ms,3000us", "1:3:3 ms", "1:3ms:3", "1ms:3000us:3", "1e3:3e3:3"]
)
def test_a_unit_at_the_end_of_a_list_is_that_of_all(text):
    assert parse_values("t", text, Units(), 3).tolist() == [1000, 2000, 3000]


def test_multiples_of_pi():
    found = parse_values("theta", "pi/4,0.5pi,2*pi/3,3 π/4,pi", Units(), 3)
    assert found / np.pi == pytest.approx([1 / 4, 1 / 2, 2 / 3, 3 / 4, 1], rel=1e-15)


def test_a_list_with_some_units_is_ambiguous():
    with pytest.raises(ArgumentError, match="each number"):
        parse_values("t", "1 ms,2,3 ms", Units(), 3)


@given(st.lists(st.sampled_from([*"1-9^()/*. ,:e", "nm", "Ym", "M", "s", "pi", "inf", "degC"])))
def test_any_text_is_read_or_refused(words):
    try:
        assert parse_values("ka", "1" + "".join(words)[:12], Units(), 3).size
    except ArgumentError as error:
        assert error.field == "ka"
