"""Actions, as a simulation carries them out."""

import copy
import math

import numpy as np
import pytest
from factories import assert_mean, assert_share, assert_uniform, ball, build, closest_approach

from greenbd.simulator import ModelError, Simulation
from greenbd.simulator.simulation import simulation

SPOT = {"center": [0, 5, 5], "radius": 4}


def start(size, species, actions, reactions=(), seed=1, threads=1, **keys):
    model = build(size, species, reactions, actions=actions, **keys)
    return Simulation(model, seed=seed, threads=threads)


def points(count=0, D=0.5, **keys):
    return ball(count, D, radius=0, **keys)


@pytest.mark.parametrize("dt", [0.3, "auto"])
def test_actions_land_on_their_times_whatever_the_step(dt):
    actions = [
        {"time": 0.25, "add": {"species": "A", "count": 100_000}},
        {"time": 0.45, "set": {"reactions.0.k": 0}},
    ]
    sim = start([10, 10], {"A": points()}, actions, [{"equation": "A -> 0", "k": 3}], dt=dt)
    sim.advance_to(0.2499)
    assert sim.count("A") == 0
    sim.advance_to(1.0)
    assert_share(sim.count("A"), 100_000, math.exp(-3 * 0.2))
    assert sim.model.channels[0].rate == 0


@pytest.mark.parametrize("way", ["step", "advance_to"])
def test_a_repeated_action_is_done_by_each_of_its_times_up_to_its_last(way):
    action = {"time": 0, "every": 0.1, "until": 0.7, "add": {"species": "A", "count": 1}}
    sim, counts = start([10, 10], {"A": ball()}, [action], dt=0.1), []
    for k in range(1, 10):
        counts.append(sim.count("A"))
        sim.step() if way == "step" else sim.advance_to(k / 10)
    assert counts == [1, 2, 3, 4, 5, 6, 7, 8, 8] and sim.steps == 9


def test_a_step_that_holds_an_action_keeps_its_length():
    sim = start([10, 10], {"A": ball(5)}, [{"time": 0.73, "remove": {"species": "A"}}], dt=0.1)
    sim.step(20)
    assert (sim.time, sim.steps, sim.count("A")) == (pytest.approx(2.0), 21, 0)


def test_actions_of_one_time_go_in_the_order_written():
    actions = [
        {"time": 0, "convert": {"species": "A", "to": "B", "fraction": 0.25}},
        {"time": 0, "remove": {"species": "B", "count": 10}},
        {"time": 0, "remove": {"species": "A", "count": 1000}},
        {"time": 0, "add": {"species": "A", "concentration": 0.07}},
    ]
    sim = start([10, 10], {"A": points(200), "B": points()}, actions)
    assert sim.counts().tolist() == [7, 40]


def test_conversion_takes_those_in_the_region_and_keeps_their_ids_and_places():
    species = {"A": points(3000, D=0), "B": points(D=0)}
    action = {"time": 1, "convert": {"species": "A", "to": "B", "region": SPOT}}
    sim = start([10, 10, 10], species, [action])
    before, ids = sim.positions("A"), sim.ids("A")
    inside = np.linalg.norm((before - SPOT["center"] + 5) % 10 - 5, axis=1) < 4
    assert sim.count("A", SPOT) == inside.sum()
    sim.advance_to(1)
    assert np.array_equal(sim.ids("B"), ids[inside])
    assert np.array_equal(sim.positions("B"), before[inside])


def test_a_fraction_is_chosen_at_random_and_is_right_on_average():
    actions = [
        {"every": 0.1, "add": {"species": "A", "count": 1}},
        {"every": 0.1, "convert": {"species": "A", "to": "B", "fraction": 0.3}},
        {"every": 0.1, "remove": {"species": "A"}},
        {"time": 0, "remove": {"species": "C", "fraction": 0.5}},
    ]
    sim = start([10, 10], {"C": points(4000), "A": points(), "B": points()}, actions)
    assert sim.count("C") == 2000
    assert_uniform(sim.ids("C") / 4000)
    sim.advance_to(39.9)
    assert_share(sim.count("B"), 400, 0.3)


