"""SBML's laws, units and structure come out as the constants that they mean."""

import re
import sys

import numpy as np
import pytest
from doc_pages import greenbd
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from sbml_documents import MICROMOLAR, constants, counts, imported, math, sbml
from scipy.integrate import solve_ivp

from greenbd.simulator import ModelError, load_model
from greenbd.simulator.planning.mass_action import mass_action

ABC = {"[A]": 2, "[B]": 3, "[C]": 0}
IN_UM = ("umol", "L", "s")


def refusal(folder, text, **options):
    with pytest.raises(ModelError) as caught:
        imported(folder, text, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "law",
    [
        "cell * (kf * A * B - kr * C)",
        "-cell * kr * C + B * cell * A / (1 / kf)",
        "cell * kf * (A * B - C / (kf / kr))",
        "cell * kf * A * B * (1 - C * kr / (A * B * kf))",
        "cell * binding(kf, B, A, kr, C)",
        "cell * (half * A * B * 2 - kr * C^1)",
        "cell * (kf * A * (A + B) - kf * A^2 - kr * C)",
        "cell * (kf * A * B * (1 + A) / (A + 1) - sqrt(kr^2) * exp(0) * log10(10) * C)",
        "cell * piecewise(flux, kf > kr, A / (1 + A))",
        "cell * (local * A * B - kr * C)",
        "cell * (derived * A * B - kr * C)",
    ],
)
def test_mass_action_is_recognised_however_it_is_written(law, tmp_path):
    text = sbml(
        ABC,
        [("A + B <-> C", law, {"local": 4})],
        parameters={"kf": 4, "kr": 0.5, "half": None, "flux": None, "local": 99, "derived": 99},
        compartments={"cell": 0.25},
        units=IN_UM,
        rules={"half": "kf / 2", "flux": "kf * A * B - kr * C"},
        initial={"derived": "2 * A"},
        functions={"binding": "lambda(k, A, C, r, B, k * A * C - r * B)"},
    )
    conversion = imported(tmp_path, text, volume="2 fL")
    assert constants(conversion.model) == approx({"A + B -> C": 4 / MICROMOLAR, "C -> A + B": 0.5})
    assert counts(conversion.model) == {"A": 2409, "B": 3613, "C": 0}
    assert not conversion.warnings


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1), (3, 2)])
@pytest.mark.parametrize(
    ("units", "micromolar", "seconds"),
    [
        (("nmol", "L", "s"), 1e-3, 1),
        (("nmol", "mL", "min"), 1, 60),
        (("umol", "L", "week"), 1, 604800),
    ],
)
def test_units(units, micromolar, seconds, level, tmp_path):
    reactions = [("A + B -> C", "cell * 0.2 * A * B"), ("-> A", "cell * 7"), ("C ->", "3 * C")]
    text = sbml(ABC, reactions, compartments={"cell": 2}, units=units, level=level)
    model = imported(tmp_path, text, volume="100 um^3").model
    unit, second = micromolar * MICROMOLAR, model.quantity("1 s", "time")
    per_file_time = {key: k * second * seconds for key, k in constants(model).items()}
    assert per_file_time == approx({"A + B -> C": 0.2 / unit, "0 -> A": 7 * unit, "C -> 0": 1.5})
    assert counts(model)["B"] == round(300 * unit)


@pytest.mark.parametrize(
    ("species", "law"),
    [
        ({"A": 80}, "0.01 * A * (A - 1) / 2"),
        ({"A": 80}, "0.005 * (A^2 - A)"),
        ({"A": 80}, "0.005 * A * A"),
        ({"[A]": 40}, "0.02 * A * (A - 1 / cell)"),
    ],
)
def test_like_pairs_and_counts_are_kept_in_any_volume(species, law, tmp_path):
    text = sbml(species | {"B": 0}, [("2 A -> B", law)], compartments={"cell": 2})
    model = imported(tmp_path, text, volume=3).model
    assert constants(model) == approx({"A + A -> B": 0.015})
    assert counts(model) == {"A": 80, "B": 0}


def test_a_real_cell_is_the_default_box(tmp_path):
    reactions = [("A + B -> C", "cell * 0.001 * A * B")]
    text = sbml(ABC, reactions, compartments={"cell": 50}, units=("item", "um3", "s"))
    model = imported(tmp_path, text).model
    assert (model.box.volume, counts(model)["B"]) == (approx(50), 150)
    larger = imported(tmp_path, text, volume=100).model
    assert (constants(larger), counts(larger)["B"]) == (approx({"A + B -> C": 0.001}), 300)


