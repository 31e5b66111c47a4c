import copy
import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_documents import build, document, refusal

from greenbd.simulator import Model, ModelError

FULL = document(
    units={"length": "nm", "temperature": "300 K"},
    box={"size": [100, 100, "0.1 um"], "boundary": {"z": ["absorbing", "reflecting"]}},
    species={
        "A": {"radius": 0.5, "D": 0.5, "concentration": "100 uM", "region": {"x": [0, 50]}},
        "B": {"radius": 0.5, "D": 0.5, "positions": [[1, 2, 3]]},
        "A.B": {"radius": 1, "D": 0, "placements": [{"count": 2}]},
    },
    reactions=[
        {"equation": "A + B <-> A.B", "kon": 2 * math.pi, "koff": 1},
        {"equation": "2 A <-> A.B", "ka": math.inf, "Kd": "1 uM"},
    ],
    forces=[
        {"kind": "harmonic", "species": "A", "center": [1, 2, 3], "stiffness": 1},
        {"kind": "pair", "species": ["A", "B"], "potential": "table", "r": [1, 3], "force": [1, 0]},
        {
            "kind": "pair",
            "species": ["B", "B"],
            "potential": "lennard_jones",
            "epsilon": 1,
            "sigma": 1,
        },
        {
            "kind": "pair",
            "species": ["A", "A"],
            "potential": "screened_coulomb",
            "charges": [1, 1],
            "debye_length": 1,
        },
    ],
    run={"duration": 100, "dt": 0.3, "seed": 2**63 + 1, "scheme": "published"},
    output={"positions_every": 10, "events": True},
)


@pytest.fixture(scope="module")
def model():
    return Model.from_dict(FULL)


def test_defaults():
    model = build()
    assert (model.units.length, model.units.time) == ("nm", "us")
    assert model.box.faces == (("periodic", "periodic"),) * 3
    assert dataclasses.astuple(model.run) == (100, None, None, "all", "full", "balanced", None)
    assert dataclasses.astuple(model.output) == (1, None, False, 10, None, None)


@pytest.mark.parametrize(("dt", "every"), [(0.3, 0.9), (7, 7), (500, 100)])
def test_the_default_interval_is_a_whole_number_of_steps(dt, every):
    assert build(run={"duration": 100, "dt": dt}).output.every == pytest.approx(every)


def test_a_model_survives_json_and_pickle(model):
    assert Model.from_dict(json.loads(json.dumps(model.to_dict(), allow_nan=False))) == model
    assert pickle.loads(pickle.dumps(model)) == model
    assert model.to_dict()["version"] == 1
    assert model.run.seed == 2**63 + 1


def test_a_model_shares_nothing_with_its_dicts():
    given_dict = document()
    model = Model.from_dict(given_dict)
    given_dict["species"]["A"]["D"] = model.to_dict()["species"]["A"]["D"] = 9
    assert Model.from_dict(model.to_dict()).species[0].D == 0.5
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.run = None


def test_numpy_values_and_tuples_are_plain_ones():
    species = {"A": {"radius": np.float32(0.5), "D": np.array(1), "count": np.int64(3)}}
    run = {"duration": 1, "seed": None}
    model = build(box={"size": np.full(2, 9)}, species=species, run=run, reactions=())
    plain = {"A": {"radius": 0.5, "D": 1, "count": 3.0}}
    assert model == build(box={"size": (9, 9)}, species=plain, run=run)
    assert json.dumps(model.to_dict())


def test_stored_fingerprints_stay_valid():
    assert (
        build(reactions=[{"equation": "A+B->C", "ka": 2}]).fingerprint()[:16] == "146f69b724e55098"
    )


@pytest.mark.parametrize(
    "setting",
    [
        {"run.seed": 3},
        {"species.B.positions": [[1, 2, 3.0001]]},
        {"species.A.B.placements.0.count": 3},
        {"box.size.0": 101},
        {"reactions.1.Kd": "2 uM"},
        {"forces.1.force": [2, 0]},
        {"output.events": "false"},
    ],
)
def test_every_part_counts_in_the_fingerprint(model, setting):
    assert model.with_settings(setting).fingerprint() != model.fingerprint()


def test_a_setting_means_what_the_edit_would(model):
    changed = model.with_settings({"species.B.radius": "1.5 nm", "run.dt": None, "run.duration": 7})
    assert changed.channels[0].rate == pytest.approx(8 * math.pi / 3)
    assert (changed.run.dt, changed.output.every) == (None, 0.07)
    assert model == Model.from_dict(FULL)


def test_a_setting_replaces_its_alternatives(model):
    changed = model.with_settings(
        {"species.A.count": "5", "species.B.count": 6, "reactions.1.k": 3, "reactions.1.kd": 4}
    )
    assert [species.count for species in changed.species] == [5, 6, 2]
    assert changed.species[0].placements[0].region.high == (50, 100, 100)
    assert [channel.rate for channel in changed.channels[2:]] == [3, 4]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"run.dtt": 1}, "did you mean 'dt'"),
        ({"species.b.count": 1}, "did you mean 'B'"),
        ({"reactions.2.ka": 1}, "has 2 entries"),
        ({"run.dt.x": 1}, "as a whole"),
        ({"reactions.0.ka": 1}, "mixes"),
        ({"species.A.count": 1, "species.A.concentration": 1e-4}, "keep one"),
        ({"box.size.0": None}, "box.size"),
        ({"run.dt": 0}, "positive"),
        ({"run.dt": "automatic"}, '"auto"'),
        ({"output.every": "1 fs"}, "outputs"),
    ],
)
def test_bad_settings(model, setting, cause):
    with pytest.raises(ModelError, match=cause):
        model.with_settings(setting)


def test_species_by_name(model):
    assert (model.names, model.index("A.B")) == (("A", "B", "A.B"), 2)
    with pytest.raises(ModelError, match="did you mean 'B'"):
        model.index("b")


@pytest.mark.parametrize("name", ["", "0", "∅", "A+B", "A->B", " A", "A\n"])
def test_names_that_an_equation_could_not_hold(name):
    assert "name" in refusal(species={name: {"radius": 1, "D": 1}})


def paths(value, path=()):
    entries = value.items() if isinstance(value, dict) else enumerate(value)
    for key, entry in entries:
        yield (*path, key)
        if isinstance(entry, dict | list):
            yield from paths(entry, (*path, key))


NUMBERS = st.sampled_from([0, -1, 3, 1e-320, 1e-30, 1e30, 1e300, 10**400, math.inf, math.nan])
WORDS = st.sampled_from(["", "A", "inf", "1 s", "periodic", "pair", "A -> B", None, True, 1j, b"x"])
JUNK = st.recursive(
    NUMBERS | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xA"), inner),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.sampled_from(list(paths(FULL))), JUNK)
@pytest.mark.filterwarnings("error")
def test_any_value_anywhere_gives_a_sound_model_or_a_model_error(path, junk):
    damaged = parent = copy.deepcopy(FULL)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = junk
    try:
        model = Model.from_dict(damaged)
    except ModelError:
        return
    assert not any(math.isnan(channel.rate) for channel in model.channels)
    assert Model.from_dict(json.loads(json.dumps(model.to_dict(), allow_nan=False))) == model
