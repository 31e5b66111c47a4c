"""What reactions make, where and when."""

import math

import numpy as np
import pytest
from factories import assert_mean, assert_share, assert_uniform, ball, build, ka_of, lattice
from scipy.linalg import expm

from greenbd.simulator import Simulation
from greenbd.tablegen import evaluate

N = 20_000


def points(count=0, D=1.0):
    return ball(count, D=D, radius=0)


def pairs_at(distance, species, reactions, dt, dim=3, first="A", second="B", **keys):
    """N pairs far apart, of which one straddles a periodic face."""
    sites, size = lattice(N, dim, 8 + 24 * math.sqrt(dt))
    sites -= sites[0] + np.eye(dim)[0] * distance / 2
    partners = sites + np.eye(dim)[0] * distance
    placed = {first: [sites % size]}
    placed.setdefault(second, []).append(partners % size)
    for name, arrays in placed.items():
        species[name] = {**species[name], "positions": np.concatenate(arrays)}
        del species[name]["count"]
    return Simulation(build(size, species, reactions, dt=dt, **keys), seed=3), sites, size


def nearest(offset, size):
    return offset - size * np.rint(offset / size)


@pytest.mark.parametrize("k_dt", [0.05, 1.0, 30.0])
def test_first_order_networks_are_exact_at_any_step(k_dt):
    reactions = [
        {"equation": "A <-> B", "kf": 2 * k_dt, "kr": k_dt},
        {"equation": "B -> C", "k": 0.7},
        {"equation": "A -> 0", "k": 0.3},
    ]
    species = {"A": points(N), "B": points(), "C": points()}
    sim = Simulation(build([10, 10], species, reactions, dt=1.0), seed=1)
    sim.step()
    rates = [[-2 * k_dt - 0.3, 2 * k_dt, 0], [k_dt, -k_dt - 0.7, 0.7], [0, 0, 0]]
    for count, expected in zip(sim.counts(), expm(np.array(rates))[0], strict=True):
        assert_share(count, N, expected)


@pytest.mark.parametrize("k_dt", [0.3, 4.0])
def test_a_one_way_split_is_exact_and_its_centre_diffuses_from_then_on(k_dt):
    sites, size = lattice(N, 3, 30)
    species = {"C": ball(D=0, positions=sites), "A": ball(D=0.9), "B": ball(D=0.1)}
    sim = Simulation(build(size, species, [{"equation": "C -> A + B", "k": k_dt}], dt=1.0), seed=1)
    sim.step()
    assert_share(sim.count("C"), N, math.exp(-k_dt))
    a, b = sim.positions("A"), sim.positions("B")
    age = 1 / -math.expm1(-k_dt) - 1 / k_dt
    assert_mean((nearest(0.1 * a + 0.9 * b - 15, 30) ** 2).sum(axis=1), 6 * 0.09 * age)
    assert np.linalg.norm(a - b, axis=1).min() >= 1


def test_an_emitter_keeps_its_id_and_place_and_emits_as_a_poisson_process():
    sites, size = lattice(N, 2, 40)
    species = {"S": ball(D=0, positions=sites), "M": ball(D=1)}
    reactions = [{"equation": "S -> S + M", "k": 3.0}]
    sim = Simulation(build(size, species, reactions, dt=1.0, exclusion="reactive"), seed=1)
    sim.step()
    assert np.array_equal(sim.ids("S"), np.arange(N)) and np.array_equal(sim.positions("S"), sites)
    emitted = np.histogram2d(*sim.positions("M").T, bins=np.arange(0, size[0] + 1, 40))[0].ravel()[
        :N
    ]
    assert_mean(emitted, 3.0)
    assert_mean((emitted - 3.0) ** 2, 3.0)


def test_a_fusion_lands_at_the_centre_of_diffusion_across_periodic_faces():
    species = {"A": ball(D=0.75), "B": ball(D=0.25), "C": ball(D=0)}
    sim, sites, size = pairs_at(1.0, species, [{"equation": "A + B -> C", "ka": math.inf}], 1e-3)
    sim.step()
    assert sim.counts().tolist() == [0, 0, N]
    spacing = sites[1, 2] - sites[0, 2]
    offset = nearest(sim.positions("C") - sites[0] - [0.75, 0, 0], spacing)
    assert np.abs(offset).max() < 0.01  # it forms at once, and does not move
    assert (sim.positions("C") >= 0).all() and (sim.positions("C") < size).all()


