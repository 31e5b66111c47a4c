"""Holding back Ctrl-C and SIGTERM until a checkpoint is written."""

import signal
import threading
from types import FrameType
from typing import Any, Self

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class DeferredSignals:
    """Notes the signals that arrive inside the block, and passes the first on when it ends.

    The caller's own handlers then see it, so Ctrl-C still raises KeyboardInterrupt. Outside the
    main thread Python has no signals to defer.
    """

    def __init__(self) -> None:
        self.received: list[int] = []
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._previous[number] = signal.signal(number, self._note)
        return self

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.received.append(number)

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        # A checkpoint that could not be written is the more important news.
        if self.received and kind is None:
            signal.raise_signal(self.received[0])
