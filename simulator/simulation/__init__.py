"""A running model: `Simulation`, and how it drives the engine."""

from .simulation import Simulation

__all__ = ["Simulation"]