@pytest.mark.parametrize("exclusion", ["all", "reactive"])
def test_particles_that_grow_make_room(exclusion):
    species = {"A": ball(400, radius=0.1), "B": ball(radius=1), "Post": ball(30, D=0)}
    reactions = [{"equation": f"B + {other} -> 0", "ka": 0} for other in species]
    action = {"time": 0.5, "convert": {"species": "A", "to": "B"}}
    sim = start([17] * 3, species, [action], reactions, dt=0.01, exclusion=exclusion)
    posts, before = sim.positions("Post"), sim.positions("A", unwrap=True)
    sim.advance_to(0.5)
    assert sim.count("B") == 400 and np.array_equal(sim.positions("Post"), posts)
    assert np.abs(sim.positions("B", unwrap=True) - before).max() < 6
    sim.remove(sim.ids("Post")[: 30 * (exclusion == "reactive")])  # which overlap each other
    assert closest_approach(sim) >= 1 - 1e-6


def test_immobile_particles_that_cannot_grow_stop_the_run_and_stay_as_they_were():
    species = {"A": ball(D=0, positions=[[5, 5], [6.5, 5]]), "B": ball(D=0, radius=1)}
    sim = start([20, 20], species, [{"time": 1, "convert": {"species": "A", "to": "B"}}])
    for _ in range(2):
        with pytest.raises(ModelError, match=r"actions\.0, at 1 us: neither can give way"):
            sim.advance_to(2)
    assert (sim.time, sim.counts().tolist()) == (1, [2, 0])


def test_particles_added_at_given_places_push_others_aside():
    action = {"time": 0, "add": {"species": "B", "positions": [[10, 10]]}}
    sim = start([20, 20], {"A": ball(150), "B": ball(radius=3)}, [action], dt=0.01)
    assert sim.positions("B").tolist() == [[10, 10]] and closest_approach(sim) >= 1 - 1e-6


def test_what_would_fail_later_is_refused_at_the_start():
    twice = {"time": 50, "add": {"species": "A", "positions": [[1, 1], [1, 1.5]]}}
    with pytest.raises(ModelError, match=r"actions\.0.*overlaps"):
        start([20, 20], {"A": ball()}, [twice])
    reactions = [{"equation": "A <-> B", "kf": 1, "kr": 1}]
    faster = {"time": 50, "set": {"reactions.0.kf": 1e9, "reactions.0.kr": 1e9}}
    with pytest.raises(ModelError, match=r"actions\.0.*too long"):
        start([20, 20], {"A": points(), "B": points()}, [faster], reactions)


@pytest.mark.parametrize("count", [300, 700])
def test_a_ball_is_filled_without_overlaps(count):
    region = {"center": [0, 20, 3], "radius": 6, "z": [0, 6]}
    sim = start([40] * 3, {"A": ball(count, region=region)}, [], dt=1e-3)
    assert sim.count("A", region) == count and closest_approach(sim) >= 1 - 1e-6


def test_a_ball_is_filled_evenly():
    sim = start([10, 10, 10], {"A": points()}, [])
    sim.add("A", 5000, region=SPOT)
    offsets = (sim.positions("A") - SPOT["center"] + 5) % 10 - 5
    assert_uniform((np.linalg.norm(offsets, axis=1) / 4) ** 3)
    assert_share((offsets[:, 0] < 0).sum(), 5000, 0.5)


@pytest.mark.parametrize("dt", [0.05, 5.0])
def test_a_held_species_feeds_a_reaction_at_the_full_rate_whatever_the_step(dt):
    hold = {"until": 5, "hold": {"species": "A", "count": 4000}}
    reactions = [{"equation": "A -> B", "k": 1}]
    sim = start([10, 10], {"A": points(), "B": points()}, [hold], reactions, dt=dt)
    sim.advance_to(5)
    assert sim.count("A") == 4000
    assert abs(sim.count("B") - 20_000) < 4 * math.sqrt(20_000) + 100
    sim.advance_to(6)
    assert_share(sim.count("A"), 4000, math.exp(-1))


def test_a_hold_of_less_than_a_particle_is_right_on_average():
    hold = {"hold": {"species": "A", "concentration": 0.003}}
    sim, counts = start([10, 10], {"A": points()}, [hold]), []
    for _ in range(600):
        sim.step()
        counts.append(sim.count("A"))
    assert_mean(counts, 0.3)


