"""Particle-based reaction-diffusion with long steps, from exact pair Green's functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .client import Pair, open_tables, query
    from .simulator import AccuracyWarning, Model, ModelError, Simulation, load_model, run
    from .tablegen import GreenbdError, evaluate

    __version__: str

__all__ = [
    "AccuracyWarning",
    "GreenbdError",
    "Model",
    "ModelError",
    "Pair",
    "Simulation",
    "evaluate",
    "load_model",
    "open_tables",
    "query",
    "run",
]

# Lightest first. Each is imported only when a name is asked for, so that this import is quick.
_PACKAGES = ("tablegen", "client", "simulator")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _PACKAGES:
        return import_module(f".{name}", __name__)
    if name in __all__:
        packages = (import_module(f".{package}", __name__) for package in _PACKAGES)
        return next(getattr(package, name) for package in packages if name in package.__all__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES, "__version__"})
