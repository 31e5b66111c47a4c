"""Equilibria and paths in the corners: at walls, with three products, and with pair births."""

import math

import numpy as np
import pytest
from factories import assert_mean, ball, build, closest_approach, ka_of, lattice

from greenbd.simulator import ModelError, Simulation


def block_means(sim, read, blocks=12, samples=25, gap=4):
    sim.step(samples * gap)
    values = []
    for _ in range(blocks * samples):
        sim.step(gap)
        values.append(read(*sim.counts().astype(float)))
    return np.reshape(values, (blocks, samples, -1)).mean(axis=1)


def receptors(height, reactions, boundary, dt=1.0):
    """Immobile sites in a plane of a slab 12 thick, among ligands at a density of 0.002."""
    plane, size = lattice(900, 2, 12.0)
    sites = np.column_stack([plane, np.full(900, height)])
    species = {"R": ball(D=0, positions=sites), "L": ball(3500, D=1), "C": ball(D=0)}
    species["M"] = ball(radius=0)
    faces = ["periodic", "periodic", boundary]
    model = build([*size, 12], species, reactions, dt, faces, exclusion="reactive")
    return Simulation(model, seed=1), sites


def assert_constant(sim, K):
    means = block_means(sim, lambda r, ligands, c, _: (r * ligands / sim.model.box.volume, c))
    assert_mean(means[:, 1] / means[:, 0], K)
    with pytest.raises(AssertionError):
        assert_mean(means[:, 1] / means[:, 0], 1.2 * K)


@pytest.mark.parametrize(("height", "equation"), [(0, "R + L <-> C"), (12, "L + R <-> C")])
def test_receptors_on_a_wall_keep_the_bulk_constant(height, equation):
    reactions = [{"equation": equation, "ka": ka_of(5, 3), "Kd": 0.002}]
    assert_constant(receptors(height, reactions, "reflecting")[0], 500)


def test_an_absorbing_wall_takes_no_immobile_complex():
    reactions = [{"equation": "L + R <-> C", "ka": ka_of(5, 3), "Kd": 0.002}]
    sim, _ = receptors(1.5, reactions, ["absorbing", "reflecting"])
    sim.step(60)
    assert sim.diagnostics()["reactions"] > 200
    assert sim.count("R") + sim.count("C") == 900


@pytest.mark.parametrize("products", ["R + L + M", "M + L + R"])
def test_a_third_product_changes_neither_rebinding_nor_the_site(products):
    reactions = [
        {"equation": "R + L -> C", "ka": ka_of(5, 3)},
        {"equation": f"C -> {products}", "k": 0.002 * ka_of(5, 3)},
        {"equation": "M -> 0", "k": 1},
    ]
    sim, sites = receptors(6, reactions, "periodic", dt=0.9)
    assert_constant(sim, 500)
    after = np.vstack([sim.positions("R"), sim.positions("C")])
    assert {tuple(point) for point in after} == {tuple(point) for point in sites}


def test_pairs_that_are_born_and_annihilate_keep_mass_action():
    c, ka = 0.002, ka_of(10, 3)
    reactions = [{"equation": "A + B -> 0", "ka": ka}, {"equation": "0 -> A + B", "k": ka * c * c}]
    species = {"A": ball(2000), "B": ball(2000)}
    sim = Simulation(build([100] * 3, species, reactions, 2.0, exclusion="reactive"), seed=1)
    # A newborn needs room: it avoids the other species' contact spheres.
    free = math.exp(-2 * c * 4 * math.pi / 3)
    assert_mean(block_means(sim, lambda a, b: a * b / 1e12)[:, 0], c * c * free)


def test_what_a_mobile_particle_emits_starts_on_its_path():
    """The deposit of an emitter from the origin has the mean square distance 2 dim D t / 2."""
    species = {
        "A": ball(D=1, radius=0, positions=np.full((20_000, 2), 50.0)),
        "B": ball(D=0, radius=0),
    }
    sim = Simulation(
        build([100, 100], species, [{"equation": "A -> A + B", "k": 0.3}], 1.0), seed=1
    )
    sim.step()
    assert_mean(((sim.positions("B") - 50) ** 2).sum(axis=1), 2.0)


def test_the_published_cutoff_leaves_no_overlap_in_a_corner():
    reactions = [{"equation": "2 A -> 0", "ka": 1e-6}]
    model = build([12, 12], {"A": ball(25)}, reactions, 0.2, "reflecting", scheme="published")
    sim = Simulation(model, seed=1)
    for _ in range(200):
        sim.step()
        assert closest_approach(sim) >= 1 - 1e-9


def test_the_published_scheme_keeps_an_equilibrium_within_the_tolerance():
    side, Kd, tolerance = 300, 1.5e-4, 0.01
    species = {"A": ball(1600), "B": ball(1600), "C": ball(1600, radius=0.6)}
    reactions = [{"equation": "A + B <-> C", "ka": ka_of(2, 3), "Kd": Kd}]
    model = build([side] * 3, species, reactions, "auto", scheme="published", tolerance=tolerance)
    sim = Simulation(model.with_settings({"run.duration": 1e5, "output.every": 1e5}), seed=1)
    sim.advance_to(3000)
    means = block_means(sim, lambda a, b, c: (c, a * b), blocks=16, gap=25)
    constants = means[:, 0] / means[:, 1] * Kd * side**3
    assert abs(constants.mean() - 1) < tolerance + 3 * constants.std(ddof=1) / 4


def test_what_would_fail_silently_or_obscurely_is_refused_by_name():
    species = {"A": ball(5), "B": ball(5), "C": ball()}
    reactions = [{"equation": "A + B <-> C", "ka": math.inf, "Kd": 0.01}]
    with pytest.raises(ModelError, match=r"run\.scheme"):
        Simulation(build([30] * 3, species, reactions, scheme="published"))
    with pytest.raises(ModelError, match=r"tables end .* A \+ A"):
        species = {"A": ball(2, radius=1e-4), "B": ball(9)}
        Simulation(build([30] * 3, species, [{"equation": "2 A -> 0", "ka": 1}]))