def test_units_that_are_missing_or_replaced(tmp_path):
    reactions = [("A ->", "2 * A")]
    whole = imported(tmp_path, sbml({"A": 50}, reactions, units=(None,) * 3), time_unit="min")
    assert (counts(whole.model), whole.model.units.time) == ({"A": 50}, "min")
    assert "read as molecules" in whole.warnings[0]
    moles = sbml({"[A]": 50}, reactions, units=(None,) * 3, level=(2, 4))
    assert "50 M" in imported(tmp_path, moles).warnings[0]
    assert counts(imported(tmp_path, moles, amount_unit="nM", volume=10).model) == {"A": 301}
    assert "gram" in refusal(tmp_path, sbml({"A": 5}, reactions, units=("gram", "L", "s")))


def test_species_in_different_units_need_conversion_factors(tmp_path):
    def in_nanomoles(model):
        model.getSpecies("B").setSubstanceUnits("nmol")

    def converted(model):
        in_nanomoles(model)
        model.getSpecies("B").setConversionFactor("thousand")

    network = {"species": ABC, "reactions": [("A -> B", "2 * A")], "units": IN_UM}
    assert "0.001 molecules for each of A" in refusal(tmp_path, sbml(**network, edit=in_nanomoles))
    text = sbml(**network, parameters={"thousand": 1000}, edit=converted)
    model = imported(tmp_path, text, volume=100).model
    assert (constants(model), counts(model)["B"]) == (approx({"A -> B": 2}), 181)


def test_a_parameter_in_another_unit_is_reported(tmp_path):
    def per_minute(model):
        model.getParameter("k").setUnits("per_min")

    text = sbml({"A": 9}, [("A ->", "k * A")], parameters={"k": 6}, edit=per_minute)
    conversion = imported(tmp_path, text)
    assert constants(conversion.model) == {"A -> 0": 6}
    assert "R1 by a factor of 0.0167" in conversion.warnings[0]


def test_fixed_species_join_the_constants(tmp_path):
    reactions = [("S + A + B -> C + W", "1e-4 * S * A * B"), ("S -> A", "3 * S / (10 + S)")]
    text = sbml({"$S": 20, "$W": 0, "A": 5, "B": 5, "C": 0}, reactions)
    conversion = imported(tmp_path, text, volume=2)
    assert constants(conversion.model) == approx({"A + B -> C": 0.004, "0 -> A": 1})
    assert counts(conversion.model)["S"] == 20
    assert "S is fixed at 20" in conversion.text


def test_modifiers_become_catalysts_and_sums_several_steps(tmp_path):
    reactions = [("A -> B", "A * (2 + 0.01 * E)"), ("-> A", "5 * E"), ("B ->", "0 * B")]
    conversion = imported(tmp_path, sbml({"A": 9, "B": 0, "E": 3}, reactions), volume=1)
    expected = {"A -> B": 2, "A + E -> B + E": 0.01, "E -> A + E": 5}
    assert constants(conversion.model) == approx(expected)
    assert "Left out, as its rate is 0: reaction R3" in conversion.text


@settings(max_examples=15)
@given(st.data())
def test_random_networks_keep_their_rate_equations(tmp_path_factory, data):
    """Two compartments, and species that stand for amounts or for concentrations."""
    names, sizes = "ABCD", {"inner": 0.5, "outer": 3.0}
    side = st.lists(st.sampled_from(names), max_size=2)
    steps = data.draw(st.lists(st.tuples(side, side, st.floats(0.1, 2)), min_size=1, max_size=5))
    homes = [data.draw(st.sampled_from(list(sizes))) for _ in names]
    dense = [data.draw(st.booleans()) for _ in names]
    keys = [f"[{n}]@{h}" if d else f"{n}@{h}" for n, h, d in zip(names, homes, dense, strict=True)]
    reactions = [
        (f"{' + '.join(left)} -> {' + '.join(right)}", " * ".join([repr(k), *left]))
        for left, right, k in steps
        if left or right
    ]
    text = sbml(dict.fromkeys(keys, 0.7), reactions, compartments=sizes, units=IN_UM)
    options = {"volume": 200, "D": {"all": 1e7}}
    model = imported(tmp_path_factory.mktemp("random"), text, **options).model
    size = np.array([sizes[home] if d else 1 for home, d in zip(homes, dense, strict=True)])

    def slope(_, amounts):
        value = dict(zip(names, amounts / size, strict=True))
        rates = [(a, b, k * np.prod([value[name] for name in a])) for a, b, k in steps]
        return [sum((b.count(n) - a.count(n)) * rate for a, b, rate in rates) for n in names]

    amounts = solve_ivp(slope, (0, 0.5), 0.7 * size, rtol=1e-8, atol=1e-10).y[:, -1]
    per_amount = MICROMOLAR * 200 / sum(sizes[home] for home in set(homes))
    assert mass_action(model, [0.5])[0] == approx(amounts * per_amount, rel=1e-3, abs=2)


