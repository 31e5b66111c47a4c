"""Particles at and on surfaces, against closed forms.

Counts are read once, so their errors are binomial. The validation's cases go further.
"""

import math

import numpy as np
import pytest
from factories import assert_mean, assert_share, assert_uniform, ball, build
from scipy import stats
from scipy.special import erfcx
from validation.cells import (
    CLOSED,
    INSIDE,
    OUTSIDE,
    cell,
    half_space_limit,
    survival_at_wall,
    survival_in_sphere,
    uptake_at_wall,
)

from greenbd.simulator import Simulation

FLOOR = ["periodic", "periodic", "reflecting"]


def point(count=0, D=1, **keys):
    return ball(count, D=D, radius=0, **keys)


def run_in(place, species, reactions=(), *, until, dt="auto", **keys):
    model = build(place.size, species, reactions, dt, duration=until, **place.keys, **keys)
    return advanced(model, until)


def advanced(model, time):
    sim = Simulation(model, seed=1, threads=1)
    sim.advance_to(time)
    return sim


def assert_count(observed, expected):
    assert abs(observed - expected) < 4 * math.sqrt(expected), (observed, expected)


@pytest.mark.parametrize("kappa", [0.2, 3, math.inf])
def test_one_long_step_at_a_reactive_face_leaves_the_exact_survivors(kappa):
    count, height = 30_000, 0.7
    species = {"A": point(count, region={"z": [height, height]}), "M": point(D=0, on="z_low")}
    reactions = [{"equation": "A -> M", "k": kappa}]
    sim = advanced(build([9, 9, 30], species, reactions, 1.0, FLOOR, output={"events": True}), 1.0)
    assert sim.steps == 1
    assert_share(sim.count("A"), count, survival_at_wall(kappa, height, 1.0))

    z = np.linspace(0, 12, 4001)
    image = (
        -1 if math.isinf(kappa) else 1 - 2 * kappa * math.pi**0.5 * erfcx((z + height) / 2 + kappa)
    )
    density = np.exp(-((z - height) ** 2) / 4) + image * np.exp(-((z + height) ** 2) / 4)
    assert_uniform(np.interp(sim.positions("A")[:, 2], z, np.cumsum(density) / density.sum()))
    taken = 1 - survival_at_wall(kappa, height, sim.events()["time"].values)
    assert_uniform(taken / (1 - survival_at_wall(kappa, height, 1.0)))


@pytest.mark.parametrize("kappa", [0.5, math.inf])
def test_a_face_takes_the_exact_amount_from_a_uniform_solution(kappa):
    reactions = [{"equation": "A -> 0", "on": "z_low", "k": kappa}]
    sim = advanced(build([9, 9, 6], {"A": point(50_000)}, reactions, 1.0, FLOOR), 1.0)
    assert_share(50_000 - sim.count("A"), 50_000, uptake_at_wall(kappa, 1.0) / 6)


def test_a_particle_lands_where_its_path_first_touches():
    species = {"A": point(positions=np.tile([20, 20, 1], (10_000, 1))), "M": point(D=0, on="z_low")}
    reactions = [{"equation": "A -> M", "k": math.inf}]
    sim = advanced(build([40] * 3, species, reactions, 4.0, FLOOR, output={"events": True}), 4.0)
    log = sim.events()
    aside = (log["position"].values[:, :2] - 20) / np.sqrt(2 * log["time"].values)[:, None]
    assert_uniform(stats.norm.cdf(aside.ravel()))


@pytest.mark.parametrize(("L", "time"), [(0.3, 0.5), (3, 0.1), (math.inf, 0.03)])
def test_survival_in_a_sphere(L, time):
    reactions = [{"equation": "A -> 0", "on": "wall", "k": L}]
    sim = run_in(cell("sphere"), {"A": point(15_000, region=INSIDE)}, reactions, until=time)
    assert_share(sim.count("A"), 15_000, survival_in_sphere(L, time))


