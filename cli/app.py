"""The command tree. Each command imports what it needs when it runs, so that help is quick."""

import sys

import typer

from ..tablegen import GreenbdError

app = typer.Typer(
    help="Particle-based reaction-diffusion with long steps.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    """Run the command line. A user's mistake exits with status 2 and a message."""
    try:
        app(prog_name="greenbd")
    except GreenbdError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
