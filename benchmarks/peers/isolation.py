"""Calling a function in a process of its own, since a peer may crash, hang or print a lot."""

import multiprocessing
import os
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

Value = TypeVar("Value")


class Failure(Exception):
    """A measurement gave no answer."""


def isolated(call: Callable[[], Value], seconds: float, preloaded: bool = False) -> Value:
    """Return `call()`, or raise `Failure`.

    A `preloaded` process is forked with greenbd already imported, which saves a second or two.
    """
    context: Any = multiprocessing.get_context("forkserver" if preloaded else "spawn")
    context.set_forkserver_preload(["greenbd.simulator"])
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_answer, args=(call, sender))
    process.start()
    sender.close()
    try:
        if not receiver.poll(seconds):
            raise Failure(f"no answer in {seconds:g} s")
        value = receiver.recv()
    except EOFError:
        process.join()
        raise Failure(f"crashed with status {process.exitcode}") from None
    finally:
        process.kill()
        process.join()
        receiver.close()
    if isinstance(value, Failure):
        raise value
    return value


def _answer(call: Callable[[], Any], sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent ends this process
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    try:
        sender.send(call())
    except ModuleNotFoundError as error:
        sender.send(Failure(f'{error.name} is missing; run pip install ".[bench]"'))
    except Exception as error:
        sender.send(Failure(f"{type(error).__name__}: {error}"))
