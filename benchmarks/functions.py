"""Time `direct` against `quadrature` on the same angle-dependent values, and check they agree.

python benchmarks/functions.py [--points N]
"""

import argparse
import time
import tracemalloc

import numpy as np

from greenbd.tablegen import evaluate

TARGET = 100


def moves(tau: float, count: int) -> dict[str, np.ndarray]:
    """Moves that start and end within 3√τ of contact, at the angles where they land."""
    rng = np.random.default_rng(0)
    R, R0 = 1 + 3 * np.sqrt(tau) * rng.random((2, count))
    theta = rng.random(count) * np.minimum(np.pi, 3 * np.sqrt(tau / (R * R0)))
    return {"R": R, "R0": R0, "tau": np.full(count, tau), "theta": theta}


def timed(quantity: str, dim: int, method: str, points: dict) -> tuple[np.ndarray, float]:
    """The values, and the least CPU time for each over three calls."""
    times = []
    for _ in range(3):
        start = time.process_time()
        values = evaluate(quantity, dim, method=method, **points)
        times.append(time.process_time() - start)
    return values, min(times) / values.size


def compare(count: int) -> float:
    print("| quantity | dim | τ | direct, µs | quadrature, µs | ratio | largest difference |")
    print("|---|---|---|---|---|---|---|")
    ratios = []
    for quantity, more in (("green", {"h": 2.0}), ("p_enc", {}), ("p_reac", {"h": 2.0})):
        for dim in (2, 3):
            for tau in (0.01, 0.3, 10.0):
                points = moves(tau, count) | more
                fast, fast_time = timed(quantity, dim, "direct", points)
                slow, slow_time = timed(quantity, dim, "quadrature", points)
                ratios.append(slow_time / fast_time)
                difference = np.abs(fast - slow).max() / fast.max()
                print(
                    f"| {quantity} | {dim} | {tau:g} | {1e6 * fast_time:.1f} "
                    f"| {1e6 * slow_time:.0f} | {ratios[-1]:.0f} | {difference:.0e} |"
                )
    return min(ratios)


def far_tail() -> None:
    points = moves(0.01, 64) | {"theta": np.linspace(1.5, np.pi, 64), "h": 2.0}
    for dim in (2, 3):
        seconds = timed("p_reac", dim, "direct", points)[1]
        print(f"far tail, {dim}D p_reac, which quadrature refuses: {1e3 * seconds:.1f} ms a value")


def memory() -> None:
    for count in (20_000, 200_000):
        points = moves(0.3, count)
        tracemalloc.start()
        values = evaluate("p_enc", 3, **points)
        extra = tracemalloc.get_traced_memory()[1] - values.nbytes
        tracemalloc.stop()
        print(f"memory beyond the result, {count:,} values: {extra / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=200, help="values in each call")
    least = compare(parser.parse_args().points)
    print(f"\nleast ratio: {least:.0f} (target {TARGET})")
    far_tail()
    memory()


if __name__ == "__main__":
    main()
