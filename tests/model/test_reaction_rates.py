import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_documents import build, document, refusal

LIMIT = 4 * math.pi


def reactions(*entries):
    return [{"equation": equation, **rates} for equation, rates in entries]


def channels(equation, dim=3, **rates):
    return build(dim, reactions=reactions((equation, rates))).channels


def rates_of(*entries):
    return [channel.rate for channel in build(reactions=reactions(*entries)).channels]


@pytest.mark.parametrize(
    "equation", ["A + B <-> C", "A+B<=>C", " A  +B ⇌ C ", "A + B ↔ 1 C", "A\t+ B <--> C"]
)
def test_spellings_of_binding(equation):
    forward, back = channels(equation, ka=2, kd=3)
    assert (forward.reactants, forward.products, forward.rate) == ((0, 1), (2,), 2)
    assert (back.reactants, back.products, back.rate, back.reverse) == ((2,), (0, 1), 3, True)


@pytest.mark.parametrize("equation", ["A + A -> 0", "2 A → ∅", "2A=>0", "2*A --> Ø", "0 <- 2 A"])
def test_spellings_of_annihilation(equation):
    (channel,) = channels(equation, k=2)
    assert (channel.reactants, channel.products, channel.equation) == ((0, 0), (), "A + A -> 0")


def test_names_may_have_charges_digits_and_dashes():
    species = {name: {"radius": 1, "D": 1} for name in ("Ca2+", "5HT", "MAPK-P", "Gα*")}
    entries = reactions(("Ca2+ + 5HT -> 2 MAPK-P + 2 Ca2+ + Gα*", {"k": 1}))
    (channel,) = build(species=species, reactions=entries).channels
    assert (channel.reactants, channel.products) == ((0, 1), (2, 2, 0, 0, 3))


@pytest.mark.parametrize(
    ("equation", "keys", "expected"),
    [
        ("A <-> B", {"kf": 2, "kr": 3}, [2, 3]),
        ("A <-> B", {"ka": 2, "kd": 3}, [2, 3]),
        ("A <-> B", {"kon": 2, "koff": 3}, [2, 3]),
        ("0 <-> A", {"k": "2 /nm^3/us", "kb": "3 /us"}, [2, 3]),
        ("A <-> 0", {"k": "2 /us", "kr": "3 /nm^3/us"}, [2, 3]),
        ("A + B <-> C + D", {"ka": 2, "kd": "3 nm^3/us"}, [2, 3]),
        ("C <-> A + B", {"ka": "2 nm^3/us", "kd": "3 /us"}, [3, 2]),
        ("C <-> A + B", {"kf": "2 /us", "kr": "3 nm^3/us"}, [2, 3]),
        ("C -> A + B", {"kd": 3}, [3]),
        ("A + B <-> C", {"ka": 2, "Kd": "5 /nm^3"}, [2, 10]),
        ("C <-> A + B", {"kd": 10, "Kd": "5 /nm^3"}, [10, 2]),
        ("A -> 3 B + C", {"k": 0}, [0]),
    ],
)
def test_keys_find_their_direction_and_dimension(equation, keys, expected):
    assert rates_of((equation, keys)) == expected


def test_effective_rates_follow_collins_and_kimball():
    ka, kd = rates_of(("A + B <-> C", {"kon": LIMIT / 2, "koff": 0.03}))
    assert (ka, kd) == pytest.approx((LIMIT, 0.06))
    assert rates_of(("C <-> A + B", {"kon": LIMIT / 2, "koff": 0.03})) == [kd, ka]


def test_a_like_pair_has_half_the_limit():
    assert rates_of(("2 A -> C", {"kon": LIMIT / 4})) == pytest.approx([LIMIT / 2])
    assert f"{LIMIT / 2:.5g}" in refusal(reactions=reactions(("2 A -> C", {"kon": 0.51 * LIMIT})))


@given(st.floats(1e-6, 0.49), st.floats(1e-6, 0.49), st.floats(0, 100))
def test_channels_of_a_pair_share_their_depletion(first, second, intrinsic):
    ka1, kd1, ka2, ka3, kd2 = rates_of(
        ("A + B <-> C", {"kon": first * LIMIT, "koff": 1}),
        ("B + A -> D", {"kon": second * LIMIT}),
        ("A + B -> 0", {"ka": intrinsic}),
        ("D -> A + B", {"koff": 2}),
    )
    at_contact = LIMIT / (LIMIT + ka1 + ka2 + ka3)
    effective = at_contact * np.array([ka1, ka2, kd1, kd2])
    assert effective == pytest.approx([first * LIMIT, second * LIMIT, 1, 2])


def test_a_pair_that_comes_out_unchanged_is_not_depleted():
    assert rates_of(("A + B -> A + B + C", {"kon": 2 * LIMIT})) == [2 * LIMIT]