@pytest.mark.parametrize("shape", ["sphere", "mesh"])
def test_diffusion_on_a_sphere(shape):
    place = cell(shape)
    model = build(place.size, {"M": point(8000, on="wall")}, dt=0.2, **place.keys)
    sim = Simulation(model, seed=1, threads=1)
    before = sim.positions("M") - 1.1
    sim.step()
    after = sim.positions("M") - 1.1
    cosine = (before * after).sum(axis=1) / np.prod(np.linalg.norm([before, after], axis=2), axis=0)
    assert_mean(cosine, math.exp(-2 * 0.2 * 4 * math.pi / place.area))
    assert_mean(1.5 * cosine**2 - 0.5, math.exp(-6 * 0.2 * 4 * math.pi / place.area))


@pytest.mark.parametrize("shape", CLOSED)
def test_particles_stay_uniform_in_on_and_around_a_shape(shape):
    place, count, random = cell(shape), 2000, np.random.default_rng(0)
    species = {
        "In": point(count, region=INSIDE),
        "Out": point(count, region=OUTSIDE),
        "On": point(count, D=0.2, on="wall"),
    }
    sim = run_in(place, species, until=0.2, dt=0.05)
    wall = sim.model.surfaces[0].shape
    assert (wall.area, wall.volume) == pytest.approx((place.area, place.volume))
    assert np.abs(wall.distance(sim.positions("On"))).max() < 1e-6
    points = random.random((6 * count, 3)) * place.size
    depths = wall.distance(points)
    expected = {"In": points[depths < 0], "Out": points[depths > 0]}
    for name, reference in (expected | {"On": wall.sample(random, 3 * count)}).items():
        both = sim.positions(name), reference
        for axis in range(3):
            assert (
                stats.ks_2samp(*(one[:, axis].round(9) for one in both), method="asymp").pvalue
                > 1e-5
            )
    for name, sign in (("In", -1), ("Out", 1)):
        found = sign * wall.distance(sim.positions(name))
        assert found.min() > 0
        assert stats.ks_2samp(found, sign * depths[sign * depths > 0], method="asymp").pvalue > 1e-5


@pytest.mark.parametrize(
    ("shape", "side", "ka"),
    [("face", "inside", math.inf), ("sphere", "outside", 3), ("cylinder", "inside", 3)],
)
def test_adsorption_reaches_its_equilibrium(shape, side, ka):
    place = cell(shape)
    species = {"A": point(2000, **place.within(side)), "M": point(D=0.1, on=place.name)}
    reaction = {"equation": "A <-> M", "ka": ka, "Kd": place.area / place.room(side), "side": side}
    assert_share(run_in(place, species, [reaction], until=0.6).count("M"), 2000, 0.5)


@pytest.mark.parametrize(
    ("shape", "inward", "outward", "ratio"),
    [("sphere", 6, 2, 3), ("box", math.inf, math.inf, 1), ("capsule", 3, 9, 1 / 3)],
)
def test_permeation_reaches_its_equilibrium(shape, inward, outward, ratio):
    place = cell(shape)
    transport = [{"species": "A", "surface": "wall", "inward": inward, "outward": outward}]
    sim = run_in(place, {"A": point(2000, region=INSIDE)}, until=0.7, transport=transport)
    share = ratio * place.volume / (ratio * place.volume + place.room("outside"))
    assert_share(sim.count("A", INSIDE), 2000, share)


def test_a_one_way_membrane_fills_as_an_absorbing_one_empties():
    transport = [{"species": "A", "surface": "wall", "outward": math.inf}]
    sim = run_in(
        cell("sphere"), {"A": point(10_000, region=INSIDE)}, until=0.03, transport=transport
    )
    assert sim.count("A") == 10_000
    assert_share(sim.count("A", INSIDE), 10_000, survival_in_sphere(math.inf, 0.03))


