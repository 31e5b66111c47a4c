"""Trajectories as GSD."""

from pathlib import Path
from typing import Any

import numpy as np

from ..model import Model
from ..runs.errors import RunError
from .selection import Frame, Trajectory


def write_gsd(path: Path, trajectory: Trajectory, frames: range, species: list[int]) -> bool:
    """In HOOMD's schema. Returns whether all have as many particles."""
    try:
        import gsd.fl
        import gsd.hoomd
    except ImportError:
        raise RunError('GSD files need the gsd extra: pip install ".[gsd]".') from None
    # gsd's own choice is schema 2.0, which adds only double precision, and which VMD refuses.
    raw = gsd.fl.open(str(path), "w", application="greenbd", schema="hoomd", schema_version=[1, 4])
    populations = set()
    with gsd.hoomd.HOOMDTrajectory(raw) as file:
        for index, frame in zip(frames, trajectory.frames(frames), strict=True):
            snapshot = gsd.hoomd.Frame()
            snapshot.configuration.step = index
            _fill(snapshot, frame, trajectory.model, species)
            file.append(snapshot)
            populations.add(snapshot.particles.N)
    return len(populations) == 1


def _fill(snapshot: Any, frame: Frame, model: Model, species: list[int]) -> None:
    """The schema's box is centred on the origin, and its Lz is 0 in 2D."""
    kept, size = np.isin(frame.species, species), np.array(model.box.size)
    to_3d = ((0, 0), (0, 3 - model.box.dim))
    half = size.astype(np.float32) / 2
    # Single precision can round a particle onto the upper face, which the schema excludes.
    centred = np.minimum(
        (frame.position[kept] - size / 2).astype(np.float32), np.nextafter(half, 0)
    )
    snapshot.configuration.dimensions = model.box.dim
    snapshot.configuration.box = np.pad(size, (0, 6 - model.box.dim))
    particles = snapshot.particles
    particles.N = len(centred)
    # gsd reads names as UTF-8, but can encode only ASCII itself.
    particles.types = [name if name.isascii() else name.encode() for name in model.names]
    particles.typeid = frame.species[kept]
    particles.diameter = np.array([2 * kind.radius for kind in model.species])[particles.typeid]
    # gsd leaves out diameters of 1, and OVITO then sizes a type named C as carbon.
    particles.type_shapes = [{"type": "Sphere", "diameter": 2 * s.radius} for s in model.species]
    particles.position = np.pad(centred, to_3d)
    particles.image = np.pad(frame.image[kept], to_3d)
    snapshot.log["time"] = np.array([frame.time])
    snapshot.log["particles/id"] = frame.ids[kept]
    snapshot.log["particles/Particle Identifier"] = frame.ids[kept]  # the name that OVITO knows
