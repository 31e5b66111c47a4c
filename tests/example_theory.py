"""What the example models should give, from their stated parameters alone, and how to compare.

The formulas are those of docs/examples.md. Lengths are in nm and times in us, but for the
gradient and the signalling cell, which are in um and s, and the spine, whose times are in ms.
"""

import math

import numpy as np
import spine_mesh as spine
from scipy import special
from scipy.optimize import brentq

MOLAR = 0.602214076  # particles per nm^3


def settled_mean(result, species, after):
    """The mean count from time `after` on, and its standard error, over all replicates."""
    counts = result["counts"].sel(species=species, time=slice(after, None))
    return mean_and_error(counts.transpose("replicate", "time").values)


def mean_and_error(series):
    """For stationary series (replicate, time). Covariances are summed while they are positive."""
    deviations, length = series - series.mean(), series.shape[1]
    variance = np.mean(deviations**2)
    for lag in range(1, length // 2):
        covariance = np.sum(deviations[:, lag:] * deviations[:, :-lag]) / series.size
        if covariance <= 0:
            break
        variance += 2 * covariance
    return series.mean(), math.sqrt(variance / series.size)


def complexes(pairs, Kd):
    """The mean count of C for A + B <-> C in a closed box, with Kd as a number of particles."""
    bound = np.arange(pairs)
    log_weights = np.append(0, np.cumsum(np.log((pairs - bound) ** 2 / (Kd * (bound + 1)))))
    return np.average(np.arange(pairs + 1), weights=np.exp(log_weights - log_weights.max()))


def rebinding_chance(recovery):
    """That an enzyme of phosphorylation.toml takes the second site of the product beside it."""
    a, D, ka = 5.0, 2.0, 2e8 * 1e-6 / MOLAR
    return ka / (ka + 4 * math.pi * a * D) * a / (a + np.sqrt(D * recovery))


def singly_phosphorylated(recovery):
    chance = rebinding_chance(recovery)
    return 600 * (1 - chance) / (3 - chance)


def log_activity(radius, radii, densities):
    """ln gamma of a hard sphere in a mixture, by scaled-particle theory."""
    x1, x2, x3 = (math.pi / 6 * densities @ (2 * radii) ** power for power in (1, 2, 3))
    x0, free, d = math.pi / 6 * densities.sum(), 1 - x3, 2 * radius
    return (
        -math.log(free)
        + 3 * x2 / free * d
        + (3 * x1 / free + 4.5 * (x2 / free) ** 2) * d**2
        + (x0 / free + 3 * x1 * x2 / free**2 + 3 * (x2 / free) ** 3) * d**3
    )


def filled_fraction(crowders):
    return (200 + crowders) * 4 / 3 * math.pi * 2.5**3 / 64**3


def dilute_complexes(tightening=1.0):
    """The count of C in crowding.toml, were its Kd divided by `tightening`."""
    return complexes(100, 2e-3 * MOLAR * 64**3 / tightening)


def crowded_complexes(crowders):
    radii = np.array([2.5, 3.15])

    def excess(bound):
        densities = np.array([crowders + 2 * (100 - bound), bound]) / 64**3
        part, whole = (log_activity(radius, radii, densities) for radius in radii)
        return dilute_complexes(math.exp(2 * part - whole)) - bound

    return brentq(excess, 0, 100)


def messengers(edges):
    """The steady counts of M in gradient.toml between successive `edges` along x."""
    made, decay, D, L = 40 * 100, 2.5, 10, 4
    reach = math.sqrt(D / decay)
    return -np.diff(np.cosh((L - np.asarray(edges)) / reach)) * made / decay / math.cosh(L / reach)


def messenger_histograms(result, edges, after):
    """The counts of M (replicate, frame, bin) that `messengers` predicts."""
    frames = result.sel(frame_time=slice(after, None))
    is_messenger = frames["particle_species"] == list(result["species"].values).index("M")
    x = frames["position"].sel(axis="x").where(is_messenger).values
    return np.apply_along_axis(lambda row: np.histogram(row, edges)[0], -1, x)


def recovery(time, D=0.25, radius=1.0):
    """Of a uniformly bleached disc."""
    x = radius**2 / (2 * D * time)
    return special.i0e(x) + special.i1e(x)


def spine_head():
    """The mean time in ms for which the head of spine.toml keeps its excess, and its final share.

    The neck resists with L/A, and each of its mouths with 1/4a. Volumes are those of the facets.
    """
    facets = spine.SIDES * math.sin(2 * math.pi / spine.SIDES) / 2  # in place of pi
    r, z = spine.head_profile()
    head = facets / 3 * np.sum(np.diff(z) * (r[1:] ** 2 + r[1:] * r[:-1] + r[:-1] ** 2))
    section = facets * spine.NECK_RADIUS**2
    dendrite = facets * spine.DENDRITE_RADIUS**2 * spine.DENDRITE_LENGTH
    share = head / (head + section * spine.NECK_LENGTH + dendrite)
    resistance = spine.NECK_LENGTH / section + 1 / (2 * spine.NECK_RADIUS)
    return (1 - share) * head * resistance / 1e4, share


def spine_decay(times):
    """The share of the protein that is in the head."""
    escape, share = spine_head()
    return share + (1 - share) * np.exp(-np.asarray(times) / escape)


def bound_receptors():
    """LR in signalling.toml while the ligand is there."""
    Kd = 20e-9 * MOLAR * 1e9 * (5.6**3 - 4 / 3 * math.pi * 2.5**3)
    return brentq(lambda bound: (2000 - bound) * (2 * Kd - bound) - Kd * bound, 0, 2000)


def signal(D=3.0):
    """The steady state of signalling.toml: Sp per volume against the radius, and in the nucleus.

    S and Sp diffuse alike, so their sum is even within each compartment. The receptors act as a
    wall that turns S into Sp.
    """
    cell, nucleus, pores, carried = 2.5, 1.0, 0.5, 2.0
    wall = 1e7 / (MOLAR * 1e9) * bound_receptors() / (4 * math.pi * cell**2)
    outer, inner = math.sqrt(3 / D), math.sqrt(0.15 / D)

    # Each of these gives the coefficients of five unknowns: three amplitudes, and the two sums.
    def cytosolic(r):
        return np.array([np.exp(outer * r), np.exp(-outer * r), 0 * r, 0 * r, 0 * r]) / r

    def nuclear(r):
        return np.array([0 * r, 0 * r, np.sinh(inner * r), 0 * r, 0 * r]) / r

    def flux(profile, r):
        return D * (profile(r + 1e-5) - profile(r - 1e-5)) / 2e-5

    sum_outside, sum_inside = np.eye(5)[3:]
    entering = carried * cytosolic(nucleus)
    conditions = [
        flux(cytosolic, cell) - wall * (sum_outside - cytosolic(cell)),
        flux(cytosolic, nucleus) - entering,
        flux(nuclear, nucleus) - entering,
        pores * (sum_inside - nuclear(nucleus) - sum_outside + cytosolic(nucleus)) - entering,
        4 / 3 * math.pi * ((cell**3 - nucleus**3) * sum_outside + nucleus**3 * sum_inside),
    ]
    unknowns = np.linalg.solve(conditions, [0, 0, 0, 0, 3000])

    def profile(r):
        return unknowns @ np.where(r < nucleus, nuclear(r), cytosolic(r))

    return profile, 4 * math.pi * nucleus**2 * (unknowns @ entering) / 0.15
