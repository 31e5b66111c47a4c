"""Tables from the cache, a path or a URL, and queries to a server."""

from typing import TYPE_CHECKING, Any

from ..tablegen import GreenbdError
from ..tablegen.tables.errors import OutsideTablesError, TableError
from .errors import RemoteError
from .tables import Tables, open_tables
from .values import query

if TYPE_CHECKING:
    from .pair import Pair

__all__ = [
    "GreenbdError",
    "OutsideTablesError",
    "Pair",
    "RemoteError",
    "TableError",
    "Tables",
    "open_tables",
    "query",
]


def __getattr__(name: str) -> Any:
    """A simulation has no use for `Pair`, so it is loaded on demand."""
    if name != "Pair":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .pair import Pair

    return Pair