def test_channels_of_one_pair_add_their_rates_and_branch_in_proportion():
    species = {"A": ball(), "B": ball(), "C": ball(), "D": ball()}
    reactions = [
        {"equation": "A + B -> C", "ka": ka_of(1.0, 3)},
        {"equation": "B + A -> D", "ka": ka_of(3.0, 3)},
    ]
    sim, *_ = pairs_at(1.2, species, reactions, 0.5)
    sim.step()
    reacted = 1 - float(evaluate("survival", dim=3, R0=1.2, tau=0.5, h=4.0))
    assert_share(sim.count("C"), N, reacted / 4)
    assert_share(sim.count("D"), N, reacted * 3 / 4)


def test_a_like_pair_reacts_with_twice_the_constant_and_favours_neither():
    species = {"A": ball(), "B": ball()}
    reactions = [{"equation": "2 A -> A + B", "ka": ka_of(1.0, 2)}]
    sim, *_ = pairs_at(1.2, species, reactions, 0.5, dim=2, second="A")
    sim.step()
    reacted = sim.count("B")
    assert_share(reacted, N, 1 - float(evaluate("survival", dim=2, R0=1.2, tau=0.5, h=2.0)))
    assert_share(N - (sim.ids("A") < N).sum(), reacted, 0.5)


def test_a_catalyst_keeps_its_id_and_its_product_takes_the_substrates_place():
    species = {"A": ball(D=1), "B": ball(D=0), "P": ball(D=0)}
    sim, *_ = pairs_at(1.1, species, [{"equation": "A + B -> P + A", "ka": math.inf}], 0.5)
    before = {tuple(point) for point in sim.positions("B")}
    sim.step()
    assert np.array_equal(sim.ids("A"), np.arange(N)) and sim.ids("P").min() == 2 * N
    assert {tuple(point) for point in sim.positions("P")} <= before
    assert_share(sim.count("P"), N, float(evaluate("reacted", dim=3, R0=1.1, tau=0.5, h=math.inf)))


def test_a_pair_that_stays_unchanged_can_react_many_times_in_a_step():
    """The mean is h times the local time at contact, which is (1 - S) / h as h goes to 0."""
    species = {"A": ball(), "B": ball(), "C": points()}
    reactions = [{"equation": "A + B -> A + B + C", "ka": ka_of(5.0, 3)}]
    sim, *_ = pairs_at(1.0, species, reactions, 1.0, exclusion="reactive", output={"events": True})
    sim.step()
    each = np.bincount(sim.events()["reactants"].values[:, 0], minlength=N)
    assert_mean(each, 5.0 * float(evaluate("reacted", dim=3, R0=1.0, tau=1.0, h=1e-9)) / 1e-9)


def test_a_released_pair_that_reacts_otherwise_takes_what_does_not_escape():
    sites, size = lattice(N, 3, 30)
    species = {"C": ball(positions=sites), "A": ball(), "B": ball(), "X": ball()}
    kd, h = 0.8, 3.0
    reactions = [{"equation": "C -> A + B", "k": kd}, {"equation": "A + B -> X", "ka": ka_of(h, 3)}]
    sim = Simulation(build(size, species, reactions, dt=1.0), seed=1)
    sim.step()
    release = (np.arange(400) + 0.5) / 400
    survival = evaluate("survival", dim=3, R0=1.0, tau=1 - release, h=h)
    assert_share(sim.count("C"), N, math.exp(-kd))
    assert_share(sim.count("A"), N, np.mean(kd * np.exp(-kd * release) * survival))
    assert sim.count("A") + sim.count("C") + sim.count("X") == N