def test_an_exchange_keeps_its_equilibrium_and_its_steady_flux():
    kf, kr = rates_of(("A + B <-> C + D", {"kon": 5, "koff": 3}))
    # The contact densities of both pairs, when only A + B is present far away.
    balance = [[LIMIT + kf, -kr], [-kf, LIMIT + kr]]
    _, products = np.linalg.solve(balance, [LIMIT, 0])
    assert LIMIT * products == pytest.approx(5)
    assert kf / kr == pytest.approx(5 / 3)
    assert rates_of(("A + B -> C + D", {"kon": 5}), ("C + D -> A + B", {"kon": 3})) == [kf, kr]


@pytest.mark.parametrize(
    ("equation", "dim", "keys", "Kd"),
    [
        ("A + B <-> C", 2, {"Kd": 0.5}, 0.5),
        ("A + B <-> C", 3, {"koff": 2}, 2 / LIMIT),
        ("C <-> 2 A", 3, {"koff": 2}, 4 / LIMIT),
    ],
)
@pytest.mark.parametrize("infinity", [math.inf, "inf"])
def test_an_absorbing_pair_comes_apart_by_its_constant(equation, dim, keys, Kd, infinity):
    both = channels(equation, dim, ka=infinity, **keys)
    assert [channel.rate for channel in both] == [math.inf, math.inf]
    assert [c.Kd for c in both if len(c.reactants) == 1] == pytest.approx([Kd])


INF = {"ka": math.inf}


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([("A + B -> C", {"kon": 13})], "diffusion limit of A + B, 12.566 nm^3/us"),
        ([("A + B -> C", {"kon": 7}), ("A + B -> D", {"kon": 7})], "sum of the 2"),
        ([("A + B <-> C + D", {"kon": 7, "koff": 7})], "diffusion limit"),
        ([("A + B <-> C + D", {"kon": 2, "koff": 2}), ("A + B -> 0", {"kon": 5})], "intrinsic"),
        ([("A + B -> C", {"kon": "inf"})], "ka = inf"),
        ([("A + B -> C", {"kon": 1}), ("A + B -> D", INF)], "leaves none"),
        ([("A + B <-> C", INF | {"kd": 1})], "never comes apart"),
        ([("A + B -> C", INF), ("C -> B + A", {"k": 1})], "never comes apart"),
        ([("A + B -> C", INF), ("C -> B + A", {"koff": 1})], "one reversible reaction"),
        ([("A + B -> C", INF), ("B + A -> D", INF)], "branching ratio"),
        ([("A + B -> B + A + C", INF)], "unchanged"),
        ([("A + B <-> C + D", INF | {"kd": 1})], "splitting of one particle"),
        ([("A -> B", {"k": math.inf})], "finite rate"),
        ([("A + B <-> C", {"kon": 1, "kd": 1})], "mixes"),
        ([("A + B <-> C", {"ka": 1, "koff": 1})], "mixes"),
        ([("A + B -> C", {"ka": 1, "kon": 1})], "keep one"),
        ([("C <-> A + B", {"k": 1, "kd": 1})], "both the rate of C -> A + B"),
        ([("A + B <-> C", {"ka": 1, "kd": 1, "Kd": 1})], "any two"),
        ([("A + B <-> C", {"ka": 1})], "missing"),
        ([("A + B -> C", {"ka": 1, "kd": 1})], "<->"),
        ([("A + B -> C", {"ka": "1 /s"})], "wrong dimension"),
        ([("A + 2 B -> C", {"k": 1})], "at most two"),
        ([("A <-> 3 B", {"kf": 1, "kr": 1})], "at most two"),
        ([("A -> B -> C", {"k": 1})], "one arrow"),
        ([("A = B", {"k": 1})], "one arrow"),
        ([("A + -> B", {"k": 1})], "plus sign"),
        ([("A -> 1.5 B", {"k": 1})], "whole number"),
        ([("A -> 999999999999 B", {"k": 1})], "at most 1000"),
        ([("0 -> 0", {"k": 1})], "no species"),
        ([("a -> B", {"k": 1})], "did you mean 'A'"),
    ],
)
def test_refusals(entries, cause):
    message = refusal(reactions=reactions(*entries))
    assert "reactions." in message
    assert cause in message


def test_2d_has_no_effective_rates():
    assert "1/ln(t)" in refusal(2, reactions=reactions(("A + B -> C", {"kon": 1})))


@pytest.mark.parametrize(("key", "cause"), [("radius", "radius 0"), ("D", "D = 0")])
def test_a_pair_that_cannot_meet_is_refused(key, cause):
    species = document()["species"]
    species["A"][key] = species["B"][key] = 0
    entries = reactions(("C <-> A + B", {"ka": 1, "kd": 1}))
    assert cause in refusal(species=species, reactions=entries)
