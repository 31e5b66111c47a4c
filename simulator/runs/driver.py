"""`run`: from a model to a result."""

import logging
import math
import os
import secrets
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import xarray as xr

from ...client import GreenbdError, Tables
from ...client.machine import available_memory
from ..errors import AccuracyWarning
from ..model import Model
from ..simulation.tables import tables_for_run
from .control.collector import Collector
from .control.progress import ProgressDisplay
from .control.signals import DeferredSignals
from .errors import IncompleteRunError, RunError
from .execution import cluster
from .execution.dispatch import Dispatcher
from .execution.local import work_locally
from .result.folder import Folder
from .result.reading import reading
from .result.summary import accuracy_warnings
from .result.writer import Writer
from .resuming import next_job, restart_damaged, resumed_plan, spans_versions
from .setup.plan import Plan, check_members, check_space, whole_number
from .setup.preflight import check_points
from .setup.schedule import Schedule
from .setup.sweep import Sweep, checked_sweep, point_models

log = logging.getLogger("greenbd")


def run(
    model: Model,
    seed: int | None = None,
    *,
    tables: Tables | str | os.PathLike[str] | None = None,
    threads: int | None = None,
    replicates: int | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: Any = None,
    progress: bool = False,
) -> xr.Dataset:
    """Run a model for its duration, and return `counts(replicate, time, species)` and more.

    The numbers depend on the model, the seed and the tables, and not on `threads`, `scheduler`
    or interruptions.

    Args:
        seed: Defaults to the model's, or else to a fresh one, which the result records.
        tables: Anything that `open_tables` takes.
        threads: The most cores to use in all, or in each task on a cluster.
        replicates: How many independent simulations to run. The default is one.
        sweep: Values for keys of the model, such as `{"reactions.0.ka": [1, 10]}`. Every
            combination is run, and each key becomes a leading axis of the result.
        output: A zarr folder to stream to, with checkpoints. The default is memory alone.
        resume: Continue `output`, whose seed and replicates are then the defaults. If another
            version of greenbd began it, the rest differs from an unbroken run.
        overwrite: Replace `output` if it is a result.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        progress: Show progress on standard error.

    Raises:
        IncompleteRunError: A simulation could not go on. Its `result` holds the rest.

    Warns:
        AccuracyWarning: The diagnostics say that the step is too long.
    """
    if not isinstance(model, Model):
        raise RunError(f"run needs a Model, not {type(model).__name__}. Use load_model(path).")
    if resume and overwrite:
        raise RunError("Choose either to resume the output or to overwrite it, not both.")
    if resume and output is None:
        raise RunError("There is nothing to resume without an output. Give its path.")
    seed = None if seed is None else whole_number("seed", seed, 0)
    threads = None if threads is None else whole_number("threads", threads, 1)
    replicates = None if replicates is None else whole_number("replicates", replicates, 1)
    if scheduler is not None:
        cluster.check_installed()

    with ExitStack() as stack:
        folder = stored = None
        if output is not None:
            folder = stack.enter_context(closing(Folder(output, resume, overwrite)))
            if folder.resuming:
                stored = stack.enter_context(reading(folder.path))
                seed = stored.attrs["seed"] if seed is None else seed
                replicates = replicates or stored.sizes["replicate"]
            elif resume:
                log.warning("%s holds no run yet, so this one starts from time 0.", folder.name)
        plan = _plan(model, checked_sweep(sweep), replicates or 1, seed, tables)
        if folder is not None and stored is not None:
            plan = resumed_plan(stored, plan, folder.name)
        result = _execute(plan, folder, stored, threads, scheduler, progress)
    for message in accuracy_warnings(result):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def _plan(model: Model, sweep: Sweep, replicates: int, seed: int | None, tables: Any) -> Plan:
    check_members(sweep, replicates)
    models = point_models(model, sweep)
    schedule = Schedule.of(models[0])
    actions = (entry for point in models for entry in enumerate(point.actions))
    for index in sorted({k for k, action in actions if not action.turns_by(schedule.times[-1])}):
        log.warning("actions.%d comes after the end of the run, so it will not happen.", index)
    if seed is None:
        # NetCDF 3, which xarray writes by default, has no wider integer.
        seed = secrets.randbits(31) if models[0].run.seed is None else models[0].run.seed
    return Plan(model, sweep, models, replicates, seed, tables_for_run(tables), schedule)


def _execute(
    plan: Plan,
    folder: Folder | None,
    stored: xr.Dataset | None,
    threads: int | None,
    scheduler: Any,
    progress: bool,
) -> xr.Dataset:
    space = math.inf
    if folder is None:
        # The store and the arrays that are read out of it are both in memory for a moment.
        space = available_memory() / 3
        check_space(plan, space, "in memory")
    elif not folder.resuming:
        check_space(plan, folder.free_bytes(), f"on the disk of {folder.name}")

    writer = Writer(plan, folder)
    upgraded = stored is not None and spans_versions(stored, plan)
    if folder is not None and stored is not None:
        try:
            restart_damaged(stored, writer)
        except OSError as error:
            raise folder.cannot_write(error) from error
    dispatcher = Dispatcher(plan, writer.unfinished(), partial(next_job, writer, upgraded))
    with DeferredSignals() as signals, ProgressDisplay(progress) as display, closing(dispatcher):
        collector = Collector(dispatcher, writer, display, space)
        if dispatcher.waiting:
            points = sorted(set(map(writer.plan.point, writer.unfinished())))
            dispatcher.start(
                partial(_work, dispatcher, points, threads, scheduler, folder is not None)
            )
        try:
            try:
                collector.collect(signals)
            finally:
                writer.close()
        except OSError as error:
            if folder is None or isinstance(error, GreenbdError):
                raise
            raise folder.cannot_write(error) from error
    if writer.unfinished():
        raise _incomplete(writer, collector.failures)
    return writer.result()


def _work(
    dispatcher: Dispatcher,
    points: list[int],
    threads: int | None,
    scheduler: Any,
    checkpoints: bool,
) -> None:
    if dispatcher.plan.sweep or scheduler is not None:
        check_points(
            dispatcher.plan, points, dispatcher.stopping.is_set, read_tables=scheduler is not None
        )
    if scheduler is None:
        work_locally(dispatcher, threads, checkpoints)
    else:
        cluster.work_on_cluster(dispatcher, scheduler, threads)


def _incomplete(writer: Writer, failures: dict[int, GreenbdError]) -> GreenbdError:
    """The error for a run with unfinished members."""
    plan = writer.plan
    if not failures:  # The caller's own handler took the signal and returned.
        message = "The run was stopped by a signal."
    elif writer.store is None:
        return failures[min(failures)]
    else:
        message = f"{plan.label(min(failures))}{failures[min(failures)]}"
    if writer.store is None:
        return IncompleteRunError(message)
    if plan.members > 1:
        message += f"\n{len(writer.unfinished())} of {plan.members} simulations did not finish."
    kept = "this error's `result`" if writer.folder is None else writer.folder.name
    return IncompleteRunError(f"{message}\nThe results so far are in {kept}.", writer.result())
