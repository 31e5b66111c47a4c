"""`greenbd run`."""

import contextlib
import os
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Annotated

import typer
from typer import Option

from .model_options import Changes, Step, read_changes


class _Interrupted(BaseException):
    """Ctrl-C or SIGTERM. Its one argument is the signal's number."""


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise _Interrupted(number)


@contextlib.contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Exit on Ctrl-C or SIGTERM, without waiting for a thread that may be compiling."""
    previous = {n: signal.signal(n, _interrupt) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except _Interrupted as interruption:
        with contextlib.suppress(OSError, _Interrupted):
            message = "Stopped. To continue, repeat the command with --resume."
            print(message, file=sys.stderr, flush=True)
        os._exit(128 + interruption.args[0])
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def run(
    model_file: Annotated[Path, typer.Argument(metavar="MODEL", help="A model's TOML file.")],
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="OUT.zarr",
            help="Where results go. By default MODEL.zarr, then MODEL-2.zarr, and so on.",
        ),
    ] = None,
    seed: Annotated[int | None, Option(help="By default the model's, or a fresh one.")] = None,
    dt: Step = None,
    threads: Annotated[int | None, Option(help="The most cores to use. By default, all.")] = None,
    replicates: Annotated[int | None, Option(help="How many independent simulations.")] = None,
    settings: Changes = None,
    tables: Annotated[
        str | None, Option(metavar="PATH|URL", help="Tables to use instead of the cache.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Continue from the checkpoints.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier result.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Run a model, and stream its results to a zarr folder."""
    began = time.monotonic()
    with _exit_on_signals():
        from ..simulator import AccuracyWarning, load_model, runs
        from ..simulator.runs.result.folder import default_output
        from ..simulator.runs.result.summary import accuracy_warnings, summarize

        fixed, sweep = read_changes(settings, dt)
        model = load_model(model_file)
        if output is None:
            output = str(default_output(model_file, resume, overwrite))
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            result = runs.run(
                model.with_settings(fixed) if fixed else model,
                seed,
                tables=tables,
                threads=threads,
                replicates=replicates,
                sweep=sweep,
                output=output,
                resume=resume,
                overwrite=overwrite,
                scheduler=scheduler,
                progress=not quiet,
            )
        if not quiet:
            print(summarize(result))
            print(f"Results are in {output} ({time.monotonic() - began:.1f} s).", flush=True)
        for message in accuracy_warnings(result):
            print(f"warning: {message}", file=sys.stderr)
