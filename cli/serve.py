"""`greenbd serve`: the table service."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand


class ServeCommand(TyperCommand):
    """typer has no option whose value may be left out, and that of --cors may."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        following = [*args[1:], "-"]
        alone = [a == "--cors" and b.startswith("-") for a, b in zip(args, following, strict=False)]
        spelled = ["--cors=*" if bare else word for word, bare in zip(args, alone, strict=True)]
        return super().parse_args(ctx, spelled)


def serve(
    tables: Annotated[
        str | None,
        typer.Option(
            help="A built store. Default: GREENBD_TABLES, or else the cache, built on demand.",
            metavar="PATH",
        ),
    ] = None,
    host: Annotated[str, typer.Option(help="0.0.0.0 lets other machines in.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, max=256, help="Server processes.")] = 1,
    access_log: Annotated[bool, typer.Option("--access-log", help="Log each request.")] = False,
    cors: Annotated[
        list[str] | None,
        typer.Option(help="Let pages of this origin read answers; alone, any.", metavar="[ORIGIN]"),
    ] = None,
    root_path: Annotated[
        str, typer.Option(help="The prefix under which a proxy shows this server.", metavar="/PATH")
    ] = "",
) -> None:
    """Serve values, the tables and an explorer page over HTTP."""
    from ..server.launch import serve

    serve(tables, host, port, workers, access_log, cors or (), root_path)
