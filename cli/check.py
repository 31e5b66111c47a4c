"""`greenbd check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .model_options import Changes, Step, read_changes


def check(
    model_file: Annotated[Path, Argument(metavar="MODEL", help="A model's TOML file.")],
    tables: Annotated[
        str | None, Option(metavar="PATH|URL", help="Tables to use instead of the cache.")
    ] = None,
    dt: Step = None,
    settings: Changes = None,
) -> None:
    """Explain a model without running it: its pairs, rates, step, memory and time."""
    from ..simulator import ModelError, load_model
    from ..simulator.planning.explanation import explain
    from ..simulator.runs.setup.plan import check_members
    from ..simulator.runs.setup.sweep import checked_sweep, describe, point_models, points
    from ..simulator.simulation.tables import tables_for_run

    fixed, sweep = read_changes(settings, dt)
    check_members(checked_sweep(sweep), 1)
    model = load_model(model_file)
    models = point_models(model.with_settings(fixed) if fixed else model, sweep)
    tables_for_run(tables)  # refuses those that a run could not open
    for index, (point, model) in enumerate(zip(points(sweep), models, strict=True)):
        try:
            text = explain(model)
        except ModelError as error:
            raise ModelError(f"with {describe(point)}: {error}") if point else error from None
        print("\n" * bool(index) + f"With {describe(point)}\n\n" * bool(point) + text)
