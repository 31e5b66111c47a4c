"""A model's actions and readouts in words, for `greenbd check`."""

import math

import numpy as np

from ..model import Model
from ..model.experiment import Action, Add, Convert, Hold
from .estimate import Estimate
from .holding import Pace
from .pools import pools_of
from .wording import in_region, point, region_shape

_MOST_ACTIONS = 200


def describe_actions(estimate: Estimate) -> list[str]:
    model, lines = estimate.pairs.model, []
    for index, action in enumerate(model.actions[:_MOST_ACTIONS]):
        lines.append(f"{index}: {_when(model, action)}, {_what(model, action)}")
        if not action.turns_by(model.run.duration):
            lines.append("   warning: that is after the end of the run")
        elif action.lasts and (count := _renewals(estimate, action)) > 1:
            lines.append(f"   it is renewed about {count:,} times, to stay within the tolerance")
        elif isinstance(action.effect, Hold) and not action.lasts:
            lines.append("   it runs down in between; without `every` it is held all the time")
    rest = len(model.actions) - _MOST_ACTIONS
    return lines + [f"... and {rest} more"] * (rest > 0)


def stops(estimate: Estimate) -> int:
    """About how often actions cut a run short."""
    model = estimate.pairs.model
    turns = sum(action.turns_by(model.run.duration) for action in model.actions)
    return turns + max((_renewals(estimate, a) for a in model.actions if a.lasts), default=0)


def _renewals(estimate: Estimate, action: Action) -> int:
    assert isinstance(action.effect, Hold)
    model, pace = estimate.pairs.model, Pace(estimate.pairs, action.effect)
    span = min(action.time_of(1), model.run.duration) - action.time
    rooms = pools_of(model).totals(pools_of(model).rooms)
    longest = pace.longest(estimate.forecast.counts.max(axis=0) / rooms)
    outputs = np.arange(1, np.clip(span / model.output.every, 1, 10**4) + 1)
    parts = np.ceil(np.maximum(min(model.output.every, span) / longest, pace.fewest / outputs))
    return math.ceil(parts.mean() * max(span / model.output.every, 1)) if span > 0 else 0


def _when(model: Model, action: Action) -> str:
    unit, until = model.units.time, action.until
    end = "" if until is None else f" until {until:g} {unit}"
    if action.lasts:
        return f"from {action.time:g} {unit}{end or ' on'}"
    if action.every is None:
        return f"at {action.time:g} {unit}"
    count = action.turns_by(model.run.duration)
    return f"every {action.every:g} {unit} from {action.time:g} {unit}{end} ({count:,} times)"


def _what(model: Model, action: Action) -> str:
    effect, names = action.effect, model.names
    if isinstance(effect, Add):
        given, region = effect.placement.positions is not None, effect.placement.region
        where = "at given positions" if given else in_region(model, region or model.box.region)
        return f"add {effect.placement.count:,} {names[effect.species]} {where}"
    if isinstance(effect, Hold):
        where = in_region(model, effect.region)
        return f"hold {effect.number:,.6g} {names[effect.species]} {where}"
    if isinstance(effect, Convert):
        amount = "all" if effect.count is None else f"up to {effect.count:,}"
        amount = amount if effect.fraction is None else f"{100 * effect.fraction:g}% of"
        some = f"{amount} {names[effect.species]} {in_region(model, effect.region)}"
        return f"remove {some}" if effect.to is None else f"convert {some} to {names[effect.to]}"
    return "set " + ", ".join(f"{key} = {value:.4g}" for key, value in effect.rates)


def describe_readouts(model: Model) -> list[str]:
    unit, lines = model.units.length, []
    for name, region in model.output.regions or ():
        size = f"{region.volume:.4g} {unit}^{model.box.dim}"
        share = f"{100 * region.volume / model.box.volume:.3g}% of the box"
        lines.append(f"region {name}: {region_shape(model, region)}; {size}, {share}")
    for one in model.output.profiles or ():
        along = one.along if one.center is None else f"the distance from {point(one.center)}"
        lines.append(
            f"profile {one.name}: {one.bins} bins of {along}, from {one.low:g} to {one.high:.4g} "
            f"{unit}, {in_region(model, one.region)}"
        )
    return lines
