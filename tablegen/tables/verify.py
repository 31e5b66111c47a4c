"""Check a store: every byte against its sum, and every chunk against the functions themselves."""

import os
from dataclasses import dataclass, field

import numpy as np

from .build import Progress
from .errors import DamagedError, MissingChunkError, RebuiltError
from .files import read_if_present
from .layout import PLACEHOLDER, decode_chunk
from .measure import error_by_evaluate, error_by_kernel
from .recipe import ChunkKey
from .series import Series
from .store import LocalStore

# Not the seed of the build, so that the points are new.
SEED = 1
DIRECT_POINTS = 16


@dataclass
class Verdict:
    """`errors` holds the largest error measured in each sound chunk."""

    errors: dict[ChunkKey, float] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    spot_checks: int = 0


def verify_tables(
    path: str | os.PathLike[str],
    spot_checks: int = 0,
    progress: Progress = lambda done, total: None,
) -> Verdict:
    """Changes nothing. `spot_checks` points, spread over the chunks, are judged by mpmath too."""
    try:
        store = LocalStore.open(path)
    except DamagedError as error:
        return Verdict(problems=[str(error)])
    verdict = Verdict(
        problems=[f"{name} is damaged or missing" for name in store.damaged_metadata()]
    )
    keys = store.manifest.chunks()
    spots = _spread(store, spot_checks)
    for done, key in enumerate(keys, start=1):
        try:
            _check_chunk(store, key, spots.count(key), verdict)
        except (DamagedError, RebuiltError) as error:
            verdict.problems.append(str(error))
        except MissingChunkError:
            if read_if_present(store.path / store.manifest.chunk_path(key)) != PLACEHOLDER:
                verdict.problems.append(f"{key} is unfinished or damaged: it has no receipt")
        progress(done, len(keys))
    verdict.problems += _unfinished(store)
    return verdict


def _spread(store: LocalStore, count: int) -> list[ChunkKey]:
    """The chunks of the spot checks. A cone's first band has too many waves for mpmath."""
    tables = store.manifest.tables
    keys = [key for key in store.receipts() if key.band or tables[key.table].angles == "all"]
    order = np.random.default_rng(SEED).permutation(len(keys))
    return [keys[index] for index in np.resize(order, count)] if keys else []


def _check_chunk(store: LocalStore, key: ChunkKey, spots: int, verdict: Verdict) -> None:
    table, accuracy = store.manifest.tables[key.table], store.manifest.accuracy
    series = Series.through(table, decode_chunk(table, store.stored(key)[0]), accuracy)
    errors = [
        error_by_kernel(table, key.band, series, SEED),
        error_by_evaluate(table, key.band, series, SEED, DIRECT_POINTS),
    ]
    if spots:
        errors.append(error_by_evaluate(table, key.band, series, SEED, spots, method="mpmath"))
        verdict.spot_checks += spots
    error = float(np.max(errors))
    verdict.errors[key] = error
    if not error <= accuracy:
        verdict.problems.append(f"{key} has an error of {error:.1e}, above {accuracy:g}")


def _unfinished(store: LocalStore) -> list[str]:
    built = store.receipts()
    try:
        planned = store.planned()
    except DamagedError as error:
        return [str(error)]
    if missing := len(planned - built.keys()):
        return [f"the build is unfinished: {missing} of its {len(planned)} chunks are missing"]
    return [] if built else ["the store is unfinished: no chunk has been built"]
