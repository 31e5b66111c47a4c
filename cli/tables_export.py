"""`greenbd tables export` and `header`: files for simulators in other languages."""

from pathlib import Path
from typing import Annotated

import typer

from ..tablegen import GreenbdError
from .pair_options import Binding, Contact, Diffusion, LengthUnit, TimeUnit, quantity


def export(
    dim: Annotated[int, typer.Option(help="2 or 3.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Ends in .gbd, .nc or .csv.", metavar="FILE")
    ],
    tau: Annotated[str | None, typer.Option(help="The step, D dt/a².", metavar="VALUE")] = None,
    h: Annotated[
        str | None, typer.Option("--h", help="Reactivity: 0 to inf.", metavar="VALUE")
    ] = None,
    a: Contact = None,
    D: Diffusion = None,
    ka: Binding = None,
    dt: Annotated[str | None, quantity("--dt", "The step.")] = None,
    length_unit: LengthUnit = None,
    time_unit: TimeUnit = None,
    format: Annotated[
        str | None, typer.Option(help="gbd, netcdf or csv. Default: by the file's name.")
    ] = None,
    tables: Annotated[
        str | None, typer.Option(help="Default: GREENBD_TABLES, or the cache.", metavar="PATH|URL")
    ] = None,
) -> None:
    """Write one pair at one step as a flat file, which greenbd.h reads."""
    from ..client import open_tables
    from ..client.export import write_export
    from ..tablegen.export.step import Step

    fields = {"tau": tau, "h": h, "a": a, "D": D, "ka": ka, "dt": dt}
    step = Step.of(dim, fields, length_unit=length_unit, time_unit=time_unit)
    error = write_export(step, open_tables(tables), output, format).error
    units = f", in {step.units.length} and {step.units.time}" if step.units else ""
    typer.echo(
        f"Wrote {output}: {step.dim}D, tau = {step.tau:.6g}, h = {step.h:.6g}{units}, "
        f"measured error {error:.1e}",
        err=not output.is_file(),
    )


def header(
    folder: Annotated[Path, typer.Argument(help="Default: here.", metavar="[FOLDER]")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """Write greenbd.h, the C header that reads an export, and an example that uses it."""
    from ..client.export import write_file
    from ..tablegen.export.step import SOURCES, source_file
    from ..tablegen.tables.files import read_if_present

    if not folder.is_dir():
        raise GreenbdError(f"{folder} is not a folder; make it, or name another")
    for name in SOURCES:
        if not force and read_if_present(folder / name) not in (None, source_file(name)):
            raise GreenbdError(f"{folder / name} exists and differs; move it, or give --force")
    for name in SOURCES:
        write_file(folder / name, source_file(name))
        print(f"Wrote {folder / name}")
