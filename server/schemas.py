"""The OpenAPI description of requests and answers.

Requests for values are described here but read by `parsing`: a validator would visit a million
numbers one at a time, and on the event loop.
"""

from typing import Any, Literal

from pydantic import BaseModel, Field

from ..tablegen.functions.small_time import FORMS
from ..tablegen.quantities import QUANTITIES, ROUNDED_PI
from .jobs import MEDIA_TYPES, METHODS

Document = dict[str, Any]
Responses = dict[int | str, Document]


class Problem(BaseModel):
    detail: str = Field(description="The cause, and what to change.")
    field: str | None = Field(description="The part of the request that is at fault, if one is.")


class Values(BaseModel):
    value: float | Literal["inf"] | list[Any] | None = Field(
        description="A number, or nested lists in the broadcast shape."
    )
    method: str
    unit: str | None = Field(None, description="Of the values, if `a` was given.")


class Quantity(BaseModel):
    name: str
    meaning: str
    required: list[str]
    optional: list[str]
    error: str = Field(description="The sense of its accuracy: see the manual.")
    law: str | None = Field(description="The CDF that a draw inverts.")
    variable: str | None = Field(description="The argument of that CDF which it gives.")


class Quantities(BaseModel):
    quantities: list[Quantity]
    methods: list[str]


class Table(BaseModel):
    name: str
    dim: int
    url: str = Field(description="The table's zarr group.")
    checksum: str = Field(description="Of the whole set. Each chunk's own sum is its ETag.")
    stores: str = Field(description="The function at the nodes.")
    nodes: dict[str, int]
    tau: list[float] = Field(description="The range of tau.")
    ranges: dict[str, str] = Field(description="The ranges of the other arguments.")
    tau_built: list[list[float]]
    chunks: int
    chunks_built: int
    bytes: int
    error: float | None = Field(description="The largest measured off the grid, in built chunks.")
    error_kind: str


class Tables(BaseModel):
    format_version: int
    checksum: str = Field(description="Identifies the content.")
    build: str = Field(description="Changes each time that the store is made anew.")
    accuracy: float
    builds_on_demand: bool
    url: str = Field(description="The whole store.")
    tables: list[Table]


class Health(BaseModel):
    status: Literal["ok"]


_STATUSES = {
    400: "The body cannot be read.",
    404: "There is no such quantity or file.",
    408: "The body took too long to arrive.",
    409: "The slice is not built, and this server does not build.",
    410: "The tables have been rebuilt since that address was given out.",
    413: "The body, the number of values or the work is over its limit. See /v1/limits.",
    422: "An argument is missing, unknown or out of range.",
    503: "The server is overloaded, or cannot read its tables. See Retry-After.",
}


def problems(*statuses: int) -> Responses:
    return {status: {"model": Problem, "description": _STATUSES[status]} for status in statuses}


_BINARY = {"schema": {"type": "string", "format": "binary"}}

VALUE_RESPONSES: Responses = problems(400, 404, 408, 409, 413, 422, 503) | {
    200: {
        "model": Values,
        "description": "The values.",
        "content": {
            MEDIA_TYPES["npy"]: _BINARY,
            MEDIA_TYPES["csv"]: {"schema": {"type": "string"}},
        },
    }
}
FILE_RESPONSES: Responses = problems(404, 409, 410, 422, 503) | {
    200: {"content": {"application/octet-stream": _BINARY, "application/json": {}}},
    304: {"description": "The file still has the ETag given in If-None-Match."},
}


def _number(description: str, **bounds: float) -> Document:
    """Or text: `inf`, `pi`, a number with its unit, a list or a range."""
    return {"description": description, "anyOf": [{"type": "number", **bounds}, {"type": "string"}]}


_ARGUMENTS: dict[str, Document] = {
    "R": _number("Final distance over the contact distance; below 1 in free and p_enc.", minimum=0),
    "R0": _number("Starting distance over the contact distance a.", minimum=1),
    "tau": _number("D t / a².", exclusiveMinimum=0),
    "h": {
        "description": "Reactivity: 0 reflects and `inf` absorbs.",
        "anyOf": [
            {"type": "number", "minimum": 0},
            {"type": "string", "enum": ["inf"]},
            {"type": "string"},
        ],
    },
    "theta": _number(
        "Angle in radians. Without it, the radial form.", minimum=0, maximum=ROUNDED_PI
    ),
    "u": _number("For a draw: a uniform random number.", minimum=0, maximum=1),
    "delta": _number("For `bound`: kd a² / D.", minimum=0),
    "a": _number("Contact distance, such as `5 nm`. It turns units on.", exclusiveMinimum=0),
    "D": _number("With `a`: the sum of the diffusion constants.", exclusiveMinimum=0),
    "ka": _number("With `a`: the intrinsic rate of binding, in place of `h`.", minimum=0),
    "kd": _number("With `a`: the intrinsic rate of dissociation.", minimum=0),
    "r": _number("With `a`: the final distance. Without, the same as `R`.", minimum=0),
    "r0": _number("With `a`: the starting distance. Without, the same as `R0`.", minimum=0),
    "t": _number("With `a`: the time, in place of `tau`.", exclusiveMinimum=0),
}


