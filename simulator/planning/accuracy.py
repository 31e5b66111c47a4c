"""How near a step comes to each limit that keeps its error within the tolerance.

These are the errors that following some particles more finely does not remove.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc

from ..engine.parameters import IN_VOLUME, MIXED, ON_SURFACE
from ..geometry.shapes import Face
from ..rules.fields import field_forces
from ..rules.gaps import Array
from ..rules.pair_rows import is_wide, may_be_wide
from ..rules.pairs import DRIFT_ENERGY, Pairs, ball_volume
from ..rules.passages import reacts_at
from .estimate import REACTION_CHANCE, Estimate
from .limits import MOST_BOXES

# Each is over the tolerance, and comes from the errors against the step in docs/validation.md.
ENCOUNTERS = {2: 15.0, 3: 30.0}  # per particle and step, by dimension
_PICKED_ENCOUNTERS = 1.0  # the same, where all but one of them are dropped
_NARROW = 4.0  # the room that a pair needs for its nearest images alone, over sqrt(D dt)
_IMAGES = 2.0  # the chance that a path that meets a partner also meets one of its images
_MIRROR_ERROR = 0.05  # of a rate, in the layer beside a wall where a path meets images
_MEMBRANE = 3.0  # times that, beside a closed surface, which has no images
_STRAYING = 0.4  # the depth of the layer of a body that such paths fill, over sqrt(D dt)
_DRIFT_AT_SURFACE = 4.5  # D F^2 dt, over the tolerance once more
_TRAP_RELAXATION = 1.0  # D k dt

STEP_ALLOWANCE = 3.0  # a step that passes a limit this many times draws a warning


class Load(NamedTuple):
    """Over (..., species): the share of a limit that a step takes up."""

    shares: Array
    cause: str  # with a place for the species' name
    volumes: Array | None = None  # (..., species, partner), where it is these times the densities


def loads(estimate: Estimate, dt: Any) -> list[Load]:
    pairs, resolution = estimate.pairs, estimate.resolution
    tau, points = pairs.tau(dt), resolution.as_points(pairs, dt)
    sampling = resolution.sampling(pairs, dt) * ~points
    # An error needs a path that meets two partners, so a slow particle among fast ones has none.
    whole = np.minimum(2 * pairs.mobility, 1) * (resolution.longest >= dt) / pairs.tolerance
    # A path meets all the residents of a surface in one stay there, which is drawn.
    whole = whole * ((pairs.kind != MIXED) | pairs.resident[:, None])
    # A short encounter is nearly an exact mirror, and a long one moves a path by next to nothing.
    upset = np.minimum(2 * np.sqrt(tau), 1) * np.where(
        resolution.dilute & (tau > 1), 1 / np.maximum(tau, 1), 1
    )
    upset = upset * _part_in_diffusion(estimate)
    encounters = (
        estimate.swept(dt) * whole * upset * (sampling == 1) / pairs.by_dim(ENCOUNTERS.__getitem__)
    )
    if pairs.model.run.scheme == "published":
        encounters = (
            estimate.swept(dt) * (resolution.longest >= dt) / (pairs.tolerance * _PICKED_ENCOUNTERS)
        )
    # Partners that move as well forget each other, and in 3D long paths all sweep the same volume.
    memory = np.where(
        pairs.dims == 3, np.maximum((2 * pairs.mobility - 1) ** 2, 3 / np.sqrt(tau + 9)), 1
    )
    reactions = estimate.reactive(dt) * whole * memory * ~points / REACTION_CHANCE
    return [
        Load(
            estimate.per_particle(encounters),
            "one {} would have too many encounters in a step",
            encounters,
        ),
        Load(
            estimate.per_particle(reactions),
            "one {} would too often have two partners to react with",
            reactions,
        ),
        Load(_obstacles(estimate, dt, points), "{} would pass through a larger body on its way"),
        Load(_images(estimate, dt, sampling), "{} would meet the same partner across the box"),
        Load(_far_images(estimate, dt, points), "{} would miss partners across the box"),
        Load(_mirrors(estimate, dt, points), "{} would meet partners beside a wall too often"),
        *_field_loads(pairs, np.reshape(dt, np.shape(dt)[:-1])),
    ]


def _part_in_diffusion(estimate: Estimate) -> Array:
    """Residents that only collide can err by only a part of what they slow each other by."""
    pairs = estimate.pairs
    inert = (pairs.kind == ON_SURFACE) & (pairs.h == 0)
    excluded = (
        estimate.densities.max(axis=0) * np.pi * pairs.contact**2 * pairs.meets * inert
    ).sum(axis=1)
    return np.where(inert, np.minimum(excluded / 2, 1)[:, None], 1)


def _obstacles(estimate: Estimate, dt: Any, points: NDArray[np.bool_]) -> Array:
    """A long path strays into the bodies that it passes, and misses the partners around them."""
    pairs, dim = estimate.pairs, estimate.dim
    own, other = np.nonzero((pairs.h > 0) & (pairs.kind == IN_VOLUME))
    present = estimate.densities.max(axis=0)
    contact = np.minimum(pairs.contact[own], pairs.contact[other])  # over (pair, body)
    bodies = (
        present[own] * pairs.meets[own] * pairs.collides[other] * (present[own, other, None] > 0)
    )
    bodies = bodies * ~pairs.resident
    beyond = np.maximum(np.sqrt(pairs.D * dt) - pairs.contact, 0) * ~points
    layer = np.minimum(_STRAYING * dim * beyond[..., own, other, None], contact / 2)
    errors = np.zeros(beyond.shape)
    errors[..., own, other] = (bodies * ball_volume(1, dim) * contact ** (dim - 1) * layer).sum(-1)
    return errors.max(axis=-1) / pairs.tolerance


def _images(estimate: Estimate, dt: Any, sampling: Array) -> Array:
    pairs, box = estimate.pairs, estimate.pairs.model.box
    wide = is_wide(pairs, dt) & pairs.meets & (sampling > 0) & estimate.densities.any(axis=0)
    if not wide.any():
        return np.zeros(wide.shape[:-1])
    shortest = min(box.size)
    copies = [
        range(1 if "absorbing" in faces else int(6 * MOST_BOXES * shortest / size) + 2)
        for size, faces in zip(box.size, box.faces, strict=True)
    ]
    lattice = np.array(list(itertools.product(*copies)))[1:].reshape(-1, box.dim)
    distances, times = (
        np.linalg.norm(lattice * box.size, axis=1),
        2 ** np.count_nonzero(lattice, axis=1),
    )
    grid = 2 * shortest * np.geomspace(1e-2, MOST_BOXES, 24)[:, None]
    near = 1 / distances if box.dim == 3 else np.log1p(grid / distances)
    reach, contact = 2 * np.sqrt(pairs.D * dt) * wide, np.where(wide, pairs.contact, 1)
    total = np.interp(reach, grid[:, 0], (erfc(distances / grid) * near) @ times, left=0)
    chance = total * (contact if box.dim == 3 else 1 / np.log(2 + reach / contact))
    return chance.max(axis=-1) / (_IMAGES * pairs.tolerance)


def _far_images(estimate: Estimate, dt: Any, points: NDArray[np.bool_]) -> Array:
    """With surfaces, a pair that can reach the box's faces is tested only against near images."""
    pairs, sides = estimate.pairs, _sides_of_box(estimate.pairs)
    halves = np.array([1 + (low == "periodic") for low, _ in pairs.model.box.faces])
    room = np.where(sides, pairs.model.box.size / halves, np.inf).min(axis=1, keepdims=True)
    # Beside a face, the pieces of a volume particle see to that themselves.
    D = np.where(pairs.kind == MIXED, pairs.D * pairs.mobility * pairs.resident[:, None], pairs.D)
    tested = (pairs.h > 0) & ~may_be_wide(pairs) & ~points & estimate.densities.any(axis=0)
    return (tested * D * dt * (_NARROW / room) ** 2).max(axis=-1)