@pytest.mark.parametrize(
    ("equation", "law", "words"),
    [
        ("A -> B", "A^3 / (8 + A^3)", "Hill law in A"),
        ("A -> B", "A / (1 + C)", "C in its denominator"),
        ("A -> B", "A / (1 + A + C)", "Michaelis-Menten type"),
        ("A -> B", "A^1.5", "power 1.5"),
        ("A -> B", "A * exp(-B)", "applies exp to B"),
        ("A -> B", "2^A", "A in an exponent"),
        ("A -> B", "A * time", "changes with the time"),
        ("A -> B", "delay(A, 1)", "delay"),
        ("A -> B", "piecewise(A, B < 5, 0)", "condition on B"),
        ("A -> B", "3", "too few factors of A"),
        ("2 A -> B", "A", "too few factors of A"),
        ("A + B -> C", "A * B - 2 * A", "negative term in A"),
        ("A + 2 B -> C", "A * B^2", "3 particles to meet"),
        ("-> A", "(100 - 2 * A) * (99 - 2 * A)", "conservation law"),
        ("A -> 0.5 B", "A", "whole numbers"),
        ("A -> B", "k * A", "k has no value"),
        ("A -> B", "f(A)", "f is not defined"),
        ("A -> B", "A / 0", "divides by zero"),
        ("A -> B", "A * INF", "not a finite number"),
        ("A -> B", "A * R2", "by way of itself"),
        ("A -> B", "(1 + A + B + C)^16^16", "power"),
        ("A -> B", None, "no rate law"),
    ],
)
def test_other_laws_are_refused_by_name(equation, law, words, tmp_path):
    text = sbml({"A": 9, "B": 9, "C": 9}, [("C ->", "C"), (equation, law)])
    message = refusal(tmp_path, text)
    assert "reaction R2" in message and words in message and "R1" not in message


@pytest.mark.parametrize("law", ["cell * 5 * E * S / (2 + S)", "cell * E * 2.5 / (1 / S + 0.5)"])
def test_the_steps_shown_for_michaelis_menten_follow_it(law, tmp_path):
    species, options = {"[S]": 4, "[P]": 0, "[E]": 0.004}, {"compartments": {"cell": 3}}
    message = refusal(tmp_path, sbml(species, [("S -> P", law)], units=IN_UM, **options))
    assert "Km = 2 and kcat = 5" in message and "E + S <-> E_S and E_S -> E + P" in message
    koff, kon = re.search(r"koff = (\S+) gives kon = (\S+)", message).groups()
    steps = [
        ("E + S <-> E_S", f"cell * ({kon} * E * S - {koff} * E_S)"),
        ("E_S -> E + P", "cell * 5 * E_S"),
    ]
    text = sbml(species | {"[E_S]": 0}, steps, units=IN_UM, **options)
    model = imported(tmp_path, text, volume=200).model
    # The time in which the integrated law halves the substrate.
    half = (2 + 2 * np.log(2)) / (5 * 0.004)
    assert mass_action(model, [half])[0, 1] / (200 * MICROMOLAR) == approx(2, rel=0.005)


def test_a_rate_past_the_diffusion_limit_is_refused_by_name(tmp_path):
    reactions = [("A + B -> C", "500 * A * B"), ("A + B -> A", "500 * A * B"), ("C ->", "C")]
    text = sbml(ABC, reactions, units=IN_UM)
    message = refusal(tmp_path, text)
    assert "reaction R1, reaction R2" in message and "R3" not in message
    assert "1e+09 /M/s, past the diffusion limit of A + B, 7.57e+08 /M/s" in message
    assert imported(tmp_path, text, D={"A": "20 um^2/s"}).model.species[0].D == 20


def test_what_particles_will_do_otherwise_is_a_warning(tmp_path):
    def warnings(species, reactions, **options):
        return " ".join(
            imported(tmp_path, sbml(species, reactions, units=IN_UM), **options).warnings
        )

    binding = ("A + B -> C", "100 * A * B")
    assert "C from 0.301 to 0" in warnings(ABC | {"[C]": 5e-4}, [binding], volume=1)
    assert "shut it out" in warnings(ABC, [binding], radii={"all": "10 nm"})
    assert "13% react again" in warnings(ABC | {"[D]": 1}, [binding, ("D -> A + B", "D")])
    assert "not marked reversible" in warnings(ABC, [("A -> B", "A - B")])
    assert "would be empty" in refusal(tmp_path, sbml(ABC, [binding], units=IN_UM), volume=1e-6)


