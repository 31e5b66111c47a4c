"""Models, the particle engine and results."""

from .errors import AccuracyWarning, ModelError, SimulationError
from .model import Model, load_model

__all__ = [
    "AccuracyWarning",
    "Model",
    "ModelError",
    "SimulationError",
    "load_model",
]
