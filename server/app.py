"""The application: its routes, its pages and its answers to errors."""

import os
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib import metadata
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from ..tablegen import ArgumentError
from ..tablegen.inputs.request import reworded
from ..tablegen.quantities import TooManyValues
from ..tablegen.tables.errors import TableError
from ..tablegen.tables.files import absolute
from ..tablegen.tables.store import cache_store_path
from . import export, schemas, tables, values
from .addresses import Addresses, allow_origins, check_origins, check_root_path
from .limits import Limits
from .refusal import Refusal
from .service import Service
from .table_cache import TableCache

_STATIC = Path(__file__).parent / "static"
_DESCRIPTION = (
    "Green's functions of a diffusing pair, computed or looked up, and their tables as zarr. "
    "Lengths are in contact distances a, and times in a²/D, unless `a` is given."
)


def create_app(
    tables_path: str | os.PathLike[str] | None = None,
    limits: Limits | None = None,
    *,
    cors: Sequence[str] = (),
    root_path: str = "",
) -> FastAPI:
    """The service, as an ASGI application.

    It serves the folder `tables_path`, or GREENBD_TABLES, and only reads it. With neither it
    serves the user's cache, and builds each slice when it is first asked for. Pages from the
    origins in `cors`, or from any with "*", may read its answers. `root_path` is the prefix under
    which a proxy shows it.
    """
    app = FastAPIOffline(
        title="greenbd",
        version=metadata.version("greenbd"),
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=_lifespan,
        # Swagger UI would otherwise send the description to its makers' validator.
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = Service(open_table_cache(tables_path), limits or Limits())
    for router in (_pages(), values.router, tables.router, export.router):
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=_STATIC))
    for kind in (Refusal, ArgumentError, TableError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, _problem)
    app.add_middleware(Addresses, root_path=check_root_path(root_path))
    allow_origins(app, check_origins(cors))
    return app


def open_table_cache(path: str | os.PathLike[str] | None) -> TableCache:
    chosen = path or os.environ.get("GREENBD_TABLES")
    if not chosen:
        return TableCache(cache_store_path(), on_demand=True)
    if str(chosen).lower().startswith(("http:/", "https:/")):
        raise TableError(
            "a server reads its tables from a folder, not a URL; give --tables PATH, "
            "or unset GREENBD_TABLES"
        )
    return TableCache(absolute(chosen), on_demand=False)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    async with app.state.service.running():
        yield


def _pages() -> APIRouter:
    router = APIRouter(tags=["service"])
    page = (_STATIC / "index.html").read_bytes()
    policy = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}

    @router.head("/healthz", include_in_schema=False)
    @router.get("/healthz")
    async def health() -> schemas.Health:
        """Answers as long as the server runs, however busy it is."""
        return schemas.Health(status="ok")

    @router.get("/", include_in_schema=False)
    async def explorer() -> HTMLResponse:
        return HTMLResponse(page, headers=policy)

    return router


async def _problem(request: Request, error: Exception) -> Response:
    """Every error has one shape, and none may be cached."""
    service: Service = request.app.state.service
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    match error:
        case Refusal():
            refusal = error
        case TooManyValues(field=field):
            refusal = Refusal(413, str(error), field)
        case ArgumentError(field=field):
            status = 404 if field == "quantity" else 422
            refusal = Refusal(status, reworded(str(error), "{}={}"), field)
        case TableError():
            refusal = service.table_cache.refusal(error)
        case HTTPException():
            docs = f"{request.scope.get('root_path', '')}/docs"
            refusal = Refusal(error.status_code, f"{error.detail}; {docs} lists the routes")
            headers |= error.headers or {}
        case _:
            refusal = Refusal(400, "the client left")
    if refusal.status == 503:
        headers["Retry-After"] = str(service.limits.retry_after_seconds)
    return JSONResponse({"detail": refusal.detail, "field": refusal.field}, refusal.status, headers)
