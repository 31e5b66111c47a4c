"""How often a pair that Smoldyn releases reacts again before it parts."""

import math
from dataclasses import dataclass
from statistics import fmean

from scipy.optimize import brentq

from .capture import Capture, binding_radius, capture, effective_rate
from .configuration import Step

DEFAULT_REBINDING = 0.2
# Smoldyn's rate for binding allows for the geminate rebinding that these methods bring.
COMPENSATED = (None, "pgem", "pgemmax", "ratio", "unbindrad")
# At a surface, Smoldyn parts products along a random direction in 3D, and then presses them onto
# the surface. These equally likely shares of their distance are what is left.
PRESSED = [math.sqrt(1 - ((k + 0.5) / 16) ** 2) for k in range(16)]
# Smoldyn's table of rates starts here. Below it, it takes them as linear in the probability.
_LEAST_TABULATED = 0.01


@dataclass(frozen=True)
class Binding:
    """A second-order step in 3D. `rate` is that of one pair, and `D` is the pair's."""

    step: Step
    rate: float
    D: float
    dt: float

    def profile(self, radius: float, probability: float) -> Capture:
        return capture(3, math.sqrt(2 * self.D * self.dt) / radius, probability)

    def sphere(self, allowed_for: float = 0.0) -> tuple[float, float]:
        """The binding radius and probability, when a share of the rate is left to rebinding."""
        probability, rate = self.step.probability or 1.0, self.rate * (1 - allowed_for)
        if self.step.rate is None and self.step.binding_radius:
            return self.step.binding_radius, probability
        if chi := self.step.chi:
            radius = rate / (4 * math.pi * self.D * chi)

            def share(probability: float) -> float:
                return 1 / (1 + 1 / self.profile(radius, probability).h)

            if chi < share(_LEAST_TABULATED):
                return radius, _LEAST_TABULATED * chi / share(_LEAST_TABULATED)
            if chi < share(1.0):
                return radius, brentq(lambda p: share(p) - chi, _LEAST_TABULATED, 1.0, rtol=1e-2)
            probability = 1.0
        tabulated = max(probability, _LEAST_TABULATED)
        return binding_radius(
            rate * tabulated / probability, self.D, self.dt, tabulated
        ), probability

    def gain(self, allowed_for: float) -> float:
        """The rate that Smoldyn achieves, over the one that it aims for."""
        radius, probability = self.sphere(allowed_for)
        if probability >= _LEAST_TABULATED:
            return 1.0
        own, tabulated = (
            effective_rate(radius, self.D, self.dt, p) / p for p in (probability, _LEAST_TABULATED)
        )
        return own / tabulated


def _method(release: Step) -> tuple[str, float]:
    if release.method is None and release.reactants and len(release.products) == 2:
        return "pgemmax", DEFAULT_REBINDING
    return release.method or "irrev", release.parameter


def sphere_of(binding: Binding, reverse: Step | None) -> tuple[float, float]:
    """The binding radius and probability, which allow for the rebinding after a reverse step."""
    radius, probability = binding.sphere()
    compensated = reverse and reverse.reactants and reverse.method in COMPENSATED
    if not (reverse and compensated and binding.step.rate is not None):
        return radius, probability
    method, parameter = _method(reverse)
    if method not in ("ratio", "unbindrad"):
        return binding.sphere(rebinding(reverse, binding, undone=True)[0])

    def excess(trial: float) -> float:
        distance = parameter if method == "ratio" else parameter / trial
        share = binding.profile(trial, probability).rebinding(distance)
        return effective_rate(trial, binding.D, binding.dt, probability) - binding.rate * (
            1 - share
        )

    low = radius / 2
    while excess(low) > 0:
        low /= 2
    return brentq(excess, low, 1.05 * radius, xtol=1e-3 * low, rtol=2e-3), probability


def separation(release: Step, binding: Binding, radius: float) -> float:
    """How far apart Smoldyn puts two products that can react, in binding radii."""
    method, parameter = _method(release)
    if method.startswith("pgem"):
        return binding.profile(radius, 1.0).distance(parameter)
    return {"ratio": parameter, "ratio2": parameter, "unbindrad": parameter / radius}.get(method, 0)


def rebinding(release: Step, binding: Binding, undone: bool) -> tuple[float, float]:
    """The share that Smoldyn aims for, and the share that it gets.

    They differ because it finds the distance for a share as if every overlap reacted. `undone`
    says that the binding is the reverse of the release, so that its radius allows for the share.
    """
    method, parameter = _method(release)
    radius, probability = binding.sphere()
    if not method.startswith("pgem"):
        distances = {"ratio": parameter, "ratio2": parameter, "unbindrad": parameter / radius}
        share = binding.profile(radius, probability).rebinding(distances.get(method, 0))
        return share, share
    if "max" in method:
        # The radius is tried with the pair released at one point, and before any use of chi.
        plain = binding.step.probability or 1.0
        trial = radius
        if undone and binding.step.rate is not None:
            trial = binding_radius(binding.rate, binding.D, binding.dt, plain, released_at=0.0)
        if binding.profile(trial, 1.0).rebinding(0) < parameter:
            share = binding.profile(trial, plain).rebinding(0)
            return share, share
    if probability == 1:
        return parameter, parameter
    if undone and not method.endswith("2"):
        radius, probability = binding.sphere(parameter)
    distance = binding.profile(radius, 1.0).distance(parameter)
    return parameter, binding.profile(radius, probability).rebinding(distance)


def rebinding_at_surface(release: Step, binding: Binding, undone: bool) -> tuple[float, float]:
    """The same, for products that Smoldyn presses onto a surface. That mirrors a whole sphere."""
    radius, probability = sphere_of(binding, release if undone else None)
    distance, profile = separation(release, binding, radius), binding.profile(radius, probability)
    aim = profile.rebinding(distance)
    if _method(release)[0].startswith("pgem"):
        aim = rebinding(release, binding, undone)[0]
    return aim, fmean(profile.rebinding(distance * share) for share in PRESSED)
