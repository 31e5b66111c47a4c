"""What a file holds: for each function, a smooth form to store, its inverse, and its error."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..functions.evaluation import evaluate
from ..functions.free import log_free, log_prefactor
from ..functions.kernel import SOLID_ANGLE
from ..functions.points import Points as Batch
from ..functions.radial import ByClosedForm, ByContour
from ..quantities import QUANTITIES, Floats, check_arguments
from ..tables.coordinates import eta_of, h_scale
from ..tables.inverse import Points, log_over_free
from ..tables.lookup import look_up
from ..tables.scattered import Interpolator
from .grids import LOG_ODDS, Axis

# In √τ. A free move is longer than LONGEST_MOVE once in 100,000. With a shorter one, a pair
# that starts or ends beyond REACH meets with a chance below exp(−9). No draw passes FARTHEST.
LONGEST_MOVE, REACH, FARTHEST = 7.25, 9.0, 17.0
# An encounter turns by more than this times √[τ (R + R0)/(R² + R0²)] once in 500,000.
WIDEST_TURN = 7.3
# draw_time's axis resolves no gap below this, which matters only if 1/h is smaller.
_LEAST_GAP = 1e-12


class Function(NamedTuple):
    """`miss` is the error of some values, and NaN at a point that the file does not cover."""

    name: str
    quantity: str  # whose unit it has
    axes: tuple[Axis, ...]
    stored: Callable[[Points], Floats]
    restored: Callable[[Floats, Points], Floats]
    miss: Callable[[Floats, Points], Floats]


class Contents:
    """The functions of one pair at one step. Points are 1-D arrays by the names of the axes."""

    def __init__(self, tables: Interpolator, tau: float, h: float) -> None:
        self.tables, self.dim, self.tau, self.root = tables, tables.dim, tau, math.sqrt(tau)
        # A reader gives h = 0 its limits itself, and logarithms need something to hold.
        self.h = max(h, 1e-30)
        self.scale = self.root / (1 + self.root)

    def functions(self) -> list[Function]:
        """In the order of the file."""
        root, reach = self.root, REACH * self.root
        R, R0 = (Axis(name, reach, self.scale) for name in ("R", "R0"))
        wide, wide0 = (Axis(name, FARTHEST * root, self.scale) for name in ("R", "R0"))
        u = Axis("u", LOG_ODDS)
        chord = Axis("theta", 2 * math.asin(min(1.0, LONGEST_MOVE * root / 2)))
        arc = Axis("theta", min(math.pi, WIDEST_TURN * root))
        fine = Axis("R0", reach, max(1e-3 * min(1 / self.h, self.scale), _LEAST_GAP))
        greens = {"green": self.h, "green_reflecting": 0.0, "green_absorbing": math.inf}
        return [
            self._reacted(R0),
            self._free_outside(R0),
            self._free(wide, wide0),
            *(self._green(name, h, wide, wide0) for name, h in greens.items()),
            self._p_enc(R, R0, chord),
            self._p_reac(R, R0, arc),
            self._time(fine, u),
            self._distance("draw_distance", "survivor_radial_cdf", R0, u),
            self._angle("draw_angle", "survivor_angular_cdf", wide, R0, u),
            self._distance("encounter_distance", "radial_cdf", R0, u),
            self._angle("encounter_angle", "angular_cdf", R, R0, u),
        ]

    def value(self, quantity: str, points: Points, **changes: Any) -> Floats:
        """A lookup, with whichever of the points' and the pair's arguments the quantity takes."""
        given = self._whole(points) | changes
        taken: dict[str, Any] = {k: given[k] for k in QUANTITIES[quantity].arguments if k in given}
        return look_up(self.tables, check_arguments(quantity, self.dim, **taken), nan_outside=True)

    def _whole(self, points: Points) -> Points:
        one = np.ones_like(points["R0"])
        return {"tau": self.tau * one, "h": self.h * one} | points

    def _reacted(self, *axes: Axis) -> Function:
        def exponent(p: Points) -> Floats:
            return (p["R0"] - 1) ** 2 / (4 * self.tau)

        return Function(
            "reacted",
            "reacted",
            axes,
            lambda p: np.log(self.value("reacted", p)) + exponent(p),
            lambda v, p: np.minimum(np.exp(v - exponent(p)), 1),
            lambda found, p: found / self.value("reacted", p) - 1,
        )

    def _free_outside(self, *axes: Axis) -> Function:
        nodes, weights = special.roots_sh_legendre(64)

        def outside(p: Points) -> Floats:
            R0 = p["R0"][:, None]
            low = np.maximum(R0 - 12 * self.root, 1)
            width = R0 + 12 * self.root - low
            R = low + width * nodes
            shells = SOLID_ANGLE[self.dim] * R ** (self.dim - 1) * width * weights
            return (np.exp(log_free(self.dim, R, R0, np.asarray(self.tau))) * shells).sum(axis=1)

        return Function(
            "free_outside",
            "survival",
            axes,
            outside,
            lambda v, p: np.minimum(v, 1),
            lambda found, p: found - outside(p),
        )

    def _free(self, *axes: Axis) -> Function:
        return Function(
            "free",
            "free",
            axes,
            lambda p: log_prefactor(self.dim, p["R"], p["R0"], np.asarray(self.tau)),
            lambda v, p: np.exp(v - (p["R"] - p["R0"]) ** 2 / (4 * self.tau)),
            lambda found, p: found / self.value("free", p) - 1,
        )

    def _green(self, name: str, h: float, *axes: Axis) -> Function:
        """These reach beyond the tables, so they are computed."""

        def stored(p: Points) -> Floats:
            batch = Batch.of(self._whole(p) | {"h": np.full_like(p["R"], h)})
            forms = (ByClosedForm if self.dim == 3 else ByContour)(self.dim, batch)
            free = np.exp(log_prefactor(self.dim, batch.R, batch.R0, batch.tau))
            return (forms.returned() - forms.met()) / free

        def restored(v: Floats, p: Points) -> Floats:
            decay = np.exp(-(p["R"] - 1) * (p["R0"] - 1) / self.tau)
            return self.value("free", p) * np.maximum(1 + v * decay, 0)

        def miss(found: Floats, p: Points) -> Floats:
            true = restored(stored(p), p)
            return (found - true) / np.maximum(true, self.value("free", p))

        return Function(name, "green", axes, stored, restored, miss)

    def _p_enc(self, *axes: Axis) -> Function:
        def stored(p: Points) -> Floats:
            shift = log_over_free(np.zeros(1), self._whole(p))
            return _continued(self.tables.stored("p_enc", self._whole(p)) + shift, p) - shift

        def restored(v: Floats, p: Points) -> Floats:
            square = (p["R"] - p["R0"]) ** 2 + 4 * p["R"] * p["R0"] * np.sin(p["theta"] / 2) ** 2
            value = np.exp(np.minimum(log_over_free(v, self._whole(p)), 0))
            return np.where(square <= LONGEST_MOVE**2 * self.tau, value, np.nan)

        return Function(
            "p_enc",
            "p_enc",
            axes,
            stored,
            restored,
            lambda found, p: found - self.value("p_enc", p),
        )

    def _p_reac(self, *axes: Axis) -> Function:
        log_eta = np.log(eta_of(self.h, h_scale(self.dim, self.tau)))

        def restored(v: Floats, p: Points) -> Floats:
            spread = (p["R"] ** 2 + p["R0"] ** 2) / (p["R"] + p["R0"])
            covered = p["theta"] ** 2 * spread <= WIDEST_TURN**2 * self.tau
            return np.where(covered, np.exp(np.minimum(v, 0)), np.nan)

        return Function(
            "p_reac",
            "p_reac",
            axes,
            lambda p: _continued(self.tables.stored("p_reac", self._whole(p)), p) + log_eta,
            restored,
            lambda found, p: found / self.value("p_reac", p) - 1,
        )

    def _time(self, *axes: Axis) -> Function:
        """Here u is the share of the reactions within the step."""
        least = _LEAST_GAP if axes[0].scale == _LEAST_GAP else 0.0

        def stored(p: Points) -> Floats:
            if self.h > 1e100:  # At contact the time is 0, or too small for a double.
                p = p | {"R0": np.maximum(p["R0"], 1 + least)}
            u = p["u"] * evaluate("reacted", self.dim, R0=p["R0"], tau=self.tau, h=self.h)
            return np.log(evaluate("draw_time", self.dim, u=u, R0=p["R0"], h=self.h) / self.tau)

        def miss(found: Floats, p: Points) -> Floats:
            # Computed, so that a store needs no chunk of a shorter step.
            by_then = evaluate("reacted", self.dim, R0=p["R0"], tau=found.clip(1e-30), h=self.h)
            missed = by_then - p["u"] * self.value("reacted", p)
            most = self.value("reacted", {"R0": np.ones(1)})
            return np.where(p["R0"] - 1 >= 1e3 * least, missed / most, np.nan)

        return Function(
            "draw_time",
            "draw_time",
            axes,
            stored,
            lambda v, p: self.tau * np.exp(np.minimum(v, 0)),
            miss,
        )

    def _distance(self, name: str, law: str, *axes: Axis) -> Function:
        def restored(v: Floats, p: Points) -> Floats:
            return 1 + (p["R0"] - 1 + self.root) * np.exp(v)

        def cdf(v: Floats, p: Points) -> Floats:
            return self.value(law, p, R=restored(v, p))

        def drawn(p: Points) -> Floats:
            return np.log((self.value(name, p) - 1) / (p["R0"] - 1 + self.root))

        return Function(
            name,
            "draw_distance",
            axes,
            drawn if name in QUANTITIES else partial(_inverse, cdf, -24.0, 3.0),
            restored,
            lambda found, p: self.value(law, p, R=found) - p["u"],
        )

    def _angle(self, name: str, law: str, *axes: Axis) -> Function:
        def restored(v: Floats, p: Points) -> Floats:
            return np.pi * special.expit(v)

        def cdf(v: Floats, p: Points) -> Floats:
            return self.value(law, p, theta=restored(v, p))

        def drawn(p: Points) -> Floats:
            return special.logit(self.value(name, p) / np.pi)

        return Function(
            name,
            "draw_angle",
            axes,
            drawn if name in QUANTITIES else partial(_inverse, cdf, -30.0, 14.0),
            restored,
            lambda found, p: self.value(law, p, theta=found) - p["u"],
        )


def _continued(values: Floats, nodes: Points) -> Floats:
    """Go on along the angle, as a parabola, where the tables end. The cubic needs neighbours."""
    rows = values.reshape(-1, np.unique(nodes["theta"]).size)
    for k in range(3, rows.shape[1]):
        parabola = 3 * (rows[:, k - 1] - rows[:, k - 2]) + rows[:, k - 3]
        rows[:, k] = np.where(np.isnan(rows[:, k]), parabola, rows[:, k])
    return rows.ravel()


def _inverse(cdf: Callable[[Floats, Points], Floats], low: float, high: float, p: Points) -> Floats:
    """Where the CDF is u: by bisection, and a last step along the chord of its log-odds."""
    ends = np.tile([[low], [high]], p["u"].size)
    misses, points = np.full_like(ends, np.nan), np.arange(p["u"].size)
    for _ in range(12):
        middle = ends.mean(axis=0)
        miss = special.logit(cdf(middle, p)) - special.logit(p["u"])
        side = (miss > 0).astype(int)
        ends[side, points], misses[side, points] = middle, miss
    share = np.nan_to_num(misses[0] / (misses[0] - misses[1]), nan=0.5)
    return ends[0] + share * (ends[1] - ends[0])
