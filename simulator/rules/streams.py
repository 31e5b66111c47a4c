"""The seeds of a run's separate uses of chance."""

import numpy as np


def stream(seed: int, replicate: int, name: str, *labels: int) -> int:
    key = (replicate, *name.encode(), *labels)
    words = np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)
    return int(words.view(np.int64)[0])
