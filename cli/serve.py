"""`greenbd serve`: the table service."""

from typing import Annotated

import typer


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
) -> None:
    """Serve values, the tables and an explorer page over HTTP."""
    from ..server.launch import serve

    serve(tables, host, port, workers, access_log)
