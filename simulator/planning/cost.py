"""What a step of a given length would cost. A step may be an array of shape (steps, 1, 1)."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import LONG_TAU, MIDPOINT_REACH, ON_SURFACE
from ..rules.gaps import Array
from ..rules.groups import is_busy, search_reach
from ..rules.pair_rows import is_wide
from ..rules.pairs import Pairs, ball_volume, unchanged_first
from ..rules.points import kernels
from ..rules.release import release_of, starting_gaps
from .estimate import Estimate

# Nanoseconds, at a `slowness` of 1. Only their ratios choose a step.
_PER_STEP = 1500.0
_PER_PARTICLE = 7.0
_PER_BINNED = 14.0
_PER_SEARCH = 20.0
_PER_CANDIDATE = 16.0
_PER_IMAGE = 200.0
_PER_ENCOUNTER = 450.0
_PER_OVERLAP_CHECK = 600.0
_PER_REACTION = 800.0
_PER_PIECE = 1000.0
_PER_SHORT_PIECE = 600.0
_PER_PARTNER = 220.0
_PER_LISTED = 40.0
_PER_LINKED = 12.0
_PER_FORCE = 70.0
_PER_TRIAL = 150.0
_PER_START = 10.0
_PER_CHART = 90.0
_PER_TRACE = 45.0
_PER_LONE_PIECE = 300.0
_MANY_SPECIES = 12


def seconds_per_step(estimate: Estimate, dt: Any) -> Any:
    return 1e-9 * sum(costs(estimate, dt).values())


def costs(estimate: Estimate, dt: Any) -> dict[str, Any]:
    """Nanoseconds, by what they are spent on."""
    pairs, forecast, resolution = estimate.pairs, estimate.forecast, estimate.resolution
    counts, dim = resolution.counts, pairs.dims
    # Over (species, partner): the mean number of such pairs in a unit of volume around the first.
    paired = np.einsum("t,ti,tik->ik", forecast.weights, forecast.counts, estimate.densities)
    points = resolution.as_points(pairs, dt)
    sampling = resolution.sampling(pairs, dt) * ~points
    sphere, wide = ball_volume(search_reach(pairs, dt), dim), is_wide(pairs, dt)

    def total(work: Array) -> Any:
        return (paired * work).sum(axis=(-1, -2)) / 2

    binned = counts @ pairs.range.any(axis=1)
    thinned = (pairs.meets & (sampling < 1)).any(axis=(-1, -2)) | is_busy(pairs, dt, counts)
    checking = _PER_OVERLAP_CHECK * ~np.reshape(thinned, np.shape(dt))
    searching = (pairs.meets & (sampling > 0)).any(axis=-1)
    queries = np.minimum(counts, (counts * (pairs.meets & (sampling > 0))).sum(axis=-1)) * searching
    charted = bool(pairs.model.surfaces) & ((pairs.kind != ON_SURFACE) | (pairs.h > 0))
    searched = (
        sampling
        * sphere
        * np.where(wide, _PER_IMAGE, np.where(charted, _PER_CHART, _PER_CANDIDATE))
    )
    if len(counts) > _MANY_SPECIES:  # which share their cells, and so are all candidates
        widest = searched.max(axis=-1, keepdims=True)
        searched = np.maximum(searched, widest * np.expand_dims(searching, -2))
    pulled = (pairs.force_range > 0) & (pairs.force_time >= dt)
    passes = 1 + thinned + pulled.any(axis=(-1, -2))
    moving = _PER_STEP * passes + _PER_PARTICLE * counts.sum() * (1 + 10 * bool(pairs.model.forces))
    moving += _PER_BINNED * binned * passes + _PER_SEARCH * (
        queries.sum(axis=-1) / 2 + binned * (passes - 1)
    )
    return {
        "moving": moving,
        "searching": total(searched),
        "colliding": total(sampling * estimate.swept(dt) * (_PER_ENCOUNTER + checking)),
        "forces": total(pulled * ball_volume(pairs.force_range, dim) * 4 * _PER_FORCE),
        "reacting": _reacting(estimate, dt, paired, sphere, sampling),
        "tracing": _tracing(estimate, dt, paired, sphere),
        "seeking": _seeking(estimate, dt, points),
        "refining": _refining(estimate, dt, paired, np.minimum(sphere, pairs.rooms.max())),
    }


def _tracing(estimate: Estimate, dt: Any, paired: Array, sphere: Array) -> Any:
    """Following moves past surfaces, in pieces where those need them."""
    pairs, counts = estimate.pairs, estimate.resolution.counts
    if not pairs.model.surfaces:
        return 0.0
    tracked, pieces = estimate.pacing.tracked_and_pieces(dt)
    # A piece lists whatever could be near at some time in the step, and all that is tracked.
    listed = (
        np.minimum(sphere * pairs.mobility.T**1.5, pairs.rooms)
        * paired
        / np.maximum(counts, 1e-300)[:, None]
    )
    share = np.maximum(
        estimate.resolution.sampling(pairs, dt), tracked[..., None, :] * (pairs.h > 0)
    )
    each = (
        _PER_LONE_PIECE
        + _PER_PIECE * pairs.range.any(axis=1)
        + _PER_LISTED * (listed * share).sum(axis=-1)
    )
    return (_PER_TRACE * (1 + pairs.range.any(axis=1)) + pieces * each) @ counts


def _seeking(estimate: Estimate, dt: Any, points: NDArray[np.bool_]) -> Any:
    """The trials of point pairs. A seeker that reacts and goes on draws the rest of them again."""
    pairs, counts = estimate.pairs, estimate.resolution.counts
    if not points.any():
        return 0.0
    volume = estimate.reactive(dt) * points
    trials = volume / (math.sqrt(2 * math.pi) * kernels(pairs, estimate.resolution.densest)) ** 3
    trials *= 1 + any("reflecting" in faces for faces in pairs.model.box.faces)
    again = 1 + (volume @ (counts / pairs.rooms))[..., None]
    seeks = (counts[:, None] <= counts) * points
    binned = points.any(axis=-1) @ counts
    return _PER_TRIAL * ((trials * again + 0.3) * seeks).sum(axis=-1) @ counts + _PER_START * binned


def _reacting(estimate: Estimate, dt: Any, paired: Array, sphere: Array, sampling: Array) -> Any:
    """Each reaction sets paths off, and each of those looks at everything within its reach."""
    pairs, counts, model = estimate.pairs, estimate.resolution.counts, estimate.pairs.model
    length = np.reshape(dt, np.shape(dt)[:-1])
    gaps, volume, total = starting_gaps(pairs), pairs.rooms, len(counts)
    events: Any = 0.0
    paths, leaving, sourced = np.zeros((3, total))
    for channel in model.channels:
        if len(channel.reactants) < 2:
            rate = release_of(pairs, channel, gaps).rate
            rate = pairs.mean_rate(channel) if pairs.is_touch(channel) else rate
            leaving[list(channel.reactants)] += rate
            flux = rate * (
                counts[channel.reactants] if channel.reactants else pairs.birth_room(channel)
            )
            events += flux
            np.add.at(paths, list(channel.reactants + channel.products), flux)
            if channel.reactants and pairs.D[channel.reactants * 2] == 0:
                sourced[list(channel.products)] += rate * flux
    binding = paired * estimate.reactive(dt)
    events = events * np.reshape(dt, np.shape(dt)[:-2]) + binding.sum(axis=(-1, -2)) / 2
    paths = paths * length + (binding * _leaves_products(pairs)).sum(axis=-1)

    density = paired / np.maximum(counts, 1e-300)[:, None]
    short = pairs.tau(1.0) < LONG_TAU * leaving[:, None]
    partners = (density * sphere * np.where(short, _PER_LISTED / _PER_PARTNER, sampling)).sum(
        axis=-1
    )
    share = sphere * pairs.seen(1 / volume, np.ones(total))
    # Tracked particles are all listed, from cells that are a few times as wide as their reach.
    tracked = np.minimum(paths, counts)[..., None, :]
    linked = (tracked * np.minimum(10 * share, 1)).sum(axis=-1)
    tested = tracked * share * estimate.resolution.sampling(pairs, dt) * (sampling == 0)
    each = _PER_PIECE * pairs.range.any(axis=1) + _PER_LINKED * linked
    each = each + _PER_PARTNER * (partners + tested.sum(axis=-1))
    plumes = (
        np.minimum(sourced * length**2, paths * counts) * pairs.meets.diagonal() * _PER_PARTNER / 4
    )
    return _PER_REACTION * events + (paths * each + plumes).sum(axis=-1)


def _leaves_products(pairs: Pairs) -> NDArray[np.bool_]:
    """The pairs whose reactions set a new path off."""
    leaves = np.zeros(pairs.D.shape, bool)
    for (i, j), indices in pairs.channels.items():
        made = (unchanged_first(pairs.model.channels[k]) for k in indices)
        leaves[i, j] = leaves[j, i] = any(kept is None for side in made for _, kept in side)
    return leaves


def _refining(estimate: Estimate, dt: Any, paired: Array, listed: Array) -> Any:
    """A path takes pieces of each length for as long as it is within their reach of a target."""
    pairs, counts, dim = estimate.pairs, estimate.resolution.counts, estimate.pairs.dims
    finest = np.minimum(
        estimate.resolution.longest, np.where(pairs.mobility > 0, pairs.force_time, np.inf)
    )
    if not (finest < dt).any():
        return np.zeros(np.shape(dt)[:-2])
    density, halvings = (
        paired / np.maximum(counts, 1e-300)[:, None],
        np.log2(np.maximum(dt / finest, 1)),
    )
    ranges = np.where(pairs.force_time <= finest, _strong_ranges(estimate), pairs.contact)
    # Each piece also lists whatever could be there at some time in the step.
    around = density * listed + estimate.excess(search_reach(pairs, dt))
    each = _PER_SHORT_PIECE + _PER_LISTED * around.sum(axis=-1, keepdims=True)
    cost: Any = 0.0
    for share in (0, 1 / 3, 2 / 3, 1):
        pieces = 2 ** (halvings * share)
        reach = ranges + MIDPOINT_REACH * np.sqrt(pairs.D * dt / pieces)
        near = (density * ball_volume(reach, dim) + estimate.excess(reach)) * (finest < dt)
        rate = np.minimum(halvings / 2, 2) * pieces
        crowding = np.maximum(near.sum(axis=-1, keepdims=True), 1)
        cost += (rate * near * (each / crowding + _PER_PARTNER)).sum(axis=-1) @ counts
    return cost


def _strong_ranges(estimate: Estimate) -> Array:
    """The radius of a sphere that holds as many pairs as feel their force nearly at its most."""
    pairs = estimate.pairs
    ranges = np.zeros_like(pairs.D)
    for (i, j), (r, _, energy) in pairs.potentials.items():
        dim = pairs.dims[i, j]
        weights = (
            pairs.force_time[i, j] / pairs.holding_times(i, j) * np.exp(-np.maximum(energy, -20))
        )
        ranges[i, j] = ranges[j, i] = (r[0] ** dim + weights[1:] @ np.diff(r**dim)) ** (1 / dim)
    return ranges