def _sides_of_box(pairs: Pairs) -> NDArray[np.bool_]:
    """Over (species, axis): whether it can move as far as the box's faces."""
    model = pairs.model
    sides = np.ones((len(pairs.D), model.box.dim), bool)
    for row, resident, habitat in zip(
        sides, pairs.resident, model.habitats if model.surfaces else (), strict=False
    ):
        shapes = [model.surfaces[k].shape for k in habitat] if resident else []
        across = {shape.axis for shape in shapes if isinstance(shape, Face)}
        row[:] = [bool(across - {axis}) if resident else 0 in habitat for axis in range(len(row))]
    return sides


def _mirrors(estimate: Estimate, dt: Any, points: NDArray[np.bool_]) -> Array:
    """Paths that meet both a mobile partner and its mirror image are only estimated."""
    pairs, box = estimate.pairs, estimate.pairs.model.box
    per_axis = np.array([faces.count("reflecting") for faces in box.faces]) / box.size
    closed = [one.outside is not None for one in pairs.model.surfaces]
    walls = _sides_of_box(pairs) @ per_axis + _MEMBRANE * pairs.exposure @ closed * ~pairs.resident
    walls = walls[:, None] * (pairs.kind != MIXED)
    reach = np.sqrt(pairs.tau(dt))
    layer = pairs.contact * np.where(pairs.dims == 2, reach, np.log1p(reach))
    mobile = 4 * pairs.mobility * pairs.mobility.T * estimate.densities.any(axis=0) * ~points
    errors = _MIRROR_ERROR * walls * layer * mobile * pairs.efficiency(dt)
    return errors.max(axis=-1) / pairs.tolerance


