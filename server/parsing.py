"""From the bytes of a request to named fields, with no allocation beyond the limits."""

import contextlib
import io
import itertools
import math
import re
import zipfile
import zlib
from collections.abc import Iterable
from typing import IO, Any
from urllib.parse import parse_qsl

import numpy as np
from pydantic_core import from_json

from ..tablegen.inputs.request import NAMES
from ..tablegen.quantities import ARGUMENTS
from .limits import Limits
from .refusal import Refusal, excerpt

WORDS = ("method", "format", "outside", "order", "form", "length_unit", "time_unit")
FIELDS = ("dim", *NAMES, *WORDS)
MAX_AXES = 8

_MOST_FIELDS = 100
_PART = re.compile(r'\r\n[^\r]*?; name="?(\w+)"?[^\r]*(?:\r\n[^\r]+)*\r\n\r\n(.*)\r\n', re.DOTALL)
_ZIP_SIGNATURE = b"PK\x03\x04"
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
    OverflowError,
)
_NPY_HEADERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


def parse(query: bytes, body: bytes | None, limits: Limits) -> dict[str, Any]:
    """The fields of the query string and of the body together. Each may be given once.

    An argument is an array, or text that `Request` reads.
    """
    return _once(_from_form(query) + ([] if body is None else _from_body(body, limits)))


def parse_query(query: bytes, names: tuple[str, ...]) -> dict[str, Any]:
    """The same, for a route with other fields and no body."""
    return _once(_from_form(query, names))


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise _bad(name, f"is given twice; for several values, write {name}=1,2,5")
        fields[name] = value
    return fields


def unpacked_size(body: bytes) -> int:
    """The bytes that parsing has to go through, which compression can hide."""
    if _is_npz(body):
        with contextlib.suppress(*_ZIP_ERRORS), zipfile.ZipFile(io.BytesIO(body)) as archive:
            return sum(member.file_size for member in archive.infolist())
    return len(body)


def _is_npz(body: bytes) -> bool:
    # Going by the content lets `curl -d`, which announces a form, send anything.
    return body.startswith(_ZIP_SIGNATURE)


def _bad(field: str, reason: str, status: int = 422) -> Refusal:
    return Refusal(status, f"{field} {reason}", field)


def _known(
    pairs: Iterable[tuple[str, Any]], names: tuple[str, ...] = FIELDS
) -> Iterable[tuple[str, Any]]:
    for name, value in pairs:
        if name not in names and name != "d":
            detail = f"unknown field {excerpt(name)}; the fields are {', '.join(names)}"
            raise Refusal(422, detail, excerpt(name).strip("'\""))
        yield "D" if name == "d" else name, value


def _from_body(body: bytes, limits: Limits) -> list[tuple[str, Any]]:
    if _is_npz(body):
        return _from_npz(body, limits)
    if body.startswith(b"--"):
        return _from_multipart(body)
    return _from_form(body) if re.match(rb"\s*\w+=", body) else _from_json(body, limits)


def _from_form(form: bytes, names: tuple[str, ...] = FIELDS) -> list[tuple[str, Any]]:
    if form.count(b"&") > _MOST_FIELDS:
        raise _bad("body", f"or query has over {_MOST_FIELDS} fields; write a list as tau=1,2,5")
    pairs = parse_qsl(form.decode(errors="replace").strip(), keep_blank_values=True)
    # A form's decoding has turned the bare plus of 1e+00 into a space.
    return [
        _typed(name, re.sub(r"(?<=[\d.][eE]) (?=\d)", "+", x)) for name, x in _known(pairs, names)
    ]


def _from_multipart(body: bytes) -> list[tuple[str, Any]]:
    """What `curl -F` and a browser's FormData send. The first line is the boundary."""
    *parts, end = body.split(body[:100].partition(b"\r\n")[0], _MOST_FIELDS)[1:]
    found = [_PART.fullmatch(part.decode(errors="replace")) for part in parts]
    if not all(found) or end.strip() != b"--":
        raise _bad("body", "is not a whole multipart form", 400)
    return [_typed(*pair) for pair in _known((part[1], part[2]) for part in found if part)]


