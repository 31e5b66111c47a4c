"""The engine's row for each colliding pair."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...client import Tables
from ..engine.parameters import NONE
from .collision import encounter_table, redrawing_tables, reflection_tables
from .gaps import Array, GapAxis
from .pairs import Pairs
from .pool import TablePool
from .reaction import published_cutoff, reaction_tables

_NO_TABLES = dict.fromkeys(
    ["encounter", "stretch", "turn", "turn_inside", "radial_cdf", "angular_cdf"], NONE
) | dict.fromkeys(["reaction", "reacted", "delay", "half"], NONE)

# Past this many values of tau, pairs that cannot react share the tables of a ladder of values.
# The tables are corrections in scaled coordinates, so a rung 5% away changes them very little.
_MOST_OWN_TABLES = 64
_RUNGS_PER_DECADE = 24


def _encounter(tables: Tables, dim: int, tau: float, radial: bool) -> dict[str, Array]:
    return {"encounter": encounter_table(tables, dim, tau, radial)}


def pair_rows(
    pairs: Pairs, dt: float, pool: TablePool, spans: dict[tuple[int, int], range]
) -> tuple[list[dict[str, Any]], NDArray[np.int32]]:
    """The rows, and the matrix of each pair's row. `spans` holds each reactive pair's channels."""
    taus = pairs.tau(dt)
    on_ladder = len(np.unique(taus.astype(np.float32))) > _MOST_OWN_TABLES
    rows: list[dict[str, Any]] = []
    index = np.full(taus.shape, NONE, np.int32)
    plain: dict[tuple[float, float], int] = {}
    for i, j in zip(*np.nonzero(np.triu(pairs.collides)), strict=True):
        contact, tau, span = float(pairs.contact[i, j]), float(taus[i, j]), spans.get((i, j))
        if span is None and (contact, tau) in plain:
            index[i, j] = index[j, i] = plain[contact, tau]
            continue
        index[i, j] = index[j, i] = len(rows)
        row = {**_NO_TABLES, "contact": contact, "tau": tau, "cutoff": math.inf}
        rows.append(row)
        if span is None:
            plain[contact, tau] = index[i, j]
        if tau > 0:
            rung = 10 ** (round(math.log10(tau) * _RUNGS_PER_DECADE) / _RUNGS_PER_DECADE)
            table_tau = rung if on_ladder and span is None else tau
            row |= _collision(pairs, pool, tau, table_tau, float(pairs.h[i, j]))
        if span is not None:
            row |= {"first_channel": span.start, "last_channel": span.stop}
            if _is_bisected(pairs, i, j):
                rows += _halves(pairs, pool, row, len(rows))
    return rows, index


def _collision(
    pairs: Pairs, pool: TablePool, tau: float, table_tau: float, h: float
) -> dict[str, Any]:
    run, dim = pairs.model.run, pairs.model.box.dim
    radial, published = run.probabilities == "radial", run.scheme == "published"
    row = asdict(GapAxis.at(tau, GapAxis.at(table_tau).nodes))
    row |= pool.make(_encounter, dim, table_tau, radial)
    row |= pool.make(redrawing_tables if radial or published else reflection_tables, dim, table_tau)
    if h > 0:
        row |= pool.make(reaction_tables, dim, tau, h, radial)
    if published:
        row["cutoff"] = published_cutoff(pool.tables, dim, tau, h)
    return row


def _is_bisected(pairs: Pairs, i: int, j: int) -> bool:
    """Whether a pair's logged times come from bisection.

    A product that may decay later in the step has been scheduled from the survival table's time,
    so that one stands. Bisection also needs the angle-dependent p_enc.
    """
    model = pairs.model
    decaying = {channel.reactants[0] for channel in model.channels if len(channel.reactants) == 1}
    products = {k for index in pairs.shares(i, j) for k in model.channels[index].products}
    wanted = model.output.events and model.run.probabilities == "full"
    return wanted and math.isinf(pairs.h[i, j]) and not products & decaying


def _halves(pairs: Pairs, pool: TablePool, row: dict[str, Any], first: int) -> list[dict[str, Any]]:
    """Rows for the same pair at a half, a quarter, ... of the step, chained from `row`."""
    halves = []
    for depth in range(pairs.model.output.event_depth):
        row["half"], tau = first + depth, row["tau"] / 2
        row = {**_NO_TABLES, "contact": row["contact"], "tau": tau, **asdict(GapAxis.at(tau))}
        row |= pool.make(_encounter, pairs.model.box.dim, tau, False)
        halves.append(row)
    return halves
