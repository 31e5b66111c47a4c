"""What a finished run has to say: a few lines of summary, and its warnings."""

import numpy as np
import xarray as xr

from ..setup.sweep import describe
from .reading import by_point

_MOST_SPECIES = 12
_MOST_POINTS = 12
_DIAGNOSTICS = {
    "encounters_per_particle_step": "encounters per particle and step",
    "refused_reactions": "refused reactions",
    "last_resort_moves": "last-resort moves",
}


def accuracy_warnings(result: xr.Dataset) -> list[str]:
    """For each point of the sweep, the warnings of its first replicate that has any."""
    messages = []
    for point, part in by_point(result[["warnings"]]):
        texts = part["warnings"].values
        warned = np.flatnonzero(texts != "")
        where = [describe(point)] if point else []
        if len(texts) > 1:
            where.append(f"in {len(warned)} of {len(texts)} replicates")
        for text in texts[warned[0]].splitlines() if len(warned) else ():
            messages.append(f"{', '.join(where)}: {text}" if where else text)
    return messages


def summarize(result: xr.Dataset) -> str:
    """The step, the diagnostics, and the first and last counts, for each point of the sweep."""
    replicates = result.sizes["replicate"]
    heading = f"Simulated {result['time'].values[-1]:g} {result.attrs['time_unit']}"
    heading += f" with seed {result.attrs['seed']}"
    if replicates > 1:
        heading += f". Means of {replicates} replicates, +/- their standard deviation"
    lines = [heading + "."]
    parts = by_point(result)
    for point, part in parts[:_MOST_POINTS]:
        if point:
            lines += ["", describe(point)]
        lines += [f"  {line}" for line in (*_counts(part), *_diagnostics(part))]
    if len(parts) > _MOST_POINTS:
        lines += ["", f"... and {len(parts) - _MOST_POINTS} more points."]
    return "\n".join(lines)


def _counts(part: xr.Dataset) -> list[str]:
    names = [str(name) for name in part["species"].values]
    first, last = (part["counts"].isel(time=row).values for row in (0, -1))
    width = max(map(len, ["species", *names[:_MOST_SPECIES]]))
    lines = [f"{'species':<{width}} {'start':>10} {'end':>10}"]
    for i, name in enumerate(names[:_MOST_SPECIES]):
        line = f"{name:<{width}} {first[:, i].mean():>10.0f} "
        if len(last) == 1:
            lines.append(line + f"{last[0, i]:>10.0f}")
        else:
            lines.append(line + f"{last[:, i].mean():>10.1f} +/- {last[:, i].std(ddof=1):.1f}")
    if len(names) > _MOST_SPECIES:
        lines.append(f"... and {len(names) - _MOST_SPECIES} more species")
    return lines


def _diagnostics(part: xr.Dataset) -> list[str]:
    steps, dt = part["steps"].values.mean(), part["dt"].values.mean()
    found = [f"{text}: {_figure(part[name].values.mean())}" for name, text in _DIAGNOSTICS.items()]
    return [f"{steps:,.0f} steps of at most dt = {dt:.4g} {part.attrs['time_unit']}", *found]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