def _typed(name: str, text: str) -> tuple[str, Any]:
    whole = name in ("dim", "order") and re.fullmatch(r"\s*\d{1,4}(\.0*)?(e\+?0+)?\s*", text, re.I)
    return name, int(float(text)) if whole else text


def _from_json(body: bytes, limits: Limits) -> list[tuple[str, Any]]:
    # Parsed, "[]," takes twenty times its size, so count the items before they become objects.
    most = len(ARGUMENTS) * limits.values + 100
    if body.count(b",") > most or body.count(b"[") + body.count(b"{") > most:
        reason = f"holds more than {limits.values:,} values for each argument; split the batch"
        raise _bad("body", reason, 413)
    try:
        content = from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise _bad("body", f"is not JSON, a form or .npz: {error}", 400) from None
    if not isinstance(content, dict):
        raise _bad("body", 'must be a JSON object, such as {"dim": 3, "tau": [1, 2], "h": 1}')
    return [
        _typed(name, value)
        if isinstance(value, str)
        else (name, _array(name, value) if name in NAMES else value)
        for name, value in _known(content.items())
        if value is not None
    ]


def _array(name: str, value: object) -> np.ndarray:
    """Nested lists as an array. numpy alone would read true as 1, and size text by its longest."""
    items: list[Any] = [value]
    shape: list[int] = []
    while (kinds := set(map(type, items))) == {list} and len(lengths := set(map(len, items))) == 1:
        shape += lengths
        items = items[0] if len(items) == 1 else list(itertools.chain.from_iterable(items))
    if list in kinds:
        raise _bad(name, "is ragged: its lists must have equal lengths")
    _check_axes(name, len(shape))
    if not kinds <= {int, float, str}:
        odd = next(item for item in items if type(item) not in (int, float, str))
        raise _bad(name, f'must hold numbers, or text such as "inf", not {excerpt(odd)}')
    if str in kinds:
        return np.fromiter(items, object, len(items)).reshape(shape)
    try:
        return np.fromiter(items, np.float64, len(items)).reshape(shape)
    except OverflowError:
        raise _bad(name, "holds an integer too large for double precision") from None


def _check_axes(name: str, count: int) -> None:
    if count > MAX_AXES:
        raise _bad(name, f"has {count} axes; the limit is {MAX_AXES}")


def _from_npz(body: bytes, limits: Limits) -> list[tuple[str, Any]]:
    pairs = []
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            members = {name.removesuffix(".npy"): name for name in archive.namelist()}
            for name, member in _known(members.items()):
                if archive.getinfo(member).compress_type > zipfile.ZIP_DEFLATED:
                    raise ValueError("only stored and deflated members are read")
                with archive.open(member) as file:
                    pairs.append((name, _from_npy(name, file, limits)))
    except _ZIP_ERRORS as error:
        raise _bad("body", f"is not a readable .npz file: {excerpt(str(error))}", 400) from None
    return pairs


def _from_npy(name: str, file: IO[bytes], limits: Limits) -> Any:
    """One member. Its header is judged first, since a small file can declare any size."""
    try:
        shape, fortran, dtype = _NPY_HEADERS[np.lib.format.read_magic(file)](file)
    except Exception:  # numpy passes on whatever its parsers of Python literals raise
        raise _bad(name, "is not an array in .npy format 1 or 2", 400) from None
    _check_axes(name, len(shape))
    size = math.prod(shape)
    if size > limits.values or any(not 0 <= length <= limits.values for length in shape):
        raise _bad(name, f"holds more than the limit of {limits.values:,} values", 413)
    is_word = dtype.kind == "U" and shape == () and dtype.itemsize < 256
    if dtype.kind not in "iuf" and not is_word:
        raise _bad(name, f"must hold real numbers, not {excerpt(dtype.name)}")
    flat = np.frombuffer(file.read(size * dtype.itemsize), dtype)
    array = flat.reshape(shape, order="F" if fortran else "C")
    return array if (name in NAMES and not is_word) or array.ndim else array.item()
