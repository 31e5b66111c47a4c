"""Small, seeded versions of the validation suite, and proof that they notice broken physics."""

from dataclasses import replace

import pytest
from validation.catalogue import CASES
from validation.problem import Trial

from greenbd.simulator.model.parts import ConstantForce, HarmonicForce

SIGMAS = 4.0
PROBLEMS = {
    f"{case.name}: {problem.name}": (case, problem)
    for case in CASES.values()
    for problem in case.problems
    if problem.quick
}


def attempt(name, dt=None, **keys):
    """Whether a problem passes on a small sample, and its worst error."""
    case, problem = PROBLEMS[name]
    keys = {"effort": problem.quick, "reference_effort": problem.quick, **keys}
    outcome = problem.measure(Trial(dt or problem.dt, **keys))
    return case.is_met(outcome, SIGMAS), (*case.worst(outcome.judged), outcome.overlaps)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_simulator_gives_the_right_answer(name):
    passes, worst = attempt(name)
    assert passes, worst


@pytest.mark.parametrize(
    "name", ["target: 3D, h = 1", "reversible: 2D, h = 1, from bound", "crowd: 2D, 40%", "trap: 2D"]
)
def test_so_does_the_automatic_step(name):
    passes, worst = attempt(name, dt="auto")
    assert passes, worst


def rates_times(factor, reverse=False):
    def tamper(model):
        channels = [
            replace(one, rate=one.rate * factor) if one.reverse == reverse else one
            for one in model.channels
        ]
        return replace(model, channels=tuple(channels))

    return tamper


def species_times(factor, key):
    def tamper(model):
        species = [replace(one, **{key: getattr(one, key) * factor}) for one in model.species]
        return replace(model, species=tuple(species))

    return tamper


def constants_times(factor):
    def tamper(model):
        channels = [replace(one, Kd=one.Kd and one.Kd * factor) for one in model.channels]
        return replace(model, channels=tuple(channels))

    return tamper


def inward_times(factor):
    def tamper(model):
        inward = model.to_dict()["transport"][0]["inward"]
        return model.with_settings({"transport.0.inward": factor * inward})

    return tamper


def as_intrinsic(model):
    return replace(model, channels=tuple(replace(one, effective=False) for one in model.channels))


def forces_times(factor):
    def scaled(one):
        if isinstance(one, HarmonicForce):
            return replace(one, stiffness=tuple(factor * k for k in one.stiffness))
        if isinstance(one, ConstantForce):
            return replace(one, force=tuple(factor * f for f in one.force))
        return replace(one, force=factor * one.force, energy=factor * one.energy)

    return lambda model: replace(model, forces=tuple(map(scaled, model.forces)))


BROKEN = {
    "target: 3D, h = 1": {"tamper": rates_times(1.25)},
    "on-wall: 3D, h = inf": {"tamper": species_times(1.15, "D")},
    "near-wall: 3D, h = inf, height 0.5": {"tamper": species_times(1.3, "D")},
    "reversible: 3D, h = 1, from bound": {"tamper": rates_times(1.15, reverse=True)},
    "exchange: 2D, h = 1 and 0.5": {"tamper": rates_times(1.25, reverse=True)},
    "equilibrium: 3D, A + B, h = 1": {"tamper": rates_times(1.15)},
    "equilibrium: 3D, A + B, kd dt = 5": {"method": "published"},
    "crowd: 3D, 30%": {"method": "published"},
    "crowd: 2D, 40%": {"tamper": species_times(0.999, "radius")},
    "crowded-binding: 3D, 25%": {"tamper": rates_times(0.85)},
    "diffusion: 3D, 1%": {"tamper": species_times(1.06, "D")},
    "sedimentation: 3D": {"tamper": forces_times(1.05)},
    "trap: 2D": {"tamper": forces_times(1.05)},
    "absorption: 3D": {"method": "brownian"},
    "debye: 3D, h = inf, -2 kT": {"tamper": forces_times(0.5)},
    "births: 3D": {"method": "brownian", "effort": 0.01},
    "events: 3D, h = 1": {"tamper": rates_times(1.15)},
    "sensor: 3D, h = 1, 3 away": {"tamper": species_times(0.6, "radius")},
    "rebinding: 2D, h = 2, fast recovery": {"tamper": species_times(1.5, "D")},
    "gate: 3D, open half": {"tamper": rates_times(3, reverse=True)},
    "deposit: 2D, from 0.5": {"tamper": species_times(1.3, "D")},
    "capture: 3D, 3 x 3, h = inf": {"tamper": species_times(0.7, "radius")},
    "array: 3D, h = inf": {"tamper": constants_times(1.5)},
    "stated: 3D, kon on a wall": {"tamper": as_intrinsic},
    "frap: 2D": {"tamper": species_times(1.15, "D")},
    "held: front": {"tamper": species_times(1.15, "D")},
    "sphere: κR/D = 1": {"tamper": rates_times(1.25)},
    "on-sphere: sphere": {"tamper": species_times(1.25, "D")},
    "adsorption: sphere, inside": {"tamper": rates_times(1.5, reverse=True)},
    "permeation: sphere": {"tamper": inward_times(1.4)},
    "receptors: face, inside": {"tamper": rates_times(0.4, reverse=True)},
    "residents: face": {"tamper": rates_times(0.4, reverse=True)},
    "carpet: 1.0% covered, h = 1": {"tamper": rates_times(3)},
    "half-space: D_M = 1 D_V": {"tamper": species_times(1.3, "radius")},
    "published: recruitment": {"tamper": rates_times(5, reverse=True)},
}


@pytest.mark.parametrize("name", BROKEN)
def test_broken_physics_fails(name):
    passes, worst = attempt(name, **BROKEN[name])
    assert not passes, worst


def test_a_crowd_needs_its_factor_on_h(monkeypatch):
    monkeypatch.setattr("greenbd.simulator.rules.crowders._MISSED", {2: 0.0, 3: 0.0})
    passes, worst = attempt("crowded-binding: 3D, 25%, turnover", effort=0.3)
    assert not passes, worst


def test_every_case_is_broken_somewhere():
    assert {PROBLEMS[name][0].name for name in BROKEN} == set(CASES)


@pytest.mark.parametrize(
    ("name", "dt", "effort"),
    [
        ("events: 2D, h = 1", 0.01, 0.01),
        ("reversible: 3D, h = 1, from bound", 0.04, 0.01),
        ("crowd: 2D, 40%", 0.001, 0.05),
        ("trap: 2D", 0.02, 0.01),
    ],
)
def test_plain_brownian_dynamics_is_right_at_a_short_step(name, dt, effort):
    """Otherwise the comparison with it would be unfair."""
    passes, worst = attempt(name, dt, method="brownian", effort=effort)
    assert passes, worst