def test_many_products_clear_each_other_and_share_the_parents_centre():
    sites, size = lattice(500, 3, 30)
    species = {"C": ball(D=0, positions=sites), "A": ball(D=1e-14)}
    reactions = [{"equation": "C -> 5 A", "k": 1e4}]
    sim = Simulation(build(size, species, reactions, dt=0.01), seed=1)
    sim.step()
    broods = sim.positions("A").reshape(500, 5, 3)
    assert np.abs(nearest(broods.mean(axis=1) - 15, 30)).max() < 1e-6
    distances = np.linalg.norm(broods[:, :, None] - broods[:, None], axis=-1)
    assert (distances + np.eye(5)).min() >= 1


def test_a_product_with_no_room_is_refused_and_counted():
    species = {
        "A": ball(D=0, positions=[[5, 5]]),
        "W": ball(D=0, positions=[[6.2, 5]]),
        "Big": ball(D=0, radius=1),
    }
    sim = Simulation(build([10, 10], species, [{"equation": "A -> Big", "k": 50}]), seed=1)
    sim.step(10)
    assert sim.counts().tolist() == [1, 1, 0]
    assert 20 < sim.diagnostics()["refused_reactions"] < 80
    assert "make Big did not happen" in sim.warnings()[0]


def test_the_earliest_of_two_rival_reactions_wins():
    """A decays at rate k, or is absorbed by B. The first has the chance of k S(t) exp(-kt) dt."""
    species = {"A": ball(), "B": ball(), "C": ball(), "X": ball()}
    reactions = [{"equation": "A + B -> C", "ka": math.inf}, {"equation": "A -> X", "k": 2.0}]
    sim, *_ = pairs_at(1.5, species, reactions, 1.0, exclusion="reactive")
    sim.step()
    times = (np.arange(400) + 0.5) / 400
    survival = evaluate("survival", dim=3, R0=1.5, tau=times, h=math.inf)
    assert_share(sim.count("X"), N, np.mean(2 * np.exp(-2 * times) * survival))


def test_a_converted_particle_is_still_absorbed_by_a_wall():
    species = {"A": ball(D=1, radius=0, positions=np.full((N, 2), [1.0, 5.0])), "B": points()}
    boundary = [["absorbing", "reflecting"], "periodic"]
    reactions = [{"equation": "A <-> B", "kf": 3.0, "kr": 2.0}]
    sim = Simulation(build([20, 10], species, reactions, dt=1.0, boundary=boundary), seed=1)
    sim.step()
    assert_share(sim.counts().sum(), N, math.erf(0.5))
    assert sim.diagnostics()["absorbed_at_walls"] == N - sim.counts().sum()


def test_births_are_uniform_in_space_and_time():
    reactions = [{"equation": "0 -> A", "k": N / 200}]
    model = build([10, 20], {"A": points()}, reactions, dt=0.5, output={"events": True})
    sim = Simulation(model, seed=1)
    sim.step(2)
    assert abs(sim.count("A") - N) < 4 * math.sqrt(N)
    assert_uniform(sim.events()["time"].values)
    assert_uniform(sim.positions("A")[:, 1] / 20)


def test_the_log_accounts_for_every_particle_and_changes_nothing():
    species = {"E": ball(60), "S": ball(600), "ES": ball(), "P": ball()}
    reactions = [
        {"equation": "E + S <-> ES", "ka": math.inf, "Kd": 0.005},
        {"equation": "ES -> P + E", "k": 0.5},
        {"equation": "P + P -> S", "ka": math.inf},
    ]
    logged, silent = (
        Simulation(build([40] * 3, species, reactions, output={"events": on}), seed=1)
        for on in (True, False)
    )
    logged.step(300)
    silent.step(300)
    assert logged.particles().identical(silent.particles())
    events, alive = logged.events(), set(range(660))
    assert np.all(np.diff(events["time"]) >= 0) and 0 <= events["time"][0] < events["time"][-1] < 30
    assert set(zip(events["reaction"].values, events["reverse"].values, strict=True)) == {
        (0, False), (0, True), (1, False), (2, False),
    }  # fmt: skip
    for reactants, products in zip(
        events["reactants"].values, events["products"].values, strict=True
    ):
        assert set(reactants) - {-1} <= alive and not set(products) & alive
        alive = alive - set(reactants) | set(products) - {-1}
    assert alive == set(logged.particles()["id"].values)
    assert len(logged.events(clear=True)["time"]) and not len(logged.events()["time"])
