"""Reads [run] and [output]."""

from typing import Annotated, Any, Literal

from .fields import Flag, OptionalTime, Reader, Table, number, one_of, read_by, whole
from .parts import DEFAULT_TOLERANCE, OutputSettings, RunSettings
from .readouts import read_profiles
from .units import NUMBER, TIME

DEFAULT_OUTPUTS = 100
MOST_OUTPUTS = 10**7
MOST_STEPS = 10**15
LEAST_TOLERANCE, MOST_TOLERANCE = 1e-4, 0.5


def _step(reader: Reader, value: Any) -> float | None:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return None
    if isinstance(value, str) and value.strip().isalpha():
        raise ValueError(f'expected a time or "auto", not {value!r}')
    return reader.number(value, TIME, "positive")


def _tolerance(reader: Reader, value: Any) -> float | None:
    tolerance = reader.number(value, NUMBER, "positive")
    if not LEAST_TOLERANCE <= tolerance <= MOST_TOLERANCE:
        raise ValueError(
            f"must be from {LEAST_TOLERANCE:g}, the accuracy of the tables, to {MOST_TOLERANCE:g}, "
            f"but is {tolerance:g}; it is a relative error, so write 1% as 0.01"
        )
    return None if tolerance == DEFAULT_TOLERANCE else tolerance


class RunTable(Table):
    duration: Annotated[float, number(TIME, "positive")]
    dt: Annotated[float | None, read_by(_step)] = None
    seed: Annotated[int | None, whole(0, 2**64 - 1)] = None
    exclusion: Annotated[Literal["all", "reactive"], one_of("all", "reactive")] = "all"
    probabilities: Annotated[Literal["full", "radial"], one_of("full", "radial")] = "full"
    scheme: Annotated[Literal["balanced", "published"], one_of("balanced", "published")] = (
        "balanced"
    )
    tolerance: Annotated[float | None, read_by(_tolerance)] = None


class OutputTable(Table):
    every: OptionalTime = None
    positions_every: OptionalTime = None
    events: Flag = False
    event_depth: Annotated[int, whole(0, 30)] = 10
    regions: Any = None
    profiles: Any = None


def read_run(reader: Reader, raw: Any) -> RunSettings | None:
    table = reader.table(RunTable, raw, "run")
    if table is None:
        return None
    if table.dt is not None and table.duration / table.dt > MOST_STEPS:
        reader.problems.add("run.dt", f"the run would take over {MOST_STEPS:.0e} steps; raise it")
        return None
    return RunSettings(**dict(table))


def read_output(reader: Reader, raw: Any, run: RunSettings | None) -> OutputSettings | None:
    table, profiles = reader.table(OutputTable, raw, "output"), read_profiles(reader, raw)
    if table is None or run is None:
        return None
    for key, interval in (("every", table.every), ("positions_every", table.positions_every)):
        if interval is not None and run.duration / interval > MOST_OUTPUTS:
            reader.problems.add(
                f"output.{key}",
                f"that is {run.duration / interval:.2g} outputs, and the limit is "
                f"{MOST_OUTPUTS:.0e}; raise it, or check its unit",
            )
    every = table.every or _default_interval(run)
    regions = tuple((name, region) for name, region in reader.regions.items() if region)
    return OutputSettings(
        every,
        table.positions_every,
        table.events,
        table.event_depth,
        regions or None,
        profiles or None,
    )


def _default_interval(run: RunSettings) -> float:
    """A whole number of steps, where the step is given, so that outputs do not shorten it."""
    every = run.duration / DEFAULT_OUTPUTS
    if run.dt is None:
        return every
    return min(max(1, round(every / run.dt)) * run.dt, run.duration)
