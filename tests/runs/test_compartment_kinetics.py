"""Mass action, the forecasts and `greenbd check`, for models with surfaces."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from greenbd.simulator import Model
from greenbd.simulator.planning.explanation import explain
from greenbd.simulator.planning.forecast import forecast, short_forecast
from greenbd.simulator.planning.mass_action import left_out, mass_action, pool_counts
from greenbd.simulator.planning.rates import kinetics

CELL = {"shape": "sphere", "center": [12, 12, 12], "radius": 10}
NUCLEUS = {"shape": "sphere", "center": [12, 12, 12], "radius": 5}
AREA, VOLUME = 400 * math.pi, 4000 * math.pi / 3  # of the cell
INSIDE, NUCLEAR = {"inside": "cell"}, {"inside": "nucleus"}


def kind(count=0, D=1.0, **keys):
    return {"radius": 0.01, "D": D, "count": count, **keys}


def cell(species, *reactions, surfaces=None, size=(24, 24, 24), **tables):
    return Model.from_dict(
        {
            "units": {"length": "um", "time": "s"},
            "box": {"size": list(size), "boundary": "reflecting"},
            "surfaces": {"cell": CELL} if surfaces is None else surfaces,
            "species": species,
            "reactions": [{"equation": equation, **keys} for equation, keys in reactions],
            "run": {"duration": 1000},
            **tables,
        }
    )


def with_nucleus(species, *reactions, **tables):
    return cell(species, *reactions, surfaces={"cell": CELL, "nucleus": NUCLEUS}, **tables)


def through(surface, inward, outward):
    return [{"species": "A", "surface": surface, "inward": inward, "outward": outward}]


def lifetime(model):
    start, later = mass_action(model, [0, 5])[:, 0]
    return 5 / math.log(start / later)


@pytest.mark.parametrize("k", [0.05, 1, math.inf])
def test_a_sphere_empties_in_its_mean_first_passage_time(k):
    model = cell({"A": kind(100, region=INSIDE)}, ("A -> 0", {"on": "cell", "k": k}))
    assert lifetime(model) == approx(100 / 15 + 10 / (3 * k), rel=0.01)


def test_so_do_other_shapes():
    def absorbed(on, side, region, **keys):
        reaction = "A -> 0", {"on": on, "side": side, "k": math.inf}
        return lifetime(cell({"A": kind(100, **region)}, reaction, **keys))

    inside = {"region": INSIDE}
    assert absorbed("z_low", "inside", {}, surfaces={}) == approx(24**2 / 3)
    tube = {"shape": "capsule", "ends": [[5, 5, 5], [900, 9, 5]], "radius": 4}
    long = {"surfaces": {"cell": tube}, "size": (910, 14, 10)}
    assert absorbed("cell", "inside", inside, **long) == approx(4**2 / 8, rel=0.02)
    disc = {"surfaces": {"cell": CELL | {"center": [12, 12]}}, "size": (24, 24)}
    assert absorbed("cell", "inside", inside, **disc) == approx(10**2 / 8, rel=0.01)
    small = {"cell": CELL | {"radius": 0.05}}
    smoluchowski = 24**3 / (4 * math.pi * 0.05)
    assert absorbed("cell", "outside", {}, surfaces=small) == approx(smoluchowski, rel=0.01)


@pytest.mark.parametrize("rates", [{"ka": 0.5, "kd": 0.25}, {"ka": math.inf, "Kd": 0.5}])
def test_adsorption_settles_at_the_intrinsic_ratio(rates):
    model = cell({"A": kind(1000, region=INSIDE), "M": kind(on="cell")}, ("A <-> M", rates))
    A, M = mass_action(model, [1000])[0]
    assert approx((2 * A / VOLUME, 1000)) == (M / AREA, A + M)
    assert forecast(model).densities[-1] == approx([A / VOLUME, M / AREA], rel=1e-3)


@pytest.mark.parametrize(("inward", "outward", "ratio"), [(3, 0.5, 6), (math.inf, math.inf, 1)])
def test_transport_settles_at_the_ratio_of_its_permeabilities(inward, outward, ratio):
    species = {"A": kind(1000, region=INSIDE | {"outside": "nucleus"})}
    model = with_nucleus(species, transport=through("nucleus", inward, outward))
    around, within = pool_counts(model, [1000])[0]
    assert (7 * within / around, around + within) == approx((ratio, 1000))
    assert forecast(model).densities[-1, 0] == approx(8 * within / VOLUME, rel=1e-3)


def test_slow_transport_relaxes_at_the_rate_of_its_permeability():
    species = {"A": kind(1000, D=1e6, region=NUCLEAR)}
    model = with_nucleus(species, transport=through("nucleus", 0, 0.1))
    assert pool_counts(model, [10])[0, 1] == approx(1000 * math.exp(-0.1 * 3 / 5 * 10), rel=1e-5)
    counts, densities, _ = short_forecast(model, np.array([1000.0]), 10.0)
    assert counts[:, 0] == approx([1000, 1000])
    assert densities[0, 0] == approx(8000 / VOLUME)


def test_a_flux_and_reactions_in_regions_take_their_share_of_the_room():
    half = {"x": [0, 12]}
    model = with_nucleus(
        {name: kind() for name in "ABC"},
        ("0 -> A", {"on": "cell", "side": "outside", "k": 2}),
        ("0 -> B", {"k": 3, "region": INSIDE | half}),
        ("0 -> C", {"k": 1, "region": NUCLEAR}),
        ("C -> 0", {"k": 4, "region": half}),
    )
    assert mass_action(model, [20])[0] == approx([40 * AREA, 30 * VOLUME, VOLUME / 16], rel=1e-3)
    assert left_out(model) == ["places of reactions"]


@pytest.mark.parametrize(("side", "room"), [("inside", VOLUME), ("outside", 24**3 - VOLUME)])
def test_a_receptor_takes_the_half_space_limit_from_its_own_side(side, room):
    species = {"L": kind(24**3), "R": kind(500, D=0, on="cell")}
    model = cell(species, ("L + R -> R", {"ka": math.inf, "side": side}))
    left = 24**3 + room * math.expm1(-2 * math.pi * 0.02 * 500 / room * 100)
    assert mass_action(model, [100])[0, 0] == approx(left, rel=1e-6)


def test_two_residents_react_as_in_a_flat_box_of_the_same_area():
    reaction = "A + B -> 0", {"ka": 3}
    curved = cell({name: kind(300, on="cell") for name in "AB"}, reaction)
    flat = cell({name: kind(300) for name in "AB"}, reaction, surfaces={}, size=(AREA**0.5,) * 2)
    assert mass_action(curved, [1, 5]) == approx(mass_action(flat, [1, 5]))


def test_actions_reach_only_the_pools_in_their_regions():
    actions = [
        {"time": 1, "hold": {"species": "A", "count": 50, "region": {"outside": "cell"}}},
        {"time": 2, "add": {"species": "A", "count": 800, "region": INSIDE}},
        {"time": 3, "convert": {"species": "A", "to": "B", "region": NUCLEAR}},
        {"time": 4, "remove": {"species": "M", "region": {"z": [17, 24]}}},
    ]
    model = with_nucleus({"A": kind(), "B": kind(), "M": kind(400, on="cell")}, actions=actions)
    expected = [[50, 0, 400], [850, 0, 400], [750, 100, 400], [750, 100, 300]]
    assert mass_action(model, [1, 2, 3, 4]) == approx(np.array(expected), rel=1e-3)


def on_a_floor(size, solution, floor, reactions):
    """Species are (count, D) in um^2/s, and reactions (equation, ka, kd), with contact at 1 nm."""
    species = {name: kind(*given, radius=5e-4) for name, given in solution.items()}
    species |= {name: kind(*given, radius=5e-4, on="z_low") for name, given in floor.items()}
    written = [(equation, {"ka": ka, "kd": kd}) for equation, ka, kd in reactions]
    return cell(species, *written, surfaces={}, size=size)


def test_recruitment_to_a_membrane_has_the_published_equilibrium():
    floor = {"B": (29_258, 1), "C": (0, 0.97)}
    model = on_a_floor((2.2, 2.2, 0.207), {"A": (602, 30)}, floor, [("A + B <-> C", 0.5, 250)])
    assert mass_action(model, [10])[0, 0] == approx(10.3, abs=0.05)


def test_membrane_localisation_has_the_published_equilibrium():
    solution = {"P1": (100, 50), "P2": (100, 50), "P1P2": (0, 25)}
    floor = {"M": (3755, 0.5), "MP1P2M": (0, 0.25)}
    floor |= dict.fromkeys(["P1M", "P2M", "P1P2M", "P2P1M"], (0, 0.495))
    bindings = {
        8.303e-5: ["P1 + P2 <-> P1P2", "P1M + P2 <-> P2P1M", "P2M + P1 <-> P1P2M"],
        3.321e-3: [f"M + {one} <-> {one}M" for one in solution] + ["M + P1P2 <-> P2P1M"],
        0.0415: ["P1M + P2M <-> MP1P2M"],
        1.661: ["P1P2M + M <-> MP1P2M", "P2P1M + M <-> MP1P2M"],
    }
    reactions = [(equation, ka, 1) for ka, equations in bindings.items() for equation in equations]
    model = on_a_floor((0.47, 0.47, 0.752), solution, floor, reactions)
    found = dict(zip(model.names, mass_action(model, [200])[0], strict=True))
    assert [found["MP1P2M"], found["P1M"], found["P2M"]] == approx([79.18, 20.53, 20.53], abs=0.02)


def test_a_stated_kon_at_a_membrane_comes_back():
    species = {"L": kind(50), "R": kind(50, D=0.5, on="cell"), "C": kind(on="cell")}
    model = cell(species, ("L + R <-> C", {"kon": 0.1, "koff": 2, "side": "outside"}))
    assert kinetics(model).effective == approx([0.1, 2])


def test_check_describes_surfaces_homes_units_and_transport():
    species = {
        "A": kind(100, region=INSIDE | {"outside": "nucleus"}),
        "L": kind(100, region={"outside": "cell"}),
        "M": kind(10, on="cell"),
    }
    model = with_nucleus(
        species,
        ("A <-> M", {"ka": 0.001, "kd": 0.5}),
        ("L + M -> A + M", {"kon": 0.01, "side": {"L": "outside", "A": "inside"}}),
        ("M + M -> M", {"ka": 0.02}),
        ("0 -> M", {"k": 0.003}),
        ("0 -> A", {"k": 0.004, "region": NUCLEAR}),
        transport=through("nucleus", 3, 0.5),
        output={"regions": {"cytosol": species["A"]["region"]}},
    )
    text = re.sub(" +", " ", explain(model))
    for line in [
        r"cell sphere 1257 4189 the box 3665 without what it holds",
        r"nucleus sphere 314.2 523.6 cell",
        r"A 0.01 .* in cell and nucleus",
        r"L 0.01 .* outside",
        r"M 0.01 .* on cell",
        r"A -> M 0.001 0.00099\d+ um/s at cell, inside",
        r"M -> A 0.5 0.49\d+ /s at cell, inside",
        r"L \+ M -> .* 0.01 um\^3/s at cell, L outside, A inside",
        r".* -> M 0.02 \S+ um\^2/s on cell",
        r"0 -> M 0.003 0.003 /um\^2/s on cell",
        r"0 -> A 0.004 0.004 /um\^3/s inside nucleus",
        r"A through nucleus 3 0.5 6",
        r"region cytosol: inside cell, outside nucleus; 3665 um\^3, 26.5% of the box",
    ]:
        assert re.search(f"^ {line}$", text, re.MULTILINE), line
