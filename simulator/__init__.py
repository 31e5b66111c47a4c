"""Models, the particle engine and results."""

from .errors import AccuracyWarning, ModelError, SimulationError
from .model import Model, load_model
from .simulation import Simulation

__all__ = [
    "AccuracyWarning",
    "Model",
    "ModelError",
    "Simulation",
    "SimulationError",
    "load_model",
]
