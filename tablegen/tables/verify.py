"""Check a store: every byte against its sum, and every chunk against the functions themselves."""

import os
from dataclasses import dataclass, field

import numpy as np

from .build import Progress
from .errors import DamagedError, MissingChunkError, RebuiltError
from .files import read_if_present
from .layout import PLACEHOLDER, decode_chunk
from .measure import errors_at, measure_error, random_points
from .recipe import ChunkKey, Table
from .series import Series
from .store import LocalStore

# Not the seed of the build, so that the points are new.
SEED = 1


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
    spots = _spread(list(store.receipts()), spot_checks)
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


def _spread(keys: list[ChunkKey], count: int) -> list[ChunkKey]:
    order = np.random.default_rng(SEED).permutation(len(keys))
    return [keys[index] for index in np.resize(order, count)] if keys else []


def _check_chunk(store: LocalStore, key: ChunkKey, spots: int, verdict: Verdict) -> None:
    table, accuracy = store.manifest.tables[key.table], store.manifest.accuracy
    series = Series.through(table, decode_chunk(table, store.stored(key)[0]), accuracy)
    error = measure_error(table, key.band, series, seed=SEED)
    if spots:
        error = float(np.maximum(error, _error_by_mpmath(table, key.band, series, spots)))
        verdict.spot_checks += spots
    verdict.errors[key] = error
    if not error <= accuracy:
        verdict.problems.append(f"{key} has an error of {error:.1e}, above {accuracy:g}")


def _error_by_mpmath(table: Table, band: int, series: Series, count: int) -> float:
    points = random_points(table, band, np.random.default_rng([SEED, band, count]), count)
    return float(errors_at(table, band, series, points, method="mpmath").max())


def _unfinished(store: LocalStore) -> list[str]:
    built = store.receipts()
    try:
        planned = store.planned()
    except DamagedError as error:
        return [str(error)]
    if missing := len(planned - built.keys()):
        return [f"the build is unfinished: {missing} of its {len(planned)} chunks are missing"]
    return [] if built else ["the store is unfinished: no chunk has been built"]
