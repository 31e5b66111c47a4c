"""Showing how far a run has got, on standard error."""

import logging
import sys
from datetime import timedelta
from time import monotonic
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ....client.machine import COMPILING_LOG

_PREPARING = "Preparing"
_FIRST_RUN = "Preparing (a first run builds tables and compiles, which takes about a minute)"
_LINE_SECONDS = 10.0


class ProgressDisplay:
    """A bar on a terminal, a line every ten seconds in a log, and nothing unless `shown`."""

    def __init__(self, shown: bool) -> None:
        console = Console(stderr=True)
        self._lines = shown and not (console.is_terminal or console.is_jupyter)
        self._bar = Progress(
            BarColumn(bar_width=None),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            refresh_per_second=4,
        )
        self._shows_bar = shown and not self._lines
        self._task = self._bar.add_task(_PREPARING, total=None)
        self._first: tuple[float, float] | None = None
        self._printed_at = monotonic()
        self._compiles = False

    def __enter__(self) -> Self:
        if self._shows_bar:
            self._bar.start()
        self._level = COMPILING_LOG.level
        COMPILING_LOG.setLevel(logging.INFO)
        COMPILING_LOG.addFilter(self._note_compiling)
        return self

    def __exit__(self, *details: object) -> None:
        COMPILING_LOG.removeFilter(self._note_compiling)
        COMPILING_LOG.setLevel(self._level)
        if self._shows_bar:
            self._bar.stop()

    def _note_compiling(self, record: logging.LogRecord) -> bool:
        if not self._compiles and self._first is None:
            self._compiles = True
            self._bar.update(self._task, description=_FIRST_RUN)
            self._print(_FIRST_RUN)
        return logging.getLogger("greenbd").isEnabledFor(record.levelno)

    def update(self, fraction: float, where: str) -> None:
        """`fraction` of the run is done. The rate is measured from the first call."""
        now, text = monotonic(), f"{fraction:4.0%}  {where}"
        if self._first is None:
            self._first, self._printed_at = (now, fraction), -_LINE_SECONDS
        elif fraction > self._first[1] and now - self._first[0] > 0.5:
            left = (now - self._first[0]) * (1 - fraction) / (fraction - self._first[1])
            text += f", {timedelta(seconds=round(left))} left" if left < 1e9 else ", decades left"
        self._bar.update(self._task, description=text, completed=fraction, total=1.0)
        if now - self._printed_at >= _LINE_SECONDS:
            self._print(text)

    def _print(self, text: str) -> None:
        self._printed_at = monotonic()
        if self._lines:
            try:
                print(text, file=sys.stderr, flush=True)
            except OSError:  # A closed log is no reason to lose a run.
                self._lines = False
