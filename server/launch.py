"""Run the service under uvicorn."""

import json
import os
import socket
import sys
from collections.abc import Sequence

import uvicorn
from fastapi import FastAPI

from ..tablegen import GreenbdError
from .addresses import check_origins, check_root_path
from .app import create_app, open_table_cache

_OPTIONS = "_GREENBD_SERVE_OPTIONS"
_SHUTDOWN_SECONDS = 3
# Longer than clients and proxies keep an idle connection, so that it never closes under them.
_KEEP_ALIVE_SECONDS = 75


class ListenError(GreenbdError):
    """The server cannot have the address that it was given."""


def app_from_environment() -> FastAPI:
    """What each of uvicorn's workers calls."""
    return create_app(**json.loads(os.environ[_OPTIONS]))


def serve(
    tables: str | None,
    host: str,
    port: int,
    workers: int,
    access_log: bool,
    cors: Sequence[str] = (),
    root_path: str = "",
) -> None:
    """Serve until Ctrl-C or SIGTERM. Port 0 picks a free one."""
    # Checked here, since uvicorn would report these by a traceback in each worker.
    port = _check_address(host, port)
    options = {"cors": check_origins(cors), "root_path": check_root_path(root_path)}
    os.environ[_OPTIONS] = json.dumps(options)
    table_cache = open_table_cache(tables)
    if not table_cache.on_demand:
        os.environ["GREENBD_TABLES"] = str(table_cache.path)
    name = f"[{host}]" if ":" in host else host
    how = ", built on demand" if table_cache.on_demand else ""
    print(f"Tables: {table_cache.path}{how}", file=sys.stderr)
    print(f"Serving on http://{name}:{port} (Ctrl-C stops)", file=sys.stderr, flush=True)
    uvicorn.run(
        f"{__name__}:{app_from_environment.__name__}",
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
