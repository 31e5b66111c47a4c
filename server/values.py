"""Routes for values, and for what may be asked."""

import dataclasses
import re
from functools import partial

from fastapi import APIRouter, Request, Response

from ..tablegen.quantities import QUANTITIES
from . import schemas
from .admission import while_connected
from .dependencies import TheService
from .jobs import MEDIA_TYPES, METHODS, RawRequest
from .limits import Limits
from .service import Service

router = APIRouter(prefix="/v1", tags=["values"])

_FORMATS = {kind: name for name, kind in MEDIA_TYPES.items()} | {"application/octet-stream": "npy"}


@router.get("/values/{quantity}", responses=schemas.VALUE_RESPONSES, openapi_extra=schemas.SINGLE)
async def one_value(request: Request, service: TheService) -> Response:
    """One value, or one for each combination of lists and ranges."""
    return await _respond(request, service, None)


@router.post("/values/{quantity}", responses=schemas.VALUE_RESPONSES, openapi_extra=schemas.BATCH)
async def many_values(request: Request, service: TheService) -> Response:
    """Values at arguments that broadcast by numpy's rules. The body is JSON, a form or .npz."""
    async with service.bodies.read(request) as body:
        return await _respond(request, service, body)


@router.get("/quantities")
async def quantities() -> schemas.Quantities:
    """The quantities with their arguments, and the methods."""
    entries = [schemas.Quantity(**dataclasses.asdict(item)) for item in QUANTITIES.values()]
    return schemas.Quantities(quantities=entries, methods=list(METHODS))


@router.get("/limits")
async def limits(service: TheService) -> Limits:
    """This server's limits."""
    return service.limits


async def _respond(request: Request, service: Service, body: bytes | None) -> Response:
    first = re.split("[,;]", request.headers.get("accept", ""))[0]
    preferred = _FORMATS.get(first.strip().lower(), "json")
    quantity, query = request.path_params["quantity"], request.scope["query_string"]
    raw = RawRequest(quantity, query, body, preferred)
    answer = await service.answer_lightly(raw)
    if answer is None:
        answer = await while_connected(request, partial(service.answer_heavily, raw))
    return Response(answer.content, headers=answer.headers)
