"""`greenbd import`."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..tablegen import GreenbdError


def import_command(
    file: Annotated[
        Path,
        typer.Argument(
            help="SBML, a BioNetGen .net file or a Smoldyn configuration.", metavar="FILE"
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The model file to write. Without it, print the model."
        ),
    ] = None,
    radius: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[SPECIES=]LENGTH",
            help="Fix a radius, or with a length alone, all the others. May be repeated.",
        ),
    ] = None,
    diffusion: Annotated[
        list[str] | None,
        typer.Option(
            "--D", metavar="[SPECIES=]D", help="Likewise a diffusion coefficient. Not for Smoldyn."
        ),
    ] = None,
    volume: Annotated[
        str | None, typer.Option(help='Of the box, such as "1 fL". Not for Smoldyn.')
    ] = None,
    duration: Annotated[str | None, typer.Option(help="Of the run. Not for Smoldyn.")] = None,
    amount_unit: Annotated[
        str | None,
        typer.Option(help="Replaces the file's: item, or such as nmol or uM. Not for Smoldyn."),
    ] = None,
    define: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="Override a define or a parameter. May be repeated."
        ),
    ] = None,
    length_unit: Annotated[
        str, typer.Option(help="Of bare numbers, here and in a file that names no units.")
    ] = "um",
    time_unit: Annotated[str, typer.Option(help="Of a file that names no units.")] = "s",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the output.")] = False,
) -> None:
    """Convert SBML, a BioNetGen network or a Smoldyn configuration into a model file."""
    from ..simulator.importers.formats import format_of
    from ..simulator.model.text import read_text
    from ..simulator.networks import convert_network
    from ..simulator.smoldyn import convert_smoldyn
    from ..simulator.views.files import new_file

    defines = (entry.partition("=") for entry in define or ())
    shared: dict[str, Any] = {
        "radii": _by_species(radius),
        "defines": {key: value for key, _, value in defines},
        "length_unit": length_unit,
        "time_unit": time_unit,
    }
    # A pipe can be read only once, so it cannot be looked into first.
    piped = file.is_fifo() or file.is_char_device()
    for_network = diffusion or volume or duration or amount_unit
    if for_network if piped else format_of(read_text(file)) != "Smoldyn":
        conversion = convert_network(
            file,
            D=_by_species(diffusion),
            volume=volume,
            duration=duration,
            amount_unit=amount_unit,
            **shared,
        )
    elif for_network:
        raise GreenbdError(
            f"{file} is neither SBML nor a .net file, so it is read as a Smoldyn configuration, "
            "which states what --D, --volume, --duration and --amount-unit would; leave them out"
        )
    else:
        conversion = convert_smoldyn(file, **shared)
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


def _by_species(entries: list[str] | None) -> dict[str, str]:
    parts = (entry.rpartition("=") for entry in entries or ())
    return {name.strip() or "all": value for name, _, value in parts}
