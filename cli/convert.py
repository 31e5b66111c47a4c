"""`greenbd import`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..tablegen import GreenbdError


def import_command(
    file: Annotated[Path, typer.Argument(help="A Smoldyn configuration.", metavar="FILE")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The model file to write. Without it, print the model."
        ),
    ] = None,
    radius: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPECIES=LENGTH",
            help="Fix a radius, or with a length alone, all the others. May be repeated.",
        ),
    ] = None,
    define: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Override a define of the file. May be repeated."),
    ] = None,
    length_unit: Annotated[str, typer.Option(help="Of a file that names no units.")] = "um",
    time_unit: Annotated[str, typer.Option(help="Of a file that names no units.")] = "s",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the output.")] = False,
) -> None:
    """Convert a Smoldyn configuration into a model file."""
    from ..simulator.smoldyn import convert_smoldyn
    from ..simulator.views.files import new_file

    radii = (entry.rpartition("=") for entry in radius or ())
    defines = (entry.partition("=") for entry in define or ())
    conversion = convert_smoldyn(
        file,
        radii={name or "all": length for name, _, length in radii},
        defines={key: value for key, _, value in defines},
        length_unit=length_unit,
        time_unit=time_unit,
    )
    if output is None:
        sys.stdout.buffer.write(conversion.text.encode())
    elif os.path.exists(output) and output.samefile(file):
        raise GreenbdError(f"{output} is the configuration itself; choose another output")
    else:
        with new_file(output, overwrite) as draft:
            draft.write_text(conversion.text, encoding="utf-8")
        print(f"Wrote {output}. Its comments give each choice; `greenbd check` explains the model.")
    for warning in conversion.warnings:
        print(f"warning: {warning}", file=sys.stderr)
