"""The failures of a whole run."""

from typing import TYPE_CHECKING

from ...client import GreenbdError
from ..errors import SimulationError

if TYPE_CHECKING:
    import xarray as xr


class RunError(GreenbdError, ValueError):
    """A run, or a view of its result, that cannot be made as it was asked for."""


class OutputError(GreenbdError, OSError):
    """An output that cannot be written or read, or that must not be replaced."""


class IncompleteRunError(SimulationError):
    """A run that stopped before its end. `result` holds everything up to there."""

    def __init__(self, message: str, result: "xr.Dataset | None" = None) -> None:
        super().__init__(message)
        self.result = result
