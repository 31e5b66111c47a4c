"""Where Smoldyn 2.74 reads a file in its own way, the model follows it and a warning says so.

The values of expressions are those that its `evaluate` command prints.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from greenbd.simulator import Simulation
from greenbd.simulator.importers.smoldyn.expressions import evaluate
from greenbd.simulator.smoldyn import convert_smoldyn

BOX = "dim 3\n" + "".join(f"boundaries {axis} 0 100 p\n" for axis in "xyz")
BOX += "species A B C\ndifc all 1\ntime_stop 10\ntime_step 0.01\n"


@pytest.fixture
def convert(tmp_path):
    def convert(lines, start=""):
        (tmp_path / "config.txt").write_text(start + BOX + lines.replace("; ", "\n"))
        conversion = convert_smoldyn(tmp_path / "config.txt")
        return conversion.model, "\n".join(conversion.warnings)

    return convert


def rates(model):
    return [channel.rate for channel in model.channels]


@pytest.mark.parametrize(
    ("text", "smoldyn", "usual"),
    [
        ("2^-1^2", 0.5, 0.25),
        ("2^3^2", 512, 64),
        ("1e-3*2+1", 0.003, 1.002),
        ("5-1e-3*2+1", 4.997, 5.998),
        ("2*-3+1", -4, -5),
        ("2^2*-1+3", 8, -1),
        ("1-2*-3+4", -1, 11),
        ("2*3-1e-1*2", 5.8, 5.8),
        ("8/4/2", 1, 1),
        ("-2^2", -4, -4),
        ("sqrt(4)+sqrt(9)", 5, 5),  # a syntax error to Smoldyn
    ],
)
def test_an_expression_has_both_readings(text, smoldyn, usual):
    assert evaluate(text, {}) == pytest.approx((smoldyn, usual))


@given(
    st.recursive(
        st.sampled_from(["2", "3e-1", "(-4)", "v"]),
        lambda inner: st.builds("(({}){}({}))".format, inner, st.sampled_from("+-*"), inner),
    )
)
def test_brackets_leave_one_reading(text):
    assert evaluate(text, {"v": 7}) == (eval(text, {"v": 7}),) * 2


@pytest.mark.parametrize(
    ("lines", "expected", "both"),
    [
        ("reaction r A -> B 2^-1^2", [0.5], ["0.5", "0.25"]),
        ("units nm; reaction r A -> B 1", [0.001], ["0.001", "would be 1"]),
        ("units nm s; end_units; reaction r A -> B 1", [1], []),
        (
            "reaction r A -> B; reaction r_1 A -> C 0.1; reaction_rate r 1",
            [1, 1],
            ["1 and not 0.1"],
        ),
        ("reaction r_1 A -> B; reaction r_2 A -> C; reaction_rate r 1", [1, 1], []),
        ("reaction unbind A -> B 1; reaction bind A -> B 2", [2], ["2 and not 3"]),
        ("reaction k11 A -> B 0.1; reaction k1 A -> B 0.2", [0.1, 0.2], []),
        ("reaction r A + B -> C 1; reaction_probability r 0", [0], ["0 and not 1"]),
        ("reaction r A -> A + B; reaction_probability r 0.5", [50], []),
        ("reaction r A -> A + A; reaction_probability r 1", [100 * math.log(2)], []),
        ("reaction r A -> A + B 100", [100], ["100", "63.21"]),
        ("ifdefine X; ifundefine Y; endif; reaction r A -> B 1; endif", [1], ["reads 'reaction"]),
        ("ifdefine X;  else; reaction r A -> B 1; endif", [], ["skips 'reaction", "follows Smol"]),
        ("ifdefine X;  endif; reaction r A -> B 1", [1], ["skips 'reaction", "follows the blocks"]),
        ("ifundefine X;   reaction r A -> B 1;   endif", [1], []),
        ("random_seed 1; random_seed time", [], []),
        ("units nm ms; mol 1 A 10-20 u u", [], ["10-20", "0.01 to 0.02"]),
        ("define L 100; mol 1 A L-5 u u", [], ["5 to 100", "95"]),
        ("accuracy 2; reaction r A + B -> C 0", [0], ["misses some pairs"]),
    ],
)
def test_the_model_follows_and_the_warning_gives_both(convert, lines, expected, both):
    model, warning = convert(lines, start="units um ms\n")
    assert rates(model) == pytest.approx(expected)
    assert model.run.seed is None
    assert all(words in warning for words in both) and bool(warning) == bool(both)


def test_competing_probabilities_are_tried_in_turn(convert):
    model, warning = convert(
        "reaction p A -> B; reaction q A -> C; "
        "reaction_probability p 0.5; reaction_probability q 0.5"
    )
    p, q = rates(model)
    assert (math.exp(-(p + q) * 0.01), p / q) == pytest.approx((0.25, 2))
    assert "0.25" in warning


def test_molecules_stay_in_the_box_as_it_was(convert):
    region = convert("mol 5 A u u u; high_wall x 200 p")[0].species[0].placements[0].region
    assert (region.low[0], region.high[0]) == (0, 100)


def test_a_pair_that_is_left_together_reacts_again(convert):
    """Smoldyn's rule, played out for one pair, with its own binding radius for this rate."""
    model, warning = convert("reaction r A + B -> A + B + C 2")
    radius, random = 0.192105, np.random.default_rng(1)
    walks = random.normal(0, math.sqrt(2 * 2 * 0.01), (200, 4000, 3)).cumsum(axis=0)
    distances = np.linalg.norm(walks, axis=2)
    later = 2 / (4 * math.pi * 2 * distances[-1])
    again = np.where((distances < radius).any(axis=0), 1, later)
    assert 1 - 2 / rates(model)[0] == pytest.approx(again.mean(), abs=4 * again.std() / 4000**0.5)
    assert "and not 2" in warning


