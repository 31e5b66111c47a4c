"""Count leaks and overlaps in a crowded, reacting spine. Exits with 1 if there are any."""

import argparse
import sys
import time
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import meshes
from factories import build
from validation.cells import busy_cell, leaks, mesh_cell, overlaps

from greenbd.simulator import Simulation

SIDES = {"A": "inside", "B": "inside", "C": "inside", "L": "outside"}
BETWEEN_CHECKS = 100  # steps. What has leaked stays out


def spine(seed):
    """Heads of radius 14 and 9 and a neck of radius 1, a tenth full of balls of radius 0.5."""
    place = mesh_cell([32, 32, 60], *meshes.dumbbell((14, 9), 1, 6, 24, (16, 16, 35)))
    model = build(place.size, *busy_cell(place, 0.1), "auto", **place.keys)
    return Simulation(model, seed=seed, threads=1)


def watch(sim, wanted, seconds=float("inf")):
    """The particle-steps made, and the leaks and overlaps seen in them."""
    made, leaked, overlapping, end = 0, 0, 0, time.process_time() + seconds
    while made < wanted and time.process_time() < end:
        for _ in range(BETWEEN_CHECKS):
            made += int(sim.counts().sum())
            sim.step()
        leaked, overlapping = leaked + leaks(sim, SIDES), overlapping + overlaps(sim)
    return made, leaked, overlapping


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--particle-steps", type=float, default=1e9)
    parser.add_argument("--seconds", type=float, default=float("inf"), help="of CPU, at most")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    sim = spine(options.seed)
    made, leaked, overlapping = watch(sim, options.particle_steps, options.seconds)
    print(f"{leaked} leaks and {overlapping} overlaps in {made:.3g} particle-steps")
    print(f"dt {sim.dt:.3g}, {sim.diagnostics()['reactions']} reactions, counts {sim.counts()}")
    return 1 if leaked or overlapping else 0


if __name__ == "__main__":
    sys.exit(main())
