"""Reading the species, reactions and transport of a model with surfaces."""

import math
import pickle

import numpy as np
import pytest
from model_documents import cell, cell_document, cell_refusal
from scipy.integrate import quad

from greenbd.simulator import Model, ModelError
from greenbd.simulator.model.changes import rate_stages, with_rates
from greenbd.simulator.model.effective import half_space_limit
from greenbd.simulator.model.parts import Species, Transport

INF = math.inf
BOTH = {"on": ["cell", "nucleus"]}
CYTOSOL = {"count": 5, "region": {"inside": "cell", "outside": "nucleus"}}
MEDIUM = {"count": 5, "region": {"outside": "cell"}}
S = math.sqrt(1.5)
LIMIT = 2 * math.pi * 0.75 * math.sqrt(S**2 - 1) / (S * math.acosh(S))  # of A with M


def reaction(equation, **keys):
    return {"equation": equation, **keys}


def rates(*reactions, species=None):
    return [channel.rate for channel in cell(species, reactions=reactions).channels]


@pytest.mark.parametrize(
    ("equation", "keys", "unit", "factor", "sides"),
    [
        ("0 -> M", {}, "/um^2/s", 1e-12, (None,)),
        ("0 -> A", {"on": "cell", "side": "outside"}, "/um^2/s", 1e-12, ("outside",)),
        ("A -> M", {}, "um/s", 1e-3, ("inside", None)),
        ("A -> B", {"on": "cell", "side": {"A": "outside"}}, "um/s", 1e-3, ("outside", "inside")),
        ("M -> A + N", {}, "/s", 1e-6, (None, "inside", None)),
        ("A + M -> 2 M", {}, "um^3/s", 1e3, ("inside", None, None, None)),
        ("M + N -> B", {}, "um^2/s", 1, (None, None, "inside")),
    ],
)
def test_each_kind_of_reaction_has_its_dimension(equation, keys, unit, factor, sides):
    (channel,) = cell(reactions=[reaction(equation, k=f"2 {unit}", **keys)]).channels
    assert (channel.rate, channel.on, channel.sides) == (pytest.approx(2 * factor), (0,), sides)
    message = cell_refusal(reactions=[reaction(equation, k="2 uM/s", **keys)])
    assert "wrong dimension" in message and f"because {channel.equation.split(' ->')[0]}" in message


def test_adsorption_follows_the_chemistry_however_it_is_written():
    assert rates(reaction("A <-> M", ka=3, kd=5)) == [3, 5]
    assert rates(reaction("M <-> A", kon=3, koff=5)) == [5, 3]
    assert rates(reaction("A <-> M", ka=3, Kd="2000 /um")) == [3, 6]
    assert rates(reaction("A -> B + M", kon=3), reaction("B + M -> N", ka=9))[0] == 3
    assert rates(reaction("A -> M + N", kon=3)) == [3]
    there, back = cell(reactions=[reaction("M <-> A", ka=INF, Kd=2)]).channels[::-1]
    assert (there.rate, there.Kd, back.rate, back.Kd) == (INF, None, INF, 2)
    model = cell(reactions=[reaction("M <-> A", ka=3, kd=5)]).with_settings({"reactions.0.kf": 1})
    assert [channel.rate for channel in model.channels] == [1, 3]


def test_the_half_space_limit_is_the_capacitance_of_the_stretched_contact():
    """A prolate spheroid's capacitance is 2 / the integral of 1 / sqrt(prod(a_i^2 + u))."""
    free, bound = Species("A", 1.0, 2.0), Species("M", 2.0, 6.0, on=(0,))
    stretch, contact = 2.0, 3.0
    inverse = quad(
        lambda u: 1 / ((contact**2 + u) * math.sqrt((stretch * contact) ** 2 + u)), 0, INF
    )
    assert half_space_limit(free, bound) == pytest.approx(4 * math.pi * 8 / stretch / inverse[0])
    assert half_space_limit(free, Species("R", 2.0, 0.0, on=(0,))) == 2 * math.pi * 3 * 2
    found = rates(reaction("A + M <-> N", kon=LIMIT / 4, koff=3))
    assert found == pytest.approx([LIMIT / 3, 4])
    assert rates(reaction("A + M -> 2 M", kon=LIMIT / 2)) == pytest.approx([LIMIT])