@pytest.mark.parametrize(("shape", "side"), [("capsule", "inside"), ("spine", "outside")])
def test_a_flux_makes_its_number_on_its_side(shape, side):
    place = cell(shape)
    reactions = [
        {"equation": "0 -> A", "on": "wall", "side": side, "k": 1e4},
        {"equation": "0 -> M", "k": 5e3},
    ]
    sim = run_in(place, {"A": point(), "M": point(on="wall")}, reactions, until=0.05)
    assert_count(sim.count("A"), 500 * place.area)
    assert_count(sim.count("M"), 250 * place.area)
    assert sim.count("A", {side: "wall"}) == sim.count("A")


def test_a_flux_from_a_face_has_the_exact_profile_after_one_step():
    reactions = [{"equation": "0 -> A", "on": "z_low", "k": 100}]
    sim = advanced(build([10, 10, 20], {"A": point()}, reactions, 1.0, FLOOR), 1.0)
    z = sim.positions("A")[:, 2]
    assert_count(len(z), 10_000)
    assert_uniform(((1 + z**2 / 2) * erfcx(z / 2) - z / math.pi**0.5) * np.exp(-(z**2) / 4))


@pytest.mark.parametrize("D", [0, 1])
def test_receptors_are_found_at_the_half_space_limit(D):
    count, side, c, time = 4000, 1500, 2e-4, 400.0
    species = {"L": point(round(c * side**2 * 40)), "R": ball(count, D, 1, on="z_low")}
    reactions = [{"equation": "L + R -> L", "ka": math.inf}]
    model = build([side, side, 40], species, reactions, 20.0, FLOOR, exclusion="reactive")
    limit = half_space_limit(1, D)
    reach = limit / (2 * math.pi * math.sqrt(1 + D) * math.sqrt(1 + D))
    swept = limit * (time + 2 * reach * math.sqrt(time / math.pi))
    assert_share(advanced(model, time).count("R"), count, math.exp(-c * swept))


def bound_law(count, constant):
    """The mean and variance of the complexes of `count` of each partner. The constant is K/V."""
    n = np.arange(count)
    logs = np.r_[0, np.cumsum(np.log(constant * (count - n) ** 2 / (n + 1)))]
    law = stats.rv_discrete(values=(np.arange(count + 1), np.exp(logs - np.logaddexp.reduce(logs))))
    return law.mean(), law.var()


@pytest.mark.parametrize(
    ("shape", "side"),
    [("face", "inside"), ("sphere", "inside"), ("box", "outside"), ("capsule", "on")],
)
def test_binding_reaches_its_equilibrium(shape, side):
    place, count = cell(shape, 120), 1000
    room = place.area if side == "on" else place.room(side)
    where = {"on": place.name} if side == "on" else place.within(side)
    species = {
        "L": ball(count, D=1, **where),
        "R": ball(count, D=0.2, on=place.name),
        "C": ball(D=0.1, on=place.name),
    }
    reaction = {"equation": "L + R <-> C", "ka": 10, "Kd": count / room}
    reaction |= {} if side == "on" else {"side": side}
    until = 1.5 * room / count if side == "on" else 0.8 * room / count
    sim = run_in(place, species, [reaction], until=until, exclusion="reactive")
    mean, variance = bound_law(count, 1 / count)
    assert abs(sim.count("C") - mean) < 4 * math.sqrt(variance), (sim.count("C"), mean)


@pytest.mark.parametrize("walled", [False, True])
def test_reactions_keep_to_their_regions(walled):
    place, slab = cell("sphere"), {"x": [0, 1.1]}
    region, volume = (slab | INSIDE, place.volume / 2) if walled else (slab, 2.2**3 / 2)
    species = {"A": point(20_000, D=0), "B": point(D=0), "C": point(D=0)}
    reactions = [
        {"equation": "A -> B", "k": 1, "region": region},
        {"equation": "0 -> C", "k": 1000, "region": region},
    ]
    sim = advanced(build(place.size, species, reactions, 0.5, **place.keys if walled else {}), 1.0)
    assert_share(sim.count("B"), 20_000, volume / 2.2**3 * -math.expm1(-1))
    assert_count(sim.count("C"), 1000 * volume)
    assert [sim.count(name, region) for name in "BC"] == sim.counts()[1:].tolist()


