"""Timed events and switches become actions, and imported networks run as their files say."""

import numpy as np
import pytest
from pytest import approx
from sbml_documents import constants, imported, sbml

from greenbd.simulator import ModelError, Simulation


def decay(*events, law="k * A", **more):
    species, parameters = {"A": 100, "$S": 4}, {"k": 0.5, "next": 2}
    return sbml(species, [("A ->", law)], parameters=parameters, events=events, **more)


def actions(conversion):
    return [(one.pop("time"), one) for one in conversion.model.to_dict().get("actions", [])]


def rate(k):
    return {"set": {"reactions.0.k": f"{k} /s"}}


def add(count):
    return {"add": {"species": "A", "count": count}}


@pytest.mark.parametrize(
    ("trigger", "settings", "times"),
    [
        ("time >= 3", {}, [3]),
        ("3 < time", {}, [3]),
        ("time == 3", {}, [3]),
        ("2 * time - next > 4", {}, [3]),
        ("(time > 1 && time < 2) || time >= 5", {}, [1, 5]),
        ("time > 1", {"Delay": "next"}, [3]),
        ("time > 1 && time < 2", {"Delay": "2"}, [3]),
        ("time > 1 && time < 2", {"Delay": "2", "Persistent": False}, []),
        ("time >= 0", {}, [0]),
        ("time >= 0", {"InitialValue": True}, []),
        ("time > 0", {"InitialValue": True}, [0]),
        ("time < 3", {"InitialValue": True}, []),
    ],
)
def test_events_fire_when_sbml_says(trigger, settings, times, tmp_path):
    conversion = imported(tmp_path, decay((trigger, {"A": "7"}, settings)))
    each = [{"remove": {"species": "A"}}, add(7)]
    assert actions(conversion) == [(time, action) for time in times for action in each]
    assert "event E1" in conversion.text


def test_what_events_assign(tmp_path):
    events = [
        ("time > 1", {"A": "A + 5", "k": "2 * k"}),
        ("time > 2", {"A": "A / 4"}),
        ("time > 3", {"S": "8"}),
        ("k * S > 5", {"A": "A + time"}),
    ]
    assert actions(imported(tmp_path, decay(*events, law="k * S * A"))) == [
        (1, add(5)),
        (1, rate(4)),
        (2, {"remove": {"species": "A", "fraction": 0.75}}),
        (3, add(3)),
        (3, {"remove": {"species": "S"}}),
        (3, {"add": {"species": "S", "count": 8}}),
        (3, rate(8)),
    ]


def test_priorities_order_events_of_one_time(tmp_path):
    events = [("time > 1", {"k": k}, {"Priority": k}) for k in ("2", "3")]
    assert actions(imported(tmp_path, decay(*events))) == [(1, rate(2))]


def test_a_law_that_switches_with_the_time(tmp_path):
    conversion = imported(tmp_path, decay(law="A * piecewise(k, time > 1 && time <= 4, 0)"))
    assert constants(conversion.model) == {"A -> 0": 0}
    assert actions(conversion) == [(1, rate(0.5)), (4, rate(0))]


def test_doses_without_end_need_a_duration(tmp_path):
    text = decay(("time >= next", {"A": "A + 1", "next": "next + 2"}))
    with pytest.raises(ModelError, match=r"E1.*--duration"):
        imported(tmp_path, text)
    conversion = imported(tmp_path, text, duration=7)
    assert actions(conversion) == [(2, add(1)), (4, add(1)), (6, add(1))]
    assert "past the duration" in conversion.warnings[0]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (("A < 30", {"A": "100"}), "not a fixed time"),
        (("sin(time) > 0", {"A": "100"}), "not a fixed time"),
        (("time > 1", {"k": "A"}), "sets k from A"),
        (("time > 1", {"A": "2 * A"}), "no action can"),
        (("time > 1", {"A": "A + 1"}, {"Delay": "1"}), "earlier count"),
        (("time > 1", {"A": "1"}, {"Delay": "A"}), "its delay"),
    ],
)
def test_other_events_are_refused_by_name(event, words, tmp_path):
    with pytest.raises(ModelError, match=f"event E1.*{words}"):
        imported(tmp_path, decay(event))


def test_a_later_rate_is_held_to_the_diffusion_limit(tmp_path):
    text = sbml(
        {"A": 9}, [("2 A ->", "k * A^2")], parameters={"k": 0}, events=[("time > 1", {"k": "9"})]
    )
    with pytest.raises(ModelError, match=r"reaction R1.*diffusion limit"):
        imported(tmp_path, text, volume=1)


def test_particles_follow_a_dimerisation_that_an_event_starts(tmp_path):
    text = sbml(
        {"A": 0, "B": 0},
        [("2 A -> B", "k * A * (A - 1) / 2")],
        parameters={"k": 0},
        events=[("time >= 1", {"A": "4000"}), ("time >= 2", {"k": "2.5e-4"})],
    )
    simulation = Simulation(imported(tmp_path, text, D={"all": 1}).model, seed=1, threads=1)
    simulation.advance_to(2)
    assert simulation.count("A") == 4000
    simulation.advance_to(3)
    # With half left, the variance of a second-order decay is 2/3 (1/2 - 1/16) of the start.
    assert simulation.count("A") == approx(2000, abs=4 * np.sqrt(4000 * 7 / 24))
