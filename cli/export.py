"""`greenbd export`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from .view_options import (
    Concentration,
    Displacements,
    End,
    Overwrite,
    PairCorrelation,
    Reach,
    Regions,
    Replicate,
    Result,
    Settings,
    Species,
    Start,
)


def export(
    path: Result,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="A .csv, or a .gsd for positions. By default, CSV on standard output.",
        ),
    ] = None,
    regions: Regions = False,
    profile: Annotated[
        str | None, Option(metavar="NAME", help="One of [output.profiles], at every time.")
    ] = None,
    msd: Displacements = False,
    pair_correlation: PairCorrelation = False,
    reach: Reach = None,
    positions: Annotated[bool, Option("--positions", help="The particles of every frame.")] = False,
    events: Annotated[bool, Option("--events", help="The logged reactions.")] = False,
    concentration: Concentration = False,
    start: Start = None,
    end: End = None,
    species: Species = None,
    replicate: Replicate = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Write counts, readouts, positions or events as CSV, or frames as GSD for OVITO and VMD."""
    from ..simulator.runs import RunError
    from ..simulator.runs.result.reading import is_finished, reading
    from ..simulator.views import files, tables
    from ..simulator.views.choice import Choice
    from ..simulator.views.gsd_file import write_gsd
    from ..simulator.views.selection import Trajectory

    if output is not None and output.suffix.lower() not in (".csv", ".gsd"):
        raise RunError(f"Cannot export to {output}. End its name in .csv or .gsd.")
    is_gsd = output is not None and output.suffix.lower() == ".gsd"
    options: list[tuple[str, bool, Callable[[Choice], tables.Table]]] = [
        ("--regions", regions, tables.regions_table),
        ("--profile", profile is not None, partial(tables.profile_table, name=profile or "")),
        ("--msd", msd, tables.displacements_table),
        ("--pair-correlation", pair_correlation, partial(tables.pairs_table, reach=reach)),
        ("GSD" if is_gsd else "--positions", positions or is_gsd, tables.positions_table),
        ("--events", events, tables.events_table),
    ]
    asked = {name: make for name, given, make in options if given}
    if len(asked) > 1:
        raise RunError(f"A file holds one table. Choose one of {' and '.join(asked)}.")
    if concentration and asked.keys() - {"--regions", "--profile"}:
        raise RunError("--concentration goes with counts, --regions and --profile.")
    if reach is not None and not pair_correlation:
        raise RunError("--range goes with --pair-correlation.")

    with reading(path) as result:
        choice = Choice.of(result, settings, replicate, species, (start, end), concentration)
        table = next(iter(asked.values()), tables.counts_table)(choice)
        if output is None:
            tables.write_csv(sys.stdout, choice, table)
        else:
            note = ""
            with files.new_file(output, overwrite) as draft:
                if is_gsd:
                    trajectory = Trajectory(choice.points, replicate)
                    frames = choice.within(trajectory.times, "frame")
                    if not write_gsd(draft, trajectory, frames, choice.species):
                        note = " The number of particles changes, which OVITO can play but VMD not."
                else:
                    with draft.open("w", encoding="utf-8", newline="") as file:
                        tables.write_csv(file, choice, table)
            print(f"Wrote {output}.{note}")
        if not is_finished(result):
            print(
                "warning: the run is unfinished, so this ends where it has got to.", file=sys.stderr
            )
