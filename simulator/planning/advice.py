"""Which setting would shorten a run most."""

from dataclasses import replace

from ..errors import ModelError
from ..model import Model
from ..rules.pairs import Pairs
from .choice import choose_step
from .cost import seconds_per_step
from .estimate import Estimate

_WORTH_SAYING = 1.3  # times as fast


def advise(estimate: Estimate, dt: float) -> list[str]:
    model, options = estimate.pairs.model, []
    run, output = model.run, model.output
    looser = min(3 * estimate.pairs.tolerance, 0.5)
    rarer = replace(output, every=min(10 * output.every, run.duration), positions_every=None)
    changes = {
        'run.dt = "auto"': replace(model, run=replace(run, dt=None)),
        f"run.tolerance = {looser:.3g}": replace(model, run=replace(run, tolerance=looser)),
        'run.exclusion = "reactive", which lets the other pairs overlap,': replace(
            model, run=replace(run, exclusion="reactive")
        ),
        'run.scheme = "balanced"': replace(model, run=replace(run, scheme="balanced")),
        "a tenth of the outputs": replace(model, output=rarer),
    }
    now = seconds_per_step(estimate, dt) / dt
    for words, changed in changes.items():
        if (changed.run, changed.output) != (run, output) and (rate := _cost(estimate, changed)):
            options.append((now / rate, words))
    gain, words = max(options, default=(0.0, ""))
    if gain < _WORTH_SAYING:
        return ["no setting would save much of that"]
    return [f"to save most: {words} would make it about {gain:.2g} times as fast"]


def _cost(estimate: Estimate, model: Model) -> float | None:
    """Of a unit of time."""
    changed = estimate.of(Pairs.of(model))
    try:
        dt = model.run.dt or choose_step(changed).dt
    except ModelError:
        return None
    return float(seconds_per_step(changed, dt)) / dt
