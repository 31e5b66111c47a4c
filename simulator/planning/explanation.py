"""A model explained without running it: what `greenbd check` prints."""

import math
from collections.abc import Sequence

import numpy as np

from ...client import Tables, open_tables
from ..engine.storage import BYTES_PER_SLOT
from ..model import Model
from ..model.potential_summary import describe_potentials
from ..rules.pairs import Pairs
from ..rules.placement import check_given_positions
from .accuracy import STEP_ALLOWANCE, accuracy_limits
from .choice import choose_step
from .estimate import Estimate
from .forecast import MOST_FORECAST
from .limits import check_step, longest_step
from .rates import kinetics

_MOST_PAIRS = 200
_LIBRARIES = 300e6  # bytes, before any particle


def explain(model: Model, tables: Tables | str | None = None) -> str:
    """Describe a model's pairs, rates, step and cost. Raises ModelError if it cannot run."""
    estimate = Estimate(Pairs.of(model), open_tables(tables))
    if model.run.dt is None:
        dt, cause = choose_step(estimate)
        verdict = [f"chosen automatically: in a longer step, {cause}"]
    else:
        dt = model.run.dt
        check_step(estimate.pairs, estimate.tables, dt)
        verdict = _judge(estimate, dt)
    check_given_positions(estimate.pairs)
    sections = {
        "Box": [_box(model)],
        "Species": _species(estimate, dt),
        "Pairs": _pairs(estimate.pairs, dt),
        "Reactions": _reactions(model),
        "Potentials": describe_potentials(model),
        "Step": [f"dt = {dt:.4g} {model.units.time}", *verdict, *_hard_limit(estimate)],
        "To expect": _cost(estimate, dt),
    }
    blocks = (title + "\n  " + "\n  ".join(lines) for title, lines in sections.items() if lines)
    return "\n\n".join(blocks)


def _table(rows: Sequence[Sequence[object]]) -> list[str]:
    cells = [
        [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _box(model: Model) -> str:
    size = " x ".join(f"{side:g}" for side in model.box.size)
    faces = ["/".join(dict.fromkeys(axis)) for axis in model.box.faces]
    return f"{size} {model.units.length}, {faces[0] if len(set(faces)) == 1 else ', '.join(faces)}"


def _species(estimate: Estimate, dt: float) -> list[str]:
    model = estimate.pairs.model
    length, time = model.units.length, model.units.time
    encounters = estimate.per_particle(estimate.swept(dt))
    rows: list[Sequence[object]] = [
        (
            "",
            f"radius ({length})",
            f"D ({length}^2/{time})",
            "at first",
            "at most",
            "encounters a step",
        )
    ]
    for k, one in enumerate(model.species):
        most = round(estimate.forecast.counts[:, k].max())
        rows.append((one.name, float(one.radius), float(one.D), one.count, most, encounters[k]))
    return _table(rows)


def _pairs(pairs: Pairs, dt: float) -> list[str]:
    listed = sorted(
        zip(*np.nonzero(np.triu(pairs.collides)), strict=True), key=lambda p: -pairs.h[p]
    )
    if not listed:
        return []
    taus = pairs.tau(dt)
    rows: list[Sequence[object]] = [("", f"contact ({pairs.model.units.length})", "tau", "h")]
    rows += [(pairs.name(*p), pairs.contact[p], taus[p], pairs.h[p]) for p in listed[:_MOST_PAIRS]]
    rest = [f"... and {len(listed) - _MOST_PAIRS} more"] if len(listed) > _MOST_PAIRS else []
    return _table(rows) + rest


def _reactions(model: Model) -> list[str]:
    if not model.channels:
        return []
    volume, time = f"{model.units.length}^{model.box.dim}", model.units.time
    units = [f"/{volume}/{time}", f"/{time}", f"{volume}/{time}"]
    rows: list[Sequence[object]] = [("", "intrinsic", "effective", "unit")]
    for channel, effective in zip(model.channels, kinetics(model).effective, strict=True):
        rows.append(
            (channel.equation, float(channel.rate), effective, units[len(channel.reactants)])
        )
    drifting = model.box.dim == 2 and any(len(c.reactants) == 2 for c in model.channels)
    note = ["In 2D an effective rate depends on time and density. These are for the first counts."]
    return _table(rows) + (note if drifting else [])


def _judge(estimate: Estimate, dt: float) -> list[str]:
    limit, unit = min(accuracy_limits(estimate), default=None), estimate.pairs.model.units.time
    if limit is None or math.isinf(limit.dt):
        return ["as given; accuracy sets no limit"]
    lines = [
        f"as given; the error stays near 1% up to {limit.dt:.3g} {unit}, past which {limit.cause}"
    ]
    if dt > STEP_ALLOWANCE * limit.dt:
        lines.append(
            'warning: this step is too long for accurate results; shorten it, or use "auto"'
        )
    return lines


def _hard_limit(estimate: Estimate) -> list[str]:
    dt, cause = longest_step(estimate.pairs, estimate.tables)
    unit = estimate.pairs.model.units.time
    return [f"a step past {dt:.3g} {unit} is refused, because {cause}"] if math.isfinite(dt) else []


def _cost(estimate: Estimate, dt: float) -> list[str]:
    model = estimate.pairs.model
    steps = math.ceil(model.run.duration / min(dt, model.output.every) * (1 - 1e-12))
    memory = _LIBRARIES + 1.5 * BYTES_PER_SLOT * estimate.forecast.counts.sum(axis=1).max()
    if (estimate.forecast.counts[1:] == MOST_FORECAST).any():
        return [
            f"{steps:,} steps",
            "warning: a population grows past 1e8, and may outgrow the memory",
        ]
    return [
        f"{steps:,} steps",
        f"time: roughly {_duration(steps * estimate.seconds_per_step(dt))} on one core",
        f"memory: roughly {memory / 1e9:.2g} GB",
    ]


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