WEST, EAST = {"x": [0, 50]}, {"x": [50, 100]}


@pytest.mark.parametrize(
    ("first", "second", "compete"),
    [
        ({}, {}, True),
        ({}, {"side": "outside"}, False),
        ({"on": "cell"}, {"on": "nucleus"}, False),
        ({"region": WEST}, {"region": EAST}, False),
        ({"region": WEST}, {"region": WEST}, True),
        ({"region": {"outside": "cell"}}, {"on": "cell"}, True),
        ({"region": {"center": [50, 50, 10], "radius": 9}}, {"on": "nucleus"}, False),
    ],
)
def test_channels_share_a_diffusion_limit_only_where_they_happen_together(first, second, compete):
    both = (reaction("A + M -> N", kon=LIMIT / 4, **keys) for keys in (first, second))
    assert rates(*both, species={"M": BOTH, "N": BOTH}) == pytest.approx(
        [LIMIT / (2 if compete else 3)] * 2
    )


def test_a_rival_in_only_a_part_leaves_no_intrinsic_rate():
    whole, west = reaction("A + B -> 0", kon=1), reaction("A + B -> A", ka=4 * math.pi, region=WEST)
    assert "reactions.1 competes for A + B in only a part" in cell_refusal(reactions=[whole, west])
    inner = whole | {"region": {"center": [20, 50, 50], "radius": 5}}
    assert rates(inner, west)[0] == pytest.approx(2 / (1 - 1 / (4 * math.pi)))
    species = {"M": BOTH, "N": BOTH}
    whole, some = reaction("A + M -> N", kon=1), reaction("A + M -> M", ka=LIMIT, on="cell")
    assert "in only a part" in cell_refusal(species, reactions=[whole, some])
    found = rates(whole, some, some | {"on": "nucleus"}, species=species)
    assert found[0] == pytest.approx(2 / (1 - 1 / LIMIT))


def test_infinite_rates_may_share_a_species_if_they_are_apart():
    sink = reaction("A -> 0", k=INF, on="cell")
    assert rates(sink, sink | {"side": "outside"}, sink | {"on": "z_low"}) == [INF] * 3
    assert rates(sink | {"region": WEST}, sink | {"region": EAST}) == [INF] * 2
    assert "no branching ratio" in cell_refusal(reactions=[sink, sink | {"region": EAST}])
    leak = {"species": "A", "surface": "cell", "outward": INF}
    assert "no branching ratio" in cell_refusal(reactions=[sink], transport=[leak])
    chain = [sink | {"equation": text} for text in ("A -> B", "B -> C", "C -> A")]
    assert rates(*chain[:2], species={"C": {}}) == [INF] * 2
    assert "without end" in cell_refusal({"C": {}}, reactions=chain)


