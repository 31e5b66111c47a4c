"""The changes to a model that `greenbd run` and `greenbd check` share."""

from typing import Annotated, Any

from typer import Option

Step = Annotated[str | None, Option(metavar="T", help="The step: 0.1, '5 ns' or auto.")]
Changes = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=V1[,V2]",
        help="Change a key of the model, such as reactions.0.ka. Several values make a sweep.",
    ),
]


def read_changes(
    settings: list[str] | None, dt: str | None
) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The keys with one value, and those with several."""
    from ..simulator import RunError
    from ..simulator.runs.setup.sweep import parse_settings, parse_value

    fixed, sweep = parse_settings(settings or ())
    if dt is not None:
        if "run.dt" in fixed | sweep:
            raise RunError("The step is given twice. Use either --dt or --set run.dt.")
        fixed["run.dt"] = parse_value(dt)
    return fixed, sweep
