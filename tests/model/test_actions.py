"""Reading actions, regions and readouts."""

import contextlib
import math
import tomllib

import numpy as np
import pytest
from factories import assert_share, ball, build
from hypothesis import given
from hypothesis import strategies as st

from greenbd.simulator import Model, ModelError
from greenbd.simulator.model.changes import region_in
from greenbd.simulator.model.experiment import Action, Add, turns

MODEL = """
[box]
size = [100, 100, 100]

[species]
A = { radius = 1, D = 1, count = 10 }
B = { radius = 1, D = 1 }

[[reactions]]
equation = "A + B -> B"
kon = 10

[run]
duration = 100
"""


def read(text):
    return Model.from_dict(tomllib.loads(MODEL + text))


def test_units_and_spelling_do_not_change_an_action():
    one = read('[[actions]]\ntime = "2 ms"\nset = { "reactions.0.kon" = "1e-3 um^3/s" }')
    assert one == read("[[actions]]\ntime = 2000\nset.reactions.0.kon = 1")
    assert one != read("[[actions]]\ntime = 2000\nset.reactions.0.kon = 2")
    assert one != read("")
    assert Model.from_dict(one.to_dict()) == one


@pytest.mark.parametrize("written", ['{ "reactions.0.kon" = 1 }', "{ reactions.0.kon = 1 }"])
@pytest.mark.parametrize("key", ["reactions.0.kon", '"reactions.0.kon"'])
def test_the_rate_that_an_action_sets_can_be_set(written, key):
    model = read(f"[[actions]]\ntime = 1\nset = {written}")
    (action,) = model.with_settings({f"actions.0.set.{key}": 3}).actions
    assert action.effect.rates == (("reactions.0.kon", 3),)


def test_a_named_region_serves_an_action_and_an_amount_replaces_another():
    model = read(
        '[[actions]]\ntime = 1\nremove = { species = "A", count = 3, region = "spot" }\n'
        "[output.regions]\nspot = { center = [0, 0, 0], radius = 10 }"
    )
    changes = {"output.regions.spot.radius": 20, "actions.0.remove.fraction": 0.5}
    effect = model.with_settings(changes).actions[0].effect
    assert (effect.count, effect.fraction) == (None, 0.5)
    assert effect.region.volume == pytest.approx(4 / 3 * math.pi * 20**3, rel=1e-7)


def test_a_hold_ends_where_the_next_of_its_kind_begins():
    hold = '[[actions]]\ntime = {}\nhold = {{ species = "B", count = 5, region = {} }}\n'
    model = read(hold.format(7, "{}") + hold.format(0, "{}") + hold.format(3, "{ x = [0, 9] }"))
    assert [action.until for action in model.actions] == [None, 7, None]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("time = 1", "does nothing"),
        ('remove = { species = "A" }', "say when"),
        ('time = -1\nremove = { species = "A" }', "negative"),
        ('time = 1\nuntil = 2\nremove = { species = "A" }', "give every"),
        ('time = 3\nevery = 1\nuntil = 2\nremove = { species = "A" }', "before time"),
        ('every = 1e-9\nremove = { species = "A" }', "too short"),
        ('time = 1\nremove = { species = "A" }\nset.reactions.0.kon = 1', "each need an entry"),
        ('time = 1\nremove = { species = "Z" }', "actions.0.remove.species: unknown species"),
        ('time = 1\nremove = { species = "A", fraction = 30 }', "0.3"),
        ('time = 1\nremove = { species = "A", fraction = 1, count = 1 }', "keep one"),
        ('time = 1\nremove = { species = "A", region = "pole" }', "no region 'pole'"),
        ('time = 1\nremove = { species = "A", region = { radius = 1 } }', "go together"),
        ('time = 1\nremove = "A"', "table"),
        ('time = 1\nconvert = { species = "A", into = "B" }', "'to'"),
        ('time = 1\nconvert = { species = "A", to = "A" }', "the same"),
        ('time = 1\nadd = { species = "A" }', "count"),
        ('time = 1\nadd = { species = "A", count = 500000 }', "actions.0.add: 500,000"),
        ('hold = { species = "A" }', "concentration"),
        ('hold = { species = "A", concentration = 1 }', "cannot fit"),
        ('hold = { species = "A", count = 1, region = { x = 0 } }', "thickness"),
        ('time = 1\nset = { "species.A.D" = 2 }', "only a rate"),
        ('time = 1\nset = { "reactions.1.k" = 2 }', "none is 1"),
        ('time = 1\nset = { "reactions.0.kon" = "2 /s" }', "wrong dimension"),
        ('time = 1\nset = { "reactions.0.kon" = 1000 }', "diffusion limit"),
        ('time = 1\nset = { "reactions.0.koff" = 1 }', "way back"),
    ],
)
def test_a_faulty_action_is_named(text, named):
    with pytest.raises(ModelError, match=r"actions\.0") as refusal:
        read("[[actions]]\n" + text)
    assert named in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("regions.far = { x = [0, 10], center = [50, 0, 0], radius = 5 }", "nothing within"),
        ("regions.far = { center = [150, 0, 0], radius = 5 }", "periodic face"),
        ("regions = 3", "table of names"),
        ('profiles.time = { along = "x" }', "another use"),
        ('profiles."../p" = { along = "x" }', "letters"),
        ('profiles = { p = { along = "x" }, P = { along = "y" } }', "another use"),
        ('profiles.p = { along = "w" }', "not a choice"),
        ('profiles.p = { along = "x", bins = 0 }', "from 1"),
        ('profiles.p = { along = "x", range = [0, 200] }', "0 to 100"),
        ('profiles.p = { along = "x", center = [0, 0, 0] }', "radius"),
        ('profiles.p = { along = "x", region = { x = 5 } }', "no width"),
    ],
)
def test_a_faulty_readout_is_named(text, named):
    with pytest.raises(ModelError, match=r"output\.") as refusal:
        read("[output]\n" + text)
    assert named in str(refusal.value)


