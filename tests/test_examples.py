"""The example models, run as shipped and read with plain xarray, do what their comments say."""

import example_theory as theory
import numpy as np
import pytest
import spine_mesh
import xarray as xr
from doc_pages import ROOT, greenbd
from factories import assert_share

from greenbd.simulator import load_model
from greenbd.simulator.planning.mass_action import mass_action

ERRORS = 4  # standard errors


@pytest.fixture
def simulate(tmp_path):
    def run_example(name, *options):
        output = tmp_path / "out.zarr"
        greenbd("run", ROOT / f"examples/{name}.toml", "-o", output, "--threads", 1, *options)
        result = xr.open_zarr(output).load()
        assert not any(result["warnings"].values)
        return result

    return run_example


def assert_conserved(result, names, total):
    assert (result["counts"].sel(species=names).sum("species") == total).all()


def assert_near(measured, expected, unlike):
    """The mean agrees with `expected`, and is precise enough to have told it from `unlike`."""
    mean, error = measured
    assert abs(mean - expected) < ERRORS * error < abs(unlike - expected) / 2


@pytest.mark.parametrize(
    ("name", "pairs", "Kd", "after"),
    [("binding", 500, 20e-6 * theory.MOLAR * 300**3, 8e3), ("membrane", 1000, 1.0, 150e3)],
)
def test_binding_settles_at_mass_action(simulate, name, pairs, Kd, after):
    result = simulate(name)
    assert_conserved(result, ["A", "C"], pairs)
    assert_conserved(result, ["B", "C"], pairs)
    measured = theory.settled_mean(result, "C", after)
    assert_near(measured, theory.complexes(pairs, Kd), unlike=theory.complexes(pairs, 3 * Kd))


def test_rebinding_depletes_the_intermediate(simulate):
    result = simulate("phosphorylation", "--replicates", 3)
    assert_conserved(result, ["S", "Sp", "Spp"], 600)
    assert_conserved(result, ["K", "K_spent"], 60)
    assert_conserved(result, ["P", "P_spent"], 60)
    measured = theory.settled_mean(result, "Sp", after=40e3)
    assert_near(measured, theory.singly_phosphorylated(recovery=1), unlike=200)


def test_a_crowd_tightens_binding(simulate):
    result = simulate("crowding")
    assert_conserved(result, ["A", "C"], 100)
    assert_conserved(result, ["Crowder"], 800)
    measured = theory.settled_mean(result, "C", after=20)
    assert_near(measured, theory.crowded_complexes(800), unlike=theory.dilute_complexes())


def test_the_gradient_has_the_closed_form(simulate):
    result = simulate("gradient", "--replicates", 4)
    edges = np.linspace(0, 4, 6)
    counts = theory.messenger_histograms(result, edges, after=2)
    for index, expected in enumerate(theory.messengers(edges)):
        assert_near(theory.mean_and_error(counts[..., index]), expected, unlike=1.25 * expected)


def test_scaled_particles_are_close_to_carnahan_starling():
    filled = 0.25
    expected = (8 * filled - 9 * filled**2 + 3 * filled**3) / (1 - filled) ** 3
    density = np.array([filled / (4 / 3 * np.pi)])
    assert theory.log_activity(1.0, np.ones(1), density) == pytest.approx(expected, rel=0.02)


def test_the_bleached_spot_recovers_as_soumpasis_says(simulate):
    result = simulate("frap", "--replicates", 6)
    assert_conserved(result, ["Bright", "Dark"], 14400)
    spot = result["region_counts"].sel(region="spot")
    assert not spot.sel(species="Bright", time=1).any()
    bleached = int(result["counts"].sel(species="Dark", time=1).sum())
    for time in (1.2, 1.9, 5):
        left = int(spot.sel(species="Dark", time=time).sum())
        assert_share(bleached - left, bleached, theory.recovery(time - 1))


def test_the_spine_is_the_generated_mesh():
    shipped = load_model(ROOT / "examples/spine.toml")
    generated = shipped.with_settings({"surfaces.spine.data": spine_mesh.data()})
    assert generated.fingerprint() == shipped.fingerprint()


def test_the_neck_of_the_spine_resists(simulate):
    result = simulate("spine", "--set", "run.duration=300 ms", "--set", "species.GFP.count=250")
    assert_conserved(result, ["GFP"], 250)
    head = result["region_counts"].sel(region="head", species="GFP", time=300)
    assert_share(int(head.sum()), 250, theory.spine_decay(300))


def test_a_fast_messenger_signals_as_if_well_mixed():
    """The closed form of signalling.toml, against its rate equations."""
    model = load_model(ROOT / "examples/signalling.toml")
    fast = model.with_settings({"species.S.D": 1e4, "species.Sp.D": 1e4})
    _, _, bound, _, active = mass_action(fast, np.array([0, 59.0]))[-1]
    profile, nuclear = theory.signal(D=1e4)
    cytosolic = profile(2.0) * 4 / 3 * np.pi * (2.5**3 - 1)
    assert bound == pytest.approx(theory.bound_receptors(), rel=0.01)
    assert active == pytest.approx(nuclear + cytosolic, rel=0.03)


def test_the_membrane_recruits_nearly_all(simulate):
    result = simulate("recruitment", "--set", "run.duration=8 ms")
    assert_conserved(result, ["A", "C"], 602)
    assert_conserved(result, ["B", "C"], 29258)
    assert_share(int(result["counts"].sel(species="A", time=8e3).sum()), 602, 10.3 / 602)
