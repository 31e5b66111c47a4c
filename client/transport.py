"""HTTP with bounds: on time, on retries and on the size of an answer."""

import base64
import hashlib
import ipaddress
import json
import math
import random
import re
import time
from collections.abc import Callable
from typing import Any, TypeVar

import httpx

from .errors import BadAnswer, Refused, RemoteError

T = TypeVar("T")

DEFAULT_TIMEOUT = 60.0
ATTEMPTS = 4
_CONNECT_SECONDS = 5.0
_FIRST_PAUSE = 0.1
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_ERROR_BYTES = 2**16


def parse_url(url: str) -> httpx.URL:
    """The address of a server or of a store, without a trailing slash."""
    try:
        parsed = httpx.URL(url)
        parsed.raw_host.decode().encode("idna")  # as the resolver will, with no HTTPError
        valid = parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16
    except (httpx.InvalidURL, TypeError, ValueError):
        valid = False
    if not valid or parsed.query or parsed.fragment:
        raise RemoteError("a server's address must look like http://HOST:PORT, with no ? or #")
    return parsed.copy_with(path=parsed.path.rstrip("/"))


class Transport:
    """Requests below one URL. Each ends after `ATTEMPTS` tries or about `timeout` seconds."""

    _client: httpx.Client | None = None

    def __init__(self, url: str, timeout: float = DEFAULT_TIMEOUT) -> None:
        if not 0 < timeout < math.inf:
            raise RemoteError(f"timeout must be a positive number of seconds, not {timeout!r}")
        self._base = parse_url(url)
        self._timeout = timeout
        # Messages and results show the address, so it must not hold a password.
        self.url = str(self._base.copy_with(userinfo=b"")).rstrip("/")

    def __reduce__(self) -> tuple[Any, ...]:
        return Transport, (str(self._base), self._timeout)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    __del__ = close

    def fetch(
        self,
        path: str,
        read: Callable[[bytes], T],
        *,
        max_bytes: int,
        body: bytes | None = None,
        headers: dict[str, str] | None = None,
        share: float = 1.0,
    ) -> T:
        """GET `path`, or POST `body` to it, and return `read` of the answer.

        `read` raises BadAnswer to reject what it gets. Later tries ask proxies for a fresh copy.
        A request that should be quick gets only a `share` of the time-out.
        """
        deadline = time.monotonic() + share * self._timeout
        headers = dict(headers or {})
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return read(self._exchange(path, body, headers, max_bytes, deadline))
            except httpx.TimeoutException:
                failure = BadAnswer("it timed out")
            except httpx.HTTPError as error:
                failure = BadAnswer(str(error).rstrip(".") or type(error).__name__)
            except BadAnswer as error:
                failure = error
            pause = max(failure.wait, _FIRST_PAUSE * 2 ** (attempt - 1)) * random.uniform(1, 1.25)
            if attempt == ATTEMPTS or time.monotonic() + pause >= deadline:
                break
            time.sleep(pause)
            headers["Cache-Control"] = "no-cache"
        tries = "1 try" if attempt == 1 else f"{attempt} tries"
        raise RemoteError(
            f"cannot get {self.url}/{path} ({tries}): {failure}. "
            "Check the address, and that the server is running"
        )

    def _exchange(
        self, path: str, body: bytes | None, headers: dict[str, str], limit: int, deadline: float
    ) -> bytes:
        if self._client is None:
            self._client = httpx.Client(
                follow_redirects=True, max_redirects=5, trust_env=not _is_loopback(self._base.host)
            )
        # Half the time at most goes to one silence, so that a stalled connection is tried again.
        left = min(max(deadline - time.monotonic(), 1e-3), self._timeout / 2)
        with self._client.stream(
            "GET" if body is None else "POST",
            f"{str(self._base).rstrip('/')}/{path}",
            content=body,
            headers=headers,
            timeout=httpx.Timeout(left, connect=min(left, _CONNECT_SECONDS)),
        ) as response:
            if response.status_code == 200:
                return _read(response, limit, deadline)
            reason, field = _explain(response, deadline)
        if response.status_code in _PASSING_STATUSES:
            wait = response.headers.get("Retry-After", "")
            raise BadAnswer(reason, float(wait) if wait.isdecimal() else 0.0)
        raise Refused(f"{self.url}/{path}: {reason}", response.status_code, field)


def _is_loopback(host: str) -> bool:
    """A site's proxy cannot reach this machine's own server, so it is not asked to."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _read(response: httpx.Response, limit: int, deadline: float) -> bytes:
    content = bytearray()
    for piece in response.iter_bytes():
        content += piece
        if len(content) > max(limit, _ERROR_BYTES):
            raise BadAnswer(f"the answer is longer than it can be ({limit:,} bytes)")
        if time.monotonic() > deadline:
            raise BadAnswer("it timed out")
    stated = re.search(r"sha-256=:([^:]*):", response.headers.get("Repr-Digest", ""))
    if stated and stated[1] != base64.b64encode(hashlib.sha256(content).digest()).decode():
        raise BadAnswer("the answer does not match its checksum")
    return bytes(content)


def _explain(response: httpx.Response, deadline: float) -> tuple[str, str | None]:
    """The reason for an error and its field. Only printable text of the server's gets through."""
    status = f"HTTP {response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}"
    try:
        content = json.loads(_read(response, _ERROR_BYTES, deadline))
        detail, field = content["detail"], content.get("field")
    except (BadAnswer, ValueError, TypeError, KeyError, RecursionError):
        return status, None
    text = "".join(filter(str.isprintable, str(detail)[:500]))
    return f"{text} ({status})", field if isinstance(field, str) else None
