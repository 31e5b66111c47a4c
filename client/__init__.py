"""Tables from the cache, a path or a URL, and queries to a server."""

from ..tablegen import GreenbdError

__all__ = ["GreenbdError"]
