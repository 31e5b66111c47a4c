"""Small models in units where the contact distance and a pair's D are both 1."""

import math

import numpy as np
from scipy.spatial import KDTree

from greenbd.simulator import Model


def ball(count=0, D=0.5, radius=0.5, **keys):
    amount = {} if "positions" in keys else {"count": count}
    return {"radius": radius, "D": D, **amount, **keys}


def build(
    size,
    species,
    reactions=(),
    dt=0.1,
    boundary="periodic",
    forces=(),
    output=None,
    actions=(),
    surfaces=None,
    transport=(),
    **run,
):
    return Model.from_dict(
        {
            "box": {"size": list(size), "boundary": boundary},
            "surfaces": surfaces or {},
            "species": species,
            "reactions": list(reactions),
            "transport": list(transport),
            "forces": list(forces),
            "actions": list(actions),
            "run": {"duration": 100, "dt": dt, **run},
            "output": {"every": 100, **(output or {})},
        }
    )


def ka_of(h, dim):
    return h * 2 * math.pi * (dim - 1)


def side_for(count, fraction, dim):
    """The side of a box in which balls of diameter 1 fill a fraction of the volume."""
    return (count * math.pi / (2 * dim) / fraction) ** (1 / dim)


def lattice(count, dim, spacing):
    """Points far apart, and the size of their box."""
    side = math.ceil(count ** (1 / dim) - 1e-9)
    points = np.stack(np.unravel_index(np.arange(count), (side,) * dim), axis=1)
    return (points + 0.5) * spacing, [side * spacing] * dim


def binding(count, dim=3, fraction=0.01, ka=4 * math.pi, kd=0.06, **keys):
    species = {"A": ball(count // 2), "B": ball(count // 2), "C": ball()}
    reactions = [{"equation": "A + B <-> C", "ka": ka, "kd": kd}]
    return build([side_for(count, fraction, dim)] * dim, species, reactions, **keys)


def closest_approach(sim):
    """The least distance between any two particles, over their contact distance."""
    model, particles = sim.model, sim.particles()
    radii = np.array([one.radius for one in model.species])[particles["species"].values]
    periods = np.array(model.box.size) * [
        1 if low == "periodic" else 3 for low, _ in model.box.faces
    ]
    points = particles["position"].values
    assert (points >= 0).all() and (points <= model.box.size).all()
    i, j = (
        KDTree(points, boxsize=periods)
        .query_pairs(2 * radii.max(initial=0), output_type="ndarray")
        .T
    )
    offsets = points[i] - points[j]
    distances = np.linalg.norm(offsets - periods * np.rint(offsets / periods), axis=1)
    return (distances / (radii[i] + radii[j])).min(initial=np.inf)


def assert_share(observed, total, expected, sigmas=4.0):
    """A binomial count lies within some standard errors of its expectation."""
    error = math.sqrt(max(expected * (1 - expected), 1 / total) / total)
    assert abs(observed / total - expected) < sigmas * error, (observed / total, expected, error)


def assert_mean(samples, expected, sigmas=4.0):
    error = np.std(samples) / math.sqrt(len(samples))
    assert abs(np.mean(samples) - expected) < sigmas * error, (np.mean(samples), expected, error)


def assert_uniform(levels):
    """Kolmogorov's test, failing a true sample once in 10,000."""
    levels = np.sort(levels)
    distance = np.abs(levels - (np.arange(len(levels)) + 0.5) / len(levels)).max()
    assert distance < 2.23 / math.sqrt(len(levels)), (distance, len(levels))
