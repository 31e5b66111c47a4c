"""A local worker process, which speaks pickles on its standard input and output.

It reads (plan, threads) and answers None when ready. For each job that it then reads, it writes
the reports and a closing None. A None read asks it to stop with a checkpoint. It exits when its
input closes, so it never outlives its parent.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import Any, BinaryIO

from .recording import record


def _listen(source: BinaryIO, inbox: queue.Queue[Any], stopping: threading.Event) -> None:
    try:
        while True:
            if (message := pickle.load(source)) is None:
                stopping.set()
            else:
                inbox.put(message)
    finally:
        os._exit(0)


def main() -> None:
    # A batch system signals every process of a job. The parent answers for all of them.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sink = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def send(message: object) -> None:
        try:
            pickle.dump(message, sink, pickle.HIGHEST_PROTOCOL)
            sink.flush()
        except OSError:
            os._exit(0)

    inbox: queue.Queue[Any] = queue.Queue()
    stopping = threading.Event()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, inbox, stopping), daemon=True).start()
    plan, threads = inbox.get()
    while True:
        send(None)
        try:
            for report in record(plan, inbox.get(), threads, stopping.is_set, checkpoints=True):
                send(report)
        except Exception:
            send(RuntimeError(f"A worker process failed:\n{traceback.format_exc()}"))


if __name__ == "__main__":
    main()