def _field_loads(pairs: Pairs, dt: Array) -> Iterator[Load]:
    """A free path is exact in a constant or harmonic field. One that meets something is not."""
    model, dim = pairs.model, pairs.model.box.dim
    force, stiffness, centre = (array[:, :dim] for array in field_forces(model))
    if not (force.any() or stiffness.any()):
        return
    travel, published = (
        pairs.D.diagonal() / 2 * dt / pairs.tolerance,
        model.run.scheme == "published",
    )
    meets = (pairs.range.max(axis=1) > 0) | pairs.exposure.any(axis=1)
    relaxation = np.abs(stiffness).max(axis=1) / np.where(meets | published, _TRAP_RELAXATION, 10)
    yield Load(travel * relaxation, "{} would relax too far in its trap")
    # A trap whose centre lies beyond a wall presses the particles against it.
    pressing = ((stiffness * (centre - np.clip(centre, 0, model.box.size))) ** 2).sum(axis=1)
    yield Load(travel * 4 * pressing / DRIFT_ENERGY, "its trap would move {} too far")
    walled = np.array([low != "periodic" and published for low, _ in model.box.faces])
    felt = (force**2 * (walled | meets[:, None])).sum(axis=1)
    yield Load(travel * felt / DRIFT_ENERGY, "the force would move {} too far")
    # A mirrored drift leaves the density at a surface low by about F sqrt(D dt / pi).
    strongest = np.zeros(len(force))
    for reacting, surface in zip(reacts_at(pairs).T, model.surfaces, strict=True):
        corners = np.array(surface.shape.bounds)[:, None]
        squares = ((force - stiffness * (corners - centre)) ** 2).max(axis=0).sum(axis=1)
        strongest = np.maximum(strongest, squares * reacting)
    at_surface = travel * strongest / (_DRIFT_AT_SURFACE * pairs.tolerance)
    yield Load(at_surface, "the force would upset the reactions of {} at a surface")


def heaviest(estimate: Estimate, dt: float) -> tuple[float, str]:
    """The largest share of a limit that a step takes up, and what would go wrong."""
    load = max(loads(estimate, dt), key=lambda load: load.shares.max())
    share = float(load.shares.max())
    name = estimate.pairs.model.names[load.shares.argmax()]
    return share, load.cause.format(name)
