"""The default method: contour inversion, and closed forms where there are any."""

import numpy as np

from ..quantities import Floats
from . import routes
from .free import log_free
from .kernel import wave_count
from .limits import open_points
from .method import Method, check_extent
from .points import Points
from .radial import ByClosedForm, ByContour
from .rays import depth_bound

# Below, a sum has too many waves. Above, its rounding error, which grows as √τ, passes 1e-10.
ANGULAR_TAU = (1e-9, 1e7)
MAX_WAVES = 250_000
# The far tail's exponents are of size R/τ, and carry a rounding error in proportion.
MAX_EXPONENT = 1e13


class Direct(Method):
    def check(self, p: Points) -> None:
        check_extent(p, "direct")
        if self._angular(p):
            self._check_angular(open_points(self.name, p))

    def seconds(self, p: Points) -> Floats:
        if not self._angular(p):
            return np.full(p.size, 2e-7 if self.name == "free" else 1e-4 if self.dim == 2 else 3e-6)
        waves = wave_count(p.R, p.R0, p.tau) * routes.summed(self.name, p)
        far = (depth_bound(p.move) > 6) & (self.name != "angular_cdf")
        return 2e-5 + 3e-7 * waves + 1e-2 * far

    def compute(self, p: Points) -> Floats:
        if self.name == "free":
            return np.exp(log_free(self.dim, p.R, p.R0, p.tau, p.theta))
        if p.theta is None:
            forms = ByClosedForm if self.dim == 3 else ByContour
            return getattr(forms(self.dim, p), self.name)()
        from . import angular  # Only these need numba, which is slow to import.

        return getattr(angular, self.name)(self.dim, p)

    def _angular(self, p: Points) -> bool:
        return p.theta is not None and self.name != "free"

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
