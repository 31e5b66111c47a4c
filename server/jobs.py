"""A request for values: checked, costed, computed and encoded, in whichever process runs it."""

import base64
import hashlib
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from ..tablegen import ArgumentError, evaluate
from ..tablegen.functions.cost import cost
from ..tablegen.functions.evaluation import METHODS as EVALUATED
from ..tablegen.functions.evaluation import check_options
from ..tablegen.functions.method import WHOLE_STEP
from ..tablegen.inputs.request import Request
from ..tablegen.quantities import Arguments, Floats, check_choice
from .limits import Limits
from .parsing import parse
from .refusal import Refusal
from .table_cache import LoadedTables, TableCache

METHODS = (*EVALUATED, "table")
MEDIA_TYPES = {"json": "application/json", "npy": "application/x-npy", "csv": "text/csv"}

# Processor seconds for one value, erring high. They only choose the queue.
_RADIAL_LOOKUP, _ANGULAR_LOOKUP, _BOUND_LOOKUP, _ENCODING = 3e-6, 3e-5, 3e-5, 2e-7


class RawRequest(NamedTuple):
    """A request as it arrived. `format` is what its Accept header prefers."""

    quantity: str
    query: bytes
    body: bytes | None
    format: str


class Answer(NamedTuple):
    content: bytes
    headers: dict[str, str]

    @classmethod
    def of(cls, content: bytes, media_type: str, headers: dict[str, str]) -> "Answer":
        digest = base64.b64encode(hashlib.sha256(content).digest()).decode()
        return cls(
            content, {"Content-Type": media_type, "Repr-Digest": f"sha-256=:{digest}:"} | headers
        )


@dataclass(frozen=True)
class Job:
    request: Request
    method: str
    options: dict[str, Any]
    format: str
    nan_outside: bool

    @classmethod
    def of(cls, raw: RawRequest, limits: Limits) -> "Job":
        """Raises ArgumentError or Refusal, having allocated nothing beyond the limits."""
        fields = parse(raw.query, raw.body, limits)
        method = check_choice("method", fields.pop("method", "direct"), METHODS)
        options = check_options(method, {key: fields.pop(key, None) for key in ("order", "form")})
        encoding = check_choice("format", fields.pop("format", raw.format), MEDIA_TYPES)
        outside = check_choice("outside", fields.pop("outside", "raise"), ("raise", "nan"))
        if outside == "nan" and method != "table":
            raise ArgumentError("outside", f"outside is an option of table, not of {method}")
        if "dim" not in fields:
            raise ArgumentError("dim", "dim is missing: give 2 or 3")
        units = {key: fields.pop(key, None) for key in ("length_unit", "time_unit")}
        request = Request.of(
            raw.quantity, fields.pop("dim"), fields, **units, max_values=limits.values
        )
        job = cls(request, method, options, encoding, outside == "nan")
        job._check_size(limits)
        return job

    @property
    def call(self) -> Arguments:
        return self.request.call

    @property
    def size(self) -> int:
        return math.prod(self.request.shape)

    @property
    def warm_up(self) -> Callable[[], None] | None:
        """What compiles the code that this job runs, if it runs any."""
        name = self.call.quantity.name
        if name in WHOLE_STEP:
            return _DRAWS_WARM_UP.get(name)
        angular = self.method == "direct" and "theta" in self.call.values and name != "free"
        return warm_up if angular else None

    def seconds(self, limits: Limits) -> float:
        """The estimated work. Raises Refusal if that is over the limit."""
        call, columns = self.call, len(self.request.given) + 1
        axes = 3 * columns if self.format == "csv" else len(self.request.shape)
        encoding = _ENCODING * _cells(self.request) * axes
        if self.method == "table":
            each = _ANGULAR_LOOKUP if "theta" in call.values else _RADIAL_LOOKUP
            return encoding + (_BOUND_LOOKUP if "delta" in call.values else each) * call.size
        arguments: dict[str, Any] = {"dim": call.dim, "limit": limits.work_seconds, **call.values}
        with self.request.errors():
            work = cost(call.quantity.name, self.method, **arguments, **self.options)
        if not work <= limits.work_seconds:
            raise self.too_costly(f"more than the limit of {limits.work_seconds:g} s of work")
        return encoding + work

    def too_costly(self, amount: str) -> Refusal:
        call = self.call
        if self.method == "mpmath":
            field = "method"
        elif call.size == 1:
            field = "t" if self.request.units else "tau"
        else:
            field = _longest(self.request)
        remedies = ["split the batch"] if call.size > 1 else []
        remedies += ["use a larger tau"] if "theta" in call.values else []
        remedies += ["use method=table" if self.method == "direct" else "use method=direct"]
        what = "this value" if call.size == 1 else f"these {call.size:,} values"
        detail = f"{field}: {what} by method={self.method} would take {amount}"
        return Refusal(413, f"{detail}; {', or '.join(remedies)}", field)

    def run(self, loaded: LoadedTables | None, *, wait: bool = False) -> Answer:
        """Only a lookup needs `loaded`. See `LoadedTables.look_up` for `wait`."""
        call = self.call
        arguments: dict[str, Any] = call.values | self.options
        with self.request.errors():
            if loaded is not None:
                values = loaded.look_up(call, self.nan_outside, wait=wait)
            else:
                values = evaluate(call.quantity.name, call.dim, method=self.method, **arguments)
        content = self._encoded(self.request.result(values))
        return Answer.of(content, MEDIA_TYPES[self.format], {"Vary": "Accept"})

    def _encoded(self, values: Floats) -> bytes:
        if self.format == "csv":
            return "".join(self.request.csv(values)).encode()
        return (
            _npy(values) if self.format == "npy" else _json(values, self.method, self.request.unit)
        )

    def _check_size(self, limits: Limits) -> None:
        if (count := _cells(self.request)) > limits.values:
            field = _longest(self.request)
            raise Refusal(
                413,
                f"{field} and the other arguments broadcast to {count:,} values, and the limit is "
                f"{limits.values:,}; split the batch",
                field,
            )


