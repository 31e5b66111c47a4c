"""Each workload is a function `measure(effort, findings)`."""

from collections.abc import Callable

from ..findings import Findings
from ..timing import Effort
from . import (
    accuracy,
    binding,
    cells,
    clock,
    defaults,
    enzyme,
    exact,
    min_system,
    others,
    scale,
    waiting,
)

WORKLOADS: dict[str, Callable[[Effort, Findings], None]] = {
    "enzyme": enzyme.measure,
    "clock": clock.measure,
    "min": min_system.measure,
    "defaults": defaults.measure,
    "accuracy": accuracy.measure,
    "exact": exact.measure,
    "binding": binding.measure,
    "equilibrium": binding.measure_equilibrium,
    "cells": cells.measure,
    "scale": scale.measure,
    "memory": scale.measure_memory,
    "others": others.measure,
    "start": waiting.measure_start,
    "interrupt": waiting.measure_interrupt,
}
