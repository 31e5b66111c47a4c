"""Whole runs: results, checkpoints, replicates and sweeps.

`driver.run` makes a `Plan` (`setup`). Other threads run its members (`execution`) and send segments
to the calling thread (`control`), which writes them (`result`). Imports go one way:
control → execution → result → setup.
"""

from .driver import run
from .errors import IncompleteRunError, OutputError, RunError

__all__ = ["IncompleteRunError", "OutputError", "RunError", "run"]