@pytest.mark.parametrize(
    ("species", "reactions", "words"),
    [
        ({}, [reaction("A + B -> M", k=1)], "two volume species"),
        ({}, [reaction("A + B -> 0", k=1, on="cell")], "two volume species"),
        ({}, [reaction("M <-> A + B", ka=1, kd=1)], "two volume species"),
        ({}, [reaction("M + N -> 0", kon=1)], "no effective rate"),
        ({}, [reaction("A + M -> N", kon=LIMIT)], "diffusion limit"),
        ({}, [reaction("A <-> M", ka=INF, kd=1)], "ka = inf and Kd"),
        ({}, [reaction("A -> M", k=INF), reaction("M -> A", k=1)], "back at once"),
        ({}, [reaction("A <-> B", on="cell", ka=INF, Kd=1)], "reversed only"),
        ({}, [reaction("A -> A + M", k=INF)], "without end"),
        ({}, [reaction("M -> A", k=INF)], "needs a finite rate"),
        ({}, [reaction("M -> N", k=1, side="inside")], "remove side"),
        ({}, [reaction("A -> B", k=1, side="inside")], "give on"),
        ({}, [reaction("A -> M", k=1, side={"M": "inside"})], "'M' is no volume species"),
        ({}, [reaction("A -> M", k=1, side="outer")], "did you mean 'outside'"),
        ({}, [reaction("A -> 0", k=1, on="z_low", side="outside")], "only an inside"),
        ({}, [reaction("A -> 0", k=1, on="x_low")], 'boundary = { x = "reflecting" }'),
        ({}, [reaction("A -> 0", k=1, on="cel")], "did you mean 'cell'"),
        (
            {},
            [reaction("M -> 0", k=1, on="nucleus")],
            "M is on cell and the reaction is on nucleus",
        ),
        ({}, [reaction("M -> 0", k=1, region={"inside": "nucleus"})], "no part of cell"),
        ({}, [reaction("A -> 0", k=1, region={"z": 3})], "no volume"),
        ({"M": BOTH}, [reaction("M -> N", k=1)], 'limit it with on = "cell"'),
        ({"N": {"on": "z_low"}}, [reaction("M + N -> 0", k=1)], "N is on z_low"),
        ({"A": {"D": 0}}, [reaction("A + M -> N", k=1)], "D = 0"),
        ({"A": MEDIUM}, [reaction("A + M -> N", k=1)], 'give side = "outside"'),
        ({"A": MEDIUM}, [reaction("A -> M", k=0)], "A is only ever outside cell"),
        ({"A": CYTOSOL}, [reaction("A -> 0", k=1, on="z_low")], "inside of z_low"),
        ({"A": MEDIUM, "B": CYTOSOL}, [reaction("A + B -> 0", k=1)], "A and B can never meet"),
        ({"A": MEDIUM}, [reaction("A -> 0", k=1, region={"inside": "cell"})], "move its region"),
        ({"M": {"concentration": "1 uM"}}, [], "lives on a surface"),
        ({"M": {"positions": [[50, 50, 11]]}}, [], "is 1 nm from cell"),
        ({"A": {"positions": [[50, 50, 10]]}}, [], "on neither side"),
        ({"M": {"count": 1, "region": {"x": [0, 5]}}}, [], "no part of cell"),
        ({"M": {"count": 25_000}}, [], "97.66% of the surface"),
        ({"A": {"count": 12_000, "region": {"inside": "nucleus"}}}, [], "cannot fit"),
    ],
)
def test_what_cannot_work_is_refused_once_with_its_cause(species, reactions, words):
    message = cell_refusal(species, reactions=reactions)
    assert words in message and "problems:" not in message


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"transport": [{"species": "M", "surface": "cell", "inward": 1}]}, "lives on a surface"),
        ({"transport": [{"species": "A", "surface": "z_low", "inward": 1}]}, "closed surface"),
        ({"transport": [{"species": "A", "surface": "cell"}]}, "give inward, outward or both"),
        ({"transport": [{"species": "A", "surface": "cell", "inward": "1 /s"}]}, "length per time"),
        ({"transport": [{"species": "A", "surface": "cell", "inward": 1}] * 2}, "keep one"),
        ({"transport": [{"species": "B", "surface": "nucleus", "inward": 1}]}, "never reach"),
        ({"run": {"duration": 1, "scheme": "published"}}, "no rules for surfaces"),
        ({"run": {"duration": 1, "probabilities": "radial"}}, "no rules for surfaces"),
        ({"actions": [{"time": 1, "convert": {"species": "A", "to": "M"}}]}, "use a reaction"),
        ({"actions": [{"time": 1, "convert": {"species": "M", "to": "N"}}]}, "N cannot live"),
        ({"actions": [{"time": 1, "set": {"transport.0.inward": 1}}]}, "has 0 entries"),
    ],
)
def test_faults_in_the_other_tables_are_refused(tables, words):
    assert words in cell_refusal({"M": BOTH, "B": MEDIUM}, **tables)


