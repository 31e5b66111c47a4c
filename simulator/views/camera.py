"""From where the box is seen. There is no perspective, so one scale holds everywhere."""

import math
from typing import NamedTuple

import numpy as np

from ..model.region import Array
from ..runs.errors import RunError

_USUAL = "-65,22"
_ALONG = {"x": (1, 2), "y": (0, 2), "z": (0, 1)}


class Camera(NamedTuple):
    """The rows of `basis` point right, up and at the viewer.

    `axes` holds the axes of the box that run right and up, if there are such.
    """

    basis: Array
    axes: tuple[int, int] | None

    @classmethod
    def of(cls, view: str | None, dim: int) -> "Camera":
        """`view` is an axis to look along, or "AZIMUTH,ELEVATION" in degrees."""
        if dim == 2:
            if view not in (None, "z"):
                raise RunError("A 2D run is seen from above. Leave out --view.")
            return cls(np.eye(3)[:, :2], (0, 1))
        if view in _ALONG:
            right, up = np.eye(3)[list(_ALONG[view])]
            return cls(np.array([right, up, np.cross(right, up)]), _ALONG[view])
        azimuth, elevation = _angles(view or _USUAL)
        right = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
        level = math.cos(elevation)
        toward = [level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)]
        return cls(np.array([right, np.cross(toward, right), toward]), None)

    def see(self, points: Array) -> Array:
        """(..., 3): right, up, and nearness."""
        return points @ self.basis.T


def _angles(view: str) -> tuple[float, float]:
    try:
        azimuth, elevation = map(float, view.split(","))
    except ValueError:
        azimuth = elevation = math.nan
    if not (math.isfinite(azimuth) and abs(elevation) <= 90):
        raise RunError(
            f"--view is x, y, z, or two angles in degrees such as {_USUAL}: the azimuth, and an "
            f"elevation from -90 to 90. It cannot be {view!r}."
        )
    return math.radians(azimuth), math.radians(elevation)
