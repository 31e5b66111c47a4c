"""BioNetGen's .net files."""

import math

import pytest
from doc_pages import greenbd
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sbml_documents import MICROMOLAR, constants, counts, imported

from greenbd.simulator import ModelError
from greenbd.simulator.importers.bionetgen.expressions import parse
from greenbd.simulator.importers.networks.formulas import Scope
from greenbd.simulator.importers.networks.network import Network

NET = """# A ligand that binds, and receptors that pair
substanceUnits("Number");
begin parameters
    1 lambda  2e-3  # Constant
    2 koff    0.5
    3 L0      (10^2)*3  # ConstantExpression
    4 kmake   if((koff<1)&&(L0>0),ln(_e^2),7)
end parameters
begin molecule types
    1 L(r)
end molecule types
begin functions
    1 induced() koff*Bound
end functions
begin species
    1 @EC::L(r) L0
    2 R(d,l) 2.0e+02
    3 L(r!1).R(d,l!1) 0
    4 R(d!1,l).R(d!1,l) 0
    5 @CP::$Source() 3
    6 P() 0
end species
begin reactions
    1 1,2 3 lambda #bind
    2 3 1,2 koff #_reverse_bind
    3 2,2 4 0.5*lambda #pair
    4 4 2,2 koff #_reverse_pair
    5 4 2,2 2*koff #another
    6 5 5,2 kmake #make
    7 0 6 induced #express
    8 6 0 koff #decay unit_conversion=1
end reactions
begin groups
    1 Bound 3,2*4
    2 Empty
end groups
"""
L, R, LR, RR = "@EC::L(r)", "R(d,l)", "L(r!1).R(d,l!1)", "R(d!1,l).R(d!1,l)"


def test_a_network(tmp_path):
    conversion = imported(tmp_path, NET, volume="4 fL", D={R: 1, "P": 3})
    assert constants(conversion.model) == approx(
        {
            f"{L} + {R} -> {LR}": 0.008,
            f"{LR} -> {L} + {R}": 0.5,
            f"{R} + {R} -> {RR}": 0.004,
            f"{RR} -> {R} + {R}": 1.5,
            f"0 -> {R}": 2 * 3 / 4,
            f"{LR} -> {LR} + P()": 0.5,
            f"{RR} -> {RR} + P()": 1,
            "P() -> 0": 0.5,
        }
    )
    assert list(counts(conversion.model).values()) == [300, 200, 0, 0, 3, 0]
    assert [one.D for one in conversion.model.species] == [10, 1, 10, 10, 0, 3]
    assert "observable Bound" in conversion.text and "CP, EC" in conversion.warnings[0]


def test_concentrations_and_parameters_from_the_options(tmp_path):
    model = imported(tmp_path, NET, amount_unit="nM", volume=10, defines={"L0": "50"}).model
    assert counts(model)[L] == round(0.5 * MICROMOLAR)
    assert constants(model)[f"{L} + {R} -> {LR}"] == approx(2 / MICROMOLAR)
    assert constants(model)[f"0 -> {R}"] == approx(6e-3 * MICROMOLAR)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("3 lambda #bind", "6,2 MM koff L0 #bind", r"1 \(bind, line 24\).*Km = 300 and kcat = 0.5"),
        ("6 0 koff", "6 0 2*Sat koff L0", r"reaction 8.*Km = 300 and Vmax = 1 "),
        ("3 lambda #bind", "6,2 Hill koff L0 2", "Hill law"),
        ("koff*Bound", "koff/(1+Bound)", r"reaction 7.*induced \(koff/"),
        ("2,2 4 0.5", "2,2,2 4 0.5", "reaction 3.*3 particles"),
        ("1,2 3 lambda", "1,9 3 lambda", "line 24.*no species numbered '9'"),
        ("1,2 3 lambda", "1,2 3 kon", "kon has no value"),
        ("1,2 3 lambda", "1,2 3 lambda koff", "cannot read"),
        ("1,2 3 lambda", "1,2 3 1e3", "reaction 1.*diffusion limit"),
        ("(10^2)*3", "2^3^2", "bracket"),
        ("(10^2)*3", "L0", "by way of itself"),
        ("2 koff ", "2 lambda ", "defined twice"),
        ("6 P() 0", "5 P() 0", "repeats"),
        ("end groups", "", "cut short"),
        ('substanceUnits("Number")', 'setConcentration("P()",5)', "no part of a network"),
        ('"Number"', '"Concentration"', "--amount-unit"),
        ("reactions", "reaction rules", "generate_network"),
    ],
)
def test_refusals(old, new, words, tmp_path):
    with pytest.raises(ModelError, match=words):
        imported(tmp_path, NET.replace(old, new), volume=1)


@given(
    st.recursive(
        st.sampled_from(["2", "0.5", "3e0", "is"]),
        lambda inner: (
            st.builds("{}{}{}".format, inner, st.sampled_from("+-*"), inner)
            | st.builds("({})^2".format, inner).map("({})".format)
            | st.builds("-{}".format, inner)
            | st.builds("max({},{})".format, inner, inner)
        ),
        max_leaves=8,
    )
)
def test_arithmetic(text):
    scope = Scope(Network("", initial={"is": 1.25}))
    expected = eval(text.replace("is", "1.25").replace("^", "**"))
    assert math.isclose(scope.number(parse(text, {"is"})), expected, abs_tol=1e-9)


def test_the_command_tells_formats_apart_by_content(tmp_path, capsys):
    (path := tmp_path / "model.xml").write_bytes(NET.replace("\n", "\r\n").encode())
    greenbd("import", path)
    assert "BioNetGen network model.xml" in capsys.readouterr().out
    path.write_text("dim 3\nspecies A\n")
    with pytest.raises(AssertionError, match="status 2"):
        greenbd("import", path, "--D", "3")
    assert "Smoldyn" in capsys.readouterr().err
