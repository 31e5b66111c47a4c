import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from greenbd.simulator import Model, run
from greenbd.simulator.planning.mass_action import mass_action
from greenbd.simulator.planning.meeting import meeting_constant
from greenbd.simulator.planning.pools import Pools
from greenbd.simulator.planning.rates import kinetics

KD = 4 * math.pi  # The meeting constant of any two of the species below, in 3D.


def model_of(*reactions, dim=3, side=100, counts=(1000, 1000, 0, 0)):
    species = {
        n: {"radius": 0.5, "D": 0.5, "count": c} for n, c in zip("ABCD", counts, strict=True)
    }
    return Model.from_dict(
        {
            "box": {"size": [side] * dim},
            "species": species,
            "reactions": [{"equation": equation, **rates} for equation, rates in reactions],
            "run": {"duration": 200, "dt": 0.1, "exclusion": "reactive"},
            "output": {"every": 50},
        }
    )


@pytest.mark.parametrize(
    ("equation", "ka", "loss"),
    [
        ("A + B -> C", KD, KD / 2),
        ("A + B -> C", math.inf, KD),
        ("A + A -> C", KD / 2, KD / 2),
        ("A + A -> C", math.inf, KD),
    ],
)
def test_second_order_decay_has_its_closed_form(equation, ka, loss):
    times = np.linspace(0, 500, 6)
    counts = mass_action(model_of((equation, {"ka": ka})), times)
    np.testing.assert_allclose(counts[:, 0], 1000 / (1 + loss * 1e-3 * times), rtol=1e-6)


def test_the_channels_of_a_pair_share_one_diffusion_limit():
    model = model_of(("A + B -> C", {"ka": KD}), ("B + A -> D", {"ka": 2 * KD}))
    np.testing.assert_allclose(kinetics(model).effective, [KD / 4, KD / 2])


@pytest.mark.parametrize("equation", ["A + B <-> C", "A + A <-> C", "A + B <-> C + D"])
def test_effective_constants_in_a_model_come_back(equation):
    model = model_of((equation, {"kon": 4.0, "koff": 0.5}))
    np.testing.assert_allclose(kinetics(model).effective, [4.0, 0.5])


@given(st.sampled_from([2, 3]), st.floats(0.1, 1e4) | st.just(math.inf), st.floats(1e-4, 1e-1))
def test_the_equilibrium_is_the_intrinsic_one_in_both_dimensions(dim, ka, Kd):
    back = {"Kd": Kd} if math.isinf(ka) else {"kd": Kd * ka}
    model = model_of(("A + B <-> C", {"ka": ka, **back}), dim=dim, side=1000 ** (2 / dim))
    A, B, C, _ = mass_action(model, [0, 1e7])[-1]
    assert pytest.approx(Kd, rel=1e-5) == A * B / (C * 1e6)
    assert pytest.approx(1000, rel=1e-6) == A + C


def test_a_released_pair_can_take_another_channel():
    model = model_of(
        ("A + B <-> C", {"ka": KD, "kd": 0.04}), ("A + B -> D", {"ka": 2 * KD}), counts=(0, 0, 1, 0)
    )
    A, _, C, D = mass_action(model, [0, 10])[-1]
    # Of the pairs released, a quarter return, a quarter escape and half become D.
    assert pytest.approx(math.exp(-0.03 * 10), rel=1e-4) == C
    assert pytest.approx(2, rel=1e-3) == D / A


def test_a_catalyst_that_leaves_its_partner_alone_is_not_diffusion_limited():
    counts = mass_action(model_of(("A + B -> A + B + C", {"ka": 3 * KD})), [0, 1])
    np.testing.assert_allclose(counts[-1], [1000, 1000, 3 * KD, 0])


def test_birth_and_death_and_runaway_growth():
    model = model_of(("0 -> C", {"k": 1e-5}), ("C -> 0", {"k": 0.1}), ("A -> 2 A", {"k": 1}))
    counts = mass_action(model, [0, 10, 1000])
    np.testing.assert_allclose(counts[1, [0, 2]], [1e3 * math.e**10, 100 * (1 - 1 / math.e)], 1e-5)
    assert np.isnan(counts[2]).all()


def test_the_2d_constant_is_the_inverse_mean_first_passage_time_of_the_ring():
    b2 = 4 * (1 + 1e6 / (math.pi * 1000))
    area = math.pi * (b2 - 1)
    passage = quad(
        lambda r: (b2 / 2 * math.log(r) - (r * r - 1) / 4) * 2 * math.pi * r / area, 1, b2**0.5
    )[0]
    model = model_of(("A + B -> C", {"ka": 1}), dim=2, side=1000)
    assert meeting_constant(Pools(model), 0, 1) == pytest.approx(area / passage)


def test_a_dilute_simulation_follows_the_curve():
    model = model_of(("A + B <-> C", {"ka": KD, "kd": 0.01}))
    bound = run(model, seed=1, replicates=2, threads=1)["counts"].sel(species="C")
    curve = mass_action(model, bound["time"])[:, 2]
    # A binomial bounds the variance. The intrinsic ka would miss by over ten standard errors.
    error = np.sqrt(curve * (1 - curve / 1000) / 2)
    assert np.all(np.abs(bound.mean("replicate") - curve) <= 4 * error)
