"""The arguments that `greenbd plot` and `greenbd export` share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Result = Annotated[Path, Argument(metavar="OUT.zarr", help="A result, finished or not.")]
Species = Annotated[
    list[str] | None, Option("--species", metavar="A[,B]", help="Only these species.")
]
Replicate = Annotated[
    int | None, Option(help="Only this replicate. Pictures of particles and GSD take replicate 0.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=V1[,V2]", help="Only these points of a sweep.")
]
Start = Annotated[str | None, Option("--from", metavar="TIME", help="Only from this time on.")]
End = Annotated[str | None, Option("--to", metavar="TIME", help="Only up to this time.")]
Concentration = Annotated[
    bool,
    Option(
        "--concentration", help="In place of counts: in uM, or per um^2 on a surface and in 2D."
    ),
]
Regions = Annotated[bool, Option("--regions", help="The counts in [output.regions].")]
Displacements = Annotated[bool, Option("--msd", help="Mean squared displacements, from frames.")]
PairCorrelation = Annotated[
    bool, Option("--pair-correlation", help="g(r) of each pair of species, from frames.")
]
Reach = Annotated[
    str | None, Option("--range", metavar="R", help="The largest distance of --pair-correlation.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the file if it exists.")]
