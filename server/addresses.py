"""Where the service is seen from: under a proxy's prefix, and from other origins' pages."""

import inspect
import re
from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from ..tablegen import ArgumentError
from .refusal import excerpt

_FILES = re.compile(r"/v1/tables/[^/]+/|/static")


class Addresses:
    """Takes a path with or without the prefix, which some proxies strip, and a trailing slash."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app, self._root = app, root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            root, path = self._root or scope.get("root_path", ""), scope["path"]
            if root and path == root:
                # The explorer's own addresses are relative.
                query = scope["query_string"].decode("latin-1")
                moved = RedirectResponse(f"{root}/{'?' * bool(query)}{query}", 308)
                return await moved(scope, receive, send)
            path = path.removeprefix(root) if path.startswith(f"{root}/") else path
            if not _FILES.match(path):
                path = path.rstrip("/") or "/"
            scope = {**scope, "root_path": root, "path": root + path}
        await self._app(scope, receive, send)


def check_root_path(text: str) -> str:
    """With a slash before it and none after, or empty."""
    path = f"/{text.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w~@:+-][\w.~@:+-]*)*", path, re.ASCII) or "://" in text:
        message = f"the root path must be a path such as /greenbd, not {excerpt(text)}"
        raise ArgumentError("root_path", message)
    if re.match(r"/(v1|docs|healthz|static)(/|$)", path):
        raise ArgumentError("root_path", f"the root path {path} is one of the service's own routes")
    return path


def check_origins(given: Sequence[str]) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    origins = [word.strip().rstrip("/").lower() for text in texts for word in text.split(",")]
    for origin in origins:
        if not re.fullmatch(r"\*|null|[a-z][a-z-]*://[\w.:\[\]-]+", origin, re.ASCII):
            message = (
                f"an origin must look like https://HOST[:PORT], or be *, not {excerpt(origin)}"
            )
            raise ArgumentError("cors", message)
    return origins


def allow_origins(app: FastAPI, origins: list[str]) -> None:
    if not origins:
        return
    # Browsers ask this before a public page may reach a local server. Older Starlette cannot say.
    known = inspect.signature(CORSMiddleware).parameters
    more: dict[str, Any] = {key: True for key in ["allow_private_network"] if key in known}
    app.add_middleware(
        CORSMiddleware,
        allow_origins=origins,
        allow_methods=["GET", "HEAD", "POST"],
        allow_headers=["*"],
        expose_headers=["Content-Disposition", "ETag", "Repr-Digest", "Retry-After"],
        **more,
    )
