"""HTTP with bounds: on time, on retries and on the size of an answer."""

import base64
import datetime
import email.utils
import hashlib
import itertools
import json
import math
import random
import re
import time
from collections.abc import Callable
from typing import Any, TypeVar

import httpx

from . import settings
from .errors import BadAnswer, Refused, RemoteError

T = TypeVar("T")

DEFAULT_TIMEOUT = 60.0
ATTEMPTS = 4
_CONNECT_SECONDS = 5.0
RESTART_SECONDS = 20.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0
_MOST_REDIRECTS = 5
# What a proxy says while the server behind it starts, and the server itself when it is busy.
_DOWN_STATUSES = {429, 502, 503, 504}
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
    """Requests below one URL. Each ends after about `timeout` seconds, or sooner.

    A server that is down is waited for, up to `RESTART_SECONDS`. Other faults get `ATTEMPTS` tries.
    """

    _client: httpx.Client | None = None
    _proxy: str | None = None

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
        patient: bool = True,
    ) -> T:
        """GET `path`, or POST `body` to it, and return `read` of the answer.

        `read` raises BadAnswer to reject what it gets. Later tries ask proxies for a fresh copy.
        A request that should be quick gets only a `share` of the time-out. One that is
        not `patient` does not wait for a server that is down.
        """
        start = time.monotonic()
        deadline, headers = start + share * self._timeout, dict(headers or {})
        faults, down_since, advice = 0, None, "Check the address, and that the server is running"
        for attempt in itertools.count(1):
            try:
                return read(self._exchange(path, body, headers, max_bytes, deadline))
            except httpx.HTTPError as error:
                failure, advice = self._judge(error, advice)
            except BadAnswer as error:
                failure = error
            now = time.monotonic()
            pause = min(_FIRST_PAUSE * 2.0 ** min(attempt - 1, 10), _LONGEST_PAUSE)
            pause = max(failure.wait, pause * random.uniform(1, 1.25))
            if failure.down and patient:
                down_since = down_since or now
                exhausted = now - down_since >= RESTART_SECONDS and attempt >= ATTEMPTS
            else:
                exhausted = (faults := faults + 1) == ATTEMPTS
            if exhausted or now + pause >= deadline:
                break
            time.sleep(pause)
            headers["Cache-Control"] = "no-cache"
        tries = "1 try" if attempt == 1 else f"{attempt} tries in {now - start:.0f} s"
        raise RemoteError(f"cannot get {self.url}/{path} ({tries}): {failure}. {advice}")

    def _judge(self, error: httpx.HTTPError, advice: str) -> tuple[BadAnswer, str]:
        """What went wrong and what to check. Raises RemoteError if waiting cannot help."""
        reason = str(error).rstrip(".") or type(error).__name__
        if "CERTIFICATE_VERIFY_FAILED" in reason:
            raise RemoteError(f"cannot trust {self.url}: {reason}. {settings.trust_advice()}")
        unreached = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError)
        if isinstance(error, httpx.TimeoutException):
            reason = "it timed out"
        if unreached and self._proxy:
            # It is the proxy that cannot be reached, and a restart of the server would not show so.
            return BadAnswer(reason), f"Check the proxy in {self._proxy}, or set NO_PROXY"
        return BadAnswer(reason, down=unreached), advice

    def _exchange(
        self, path: str, body: bytes | None, headers: dict[str, str], limit: int, deadline: float
    ) -> bytes:
        if self._client is None:
            self._client, self._proxy = settings.client_for(self._base)
        url = httpx.URL(f"{str(self._base).rstrip('/')}/{path}")
        for _ in range(_MOST_REDIRECTS + 1):
            # One silence gets half the time at most, so that a stalled connection is tried again.
            left = min(max(deadline - time.monotonic(), 1e-3), self._timeout / 2)
            with self._client.stream(
                "GET" if body is None else "POST",
                url,
                content=body,
                headers=headers,
                timeout=httpx.Timeout(left, connect=min(left, _CONNECT_SECONDS)),
            ) as response:
                if response.status_code == 200:
                    return _read(response, limit, deadline)
                if response.next_request is None:
                    reason, field = _explain(response, deadline)
                    break
            # httpx would follow a 301 or 302 as a browser does, by a GET that has lost the body.
            url = _redirected(url, response.next_request.url)
            body = None if response.status_code == 303 else body
        else:
            raise BadAnswer(f"it redirects more than {_MOST_REDIRECTS} times")
        if response.status_code in _PASSING_STATUSES:
            down = response.status_code in _DOWN_STATUSES
            raise BadAnswer(reason, _retry_after(response.headers), down)
        if response.status_code == 407 and self._proxy:
            raise RemoteError(f"the proxy in {self._proxy} wants a user and password: {reason}")
        raise Refused(f"{self.url}/{path}: {reason}", response.status_code, field)


def _redirected(old: httpx.URL, new: httpx.URL) -> httpx.URL:
    """A password goes along only to the same server, or to its own https."""
    upgraded = (old.scheme, old.port, new.scheme, new.port) == ("http", None, "https", None)
    same = new.host == old.host and (upgraded or (new.scheme, new.port) == (old.scheme, old.port))
    return new.copy_with(userinfo=old.userinfo if same else b"")


def _retry_after(headers: httpx.Headers) -> float:
    """Seconds, or a date. That is read on the server's own clock, if the answer shows it."""
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    then, now = (_timestamp(value) for value in (text, headers.get("Date", "")))
    return 0.0 if then is None else max(then - (now or time.time()), 0.0)


def _timestamp(text: str) -> float | None:
    try:
        moment = email.utils.parsedate_to_datetime(text)
        return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    except (ValueError, OverflowError):
        return None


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