def test_surface_species_are_counted_by_area_and_snapped():
    half = {"concentration": "1e4 /um^2", "region": WEST}
    model = cell({"M": BOTH | half, "N": {"on": ["z_low", "cell"], "positions": [[50, 50, 10.05]]}})
    assert model.species[2].count == round(0.01 * 2 * math.pi * (40**2 + 10**2))
    assert model.species[3].on == (0, 2)
    np.testing.assert_allclose(model.species[3].placements[0].positions, [[50, 50, 10]])
    assert [(s.name, s.inside, s.outside) for s in model.surfaces] == [
        ("cell", 1, 0),
        ("nucleus", 2, 1),
        ("z_low", 0, None),
    ]
    points = np.array([[1.0, 1, 0], [50, 50, 10.5], [50, 50, 60]])
    assert model.places_of(0, points).tolist() == [0, 1, 2]
    assert model.places_of(3, points[:2]).tolist() == [2, 0]


def test_habitats_follow_a_signal_from_the_medium_to_the_nucleus():
    model = cell(
        {
            "A": MEDIUM,
            "M": BOTH | {"count": 1, "region": {"z": [0, 20]}},
            "N": BOTH,
            "C": {},
            "E": {},
        },
        reactions=[
            reaction("A + M <-> N", ka=0, kd=1, side="outside"),
            reaction("N -> N + B", k=1),
            reaction("B -> C", k=1, region={"center": [50, 50, 60], "radius": 5}),
        ],
        transport=[{"species": "B", "surface": "nucleus", "inward": 1}],
    )
    assert model.habitats == ({0}, {1, 2}, {0}, {0}, {2}, {0, 1, 2})
    small, large = (4 / 3 * math.pi * radius**3 for radius in (10, 40))
    assert model.compartment_volumes == pytest.approx([1e6 - large, large - small, small])
    area = 4 * math.pi * 40**2
    assert model.rooms == pytest.approx([1e6 - large, large, area, area, small, 1e6])


def test_actions_widen_habitats_and_a_cycle_that_nothing_starts_is_anywhere():
    actions = [
        {"time": 1, "add": {"species": "A", "positions": [[50, 50, 60]]}},
        {"time": 2, "convert": {"species": "A", "to": "B", "region": {"inside": "cell"}}},
    ]
    assert cell({"A": MEDIUM}, actions=actions).habitats[:2] == ({0, 2}, {2})
    assert cell(reactions=[reaction("A <-> B", kf=1, kr=1)]).habitats[:2] == ({0, 1, 2},) * 2


def test_settings_reach_every_new_key_even_through_dotted_names():
    data = cell_document({"Ca.i": {}}, reactions=[reaction("Ca.i -> M", k=1)])
    data["surfaces"]["er.1"] = data["surfaces"].pop("nucleus")
    data["transport"] = [{"species": ["A", "B"], "surface": "er.1", "inward": 1}]
    model = Model.from_dict(data)
    changed = model.with_settings(
        {
            "surfaces.er.1.radius": "0.005 um",
            "reactions.0.side.Ca.i": "outside",
            "reactions.0.region.x": [0, 50],
            "transport.0.outward": "inf",
            "species.N.on": "er.1",
        }
    )
    assert changed.surfaces[1].shape.radius == 5 and changed.species[3].on == (1,)
    assert changed.channels[0].sides == ("outside", None)
    assert changed.transport == (Transport(0, 1, 1, INF), Transport(1, 1, 1, INF))
    assert Model.from_dict(changed.to_dict()) == pickle.loads(pickle.dumps(changed)) == changed
    assert changed != model
    with pytest.raises(ModelError, match="did you mean 'cell'"):
        model.with_settings({"surfaces.cel.radius": 3})


def test_rates_at_a_surface_change_during_a_run():
    sets = {"reactions.0.k": "3 mm/s", "transport.0.outward": "2 mm/s"}
    model = cell(
        reactions=[reaction("A -> 0", on="z_low", k=1)],
        transport=[{"species": "A", "surface": "cell", "inward": 1}],
        actions=[{"time": 1, "set": sets}],
    )
    ((_, later),) = rate_stages(model)
    assert later == with_rates(model, sets) == model.with_settings(sets)
    assert (later.channels[0].rate, later.transport[0].outward) == (3, 2)
    with pytest.raises(ModelError, match="only a rate can change"):
        with_rates(model, {"reactions.0.on": "cell"})
