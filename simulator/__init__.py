"""Models, the particle engine and results."""

from .errors import AccuracyWarning, ModelError, SimulationError
from .model import Model, load_model
from .runs import IncompleteRunError, OutputError, RunError, run
from .simulation import Simulation

__all__ = [
    "AccuracyWarning",
    "IncompleteRunError",
    "Model",
    "ModelError",
    "OutputError",
    "RunError",
    "Simulation",
    "SimulationError",
    "load_model",
    "run",
]