def answer(raw: RawRequest, table_cache: TableCache, limits: Limits) -> Answer:
    """The whole of a heavy request."""
    job = Job.of(raw, limits)
    job.seconds(limits)
    return job.run(table_cache.current() if job.method == "table" else None, wait=True)


def warm_up() -> None:
    """Compile the angular sums and their far tail: ten seconds once, and later a load from disk."""
    evaluate("green", 2, R=1.0, R0=1.0, tau=1e-3, h=1.0, theta=[0.01, 0.5])


def _warm_up_draw(name: str, **point: Any) -> None:
    evaluate(name, 3, u=0.5, R0=2.0, h=1.0, **point)


_DISTANCES = partial(_warm_up_draw, "draw_distance", tau=1.0)
_ANGLES = partial(_warm_up_draw, "draw_angle", R=2.0, tau=1.0)
_DRAWS_WARM_UP: dict[str, Callable[[], None]] = {
    "draw_time": partial(_warm_up_draw, "draw_time"),
    **dict.fromkeys(("draw_distance", "survivor_radial_cdf"), _DISTANCES),
    **dict.fromkeys(("draw_angle", "survivor_angular_cdf"), _ANGLES),
}


def _cells(request: Request) -> int:
    """The size, with an empty axis counted as one: in JSON the others still make their lists."""
    return math.prod(max(length, 1) for length in request.shape)


def _longest(request: Request) -> str:
    return max(request.given, key=lambda name: request.given[name].size)


def _npy(values: Floats) -> bytes:
    file = io.BytesIO()
    np.lib.format.write_array(file, values.astype("<f8", order="C", copy=False), version=(1, 0))
    return file.getvalue()


def _json(values: Floats, method: str, unit: str | None) -> bytes:
    """Each number has the fewest digits that read back as the same double."""
    more = {} if unit is None else {"unit": unit}
    text = to_json({"value": values.tolist(), "method": method} | more, inf_nan_mode="strings")
    return text.replace(b'"Infinity"', b'"inf"').replace(b'"NaN"', b"null")
