"""Which tables a set holds, and on which grids. The caller chooses only an accuracy."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..quantities import ArgumentError, Floats
from .coordinates import REACH, Angles, Band, chebyshev_nodes

DEFAULT_ACCURACY = 1e-4
FINEST, COARSEST = 1e-5, 1e-2
TAU_MAX = 1e5

REVISION = 2
"""Part of the checksum. Raise it with any change to the stored values, the kernel's too."""

# Each stored function is a logarithm, with its Gaussian factor and its zeros divided out, so that
# a polynomial fits it and a lookup has relative accuracy. Omega is 2 pi or 4 pi.
DESCRIPTIONS = {
    "p_enc": "ln[(G_free - G_abs) (4 pi tau)^(d/2)] + (R + R0 - 2)^2/(4 tau)",
    "p_reac": "ln(p_reac/eta)",
    "angular_cdf": "ln[F/(1 - F)] - (d - 1) ln[theta (1 + 1/sqrt(tau))/(1 - theta/pi)]",
    "encounter": "ln[(G_ref - G_abs) (4 pi tau)^(d/2)] + (R + R0 - 2)^2/(4 tau)",
    "p_enc_radial": "ln(p_enc) + (R - 1)(R0 - 1)/tau",
    "p_reac_radial": "ln(p_reac/eta)",
    "radial_cdf": "ln[-ln(1 - F) sqrt(tau)/(R - 1)]",
    "encounter_radial": "ln[(G_ref - G_abs) Omega sqrt(pi tau)] + (R + R0 - 2)^2/(4 tau)",
    "reacted": "ln[(1 - S)/eta] + (R0 - 1)^2/(4 tau)",
    "rate": "ln[k/(Omega lambda eta)]",
    "volume": "ln[V/(Omega lambda eta tau)]",
}

# Nodes at the default accuracy, from the decay of the Chebyshev coefficients in the worst band.
_ANGULAR = {"t": 8, "z": 17, "z0": 17, "fraction": 30}
_CONE = _ANGULAR | {"fraction": 19}
_RADIAL = {
    "p_enc_radial": {"t": 8, "z": 48, "z0": 48},
    "p_reac_radial": {"t": 8, "z": 20, "z0": 20, "eta": 12},
    "radial_cdf": {"t": 8, "z": 32, "z0": 20},
    "encounter_radial": {"t": 8, "z": 20, "z0": 20},
    "reacted": {"t": 12, "z0": 28, "eta": 18},
    "rate": {"t": 12, "eta": 22},
    "volume": {"t": 12, "eta": 22},
}
_RADIAL_EDGES = (0.0, 0.01, 0.1, 1.0, 10.0, 100.0, 1e3, 1e4, TAU_MAX)
_CONE_EDGES = (0.0, 0.008, 0.03, 0.08, 0.2, 0.45, 1.0)
_ANGULAR_EDGES = (1.0, 4.0, 20.0, 200.0, 4e3, TAU_MAX)
# Below τ = 1 all angles are held only near contact: (τ, R_max) where the far side keeps about
# exp(−20) of the peak, the least that the waves resolve.
_NEAR_CONTACT: dict[Angles, tuple[tuple[float, float], ...]] = {
    "arc": ((0.13, 1.15), (0.17, 1.65), (0.26, 2.7), (0.5, 5.4), (1.0, 11.0)),
    "chord": ((0.0625, 1.15), (0.11, 1.6), (0.22, 2.7), (0.45, 5.1), (1.0, 11.0)),
}


class ChunkKey(NamedTuple):
    """One band of τ of one table: the unit that is built, checked and pulled."""

    table: str
    band: int

    def __str__(self) -> str:
        return f"band {self.band} of {self.table}"


@dataclass(frozen=True)
class Table:
    """One stored function in one dimension. `axes` gives the nodes along each coordinate."""

    function: str
    dim: int
    angles: Angles
    axes: dict[str, int]
    bands: tuple[Band, ...]

    @cached_property
    def name(self) -> str:
        return table_name(self.function, self.dim, cone=self.angles != "all")

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one chunk."""
        return tuple(self.axes.values())

    @cached_property
    def _inner_edges(self) -> Floats:
        return np.array([band.tau_low for band in self.bands[1:]])

    def nodes(self, axis: str) -> Floats:
        """An axis that the table lacks has the one node 0."""
        return chebyshev_nodes(self.axes.get(axis, 1))

    def band_of(self, tau: Floats | float) -> np.ndarray:
        """The band that holds τ, or the nearest. An edge belongs to the band above it."""
        return self._inner_edges.searchsorted(tau, side="right")


def table_name(function: str, dim: int, cone: bool = False) -> str:
    return f"{function}_cone_{dim}d" if cone else f"{function}_{dim}d"


def design_tables(accuracy: float) -> tuple[Table, ...]:
    """The whole set, in both dimensions."""
    if not FINEST <= accuracy <= COARSEST:
        raise ArgumentError(
            "accuracy",
            f"accuracy must be from {FINEST:g} to {COARSEST:g}, not {accuracy!r}; "
            "for more digits use evaluate",
        )
    return tuple(
        Table(function, dim, angles, _scaled(axes, accuracy), bands)
        for dim in (2, 3)
        for function in DESCRIPTIONS
        for angles, axes, bands in _grids(function)
    )


def _grids(function: str) -> list[tuple[Angles, dict[str, int], tuple[Band, ...]]]:
    if function in _RADIAL:
        return [("all", _RADIAL[function], _bands(_RADIAL_EDGES))]
    cone: Angles = "chord" if function == "p_enc" else "arc"
    eta = {"eta": 11} if function == "p_reac" else {}
    near = tuple(
        Band(low, high, _rounded_log(R_low), _rounded_log(R_high))
        for (low, R_low), (high, R_high) in itertools.pairwise(_NEAR_CONTACT[cone])
    )
    return [
        ("all", _ANGULAR | eta, near + _bands(_ANGULAR_EDGES)),
        (cone, _CONE | eta, _bands(_CONE_EDGES)),
    ]


def _bands(edges: tuple[float, ...]) -> tuple[Band, ...]:
    ends = [_rounded_log(1 + REACH * math.sqrt(tau)) for tau in edges]
    return tuple(Band(*edges[i : i + 2], *ends[i : i + 2]) for i in range(len(edges) - 1))


def _rounded_log(R: float) -> float:
    """Rounded, so that the checksum does not depend on the last bit of a platform's logarithm."""
    return round(math.log(R), 11)


def _scaled(axes: dict[str, int], accuracy: float) -> dict[str, int]:
    """Chebyshev series converge geometrically, so the nodes grow in step with the digits."""
    factor = 1 + 0.2 * math.log10(DEFAULT_ACCURACY / accuracy)
    return {axis: math.ceil(count * factor - 1e-9) for axis, count in axes.items()}
