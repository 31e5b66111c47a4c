"""Routes for one pair at one step as a file, and for the C that reads it."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from ..tablegen import ArgumentError
from ..tablegen.export.formats import Format, choose_format
from ..tablegen.export.step import SOURCES, Export, Step, source_file
from . import schemas
from .admission import while_connected
from .dependencies import TheService
from .jobs import Answer
from .parsing import parse_query
from .refusal import Refusal, excerpt
from .table_cache import TableCache

router = APIRouter(prefix="/v1/export", tags=["export"])


@router.get(
    "", response_class=Response, responses=schemas.EXPORT_RESPONSES, openapi_extra=schemas.EXPORT
)
async def export(request: Request, service: TheService) -> Response:
    """One pair at one step, by `tau` and `h` or by `a`, `D`, `ka` and `dt`. It takes seconds."""
    fields = parse_query(request.scope["query_string"], schemas.EXPORT_FIELDS)
    if "dim" not in fields:
        raise ArgumentError("dim", "dim is missing: give 2 or 3")
    chosen = choose_format(fields.pop("format", None))
    units = {key: fields.pop(key, None) for key in ("length_unit", "time_unit")}
    step = Step.of(fields.pop("dim"), fields, **units)
    job = partial(service.run_heavily, _exported, step, chosen, service.table_cache)
    answer = await while_connected(request, job)
    if answer is None:
        raise Refusal(503, "the export ran out of time; try again, since what it built is kept")
    return Response(answer.content, headers=answer.headers)


@router.get("/{name}", response_class=Response, responses=schemas.problems(404))
async def source(name: Annotated[str, Path(examples=[SOURCES[0]])]) -> Response:
    """`greenbd.h`, which reads an export, or `pair_example.c`."""
    if name not in SOURCES:
        raise Refusal(404, f"name {excerpt(name)} is not one of {', '.join(SOURCES)}", "name")
    return Response(source_file(name), media_type="text/plain")


def _exported(step: Step, chosen: Format, table_cache: TableCache) -> Answer:
    tables = table_cache.current().interpolator(step.dim, wait=True)
    saved = {"Content-Disposition": f'attachment; filename="pair{chosen.suffix}"'}
    return Answer.of(chosen.encode(Export.of(step, tables)), chosen.media_type, saved)
