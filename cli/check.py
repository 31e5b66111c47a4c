"""`greenbd check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def check(
    model_file: Annotated[Path, Argument(metavar="MODEL", help="A model's TOML file.")],
    tables: Annotated[
        str | None, Option(metavar="PATH|URL", help="Tables to use instead of the cache.")
    ] = None,
) -> None:
    """Explain a model without running it: its pairs, rates, step, memory and time."""
    from ..simulator import load_model
    from ..simulator.planning.explanation import explain

    print(explain(load_model(model_file), tables))
