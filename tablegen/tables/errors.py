"""What can go wrong with tables."""

from ..errors import GreenbdError
from ..quantities import ArgumentError


class TableError(GreenbdError):
    """Tables cannot be opened, read or written."""


class MissingChunkError(TableError):
    """The chunk has not been built."""


class DamagedError(TableError):
    """A file does not match its checksum, or is not what its name says."""


class NewerFormatError(TableError):
    """The tables were written by a later release."""


class RebuiltError(TableError):
    """A chunk belongs to another build than the manifest in hand."""


class OutsideTablesError(ArgumentError):
    """A point lies beyond the grid, where no limit gives its value."""
