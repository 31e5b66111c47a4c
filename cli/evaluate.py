"""`greenbd eval`: print one value, or CSV over ranges."""

import sys
from typing import Annotated, Any

import typer

from ..tablegen import ArgumentError, evaluate
from ..tablegen.functions.evaluation import METHODS, check_options
from ..tablegen.quantities import QUANTITIES, Arguments, check_choice
from .pair_options import Binding, Contact, Diffusion, LengthUnit, TimeUnit, values

MAX_ROWS = 10_000_000


def eval_command(
    quantity: Annotated[str, typer.Argument(help=f"One of {', '.join(QUANTITIES)}.")],
    dim: Annotated[int, typer.Option(help="2 or 3.")],
    R: Annotated[str | None, values("--R", "Final distance, r/a.")] = None,
    R0: Annotated[str | None, values("--R0", "Initial distance, r0/a.")] = None,
    tau: Annotated[str | None, values("--tau", "Time, D t/a².")] = None,
    h: Annotated[str | None, values("--h", "Reactivity: 0 reflects, inf absorbs.")] = None,
    theta: Annotated[
        str | None, values("--theta", "Angle from 0 to pi. Omit for the radial form.")
    ] = None,
    u: Annotated[str | None, values("--u", "For a draw: a number from 0 to 1.")] = None,
    delta: Annotated[str | None, values("--delta", "For bound: kd a²/D.")] = None,
    a: Contact = None,
    D: Diffusion = None,
    ka: Binding = None,
    kd: Annotated[str | None, values("--kd", "Intrinsic rate of dissociation.", True)] = None,
    final: Annotated[str | None, values("--r", "Final distance; R without --a.", True)] = None,
    initial: Annotated[
        str | None, values("--r0", "Initial distance; R0 without --a.", True)
    ] = None,
    t: Annotated[str | None, values("--t", "Time.", True)] = None,
    length_unit: LengthUnit = None,
    time_unit: TimeUnit = None,
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}, table.")] = "direct",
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
    from ..tablegen.inputs.request import Request, reworded

    pure = {"R": R, "R0": R0, "tau": tau, "h": h, "theta": theta, "u": u, "delta": delta}
    physical = {"a": a, "D": D, "ka": ka, "kd": kd, "r": final, "r0": initial, "t": t}
    try:
        request = Request.of(
            quantity,
            dim,
            pure | physical,
            length_unit=length_unit,
            time_unit=time_unit,
            max_values=MAX_ROWS,
        )
        with request.errors():
            result = request.result(
                _values(request.call, method, order=order, form=form, digits=digits)
            )
    except ArgumentError as error:
        raise ArgumentError(error.field, reworded(str(error), "--{} {}")) from None
    if result.size == 1 and not csv:
        print(result.item())
    else:
        sys.stdout.writelines(request.csv(result))


def _values(call: Arguments, method: str, **options: Any) -> Any:
    name, dim = call.quantity.name, call.dim
    arguments: dict[str, Any] = call.values
    if check_choice("method", method, (*METHODS, "table")) != "table":
        return evaluate(name, dim, **arguments, method=method, **options)
    from ..client import open_tables

    check_options(method, options)
    return open_tables().lookup(name, dim, **arguments)
