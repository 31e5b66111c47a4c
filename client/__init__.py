"""Tables from the cache, a path or a URL, and queries to a server."""

from ..tablegen import GreenbdError
from ..tablegen.tables.errors import OutsideTablesError, TableError
from .tables import Tables, open_tables

__all__ = ["GreenbdError", "OutsideTablesError", "TableError", "Tables", "open_tables"]
