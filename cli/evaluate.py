"""`greenbd eval`: print one value, or CSV over ranges."""

import itertools
import math
import sys
from typing import Annotated, Any

import numpy as np
import typer

from ..tablegen import ArgumentError, evaluate
from ..tablegen.functions.evaluation import METHODS
from ..tablegen.quantities import QUANTITIES, Floats

MAX_ROWS = 10_000_000
SYNTAX = "a number, a list such as 1,2,5, or a range START:STOP:COUNT or START:STOP:COUNT:log"


def _values(*names: str, meaning: str) -> Any:
    return typer.Option(*names, metavar="VALUES", help=meaning)


def eval_command(
    quantity: Annotated[str, typer.Argument(help=f"One of {', '.join(QUANTITIES)}.")],
    dim: Annotated[int, typer.Option(help="2 or 3.")],
    R: Annotated[str | None, _values("--R", "--r", meaning="Final distance, r/a.")] = None,
    R0: Annotated[str | None, _values("--R0", "--r0", meaning="Initial distance, r0/a.")] = None,
    tau: Annotated[str | None, _values("--tau", meaning="Time, D t/a².")] = None,
    h: Annotated[str | None, _values("--h", meaning="Reactivity: 0 reflects, inf absorbs.")] = None,
    theta: Annotated[
        str | None, _values("--theta", meaning="Angle from 0 to pi. Omit for the radial form.")
    ] = None,
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "direct",
    order: Annotated[int | None, typer.Option(help="small_time: terms after the first.")] = None,
    form: Annotated[
        str | None, typer.Option(help="small_time: auto, small_h, large_h or first_order.")
    ] = None,
    digits: Annotated[int | None, typer.Option(help="mpmath: digits to print.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Write CSV even for one value.")] = False,
) -> None:
    """Print a Green's function, or a quantity made of them.

    VALUES is a number, a list such as 1,2,5, or a range START:STOP:COUNT.
    Add :log to a range for even ratios.
    Lists and ranges give CSV, with a row for each combination.
    """
    given = {"R": R, "R0": R0, "tau": tau, "h": h, "theta": theta}
    axes = {name: parse_values(name, text) for name, text in given.items() if text is not None}
    rows = math.prod(axis.size for axis in axes.values())
    if rows > MAX_ROWS:
        longest = max(axes, key=lambda name: axes[name].size)
        raise ArgumentError(longest, f"the ranges make {rows:,} rows; the limit is {MAX_ROWS:,}")
    grid: dict[str, Any] = dict(zip(axes, np.ix_(*axes.values()), strict=True))
    values = evaluate(quantity, dim, **grid, method=method, order=order, form=form, digits=digits)
    if rows == 1 and not csv:
        print(values.item())
        return
    print(",".join([*axes, quantity]))
    points = itertools.product(*([str(x) for x in axis.tolist()] for axis in axes.values()))
    sys.stdout.writelines(
        f"{','.join(point)},{value}\n" for point, value in zip(points, values.flat, strict=True)
    )


def parse_values(name: str, text: str) -> Floats:
    if ":" not in text:
        return np.array([_number(name, word) for word in text.split(",")])
    words = [word.strip() for word in text.split(":")]
    if len(words) < 3 or words[3:] not in ([], ["log"]):
        raise ArgumentError(name, f"--{name} takes {SYNTAX}, not {text!r}")
    start, stop, count = (_number(name, word) for word in words[:3])
    if not (count.is_integer() and 2 <= count <= MAX_ROWS):
        raise ArgumentError(name, f"--{name}: COUNT must be a whole number from 2 to {MAX_ROWS:,}")
    if not math.isfinite(stop - start):
        raise ArgumentError(name, f"--{name}: a range needs finite ends; put inf in a list")
    if not words[3:]:
        return np.linspace(start, stop, int(count))
    if min(start, stop) <= 0:
        raise ArgumentError(name, f"--{name}: a log range needs ends greater than 0")
    return np.geomspace(start, stop, int(count))


def _number(name: str, word: str) -> float:
    try:
        return {"pi": math.pi, "π": math.pi, "∞": math.inf}.get(word.strip()) or float(word)
    except ValueError:
        raise ArgumentError(name, f"--{name}: {word!r} is not a number. Give {SYNTAX}") from None
