"""The command tree. Each command imports what it needs when it runs, so that help is quick."""

import sys
from typing import Annotated

import typer

from ..tablegen import GreenbdError
from . import tables
from .check import check
from .convert import import_command
from .evaluate import eval_command
from .example import example
from .export import export
from .plot import plot
from .run import run
from .serve import ServeCommand, serve

app = typer.Typer(
    help="Particle-based reaction-diffusion with long steps.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run)
app.command()(check)
app.command()(plot)
app.command()(export)
app.command(cls=ServeCommand)(serve)
app.command("eval")(eval_command)
app.add_typer(tables.app, name="tables")
app.command("import")(import_command)
app.command()(example)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"greenbd {version('greenbd')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line. A user's mistake exits with status 2 and a message."""
    try:
        app(prog_name="greenbd")
    except GreenbdError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
