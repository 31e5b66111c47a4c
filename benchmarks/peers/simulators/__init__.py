"""One module for each simulator. Each has a class `Run(system, seed, **options)`."""

from importlib import import_module
from typing import Protocol

from ..system import System

NAMES = {"greenbd": "greenbd", "smoldyn": "Smoldyn", "egfrd": "eGFRD", "readdy": "ReaDDy"}


class Run(Protocol):
    """A simulation whose set-up is over."""

    @property
    def steps(self) -> int: ...

    def advance_to(self, time: float) -> None: ...

    def counts(self) -> list[int]: ...


def set_up(simulator: str, system: System, seed: int, options: dict[str, float | None]) -> Run:
    """Import one simulator, and no other, and prepare a run in it."""
    return import_module(f".with_{simulator}", __name__).Run(system, seed, **options)
