"""Whole runs: results, checkpoints, replicates and sweeps.

`driver.run` makes a `Plan`. Threads (`local`, `cluster`) run its members (`recording`) and send
segments through a `Dispatch` to the calling thread, whose `Collector` gives them to the `Writer`.
"""

from .driver import run
from .errors import IncompleteRunError, OutputError, RunError

__all__ = ["IncompleteRunError", "OutputError", "RunError", "run"]
