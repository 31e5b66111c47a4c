"""Looking at a run now and then, to choose its step and how finely each pair is followed.

Reviews fall on counts of steps and of particles, never on the clock, so a run stays reproducible.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rules.gaps import Array
from ..rules.pairs import Pairs
from ..rules.points import kernels
from ..rules.resolution import Resolution
from .accuracy import STEP_ALLOWANCE, heaviest, loads
from .census import empty_census, is_placed, is_slow, take_census
from .choice import choose_step, longest_allowed
from .clusters import Families, resolve
from .cost import seconds_per_step
from .crowds import crowd_warnings, shade_warnings
from .estimate import Estimate
from .forecast import Forecast, forecast, short_forecast
from .limits import Limit
from .walls import membrane_warnings, wall_warnings

_GROWTH = 4.0  # of the step from one review to the next, at most
_SLACK = 1.4  # a step is kept until it passes a limit by this factor,
_WORTHWHILE = 1.4, 1.3  # or a longer or a shorter one would be this many times as fast
_PATIENCE = 20.0, 80.0  # the work between reviews, over the cost of one: at first, and at most
_NEVER = 2**62


class Snapshot(NamedTuple):
    species: NDArray[np.int32]
    columns: tuple[Array, ...]  # x, y and z
    step: int
    seed: int


@dataclass(frozen=True)
class Plan:
    """How a run goes on until its next review, at a step or once a count passes its ceiling."""

    dt: float
    resolution: Resolution
    ceilings: NDArray[np.int64]
    next_review: int
    effort: float  # the seconds that it has been expected to take since the step last changed
    warnings: tuple[str, ...]

    def arrays(self) -> dict[str, NDArray[Any]]:
        scalars = json.dumps([self.dt, self.next_review, self.effort, self.warnings]).encode()
        named: dict[str, Any] = {
            "scalars": np.frombuffer(scalars, np.uint8),
            "ceilings": self.ceilings,
        }
        return {f"plan_{name}": array for name, array in (named | vars(self.resolution)).items()}

    @classmethod
    def from_arrays(cls, state: Mapping[str, NDArray[Any]]) -> "Plan":
        dt, next_review, effort, warnings = json.loads(state["plan_scalars"].tobytes())
        resolution = Resolution(*(state[f"plan_{name}"] for name in Resolution.__annotations__))
        return cls(dt, resolution, state["plan_ceilings"], next_review, effort, tuple(warnings))


def first_look(pairs: Pairs, snapshot: Snapshot | None) -> tuple[Estimate, Limit]:
    """The step of a run that begins, with its populations foreseen by mass action."""
    model, families = pairs.model, Families(pairs)
    if model.run.dt is not None:
        counts = np.array([one.count for one in model.species], float)
        expected = short_forecast(model, counts, _GROWTH * model.run.dt)
        return _estimate(families, expected, snapshot, model.run.dt), Limit(model.run.dt, "")
    expected = forecast(model)
    estimate = _estimate(families, expected, None, 0.0)
    step = choose_step(estimate)
    if snapshot is not None and is_uneven(pairs):
        estimate, shorter = _choose(families, expected, snapshot, step.dt)
        step = shorter if shorter.dt < 0.9 * step.dt else step
    return estimate, step


def _choose(
    families: Families,
    expected: Forecast,
    snapshot: Snapshot,
    time: float,
    before: Array | None = None,
) -> tuple[Estimate, Limit]:
    """The best step up to a time. One that is far shorter is judged again, at its own scale."""
    while True:
        estimate = _estimate(families, expected, snapshot, time, before)
        step = choose_step(estimate, time)
        if step.dt > time / _GROWTH**2:
            return estimate, step
        time = _GROWTH * step.dt


def whole_run(pairs: Pairs, snapshot: Snapshot | None, dt: float) -> Estimate:
    return _estimate(Families(pairs), forecast(pairs.model), snapshot, dt)


def first_plan(pairs: Pairs, snapshot: Snapshot) -> Plan:
    estimate, step = first_look(pairs, snapshot)
    return _plan(estimate, snapshot, step.dt, estimate.resolution, 0.0, ())


def review(pairs: Pairs, snapshot: Snapshot, last: Plan) -> Plan:
    model, dt = pairs.model, last.dt
    counts = np.bincount(snapshot.species, minlength=len(pairs.D)).astype(float)
    expected, families = short_forecast(model, counts, _GROWTH * dt), Families(pairs)
    if model.run.dt is not None:
        estimate = _estimate(families, expected, snapshot, dt, last.resolution.longest)
    else:
        estimate, (best, _) = _choose(
            families, expected, snapshot, _GROWTH * dt, last.resolution.longest
        )
        gain = seconds_per_step(estimate, dt) / dt * best / seconds_per_step(estimate, best)
        allowed = dt <= min(longest_allowed(estimate).dt * (1 + 1e-6), _GROWTH * best)
        if not allowed or heaviest(estimate, dt)[0] > _SLACK or gain > _WORTHWHILE[best < dt]:
            dt = best
    same = dt == last.dt and _is_alike(pairs, dt, estimate.resolution, last.resolution)
    resolution = last.resolution if same else estimate.resolution
    return _plan(estimate, snapshot, dt, resolution, last.effort * (dt == last.dt), last.warnings)


def _estimate(
    families: Families,
    expected: Forecast,
    snapshot: Snapshot | None,
    time: float,
    before: Array | None = None,
) -> Estimate:
    pairs, census = families.pairs, empty_census(families.pairs)
    if snapshot is not None:
        species, columns, _, seed = snapshot
        census = take_census(pairs, species, columns, families.watched, time, seed)
    longest, matters = resolve(families, census, time)
    if before is not None:  # a cluster that was there may only be out of sight
        longest = np.minimum(longest, np.where(2 * before < time, 2 * before, np.inf))
    return Estimate(pairs, expected, census, longest, matters)


def is_uneven(pairs: Pairs) -> bool:
    """Whether anything sets particles apart from an even mixture from the start."""
    walled = pairs.model.surfaces or any(low != "periodic" for low, _ in pairs.model.box.faces)
    return bool(pairs.range.any() and (walled or is_slow(pairs).any() or _changes_early(pairs)))


def _changes_early(pairs: Pairs) -> bool:
    """Bunches spread out, and sources and forces build clusters, from the first step on."""
    model, slow = pairs.model, is_slow(pairs)
    sources = any(
        len(one.products) > len(one.reactants) and slow[list(one.reactants)].any()
        for one in model.channels
    )
    return bool(is_placed(pairs).any() or sources or model.forces)


def _is_alike(pairs: Pairs, dt: float, new: Resolution, old: Resolution) -> bool:
    finer = np.minimum(new.longest, dt) / np.minimum(old.longest, dt)
    drift = np.abs(new.counts - old.counts).sum() / (new.counts + old.counts + 1).sum()
    same = np.array_equal(new.sampling(pairs, dt), old.sampling(pairs, dt))
    same &= np.array_equal(new.as_points(pairs, dt), old.as_points(pairs, dt))
    kernel = kernels(pairs, new.densest) / kernels(pairs, old.densest)
    same &= not new.as_points(pairs, dt).any() or bool((np.abs(np.log(kernel)) < 0.25).all())
    return bool(same and drift < 0.5 and ((finer > 0.7) & (finer < 1.5)).all())


def _plan(
    estimate: Estimate,
    snapshot: Snapshot,
    dt: float,
    resolution: Resolution,
    effort: float,
    warnings: tuple[str, ...],
) -> Plan:
    pairs, total = estimate.pairs, len(estimate.pairs.D)
    counts = np.bincount(snapshot.species, minlength=total)
    share, cause = heaviest(estimate, dt)
    told = any("reflecting wall" in one for one in warnings)
    found = [] if told else wall_warnings(pairs, snapshot.species, snapshot.columns)
    found += crowd_warnings(pairs, resolution, dt, counts.astype(float))
    found += membrane_warnings(pairs, snapshot.species, snapshot.columns)
    found += shade_warnings(pairs, counts.astype(float))
    if share > STEP_ALLOWANCE:
        found.append(
            f'the step is too long: {cause.replace("would ", "may ")}; shorten dt, or use "auto"'
        )
    plan = Plan(
        dt,
        resolution,
        np.full(total, _NEVER),
        _NEVER,
        effort,
        tuple(dict.fromkeys([*warnings, *found])),
    )
    if not pairs.range.any():
        return plan
    own_cost = 8e-3 + 4e-8 * counts.sum() + 4e-7 * counts @ is_slow(pairs) + 2e-6 * total**2
    budget = np.clip(effort, _PATIENCE[0] * own_cost, _PATIENCE[1] * own_cost)
    seconds = float(seconds_per_step(estimate, dt))
    steps = math.ceil(budget / seconds)
    if _changes_early(pairs):
        steps = min(steps, 3 * snapshot.step + 2)
    ceilings = _ceilings(estimate, dt, counts)
    return replace(
        plan, ceilings=ceilings, next_review=snapshot.step + steps, effort=effort + steps * seconds
    )


def _ceilings(estimate: Estimate, dt: float, counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The counts past which the step may err, or slow particles may have formed a cluster."""
    pairs = estimate.pairs
    volume = 1 / np.maximum(pairs.seen(1 / pairs.rooms, np.ones(len(counts))), 1e-200)
    room = np.full(len(counts), np.inf)
    for load in loads(estimate, dt):
        if load.volumes is not None:
            spare = np.maximum(_SLACK - load.shares, 0.3 * np.maximum(load.shares, 1))[:, None]
            with np.errstate(divide="ignore", over="ignore"):
                room = np.minimum(room, (spare * volume / load.volumes).min(axis=0))
    expected = estimate.forecast.counts.max(axis=0)
    room = np.minimum(room, np.maximum(expected, expected.sum() / 2) + 100)
    ceilings = np.maximum(expected + np.maximum(room, 3 * np.sqrt(expected)), counts + 2)
    families = Families(pairs)
    settling = is_slow(pairs) & families.watched
    ceilings = np.where(settling, np.minimum(ceilings, 2 * (families.same @ counts) + 2), ceilings)
    return np.where(families.watched, ceilings, _NEVER).astype(np.int64)