def test_rules_and_packages_that_particles_cannot_follow(tmp_path):
    network = {"species": {"A": 5, "B": 5}, "reactions": [("A ->", "A")]}
    assert "rate rule for B" in refusal(tmp_path, sbml(**network, rules={"B'": "-B"}))
    assert "compartment cell" in refusal(tmp_path, sbml(**network, rules={"cell": "1 + time"}))
    text = sbml(**network, edit=lambda m: m.createAlgebraicRule().setMath(math("A - B")))
    assert "algebraic rule" in refusal(tmp_path, text)
    assert "fast" in refusal(
        tmp_path, sbml(**network, edit=lambda m: m.getReaction(0).setFast(True))
    )
    comp = (
        'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
    )
    declared = sbml(**network).replace("<sbml ", f"<sbml {comp} ")
    assert imported(tmp_path, declared).model.names == ("A", "B")
    part = '<comp:submodel comp:id="s" comp:modelRef="m"/>'
    part = f"<comp:listOfSubmodels>{part}</comp:listOfSubmodels>"
    assert "package comp" in refusal(tmp_path, declared.replace("</model>", f"{part}</model>"))
    readout = imported(tmp_path, sbml(**network, rules={"B": "2 * A"}))
    assert readout.model.names == ("A",) and "species B" in readout.warnings[0]


@pytest.mark.parametrize("package", ["layout", "render"])
def test_drawings_that_level_2_cannot_declare_are_passed_over(package, tmp_path):
    home = "http://projects.eml.org/bcb/sbml/" + "render/" * (package == "render") + "level2"
    declared = f'<sbml xmlns:{package}_L2="{home}" {package}_L2:required="false" '
    text = sbml({"A": 5}, [("A ->", "A")], level=(2, 4)).replace("<sbml ", declared)
    assert constants(imported(tmp_path, text).model) == {"A -> 0": 1}


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:-40], "not well-formed"),
        (lambda text: "<html></html>", "not <sbml>"),
        (lambda text: text.replace("<sbml", '<!DOCTYPE s [<!ENTITY e "x">]><sbml'), "entities"),
        (lambda text: text.replace("<ci>", "<apply><minus/>" * 400 + "<ci>"), "nested"),
        (lambda text: text.replace("initialAmount", "initialAmmount"), "invalid SBML"),
        (lambda text: text.replace(' initialAmount="5"', ""), "A has no value"),
        (lambda text: text.replace('species="A"', 'species="Z"'), "Z is not declared"),
        (lambda text: text.replace('id="R1"', 'id="A"'), "two things"),
        (lambda text: text.replace('initialAmount="5"', 'initialAmount="-5"'), "starts at -5"),
    ],
)
def test_faulty_files(damage, words, tmp_path):
    assert words in refusal(tmp_path, damage(sbml({"A": 5}, [("A ->", "A")])))


def test_the_command(tmp_path, capsys):
    source, output = tmp_path / "network.net", tmp_path / "model.toml"
    text = sbml(
        ABC,
        [("A + B -> C", "k * A * B")],
        parameters={"k": 1},
        units=IN_UM,
        edit=lambda model: model.getSpecies("B").setName("Ligand β\n[box]"),
    )
    source.write_text(text.replace("UTF-8", "UTF-16"), encoding="utf-16")
    options = ["--D", "A=2 um^2/s", "--D", "5", "--radius", "3nm", "--radius", "C=4 nm"]
    options += ["--volume", "0.5 fL", "--duration", "2 min", "--define", "k=3"]
    greenbd("import", source, "-o", output, *options)
    model = load_model(output)
    assert [(one.D, one.radius) for one in model.species] == [(2, 0.003), (5, 0.003), (5, 0.004)]
    assert (model.box.volume, model.run.duration) == approx((0.5, 120))
    assert constants(model) == approx({"A + B -> C": 3 / MICROMOLAR})
    assert "Ligand β" in output.read_text(encoding="utf-8")
    for wrong, words in [("--D=Q=1", "unknown species"), ("--volume=2 nm", "dimension")]:
        with pytest.raises(AssertionError, match="status 2"):
            greenbd("import", source, wrong)
        assert words in capsys.readouterr().err


def test_without_libsbml_the_message_names_the_extra(tmp_path, monkeypatch):
    text = sbml({"A": 5})
    monkeypatch.setitem(sys.modules, "libsbml", None)
    assert "greenbd[sbml]" in refusal(tmp_path, text)