def _choice(description: str, default: str, *choices: str) -> Document:
    return {"type": "string", "description": description, "default": default, "enum": [*choices]}


_DIM = {"type": "integer", "enum": [2, 3], "description": "The dimension."}
_OPTIONS = {
    "method": _choice("`table` looks up; the others compute.", "direct", *METHODS),
    "format": _choice("`Accept` can choose it too.", "json", *MEDIA_TYPES),
    "outside": _choice(
        "Beyond the tables, `nan` gives null and no error.", "raise", "raise", "nan"
    ),
    "order": {"type": "integer", "description": "For `small_time`: terms after the first."},
    "form": {"type": "string", "description": "For `small_time`.", "enum": [*FORMS]},
    "length_unit": {"type": "string", "description": "With `a`: of bare numbers and results; nm."},
    "time_unit": {"type": "string", "description": "With `a`: of bare numbers and results; us."},
}

_EXAMPLE = {"quantity": "p_reac", "dim": 2, "R": 1.1, "R0": 1.05, "tau": 0.01, "h": 3}
_BODY_EXAMPLES = {
    "A curve": {"dim": 2, "R": [1.1, 1.2, 1.3], "R0": 1.05, "tau": 0.01, "h": 3},
    "In units": {
        "dim": 3,
        "a": "5 nm",
        "D": "2 um^2/s",
        "ka": "0.05 um^3/s",
        "r": "6:12:4 nm",
        "r0": "7.5 nm",
        "t": "10 us",
    },
    "A grid of lookups": {
        "dim": 3,
        "R": [[1.1], [1.2]],
        "R0": 1.05,
        "tau": 0.01,
        "h": [0.5, 3, "inf"],
        "method": "table",
    },
}


def _parameter(name: str, schema: Document, place: str = "query") -> Document:
    example = {"example": _EXAMPLE[name]} if name in _EXAMPLE else {}
    return {
        "name": name,
        "in": place,
        "required": name in ("quantity", "dim"),
        "description": schema["description"],
        "schema": schema,
        **example,
    }


def _nested(schema: Document) -> Document:
    rows = {"type": "array", "items": {"anyOf": [schema, {"type": "array"}]}}
    return {"description": f"{schema['description']} Or nested lists.", "anyOf": [schema, rows]}


_QUANTITY = _parameter(
    "quantity",
    {"type": "string", "enum": list(QUANTITIES), "description": "See /v1/quantities."},
    "path",
)
_QUERY = {"dim": _DIM, **_ARGUMENTS, **_OPTIONS}
_BODY = {
    "type": "object",
    "required": ["dim"],
    "additionalProperties": False,
    "properties": _QUERY | {name: _nested(schema) for name, schema in _ARGUMENTS.items()},
}

SINGLE = {"parameters": [_QUANTITY, *(_parameter(*item) for item in _QUERY.items())]}
BATCH = {
    "parameters": [_QUANTITY],
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {
                "schema": _BODY,
                "examples": {name: {"value": body} for name, body in _BODY_EXAMPLES.items()},
            },
            "application/x-www-form-urlencoded": {"schema": _BODY | {"properties": _QUERY}},
            "application/x-npz": _BINARY,
        },
    },
}

_EXPORT = {
    "dim": _DIM,
    **{name: _ARGUMENTS[name] for name in ("tau", "h", "a", "D", "ka")},
    "dt": _number("With `a`: the step, in place of `tau`.", exclusiveMinimum=0),
    **{name: _OPTIONS[name] for name in ("length_unit", "time_unit")},
    "format": _choice("`gbd` is what greenbd.h reads.", "gbd", "gbd", "netcdf", "csv"),
}
EXPORT_FIELDS = tuple(_EXPORT)
EXPORT = {"parameters": [_parameter(*item) for item in _EXPORT.items()]}
EXPORT_RESPONSES: Responses = problems(409, 422, 503) | {
    200: {
        "description": "The file.",
        "content": dict.fromkeys(
            ("application/octet-stream", "application/x-netcdf", "text/csv"), _BINARY
        ),
    }
}
