"""A model explained without running it: what `greenbd check` prints."""

import math
from collections.abc import Sequence

import numpy as np

from ..engine.storage import BYTES_PER_SLOT
from ..model import Model
from ..model.potential_summary import describe_potentials
from ..rules.pairs import Pairs
from ..rules.passages import least_spreads, passage_rows
from ..rules.placement import check_given_positions, place, placements_of
from ..rules.streams import stream
from .accuracy import STEP_ALLOWANCE, heaviest
from .advice import advise
from .census import is_placed, is_slow
from .choice import choose_step
from .cost import seconds_per_step
from .estimate import Estimate
from .experiment_summary import describe_actions, describe_readouts, stops
from .forecast import MOST_FORECAST
from .limits import check_step, longest_step
from .preflight import check_actions
from .processor import slowness
from .rates import has_flat_pairs, kinetics
from .review import Snapshot, first_look, is_uneven, whole_run
from .surface_summary import describe_surfaces, describe_transport, home_of, rate_unit, site_of
from .walls import describe, wall_rates
from .wording import table

_MOST_PLACED = 10**6  # particles that are put in the box, to see how they lie
_MOST_PAIRS = 200
_PER_STOP = 1e-3, 5e-8  # seconds for an action, and for each particle in it
_LIBRARIES = 300e6  # bytes, before any particle


def explain(model: Model) -> str:
    """Describe a model's pairs, rates, step and cost. Raises ModelError if it cannot run."""
    pairs, snapshot = Pairs.of(model), None
    check_step(pairs, model.run.dt or 0.0)
    check_actions(pairs)
    if is_uneven(pairs) and sum(one.count for one in model.species) <= _MOST_PLACED:
        seed = stream(model.run.seed or 0, 0, "placement")
        species, points = place(pairs, placements_of(model), seed)
        snapshot = Snapshot(species, tuple(points.T), step=0, seed=0)
    else:
        check_given_positions(pairs)
    estimate, (dt, cause) = first_look(pairs, snapshot)
    if model.run.dt is None:
        verdict = [f"chosen automatically, to begin with: in a longer step, {cause}"]
    else:
        estimate = whole_run(pairs, snapshot, dt)
        verdict = _judge(estimate, dt) + _hard_limit(estimate)
    sections = {
        "Box": [_box(model)],
        "Surfaces": describe_surfaces(model),
        "Species": _species(estimate, dt),
        "Pairs": _pairs(estimate.pairs, dt),
        "Reactions": _reactions(model) + _at_walls(pairs, snapshot),
        "Transport": describe_transport(model),
        "Potentials": describe_potentials(model),
        "Actions": describe_actions(estimate),
        "Readouts": describe_readouts(model),
        "Step": [f"dt = {dt:.4g} {model.units.time}", *verdict, *_finer(estimate, dt)],
        "To expect": _cost(estimate, dt),
    }
    blocks = (title + "\n  " + "\n  ".join(lines) for title, lines in sections.items() if lines)
    return "\n\n".join(blocks)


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
            "lives" if model.surfaces else "",
        )
    ]
    for k, one in enumerate(model.species):
        most = round(estimate.forecast.counts[:, k].max())
        home = home_of(model, k) if model.surfaces else ""
        rows.append(
            (one.name, float(one.radius), float(one.D), one.count, most, encounters[k], home)
        )
    return table(rows)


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
    return table(rows) + rest


def _reactions(model: Model) -> list[str]:
    if not model.channels:
        return []
    sites = [site_of(model, channel) for channel in model.channels]
    rows: list[Sequence[object]] = [("", "intrinsic", "effective", "unit", "where" * any(sites))]
    for one, effective, site in zip(model.channels, kinetics(model).effective, sites, strict=True):
        rows.append((one.equation, float(one.rate), effective, rate_unit(model, one), site))
    lines = table(rows)
    if has_flat_pairs(model):
        lines.append(
            "In 2D an effective rate depends on time and density. These are for the first counts."
        )
    if any(
        [model.species[k].on for k in one.reactants] == [None] for one in model.channels if one.on
    ):
        lines.append(
            "At a surface an effective rate includes the way there, across the compartment."
        )
    return lines


