"""Routes for the list of tables and for the files of their store."""

import hashlib
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from ..tablegen.tables.coordinates import REACH
from ..tablegen.tables.store import LocalStore
from ..tablegen.tables.summary import summarise
from . import schemas
from .dependencies import TheService
from .refusal import Refusal, excerpt

router = APIRouter(prefix="/v1/tables", tags=["tables"])

CURRENT = "current"
# A build's files never change, so its own address may be cached for good.
_FOREVER = "public, max-age=31536000, immutable"
_REVALIDATE = "public, max-age=0, must-revalidate"

_RANGES = {
    "z": ("R", f"1 to 1 + {REACH:g} sqrt(tau), or the table's R_max"),
    "z0": ("R0", f"1 to 1 + {REACH:g} sqrt(tau), or the table's R_max"),
    "fraction": ("theta", "0 to pi, or to the edge of a cone table"),
    "eta": ("h", "0 to inf"),
}


@router.get("", responses=schemas.problems(503))
async def tables(request: Request, response: Response, service: TheService) -> schemas.Tables:
    """Each table with its address, ranges and measured error. `xarray.open_zarr(url)` opens one."""
    loaded = await service.current_tables()
    summary = await service.read(partial(summarise, loaded.store))
    url = f"{str(request.base_url).rstrip('/')}{router.prefix}/{summary['build']}"
    for table in summary["tables"]:
        table["url"], table["checksum"] = f"{url}/{table['name']}", summary["checksum"]
        table["ranges"] = dict(_RANGES[axis] for axis in table["nodes"] if axis in _RANGES)
    response.headers["Cache-Control"] = "no-cache"
    return schemas.Tables(url=url, builds_on_demand=service.table_cache.on_demand, **summary)


@router.head("/{build}/{path:path}", include_in_schema=False)
@router.get("/{build}/{path:path}", response_class=Response, responses=schemas.FILE_RESPONSES)
async def table_file(
    build: Annotated[str, Path(description="A build's id, or `current`.", examples=[CURRENT])],
    path: Annotated[str, Path(examples=["manifest.json"])],
    request: Request,
    service: TheService,
) -> Response:
    """A file of the zarr store. A chunk that is missing is built first, or is an error."""
    loaded = await service.current_tables()
    store = loaded.store
    _check_build(build, store)
    if key := store.manifest.keys_by_path.get(path):
        await service.ensure_built(loaded, key)
    content, etag = await service.read(partial(_read, store, path))
    _check_build(build, store)
    headers = {"ETag": etag, "Cache-Control": _REVALIDATE if build == CURRENT else _FOREVER}
    if _matches(request.headers.get("if-none-match", ""), etag):
        return Response(status_code=304, headers=headers)
    media_type = "application/json" if path.endswith(".json") else "application/octet-stream"
    return Response(content, media_type=media_type, headers=headers)


def _check_build(build: str, store: LocalStore) -> None:
    """Never 404, on which a reader that opened an earlier build would make up fill values."""
    if build not in (CURRENT, store.manifest.build):
        detail = f"build {excerpt(build)} is not served; the tables may have been rebuilt"
        raise Refusal(410, f"{detail}, and /v1/tables has their addresses", "build")


def _read(store: LocalStore, path: str) -> tuple[bytes, str]:
    """The store knows its files by name, so no path from a request reaches the file system."""
    content = store.file(path)
    if content is None:
        raise Refusal(404, f"path {excerpt(path)} is not a file of the tables", "path")
    return content, f'"{hashlib.sha256(content).hexdigest()}"'


def _matches(condition: str, etag: str) -> bool:
    return any(tag.strip().removeprefix("W/") in (etag, "*") for tag in condition.split(","))
