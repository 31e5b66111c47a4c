"""Tables from the cache, a path or a URL, and queries to a server."""

from ..tablegen import GreenbdError
from ..tablegen.tables.errors import OutsideTablesError, TableError
from .errors import RemoteError
from .pair import Pair
from .tables import Tables, open_tables
from .values import query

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
