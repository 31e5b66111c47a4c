"""Reading and checking models. `reading.py` shows the order in which the tables are read."""

from .model import Model, load_model

__all__ = ["Model", "load_model"]
