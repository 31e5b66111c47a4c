"""The arguments that `greenbd plot` and `greenbd export` share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Result = Annotated[Path, Argument(metavar="OUT.zarr", help="A result, finished or not.")]
Species = Annotated[
    list[str] | None, Option("--species", metavar="A[,B]", help="Only these species.")
]
Replicate = Annotated[
    int | None, Option(help="Only this replicate. Positions come from replicate 0 by default.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=V1[,V2]", help="Only these points of a sweep.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the file if it exists.")]