def _at_walls(pairs: Pairs, snapshot: Snapshot | None) -> list[str]:
    rates = wall_rates(pairs, snapshot.species, snapshot.columns) if snapshot else ()
    lines, effective = [], kinetics(pairs.model).effective
    for rate in rates:
        lines.append("warning: " * rate.stated + describe(pairs, rate) + ":")
        for k, channel in enumerate(pairs.model.channels):
            undoes = k in pairs.reversible and sorted(channel.products) == sorted(rate.pair)
            if undoes or sorted(channel.reactants) == sorted(rate.pair):
                lines.append(f"  {channel.equation}   {effective[k] * rate.factor:.4g}")
    return lines


def _judge(estimate: Estimate, dt: float) -> list[str]:
    share, cause = heaviest(estimate, dt)
    unit, tolerance = estimate.pairs.model.units.time, estimate.pairs.tolerance
    if share <= 1:
        return [f"as given; the error stays near {tolerance:.2%} or below".replace(".00%", "%")]
    lines = [f"as given; {cause}, which {choose_step(estimate, dt).dt:.3g} {unit} would avoid"]
    if share > STEP_ALLOWANCE:
        lines.append(
            'warning: this step is too long for accurate results; shorten it, or use "auto"'
        )
    return lines


def _finer(estimate: Estimate, dt: float) -> list[str]:
    pairs = estimate.pairs
    finest = np.minimum(estimate.resolution.longest, pairs.force_time)
    names, unit = pairs.model.names, pairs.model.units.time
    spreads = least_spreads(pairs, passage_rows(pairs))
    paced = spreads**2 / np.maximum(pairs.D.diagonal(), 1e-200)
    return [
        f"{names[i]} near a surface takes steps as short as {paced[i]:.3g} {unit}"
        for i in np.flatnonzero((paced < dt) & pairs.exposure.any(axis=1))
    ] + [
        f"{names[i]} near {names[j]} takes steps as short as {finest[i, j]:.3g} {unit}"
        for i, j in np.argwhere((finest < dt) & (pairs.mobility > 0))[:_MOST_PAIRS]
    ]


def _hard_limit(estimate: Estimate) -> list[str]:
    dt, cause = longest_step(estimate.pairs)
    unit = estimate.pairs.model.units.time
    return [f"a step past {dt:.3g} {unit} is refused, because {cause}"] if math.isfinite(dt) else []


def _cost(estimate: Estimate, dt: float) -> list[str]:
    model, acting = estimate.pairs.model, stops(estimate)
    steps = max(math.ceil(model.run.duration / min(dt, model.output.every) * (1 - 1e-12)), acting)
    memory = _LIBRARIES + 1.5 * BYTES_PER_SLOT * estimate.forecast.counts.sum(axis=1).max()
    if (estimate.forecast.counts[1:] >= MOST_FORECAST).any():
        return [
            f"{steps:,} steps",
            "warning: a population grows past 1e8, and may outgrow the memory",
        ]
    return [
        f"{steps:,} steps",
        f"time: roughly {_time(estimate, dt, steps, acting)} on one core",
        *(advise(estimate, dt) if steps > acting else []),
        f"memory: roughly {memory / 1e9:.2g} GB",
    ]


def _time(estimate: Estimate, dt: float, steps: int, acting: int) -> str:
    """A bunch that may spread out, and so lengthen the step, gives a range."""
    pairs, model = estimate.pairs, estimate.pairs.model
    overhead = acting * (_PER_STOP[0] + _PER_STOP[1] * estimate.resolution.counts.sum())
    between_stops = model.run.duration / max(acting, 1)
    seconds = (steps * seconds_per_step(estimate, min(dt, between_stops)) + overhead) * slowness()
    if model.run.dt is None and (is_placed(pairs) & ~is_slow(pairs)).any():
        mixed, (step, _) = first_look(pairs, None)
        step = min(step, between_stops)
        least = (model.run.duration / step * seconds_per_step(mixed, step) + overhead) * slowness()
        if 3 * least < seconds:
            return f"{_duration(least)} if the particles soon mix, or else {_duration(seconds)},"
    return _duration(seconds)


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
