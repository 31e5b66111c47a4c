"""Checks in the generated x86-64 machine code that the step's hot loops use vector instructions.

    python benchmarks/vector_code.py [--show PHASE]

Each phase is compiled alone, with the engine's options, for this processor. It passes if one of
its loops does the phase's own arithmetic on several numbers at once: a vector copy or clear is
not enough. The exit status is 1 if any phase fails.
"""

import argparse
import platform
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba

from greenbd.simulator.engine.motion.batches import describe_all
from greenbd.simulator.engine.neighbors.cell_list import locate
from greenbd.simulator.engine.neighbors.prefilter import _margins
from greenbd.simulator.engine.neighbors.scanning import EVERY, plan_runs, scan
from greenbd.simulator.engine.particles.moves import apply_moves, propose
from greenbd.simulator.engine.particles.slots import compact
from greenbd.simulator.engine.toolkit.compiler import OPTIONS
from greenbd.simulator.engine.toolkit.structs import caster
from greenbd.simulator.engine.world import World

as_world = caster(World)

PACKED = re.compile(
    r"v?((add|sub|mul|div|sqrt|min|max|cmp\w*|round|rndscale|fn?m(add|sub)\d+)p[sd]"
    r"|cvtt?(p[sd]|u?[dq]q)2\w+|p(add|sub|mul|min|max|cmp|s[lr][la])\w+)\s"
)
WIDTHS = {"%zmm": 512, "%ymm": 256, "%xmm": 128}


# The world and the integers are arguments, so that the optimiser knows as little as in a step.
def call_propose(address: int, i: int, j: int) -> None:
    propose(as_world(address), i)


def call_locate(address: int, i: int, j: int) -> None:
    locate(as_world(address), i)


def call_plan_runs(address: int, i: int, j: int) -> None:
    world = as_world(address)
    plan_runs(world, world.cell_list.groups[0], i, j, world.pool.size)


def call_scan(address: int, i: int, j: int) -> None:
    world = as_world(address)
    point = world.cell_list.x[i], world.cell_list.y[i], world.cell_list.z[i]
    scan(world, world.cell_list.groups[0], point, world.cell_list.slack, EVERY, i, i, j)


def call_margins(address: int, i: int, j: int) -> None:
    _margins(as_world(address), i, j)


def call_describe(address: int, i: int, j: int) -> None:
    describe_all(as_world(address).motion.rows, i)


def call_apply_moves(address: int, i: int, j: int) -> None:
    apply_moves(as_world(address), i)


def call_compact(address: int, i: int, j: int) -> None:
    compact(as_world(address))


Caller = Callable[[int, int, int], None]

# Each phase, and an instruction that only its main loop needs.
PHASES: dict[str, tuple[Caller, str]] = {
    "propose": (call_propose, "sqrtps"),
    "midpoints": (call_locate, "cvtpd2ps"),
    "number_cells": (call_locate, "cvttps2"),
    "plan_runs": (call_plan_runs, "cvttps2"),
    "scan": (call_scan, r"cmp\w*ps"),
    "describe": (call_describe, "sqrtpd"),
    "margins": (call_margins, "sqrtps"),
    "advance": (call_apply_moves, "cvtps2pd"),
}


@dataclass(frozen=True)
class Loop:
    instructions: list[str]

    @property
    def packed(self) -> list[str]:
        return [line for line in self.instructions if PACKED.match(line)]

    @property
    def bits(self) -> int:
        text = " ".join(self.packed)
        return next((bits for register, bits in WIDTHS.items() if register in text), 0)


@cache
def assembly(caller: Caller) -> str:
    options: dict[str, Any] = OPTIONS
    function = numba.njit("void(int64, int64, int64)", **options)(caller)
    return function.inspect_asm(function.signatures[0])


def loops(code: str) -> Iterator[Loop]:
    """The stretches from a label to a jump back to it, with no return between."""
    instructions: list[str] = []
    labels: dict[str, int] = {}
    for line in map(str.strip, code.splitlines()):
        if line.endswith(":"):
            labels[line[:-1]] = len(instructions)
        elif line.startswith("ret"):
            labels.clear()
        elif line and line[0] not in ".#":
            instructions.append(line)
            if line.startswith("j") and (target := line.split()[-1]) in labels:
                yield Loop(instructions[labels[target] :])


def vector_loop(caller: Caller, telling: str) -> Loop | None:
    """Of the loops with the telling instruction, the widest, and then the innermost."""
    found = [
        loop
        for loop in loops(assembly(caller))
        if any(re.search(telling, line) for line in loop.packed)
    ]
    return min(found, key=lambda loop: (-loop.bits, len(loop.instructions)), default=None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--show", choices=PHASES, help="print one phase's assembly instead")
    shown = parser.parse_args().show
    if shown:
        print(assembly(PHASES[shown][0]))
        return 0
    if platform.machine().lower() not in ("x86_64", "amd64"):
        parser.error("the check reads x86-64 assembly only; use --show to read this machine's")
    if vector_loop(call_compact, "") is not None:
        sys.exit("the check is broken: it found vector arithmetic in a loop that is sequential")
    results = {name: vector_loop(*phase) for name, phase in PHASES.items()}
    for name, loop in results.items():
        verdict = "NOT VECTORISED"
        if loop:
            share = f"{len(loop.packed)} of its {len(loop.instructions)} instructions"
            verdict = f"{loop.bits}-bit vector arithmetic in {share}"
        print(f"{name:14}{verdict}")
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
