"""Results as CSV. Every row begins with the swept values and the replicate."""

import csv
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TextIO

import numpy as np

from ..model import Model
from ..model.region import Array
from ..runs.errors import RunError
from ..runs.result.integrity import recorded_events
from ..simulation.readouts import REGION_COUNTS, profile_variable
from . import correlations
from .choice import Choice, named_regions, profile_named
from .concentrations import concentration_unit, per_room, rooms_in, rooms_in_bins
from .selection import Point, Trajectory

Rows = Iterable[Sequence[Any]]


class Table(NamedTuple):
    """`rows` gives those of one point and replicate."""

    headings: list[str]
    rows: Callable[[Point, int], Rows]


def write_csv(file: TextIO, choice: Choice, table: Table) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, [*choice.points[0].settings, "replicate", *table.headings]))
    for point in choice.points:
        settings = [_cell(value) for value in point.settings.values()]
        for replicate in choice.started(point):
            writer.writerows([*settings, replicate, *row] for row in table.rows(point, replicate))


def _cell(value: Any) -> Any:
    """Mark as text what a spreadsheet would take for a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def counts_table(choice: Choice) -> Table:
    return _over_time(choice, "counts", {}, lambda model: [rooms_in(model, model.box.region)])


def regions_table(choice: Choice) -> Table:
    def rooms(model: Model) -> list[Array]:
        return [rooms_in(model, region) for region in named_regions(model).values()]

    places = {"region": list(map(_cell, named_regions(choice.points[0].model)))}
    return _over_time(choice, REGION_COUNTS, places, rooms)


def profile_table(choice: Choice, name: str) -> Table:
    model = choice.points[0].model
    profile = profile_named(model, name)
    places = {f"{profile.along} ({model.units.length})": profile.middles.tolist()}
    return _over_time(
        choice, profile_variable(name), places, lambda m: rooms_in_bins(m, profile_named(m, name))
    )


def _over_time(
    choice: Choice,
    variable: str,
    places: dict[str, list[Any]],
    rooms: Callable[[Model], Sequence[Array] | Array],
) -> Table:
    """A row for each time and place, and a column for each species."""
    data, labels = choice.points[0].data, list(itertools.product(*places.values()))
    times, names = data["time"].values, choice.names
    chosen = choice.within(times, "output")
    if choice.concentration:
        units = (concentration_unit(choice.points[0].model, k) for k in choice.species)
        names = [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]

    def rows(point: Point, replicate: int) -> Iterator[Sequence[Any]]:
        scale: Array | int = 1
        if choice.concentration:
            scale = per_room(point.model, np.array(rooms(point.model)))[:, choice.species]
        for part, counts in choice.blocks(point, replicate, variable, chosen):
            for time, values in zip(
                times[part].tolist(),
                counts.reshape(len(part), len(labels), -1) * scale,
                strict=True,
            ):
                yield from (
                    [time, *label, *row] for label, row in zip(labels, values.tolist(), strict=True)
                )

    return Table([f"time ({data.attrs['time_unit']})", *places, *names], rows)


def displacements_table(choice: Choice) -> Table:
    units = choice.points[0].model.units
    frames = {
        point: correlations.lag_frames(choice, point)
        for point in choice.points
        if choice.started(point)
    }

    def rows(point: Point, replicate: int) -> Rows:
        trajectory = Trajectory([point], replicate)
        found = correlations.mean_squared_displacements(trajectory, frames[point], choice.species)
        return np.column_stack(found).tolist()

    names = [f"{name} ({units.length}^2)" for name in choice.names]
    return Table([f"lag ({units.time})", *names], rows)


def pairs_table(choice: Choice, reach: str | None) -> Table:
    model, pairs = choice.points[0].model, correlations.pairs_among(choice.species)
    ways = {
        point: (
            correlations.pair_frames(choice, point),
            correlations.pair_edges(point, choice.species, reach),
        )
        for point in choice.points
        if choice.started(point)
    }

    def rows(point: Point, replicate: int) -> Rows:
        frames, edges = ways[point]
        found = correlations.pair_correlations(Trajectory([point], replicate), frames, pairs, edges)
        return np.column_stack([(edges[1:] + edges[:-1]) / 2, found]).tolist()

    names = [f"{model.names[i]} + {model.names[j]}" for i, j in pairs]
    return Table([f"distance ({model.units.length})", *names], rows)


def positions_table(choice: Choice) -> Table:
    Trajectory.require_positions(choice.points[0])
    model = choice.points[0].model
    chosen = choice.within(choice.points[0].data["frame_time"].values, "frame")
    names = np.array(list(map(_cell, model.names)), object)

    def rows(point: Point, replicate: int) -> Iterator[Sequence[Any]]:
        trajectory = Trajectory([point], replicate)
        for frame in trajectory.frames(
            range(chosen.start, min(chosen.stop, len(trajectory.times)))
        ):
            kept = np.isin(frame.species, choice.species)
            columns = frame.ids, names[frame.species], *frame.position.T, *frame.image.T
            yield from zip(itertools.repeat(frame.time), *(one[kept].tolist() for one in columns))

    images = [f"image_{axis}" for axis in "xyz"[: model.box.dim]]
    return Table([f"time ({model.units.time})", "id", "species", *_axes(model), *images], rows)


def events_table(choice: Choice) -> Table:
    """The reactions in which a chosen species takes part."""
    model, (start, end) = choice.points[0].model, choice.window
    if not model.output.events:
        raise RunError(
            "The result has no events. Set output.events = true in the model, and run it again."
        )

    def rows(point: Point, replicate: int) -> Iterator[Sequence[Any]]:
        equations = {
            (one.reaction, one.reverse): _cell(one.equation)
            for one in point.model.channels
            if set(one.reactants + one.products) & set(choice.species)
        }
        names = "time", "reaction", "reverse", "position", "reactants", "products"
        for events in recorded_events(point.data.isel(replicate=replicate)):
            for time, reaction, reverse, position, *sides in zip(
                *(events[n].tolist() for n in names), strict=True
            ):
                if start <= time <= end and (equation := equations.get((reaction, bool(reverse)))):
                    ids = (" ".join(str(one) for one in side if one >= 0) for side in sides)
                    yield time, reaction, reverse, equation, *position, *ids

    headings = [f"time ({model.units.time})", "reaction", "reverse", "equation", *_axes(model)]
    return Table([*headings, "reactants", "products"], rows)


def _axes(model: Model) -> list[str]:
    return [f"{axis} ({model.units.length})" for axis in "xyz"[: model.box.dim]]
