"""Compare the estimate of work, by which a server refuses requests, with the time that they take.

python benchmarks/work.py [METHOD]
"""

import sys
import time

import numpy as np

from greenbd.tablegen import ArgumentError, evaluate
from greenbd.tablegen.functions.cost import cost
from greenbd.tablegen.quantities import QUANTITIES

TAUS = {
    "direct": (1e-5, 1e-3, 0.03, 0.8, 30.0, 1e4),
    "quadrature": (0.03, 0.8, 10.0),
    "small_time": (1e-5, 5e-3),
    "mpmath": (0.03, 30.0),
}
SECONDS = 0.1
BAR = 3


def points(names: tuple[str, ...], tau: float, kind: str, count: int) -> dict[str, np.ndarray]:
    """Moves within 3√τ of contact, at the angles where they land unless `kind` says otherwise."""
    rng, moves = np.random.default_rng(0), 1 if kind == "one move" else count
    R, R0 = 1 + 3 * np.sqrt(tau) * rng.random((2, moves))
    widest = np.pi if kind == "any angle" else np.minimum(np.pi, 3 * np.sqrt(tau / (R * R0)))
    every = {"R": R, "R0": R0, "tau": np.full(count, tau), "theta": widest * rng.random(count)}
    every |= {name: 10 ** rng.uniform(-1, 2, moves) for name in ("h", "delta")}
    return {name: (every | {"u": rng.random(count)})[name] for name in names}


def kinds(name: str, names: tuple[str, ...], method: str) -> list[str]:
    """Only `direct` has a far tail, and shares one move's waves among its angles."""
    angular = method == "direct" and ("theta" in names or name == "draw_angle")
    return ["scattered"] + ["one move"] * angular + ["any angle"] * (angular and "theta" in names)


def ratio(name: str, names: tuple[str, ...], dim: int, method: str, tau: float, kind: str) -> float:
    """Estimate over CPU time, for a batch that is estimated at `SECONDS`."""
    trial = cost(name, method, dim=dim, **points(names, tau, kind, 1000)) / 1000
    batch = points(names, tau, kind, int(np.clip(SECONDS / trial, 1, 1e6)))
    evaluate(name, dim, **points(names, tau, kind, 2))  # loads what is compiled
    start = time.process_time()
    evaluate(name, dim, method=method, **batch)
    taken = time.process_time() - start
    return cost(name, method, dim=dim, **batch) / taken


def main() -> None:
    evaluate("green", 2, R=1, R0=1, tau=1e-3, h=1, theta=0.5)  # and the far tail
    everything = []
    for method in sys.argv[1:] or TAUS:
        print(f"{method}: estimate over time, at tau = {TAUS[method]}")
        for name, spec in QUANTITIES.items():
            for names in dict.fromkeys((spec.required, spec.arguments)):
                for dim in (2, 3):
                    for kind in kinds(name, names, method):
                        try:
                            row = [ratio(name, names, dim, method, t, kind) for t in TAUS[method]]
                        except ArgumentError:
                            continue
                        everything += row
                        label = f"{name}({', '.join(names)}) {dim}D, {kind}"
                        print(f"  {label:<62}", *(f"{x:6.2f}" for x in row), flush=True)
    print(f"from {min(everything):.2f} to {max(everything):.2f} (bar: a factor of {BAR})")


if __name__ == "__main__":
    main()
