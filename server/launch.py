"""Run the service under uvicorn."""

import os
import socket
import sys

import uvicorn

from ..tablegen import GreenbdError
from .app import create_app, open_table_cache

_SHUTDOWN_SECONDS = 3
# Longer than clients and proxies keep an idle connection, so that it never closes under them.
_KEEP_ALIVE_SECONDS = 75


class ListenError(GreenbdError):
    """The server cannot have the address that it was given."""


def serve(tables: str | None, host: str, port: int, workers: int, access_log: bool) -> None:
    """Serve until Ctrl-C or SIGTERM. Port 0 picks a free one."""
    # Checked here, since uvicorn would report these by a traceback in each worker.
    port = _check_address(host, port)
    table_cache = open_table_cache(tables)
    if not table_cache.on_demand:
        os.environ["GREENBD_TABLES"] = str(table_cache.path)
    name = f"[{host}]" if ":" in host else host
    how = ", built on demand" if table_cache.on_demand else ""
    print(f"Tables: {table_cache.path}{how}", file=sys.stderr)
    print(f"Serving on http://{name}:{port} (Ctrl-C stops)", file=sys.stderr, flush=True)
    uvicorn.run(
        f"{create_app.__module__}:{create_app.__name__}",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_level="info" if access_log else "warning",
        access_log=access_log,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )


def _check_address(host: str, port: int) -> int:
    if not host:
        raise ListenError("--host is empty; give 127.0.0.1, or 0.0.0.0 for every interface")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            return probe.getsockname()[1]
    except (OSError, UnicodeError, TypeError) as error:
        raise ListenError(
            f"cannot listen on {host!r}, port {port}: {error}; choose another --host or --port"
        ) from None