def test_turns_that_differ_by_rounding_come_in_the_order_written():
    actions = [Action(0.0, 0.1, 0.3, Add(0, None)), Action(0.3, None, None, Add(0, None))]
    assert [index for _, index, _ in turns(actions, [0, 1])] == [0, 0, 0, 0, 1]
    assert [actions[0].turns_by(time) for time in (0, 0.25, 0.3, 9)] == [1, 3, 4, 4]


@st.composite
def regions(draw):
    dim = draw(st.integers(2, 3))
    faces = draw(st.lists(st.sampled_from(["periodic", "reflecting"]), min_size=dim, max_size=dim))
    inside = [draw(st.integers(0, 10)) for _ in range(dim)]
    keys = {"center": inside, "radius": draw(st.floats(2, 12))}
    for axis, at in zip("xyz", inside, strict=False):
        if draw(st.booleans()):
            keys[axis] = [draw(st.integers(0, min(at + 1, 9))), 10] if at % 2 else [0, max(at, 1)]
    return build([10] * dim, {"A": ball()}, boundary=faces), keys


@given(regions())
def test_a_region_agrees_with_its_definition(drawn):
    model, keys = drawn
    region, rng = region_in(model, keys), np.random.default_rng(1)
    points = rng.random((20_000, model.box.dim)) * 10
    offsets = np.abs(points - keys["center"])
    wraps = [low == "periodic" for low, _ in model.box.faces]
    offsets = np.where(wraps, np.minimum(offsets, 10 - offsets), offsets)
    inside = np.linalg.norm(offsets, axis=1) <= keys["radius"]
    for column, axis in zip(points.T, "xyz", strict=False):
        low, high = keys.get(axis, (0, 10))
        inside &= (low <= column) & (column <= high)
    assert np.array_equal(region.contains(points), inside)
    assert np.array_equal(region.distance(points) <= 0, inside)
    assert_share(inside.sum(), len(points), min(region.volume / model.box.volume, 1), 4.5)
    # The box around it leaves nothing out.
    hits, (low, high) = region.contains(region.scatter(rng, 20_000)), region.bounds()
    assert_share(hits.sum(), len(hits), min(region.volume / np.prod(high - low), 1), 4.5)


@pytest.mark.parametrize(
    "profile",
    [
        'along = "x", region = { center = [0, 30, 30], radius = 30 }',
        'along = "radius", center = [10, 10, 10]',
        'along = "radius", region = { center = [10, 10, 10], radius = 30, z = [0, 20] }',
        'along = "radius", center = [0, 0, 0], region = { center = [10, 10, 10], radius = 40 }',
    ],
)
def test_a_profile_covers_its_region_and_knows_its_volumes(profile):
    (profile,) = read(f"[output.profiles]\np = {{ bins = 6, {profile} }}").output.profiles
    points = np.random.default_rng(1).random((200_000, 3)) * 100
    bins = profile.bin_of(points)
    assert np.array_equal(bins >= 0, profile.region.contains(points))
    for index, volume in enumerate(profile.volumes):
        assert_share((bins == index).sum(), len(points), volume / 100**3)


EVERY_KEY = """
[[actions]]
time = 1
every = 2
until = 9
convert = { species = "A", to = "B", fraction = 0.5, region = { center = [1, 2, 3], radius = 9 } }
[[actions]]
hold = { species = "B", concentration = 1e-4, region = "pole" }
[[actions]]
time = 1
add = { species = "B", positions = [[1, 1, 1]] }
[[actions]]
time = 1
set = { "reactions.0.kon" = 1 }
[output]
regions.pole = { x = [0, 10] }
profiles.p = { along = "radius", bins = 3, center = [0, 0, 0], range = [0, 9], region = "pole" }
"""


def places(value, path=()):
    entries = value.items() if isinstance(value, dict) else enumerate(value)
    for key, entry in entries:
        yield (*path, key)
        yield from places(entry, (*path, key)) if isinstance(entry, dict | list) else ()


@pytest.mark.parametrize("value", [0, -1, 1e300, math.nan, True, "pole", [], [1, 2], {}, {"x": 1}])
def test_any_value_anywhere_gives_a_model_or_a_model_error(value):
    accepted = []
    for *path, key in places(tomllib.loads(MODEL + EVERY_KEY)):
        parent = document = tomllib.loads(MODEL + EVERY_KEY)
        for step in path:
            parent = parent[step]
        parent[key] = value
        with contextlib.suppress(ModelError):
            accepted.append(Model.from_dict(document))
    assert all(Model.from_dict(model.to_dict()) == model for model in accepted)
