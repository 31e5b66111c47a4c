"""Time a triple of draws (time, distance, angle), and measure their error by mpmath.

python benchmarks/draws.py [--points N] [--judged N]
"""

import argparse
import time

import numpy as np

from greenbd.client import open_tables
from greenbd.tablegen import evaluate

DECADES = [(-5, -3), (-3, -1), (-1, 1), (1, 5)]


def pairs(decades: tuple[float, float], count: int) -> dict[str, np.ndarray]:
    """Each has its own τ and h, and starts within 3√τ of contact."""
    rng = np.random.default_rng(0)
    tau, h = 10 ** rng.uniform(*decades, count), 10 ** rng.uniform(-2, 3, count)
    return {"R0": 1 + 3 * np.sqrt(tau) * rng.random(count) ** 2, "tau": tau, "h": h}


def triple(function, dim: int, u: np.ndarray, R0, tau, h) -> tuple[np.ndarray, ...]:
    when = function("draw_time", dim, u=u[0], R0=R0, h=h)
    R = function("draw_distance", dim, u=u[1], R0=R0, tau=tau, h=h)
    return when, R, function("draw_angle", dim, u=u[2], R=R, R0=R0, tau=tau, h=h)


def speed(functions: dict, count: int) -> None:
    print("| τ | " + " | ".join(f"{name}, {dim}D" for name in functions for dim in (2, 3)) + " |")
    print("|---" * 5 + "|")
    u = np.random.default_rng(1).random((3, count))
    for decades in DECADES:
        cells = []
        for function in functions.values():
            for dim in (2, 3):
                points, times = pairs(decades, count), []
                for _ in range(3):
                    start = time.process_time()
                    triple(function, dim, u, **points)
                    times.append(time.process_time() - start)
                cells.append(f"{1e6 * min(times) / count:.1f} µs")
        print(f"| 1e{decades[0]} to 1e{decades[1]} | {' | '.join(cells)} |")


def errors(functions: dict, count: int) -> None:
    """Many of these points are at or near a contact that absorbs, where formulas cancel."""
    rng = np.random.default_rng(2)
    for dim in (2, 3):
        tau, u = 10 ** rng.uniform(-3, 5, count), rng.random((3, count))
        R0, R = 1 + 4 * np.sqrt(tau) * rng.choice([0, 1e-6, 1e-3, 0.03, 0.3, 1], (2, count)) * u[:2]
        h = 10 ** rng.uniform(-3, 6, count) * rng.choice([0, 1, 1, 1, np.inf], count)
        for name, function in functions.items():
            when, distance, _ = triple(function, dim, u, R0, tau, h)
            theta = function("draw_angle", dim, u=u[2], R=R, R0=R0, tau=tau, h=h)
            met, step = (when > 1e-30) & (when < 1e30), {"R0": R0, "tau": tau, "h": h}
            misses = [
                judged("reacted", dim, R0=R0[met], tau=when[met], h=h[met]) - u[0, met],
                judged("survivor_radial_cdf", dim, R=distance, **step) - u[1],
                judged("survivor_angular_cdf", dim, theta=theta, R=R, **step) - u[2],
            ]
            worst = ", ".join(f"{np.abs(miss).max(initial=0):.1e}" for miss in misses)
            print(f"{name}, {dim}D: the largest errors of time, distance and angle are {worst}")


def judged(quantity: str, dim: int, **point: np.ndarray) -> np.ndarray:
    return evaluate(quantity, dim, **point, method="mpmath")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=20_000, help="triples in each batch")
    parser.add_argument("--judged", type=int, default=20, help="triples that mpmath judges")
    options = parser.parse_args()
    functions = {"lookup": open_tables().lookup, "direct": evaluate}
    speed(functions, options.points)
    errors(functions, options.judged)


if __name__ == "__main__":
    main()
