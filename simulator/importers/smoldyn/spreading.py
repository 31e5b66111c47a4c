"""Makes room for molecules that Smoldyn starts on top of partners that they would collide with."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...model.effective import pair_of
from .configuration import Configuration
from .rates import Network

# A placement without a flat side is left alone until its own spheres fill this share of it.
FULL = 0.3
_GROWTH = 1.2


def spread_overlaps(config: Configuration, network: Network, radii: Mapping[str, float]) -> None:
    """Widen such a `mol` to the spread of Smoldyn's first step, and more if it needs the room."""
    pairs = {*network.binders, *network.bounces}
    names = list(config.species)
    contacts = np.array(
        [[(radii[a] + radii[b]) * (pair_of((a, b)) in pairs) for b in names] for a in names]
    )
    box = np.array([config.origin, np.add(config.origin, config.size)]).T
    found = []
    for kind, name in enumerate(names):
        for place, molecules in enumerate(config.species[name].molecules):
            if molecules.room and not molecules.point:
                continue
            ends = np.array([given or box[axis] for axis, given in enumerate(molecules.ranges)])
            inside = (ends[:, 0] >= box[:, 0]).all() and (ends[:, 1] <= box[:, 1]).all()
            ball = (
                math.pi
                * (4 / 3 if config.dim == 3 else 1)
                * (contacts[kind, kind] / 2) ** config.dim
            )
            tight = molecules.count * ball >= FULL * np.ptp(ends, axis=1).prod()
            if (
                molecules.count
                and inside
                and tight
                and contacts[kind].any()
                and (ends != box).any()
            ):
                found.append((kind, place, molecules.count, ends))
    if not found:
        return
    kinds, places, counts, regions = map(np.array, zip(*found, strict=True))
    for group in np.argsort(-counts, kind="stable"):
        name = names[kinds[group]]
        species, reach = config.species[name], contacts[kinds[group], kinds]
        others = (counts - (np.arange(len(counts)) == group)) * (reach > 0)
        start, width = regions[group].copy(), math.sqrt(24 * species.difc * config.dt)
        movable = species.difc and not species.is_bound
        while movable and _partners(regions, group, reach) @ others >= 0.5:
            width = max(width, 3 * reach.max())
            regions[group] = _widened(start, width, box)
            if width >= max(config.size):
                break
            width *= _GROWTH
        if (regions[group] != start).any():
            molecules = species.molecules[places[group]]
            ranges = tuple(map(tuple, regions[group].tolist()))
            species.molecules[places[group]] = replace(molecules, ranges=ranges)
            old, new = (
                " x ".join(f"{w:.3g}" for w in np.ptp(r, axis=1)) for r in (start, regions[group])
            )
            where = f"within {old}" if np.ptp(start, axis=1).any() else "at one point"
            config.warn(
                molecules.place,
                f"Smoldyn starts these {name} {where}, overlapping their partners. Here they "
                f"start within {new}, so fewer of them react in the first moments",
            )


def _partners(regions: NDArray[np.float64], group: int, reach: NDArray[np.float64]) -> NDArray:
    """Roughly, the chance that a molecule of each group touches a given one of this group."""
    own, reach = regions[group], reach[:, None]
    near = (regions[..., 0] - own[:, 1] < reach) & (own[:, 0] - regions[..., 1] < reach)
    width = np.maximum(np.ptp(regions, axis=2), np.ptp(own, axis=1))
    return (near * 2 * reach / np.maximum(width, np.maximum(2 * reach, 1e-300))).prod(axis=1)


def _widened(ends: NDArray[np.float64], width: float, box: NDArray[np.float64]) -> NDArray:
    margin = np.maximum(width - np.ptp(ends, axis=1), 0)[:, None] / 2 * [-1, 1]
    return np.clip(ends + margin, box[:, :1], box[:, 1:])