def test_pgem_takes_no_account_of_a_probability(convert):
    """With a small probability a pair depletes nothing, so hardly any rebind."""
    lines = "reaction f A + B -> C; binding_radius f 0.6; reaction_probability f {}; "
    lines += "reaction b C -> A + B 0.02; product_placement b pgem 0.5"
    model, warning = convert(lines.format(1e-4))
    ka, kd = rates(model)
    assert ka / kd == pytest.approx(4 / 3 * math.pi * 0.6**3 * 1e-4 / 0.01 / 0.02, rel=0.01)
    assert "not 50%" in warning
    assert not convert(lines.format(1))[1]


def test_a_small_probability_gives_the_rate_of_smoldyns_own_sphere(convert):
    """Smoldyn reports this radius and probability, whose rate is Doi's."""
    model, warning = convert("boxsize 1; reaction r A + B -> C 4; reaction_chi r 0.1")
    assert "below the binding radius of 1.59" in warning
    radius, probability = 1.59001, 0.00356573
    x = radius * math.sqrt(probability / 0.01 / 2)
    contact = model.species[0].radius + model.species[1].radius
    effective = 1 / (1 / rates(model)[0] + 1 / (8 * math.pi * contact))
    assert effective == pytest.approx(8 * math.pi * radius * (1 - math.tanh(x) / x), rel=0.03)
    assert "and not 4" in warning


@pytest.mark.parametrize(
    "lines",
    [
        "mol 1000 A 50 50 50; reaction r A + A -> C 0.01",
        "mol 1000 A 0 0 100; reaction r A + A -> C 5",
        "mol 1000 A 50-51 50 50; reaction r A + A -> C 5",
        "mol 999 A 50 50 50; mol 1 B 50 50 50; difc B 0; reaction r A + B -> C 5",
        "mol 500 A 50 50 50; mol 500 B 50 50 50; reaction r A + B -> C 5",
    ],
)
def test_a_point_release_is_spread_until_it_fits(convert, lines):
    model, warning = convert(lines)
    positions = Simulation(model, seed=1).particles()["position"].values
    assert len(positions) == 1000 and np.ptp(positions, axis=0).max() < 15
    assert "line 9: Smoldyn starts these A" in warning


def test_a_point_release_that_meets_nothing_stays_a_point(convert):
    model, warning = convert("mol 1000 A 50 50 50; mol 9 B u u u; reaction r A + B -> C 5")
    assert not warning and (Simulation(model, seed=1).positions("A") == 50).all()
