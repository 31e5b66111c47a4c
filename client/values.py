"""Values computed by a server."""

import io
import math
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..tablegen.quantities import ArgumentError, Arguments, Floats, check_arguments
from .errors import BadAnswer, Refused, is_html

if TYPE_CHECKING:
    from .transport import Transport

Method = Literal["direct", "quadrature", "small_time", "mpmath", "table"]

BATCH = 250_000
_TOO_LARGE, _INVALID = 413, 422
_HEADER_BYTES = 1024


def query(
    url: str,
    quantity: str,
    dim: int,
    *,
    R: ArrayLike | None = None,
    R0: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    h: ArrayLike | None = None,
    theta: ArrayLike | None = None,
    u: ArrayLike | None = None,
    delta: ArrayLike | None = None,
    method: Method = "direct",
    timeout: float = 180.0,
) -> Floats:
    """`evaluate` on the server at `url`, or with `method="table"` a lookup in its tables.

    A batch of any size goes in pieces that fit the server's limits. Each piece is tried a few
    times, for `timeout` seconds in all. Raises ArgumentError for a bad argument or a single value
    that costs too much, and RemoteError if the server gives no usable answer.
    """
    from .transport import Transport  # httpx is slow to import, and local tables do without it.

    call = check_arguments(quantity, dim, R=R, R0=R0, tau=tau, h=h, theta=theta, u=u, delta=delta)
    transport = Transport(url, timeout)
    result = np.empty(call.size)
    start, batch = 0, BATCH
    try:
        while start < call.size:
            stop = min(start + batch, call.size)
            try:
                result[start:stop] = _ask(transport, call, str(method), start, stop)
                start, batch = stop, min(BATCH, math.ceil(1.25 * batch))
            except Refused as error:
                if error.status == _TOO_LARGE and stop - start > 1:
                    batch = (stop - start) // 2
                elif error.status in (_TOO_LARGE, _INVALID) and error.field:
                    raise ArgumentError(error.field, str(error)) from None
                else:
                    raise
    finally:
        transport.close()
    return result.reshape(call.shape)


def _ask(transport: "Transport", call: Arguments, method: str, start: int, stop: int) -> Floats:
    varying = {name: value for name, value in call.values.items() if value.size > 1}
    fields: dict = {name: value.ravel() for name, value in call.values.items() if value.size == 1}
    fields |= Arguments(call.quantity, call.dim, call.shape, varying).flat(start, stop)
    body = io.BytesIO()
    np.savez(body, dim=call.dim, method=method, **fields)
    return transport.fetch(
        f"v1/values/{call.quantity.name}",
        partial(_read_values, count=stop - start),
        body=body.getvalue(),
        headers={"Content-Type": "application/x-npz", "Accept": "application/x-npy"},
        max_bytes=8 * (stop - start) + _HEADER_BYTES,
    )


def _read_values(data: bytes, count: int) -> Floats:
    """The one .npy file that can be right: `count` doubles, none negative or NaN."""
    file = io.BytesIO(data)
    try:
        np.lib.format.read_magic(file)
        expected = np.lib.format.read_array_header_1_0(file) == ((count,), False, np.dtype("<f8"))
    except Exception:  # numpy passes on whatever its parsers of Python literals raise
        expected = False
    if expected and len(data) == file.tell() + 8 * count:
        values = np.frombuffer(data, "<f8", offset=file.tell())
        if (values >= 0).all():
            return values
    found = "an HTML page" if is_html(data) else "damaged"
    raise BadAnswer(f"the answer is {found}, and not the {count:,} values that were asked for")
