"""The simulator's failures and warnings."""

from ..client import GreenbdError


class ModelError(GreenbdError, ValueError):
    """A model, or a change to one, that cannot be run as written."""


class SimulationError(GreenbdError, RuntimeError):
    """A run that cannot go on. The state after the last whole step is intact."""


class AccuracyWarning(UserWarning):
    """A run whose own diagnostics say that its step is too long."""