def test_a_particle_that_crosses_a_region_in_a_step_reacts_for_its_time_there():
    """It visits the whole box many times in a lifetime, so the rate is nearly k times the share."""
    reactions = [{"equation": "A -> 0", "k": 1, "region": {"x": [0, 0.25]}}]
    sim = advanced(build([1, 1, 1], {"A": point(20_000, D=10)}, reactions, 1.0), 3.0)
    assert_share(sim.count("A"), 20_000, math.exp(-0.75))


def test_pairs_and_patches_react_only_in_their_regions():
    place, pole = cell("sphere", 30), {"x": [0, 25]}
    species = {name: ball(400, region=INSIDE) for name in "AB"}
    species |= {"C": point(D=0), "V": point(1000, region=INSIDE), "M": point(D=0, on="wall")}
    reactions = [
        {"equation": "A + B -> C", "ka": 5, "region": pole},
        {"equation": "V -> M", "k": 0.1, "region": pole},
    ]
    sim = run_in(place, species, reactions, until=100.0)
    for name in "CM":
        assert sim.count(name) > 30 and sim.positions(name)[:, 0].max() < 25.5


def test_a_circle_is_a_compartment_in_two_dimensions():
    surfaces = {"wall": {"shape": "sphere", "center": [1.2, 1.2], "radius": 1}}
    species = {name: point(3000, region=INSIDE) for name in "ABC"}
    transport = [{"species": "B", "surface": "wall", "inward": 8, "outward": 4}]
    reactions = [{"equation": "C -> 0", "on": "wall", "k": math.inf}]
    model = build([2.4] * 2, species, reactions, "auto", surfaces=surfaces, transport=transport)
    sim = advanced(model, 0.1)
    assert_share(sim.count("C"), 3000, 0.39418)  # the sum of 4 exp(-j² t) / j² over J₀'s zeros
    sim.advance_to(0.7)
    assert_uniform(((sim.positions("A") - 1.2) ** 2).sum(axis=1))
    assert_share(sim.count("B", INSIDE), 3000, 2 * math.pi / (2.4**2 + math.pi))


def test_residents_of_a_face_cross_the_periodic_faces_beside_it():
    model = build([1, 1, 1], {"M": point(10_000, D=2, on="z_high")}, dt=0.25, boundary=FLOOR)
    sim = Simulation(model, seed=1)
    start = sim.positions("M")
    sim.step()
    assert_uniform(stats.norm.cdf((sim.positions("M", unwrap=True) - start)[:, :2].ravel()))
    assert_uniform(sim.positions("M")[:, 0])
    assert (sim.positions("M")[:, 2] == 1).all()


def test_a_surface_is_met_through_a_periodic_face():
    """The sphere nearly touches x_low, so much of what it takes has come round from x_high."""
    taken = []
    for x in (1.01, 2):
        surfaces = {"wall": {"shape": "sphere", "center": [x, 2, 2], "radius": 1}}
        reactions = [{"equation": "A -> 0", "on": "wall", "side": "outside", "k": math.inf}]
        species = {"A": point(20_000, region=OUTSIDE)}
        sim = advanced(build([4] * 3, species, reactions, 0.1, surfaces=surfaces), 0.2)
        assert sim.count("A", INSIDE) == 0
        taken.append(20_000 - sim.count("A"))
    for one in taken:
        exact = 4 * math.pi * 0.2 + 8 * math.sqrt(math.pi * 0.2)
        assert_share(one, 20_000, exact / (64 - 4 / 3 * math.pi))