def test_a_repeated_hold_acts_at_its_times_and_in_its_region_only():
    left = {"x": [0, 2]}
    hold = {"time": 1, "every": 1, "hold": {"species": "A", "count": 500, "region": left}}
    sim = start([10, 10], {"A": points()}, [hold])
    sim.advance_to(1)
    assert sim.count("A") == sim.count("A", left) == 500
    sim.advance_to(2 - 1e-9)
    outside = 500 - sim.count("A", left)
    sim.advance_to(2)
    assert outside > 100 and (sim.count("A", left), sim.count("A")) == (500, 500 + outside)


def test_a_hold_warns_of_fast_partners_at_its_edge():
    def held(region):
        hold = {"hold": {"species": "L", "concentration": 1e-3, "region": region}}
        sinks = {"x": [20, 40]}
        species = {"L": ball(D=1), "R": ball(30, D=0, region=sinks)}
        reactions = [{"equation": "L + R -> R", "kon": 6}]
        return start([150, 100, 100], species, [hold], reactions, dt="auto", exclusion="reactive")

    whole, tight = held({}), held({"x": [20, 40]})
    whole.advance_to(500)
    tight.advance_to(100)
    assert whole.warnings() == [] and "edge of its region" in tight.warnings()[0]


def test_particles_that_collide_come_from_a_held_slab_without_overlaps():
    hold = {"hold": {"species": "A", "count": 1500, "region": {"x": [0, 50]}}}
    sim = start([400, 200, 200], {"A": ball(D=1)}, [hold], dt="auto", boundary="reflecting")
    sim.advance_to(2000)
    exact = 2 * 1500 / 50 * math.sqrt(2000 / math.pi)
    assert abs(sim.count("A") - 1500 - exact) < 4 * math.sqrt(exact)
    assert closest_approach(sim) >= 1 - 1e-6


def busy(threads=1):
    species = {"A": ball(7000), "B": ball(300, radius=0.6), "C": ball()}
    actions = [
        {"time": 0.13, "every": 0.21, "add": {"species": "B", "count": 30, "region": SPOT}},
        {"time": 0.2, "every": 0.3, "convert": {"species": "A", "to": "B", "fraction": 0.01}},
        {
            "time": 0.1,
            "until": 0.9,
            "hold": {"species": "A", "count": 99, "region": {"x": [9, 12]}},
        },
        {"time": 0.3, "set": {"reactions.0.ka": 9}},
        {"time": 0.6, "set": {"reactions.0.kd": 2}},
        {"time": 0.7, "remove": {"species": "C", "fraction": 0.5}},
    ]
    reactions = [{"equation": "A + B <-> C", "ka": 3, "kd": 1}]
    return start([100] * 3, species, actions, reactions, dt="auto", threads=threads)


def test_breaks_states_and_threads_change_nothing():
    whole, broken, breaks = busy(), busy(threads=2), 0
    whole.advance_to(1.0)
    while not broken.advance_to(1.0, seconds=0):
        breaks += 1
        broken = copy.copy(broken) if breaks % 7 == 0 else broken
    assert breaks > 30 and whole.count("C") > 0
    assert whole.particles(unwrap=True).identical(broken.particles(unwrap=True))
    assert (whole.steps, whole.model) == (broken.steps, broken.model)


@pytest.fixture
def reviews(monkeypatch):
    steps, review = [], simulation.review

    def noting(pairs, snapshot, last):
        steps.append(snapshot.step)
        return review(pairs, snapshot, last)

    monkeypatch.setattr(simulation, "review", noting)
    return steps


def test_frequent_actions_are_not_each_reviewed(reviews):
    actions = [
        {"every": 0.1, "add": {"species": "A", "count": 2}},
        {"every": 0.1, "remove": {"species": "A", "count": 2}},
    ]
    start([30] * 3, {"A": ball(200)}, actions).advance_to(20)
    assert 0 < len(reviews) < 10


def test_the_step_shortens_for_an_action_that_bunches_particles():
    def bunch(region):
        add = {"time": 50, "add": {"species": "A", "count": 300, "region": region}}
        sim = start([300] * 3, {"A": ball(2000)}, [add], dt="auto")
        sim.advance_to(50)
        return min(sim.dt, sim._plan.resolution.longest.min())

    assert bunch({"center": [50] * 3, "radius": 6}) < bunch({}) / 4
