"""Two-particle Green's functions, and the tables made of them."""

from .errors import GreenbdError

__all__ = ["GreenbdError"]
