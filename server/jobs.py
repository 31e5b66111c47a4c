"""A request for values: checked, costed, computed and encoded, in whichever process runs it."""

import base64
import hashlib
import io
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from ..tablegen import ArgumentError, evaluate
from ..tablegen.functions.cost import cost
from ..tablegen.functions.evaluation import METHODS as EVALUATED
from ..tablegen.quantities import Arguments, Floats, check_arguments, check_choice
from .limits import Limits
from .parsing import parse
from .refusal import Refusal
from .table_cache import LoadedTables, TableCache

METHODS = (*EVALUATED, "table")
MEDIA_TYPES = {"json": "application/json", "npy": "application/x-npy"}

# Processor seconds for one value, erring high. They only choose the queue.
_RADIAL_LOOKUP, _ANGULAR_LOOKUP, _ENCODING = 3e-6, 3e-5, 2e-7


class RawRequest(NamedTuple):
    """A request as it arrived. `format` is what its Accept header prefers."""

    quantity: str
    query: bytes
    body: bytes | None
    format: str


class Answer(NamedTuple):
    content: bytes
    headers: dict[str, str]


@dataclass(frozen=True)
class Job:
    call: Arguments
    method: str
    format: str
    nan_outside: bool

    @classmethod
    def of(cls, raw: RawRequest, limits: Limits) -> "Job":
        """Raises ArgumentError or Refusal, having allocated nothing of the broadcast size."""
        fields = parse(raw.query, raw.body, limits)
        method = check_choice("method", fields.pop("method", "direct"), METHODS)
        encoding = check_choice("format", fields.pop("format", raw.format), MEDIA_TYPES)
        outside = check_choice("outside", fields.pop("outside", "raise"), ("raise", "nan"))
        if outside == "nan" and method != "table":
            raise ArgumentError("outside", f"outside is an option of table, not of {method}")
        if "dim" not in fields:
            raise ArgumentError("dim", "dim is missing: give 2 or 3")
        job = cls(check_arguments(raw.quantity, **fields), method, encoding, outside == "nan")
        job._check_size(limits)
        return job

    @property
    def compiled(self) -> bool:
        """Whether it runs the code that `warm_up` compiles."""
        return self.method == "direct" and "theta" in self.call.values

    def seconds(self, limits: Limits) -> float:
        """The estimated work. Raises Refusal if that is over the limit."""
        call = self.call
        encoding = _ENCODING * _cells(call) * len(call.shape)
        if self.method == "table":
            each = _ANGULAR_LOOKUP if "theta" in call.values else _RADIAL_LOOKUP
            return encoding + each * call.size
        arguments: dict[str, Any] = {"dim": call.dim, "limit": limits.work_seconds, **call.values}
        work = cost(call.quantity.name, self.method, **arguments)
        if not work <= limits.work_seconds:
            raise self.too_costly(f"more than the limit of {limits.work_seconds:g} s of work")
        return encoding + work

    def too_costly(self, amount: str) -> Refusal:
        call = self.call
        if self.method == "mpmath":
            field = "method"
        elif call.size == 1:
            field = "tau"
        else:
            field = _longest(call)
        remedies = ["split the batch"] if call.size > 1 else []
        remedies += ["use a larger tau"] if "theta" in call.values else []
        remedies += ["use method=table" if self.method == "direct" else "use method=direct"]
        what = "this value" if call.size == 1 else f"these {call.size:,} values"
        detail = f"{field}: {what} by method={self.method} would take {amount}"
        return Refusal(413, f"{detail}; {', or '.join(remedies)}", field)

    def run(self, loaded: LoadedTables | None, *, wait: bool = False) -> Answer:
        """Only a lookup needs `loaded`. See `LoadedTables.look_up` for `wait`."""
        call = self.call
        if loaded is not None:
            values = loaded.look_up(call, self.nan_outside, wait=wait)
        else:
            arguments: dict[str, Any] = call.values
            values = evaluate(call.quantity.name, call.dim, method=self.method, **arguments)
        content = _npy(values) if self.format == "npy" else _json(values, self.method)
        digest = base64.b64encode(hashlib.sha256(content).digest()).decode()
        headers = {"Content-Type": MEDIA_TYPES[self.format], "Repr-Digest": f"sha-256=:{digest}:"}
        return Answer(content, headers | {"Vary": "Accept"})

    def _check_size(self, limits: Limits) -> None:
        if (count := _cells(self.call)) > limits.values:
            field = _longest(self.call)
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


def _cells(call: Arguments) -> int:
    """The size, with an empty axis counted as one: in JSON the others still make their lists."""
    return math.prod(max(length, 1) for length in call.shape)


def _longest(call: Arguments) -> str:
    return max(call.values, key=lambda name: call.values[name].size)


def _npy(values: Floats) -> bytes:
    file = io.BytesIO()
    np.lib.format.write_array(file, values.astype("<f8", order="C", copy=False), version=(1, 0))
    return file.getvalue()


def _json(values: Floats, method: str) -> bytes:
    """Each number has the fewest digits that read back as the same double."""
    text = to_json({"value": values.tolist(), "method": method}, inf_nan_mode="strings")
    return text.replace(b'"Infinity"', b'"inf"').replace(b'"NaN"', b"null")
