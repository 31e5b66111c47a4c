"""How often a pair that Smoldyn releases reacts again before it parts."""

import math
from dataclasses import dataclass

from scipy.optimize import brentq

from .capture import Capture, binding_radius, capture, effective_rate
from .configuration import Step

DEFAULT_REBINDING = 0.2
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


def rebinding(release: Step, binding: Binding, undone: bool) -> tuple[float, float]:
    """The share that Smoldyn aims for, and the share that it gets.

    They differ because it finds the distance for a share as if every overlap reacted. `undone`
    says that the binding is the reverse of the release, so that its radius allows for the share.
    """
    method, parameter = release.method or "irrev", release.parameter
    if release.method is None and release.reactants and len(release.products) == 2:
        method, parameter = "pgemmax", DEFAULT_REBINDING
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
