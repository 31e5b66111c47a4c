"""`greenbd export`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from .view_options import Overwrite, Replicate, Result, Settings, Species


def export(
    path: Result,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="A .csv for counts, or a .gsd for positions. By default, CSV on standard output.",
        ),
    ] = None,
    species: Species = None,
    replicate: Replicate = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a result's counts as CSV, or its trajectory as GSD for OVITO and VMD."""
    from ..simulator.runs import RunError
    from ..simulator.runs.result.reading import is_finished, reading
    from ..simulator.views import files, selection
    from ..simulator.views.export import write_csv, write_gsd

    if output is not None and output.suffix.lower() not in (".csv", ".gsd"):
        raise RunError(f"Cannot export to {output}. End its name in .csv or .gsd.")
    with reading(path) as result:
        points = selection.choose_points(result, settings or ())
        chosen = selection.choose_species(result, species or ())
        replicates = selection.choose_replicates(result, replicate)
        if output is None:
            write_csv(sys.stdout, points, replicates, chosen)
        else:
            note = ""
            with files.new_file(output, overwrite) as draft:
                if output.suffix.lower() == ".gsd":
                    if not write_gsd(draft, selection.Trajectory(points, replicate), chosen):
                        note = " The number of particles changes, which OVITO can play but VMD not."
                else:
                    with draft.open("w", encoding="utf-8", newline="") as file:
                        write_csv(file, points, replicates, chosen)
            print(f"Wrote {output}.{note}")
        if not is_finished(result):
            print(
                "warning: the run is unfinished, so this ends where it has got to.", file=sys.stderr
            )
