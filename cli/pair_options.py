"""The options that describe a pair in units, shared by `eval` and `tables export`."""

from typing import Annotated, Any

import typer

PANEL = "In units"


def values(flag: str, meaning: str, in_units: bool = False) -> Any:
    return typer.Option(
        flag, metavar="VALUES", help=meaning, rich_help_panel=PANEL if in_units else None
    )


def quantity(flag: str, meaning: str, metavar: str = "VALUE") -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning, rich_help_panel=PANEL)


Contact = Annotated[
    str | None, quantity("--a", 'Contact distance, such as "5 nm". It turns units on.')
]
Diffusion = Annotated[str | None, quantity("--D", "Sum of the two diffusion constants.")]
Binding = Annotated[str | None, quantity("--ka", "Intrinsic rate of binding; inf absorbs.")]
LengthUnit = Annotated[
    str | None, quantity("--length-unit", "Of bare numbers and results. Default: nm.", "UNIT")
]
TimeUnit = Annotated[str | None, quantity("--time-unit", "The same. Default: us.", "UNIT")]
