"""The default method: contour inversion, and closed forms where there are any."""

import numpy as np

from ..quantities import Floats
from . import routes
from .draws.routes import angle_routes
from .free import log_free
from .kernel import wave_count
from .limits import open_points
from .method import ANGLES, WHOLE_STEP, Method, check_extent
from .points import Points
from .radial import ByClosedForm, ByContour
from .rays import depth_bound
from .reversible import bound

# Below, a sum has too many waves. Above, its rounding error, which grows as √τ, passes 1e-10.
ANGULAR_TAU = (1e-9, 1e7)
MAX_WAVES = 250_000
# The far tail's exponents are of size R/τ, and carry a rounding error in proportion.
MAX_EXPONENT = 1e13
USE_TABLES = "Instead, look it up in the tables"

# The CPU time of a value with no sum over waves, in 2D and 3D. `benchmarks/work.py` checks these.
_MICROSECONDS = {
    "free": (0.1, 0.1),
    "green": (58, 0.6),
    "survival": (36, 0.17),
    "reacted": (36, 0.17),
    "rate": (19, 0.04),
    "volume": (19, 3),
    "p_enc": (62, 0.1),
    "p_reac": (45, 1.4),
    "radial_cdf": (110, 6.5),
    "angular_cdf": (0, 0),
    "survivor_radial_cdf": (1.2, 1.2),
    "survivor_angular_cdf": (5, 2),
    "draw_time": (2, 1.5),
    "draw_distance": (2.5, 2.5),
    "draw_angle": (6, 3),
    "bound": (31, 4),
}
_RAY_SECONDS, _TAIL_SECONDS = 1e-5, 1.2e-2
_SURELY_RESOLVED, _SAMPLE = 4.0, 1024


class Direct(Method):
    def check(self, p: Points) -> None:
        check_extent(p, "direct")
        if self.name in ANGLES:
            self._check_angles(open_points(self.name, p))
        elif self._angular(p):
            self._check_angular(open_points(self.name, p))

    def seconds(self, p: Points) -> Floats:
        each = np.full(p.size, 1e-6 * _MICROSECONDS[self.name][self.dim - 2])
        if self.name in ANGLES:
            counts = angle_routes(p, rough=False)[1]
            alone = 5e-7 + (counts > 0) * each + 1.7e-7 * counts
            return np.where(p.shares_waves, 3e-7 + 4.5e-9 * counts, alone)
        if self.name == "draw_time" and self.dim == 3:
            return np.where(p.escapes, 4e-8, each)
        if not self._angular(p):
            return each
        waves, summed = wave_count(p.R, p.R0, p.tau), routes.summed(self.name, p)
        alone = (7e-6 if self.dim == 2 else 2.5e-6) + 1.3e-7 * waves
        each = np.where(p.shares_waves, 1.6e-6 + 6e-9 * waves, alone) * summed
        each += _RAY_SECONDS * (waves > routes.SHORT_SUM)
        if self.name != "angular_cdf" and (share := self._tail_share(p)):
            tail = (
                _TAIL_SECONDS
                * np.where(p.tau > 0.01, 1.5, 1)
                * (1 if self.name == "p_reac" else 1.4)
            )
            each += tail * (share + 0.5 / p.size)
        return each

    def _tail_share(self, p: Points) -> float:
        """The share of these points that need the far tail, which costs a thousand sums.

        Geometry cannot tell a sum that has just kept its digits from one that has just lost them,
        so a sample of the doubtful ones is summed.
        """
        doubtful = np.flatnonzero(depth_bound(p.move) > _SURELY_RESOLVED)
        if not doubtful.size:
            return 0.0
        from . import angular

        sample = p.select(np.random.default_rng(0).permutation(doubtful)[:_SAMPLE])
        return angular.needs_tail(self.name, self.dim, sample).mean() * doubtful.size / p.size

    def compute(self, p: Points) -> Floats:
        if self.name == "free":
            return np.exp(log_free(self.dim, p.R, p.R0, p.tau, p.theta))
        if self.name == "bound":
            return bound(self.dim, p)
        if self.name in WHOLE_STEP:
            from .draws import laws

            return laws.compute(self.name, self.dim, p)
        if p.theta is None:
            forms = ByClosedForm if self.dim == 3 else ByContour
            return getattr(forms(self.dim, p), self.name)()
        from . import angular  # numba is slow to import.

        return getattr(angular, self.name)(self.dim, p)

    def _angular(self, p: Points) -> bool:
        return p.theta is not None and self.name != "free"

    def _check_angles(self, p: Points) -> None:
        counts = angle_routes(p, rough=False)[1]
        p, counts, subject = p.select(counts > 0), counts[counts > 0], f"near contact, {self.name}"
        few = bool(np.any(p.tau > ANGULAR_TAU[1]))
        p.require_tau(*ANGULAR_TAU, subject, 'Use method="mpmath"' if few else USE_TABLES)
        rule = f"{subject} would sum over {MAX_WAVES:,} waves at so great a distance"
        p.require(counts <= MAX_WAVES, "tau", rule, USE_TABLES)

    def _check_angular(self, p: Points) -> None:
        subject, radial = "with theta, direct", "Leave out theta for the radial form"
        better = (
            "look it up in the tables" if np.any(p.tau < ANGULAR_TAU[0]) else 'use method="mpmath"'
        )
        p.require_tau(*ANGULAR_TAU, subject, f"{radial}, or {better}")
        rule = f"{subject} needs distances up to {MAX_EXPONENT:g} tau"
        p.require_distances(MAX_EXPONENT * p.tau, rule, radial)
        heavy = p.select(wave_count(p.R, p.R0, p.tau) > MAX_WAVES)
        if heavy.size:
            rule = f"{subject} would sum over {MAX_WAVES:,} waves at so great a distance"
            heavy.require(~routes.summed(self.name, heavy), "tau", rule, radial)
