"""Export pairs, time each function of the C header, and measure its error against `evaluate`.

python benchmarks/export.py [--sweep]
"""

import argparse
import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from greenbd.client import Pair

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from c_programs import OpenPair, build, run, shared_library
from export_errors import errors

CASES = [(2, 0.5, 3.0), (3, 0.5, 3.0), (3, 1e-3, np.inf), (3, 1e3, 0.01)]
TAUS = (1e-5, 1e-3, 0.02, 0.06, 0.12, 0.2, 0.99, 5.0, 300.0, 1e5)
_HS = itertools.cycle((0.0, 30.0, np.inf, 1e-3, 1e6, 1.0, 1e11))
SWEEP = [(dim, tau, next(_HS)) for tau in TAUS for dim in (2, 3) for _ in range(2)]

# Each call has arguments of its own, so that it meets the cache misses of a simulation.
TIMING = r"""
#include "greenbd.h"
#include <time.h>
enum { N = 1 << 16, REPEATS = 10 };
static double u[N], r0[N], r[N], theta[N];
static volatile double sink;
#define TIME(name, ...) do { \
    double best = 1e9; \
    for (int trial = 0; trial < 3; trial++) { \
        clock_t start = clock(); \
        for (int k = 0; k < REPEATS; k++) \
            for (int i = 0; i < N; i++) sink = gbd_##name(pair, __VA_ARGS__); \
        best = fmin(best, 1e9 * (double)(clock() - start) / CLOCKS_PER_SEC / N / REPEATS); \
    } \
    printf(#name " %.0f\n", best); } while (0)
int main(int argc, char **argv) {
    gbd_pair *pair;
    if (argc != 2 || gbd_open(argv[1], &pair)) return 1;
    for (int i = 0; i < N; i++) {
        r0[i] = 1 + 4 * sqrt(pair->tau) * rand() / RAND_MAX;
        r[i] = gbd_encounter_distance(pair, (double)rand() / RAND_MAX, r0[i]);
        theta[i] = gbd_encounter_angle(pair, (double)rand() / RAND_MAX, r[i], r0[i]);
        u[i] = (double)rand() / RAND_MAX;
    }
    TIME(p_enc, r[i], r0[i], theta[i]);
    TIME(p_reac, r[i], r0[i], theta[i]);
    TIME(draw_distance, u[i], r0[i]);
    TIME(draw_angle, u[i], r[i], r0[i]);
    TIME(survival, r0[i]);
    TIME(green, r[i], r0[i]);
    for (int i = 0; i < N; i++) u[i] *= gbd_reacted(pair, r0[i]);
    TIME(draw_time, u[i], r0[i]);
    gbd_close(pair);
    return 0;
}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sweep", action="store_true", help="40 pairs, and no timing")
    sweep = parser.parse_args().sweep
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "timing").mkdir()
        (folder / "timing/timing.c").write_text(TIMING)
        library, timing = shared_library(folder), build(folder / "timing", "timing.c")
        for dim, tau, h in SWEEP if sweep else CASES:
            start, path = time.process_time(), folder / "pair.gbd"
            stated = Pair(dim, 1, 1, 2 * (dim - 1) * np.pi * h).export(path, dt=tau)
            taken = time.process_time() - start
            found = errors(OpenPair(library, path), dim, tau, h, 400 if sweep else 3000)
            worst = max(found, key=lambda key: np.nan_to_num(found[key], nan=np.inf))
            print(
                f"{dim}D, tau = {tau:g}, h = {h:g}: {path.stat().st_size / 1000:.0f} kB in "
                f"{taken:.1f} s, stated error {stated:.1e}, found {found[worst]:.1e} in {worst}",
                flush=True,
            )
            if not sweep:
                print("  ns:", ", ".join(run(timing, path).stdout.splitlines()))


if __name__ == "__main__":
    main()
