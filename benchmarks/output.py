"""What recording costs a 100-particle model: rows of counts, frames, and a run's fixed part.

python benchmarks/output.py
"""

import tempfile
import time
from pathlib import Path

from greenbd.simulator import Model, Simulation, run

OUTPUTS = 10_000
MODEL = Model.from_dict(
    {
        "box": {"size": [60, 60, 60]},
        "species": {
            "A": {"radius": 0.5, "D": 0.5, "count": 50},
            "B": {"radius": 0.5, "D": 0.5, "count": 50},
            "C": {"radius": 0.5, "D": 0.25},
        },
        "reactions": [{"equation": "A + B <-> C", "ka": 20, "kd": 0.02}],
        "run": {"duration": OUTPUTS, "dt": 0.1, "seed": 1},
        "output": {"every": OUTPUTS},
    }
)


def cpu_seconds(settings: dict[str, float] | None) -> float:
    """The best of three runs to disk, or of three bare simulations if `settings` is None."""
    timings = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            began = time.process_time()
            if settings is None:
                Simulation(MODEL).advance_to(OUTPUTS)
            else:
                run(MODEL.with_settings(settings), output=Path(folder) / "out.zarr")
            timings.append(time.process_time() - began)
    return min(timings)


def main() -> None:
    bare, quiet = cpu_seconds(None), cpu_seconds({})
    print(f"{10 * OUTPUTS:,} steps alone: {bare:.2f} s of CPU. As a run: {quiet:.2f} s.")
    for what, key in (("row of counts", "output.every"), ("frame", "output.positions_every")):
        seconds = cpu_seconds({key: 1})
        each = (seconds - quiet) / OUTPUTS * 1e6
        print(f"A {what} every 10 steps: {seconds / quiet:.2f} times as long, {each:.0f} us each.")


if __name__ == "__main__":
    main()
