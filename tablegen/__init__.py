"""Two-particle Green's functions, and the tables made of them."""

from .errors import GreenbdError
from .functions.evaluation import evaluate
from .quantities import ArgumentError

__all__ = ["ArgumentError", "GreenbdError", "evaluate"]
