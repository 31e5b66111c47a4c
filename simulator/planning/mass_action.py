"""The counts that a model would have if it were well mixed."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp

from ..model import Model
from .rates import kinetics

_RUNAWAY = 1e15


def mass_action(
    model: Model, times: ArrayLike, losses: ArrayLike = 0.0, error: float = 1e-8
) -> NDArray[np.float64]:
    """Counts (time, species) from the rate equations with effective constants.

    `times` increase from 0 or later. Counts are NaN from where they pass 1e15. Walls, forces,
    crowding and the initial arrangement play no part. `losses` are extra first-order rates.
    """
    times = np.asarray(times, dtype=np.float64)
    start = np.array([species.count for species in model.species], dtype=np.float64)
    if not model.channels or not times.any():
        return np.tile(start, (len(times), 1))
    started, change, _ = kinetics(model)
    constants, first, second = rate_terms(model, started)

    def slope(time: float, counts: NDArray[np.float64]) -> NDArray[np.float64]:
        padded = np.append(counts, 1.0)
        return (constants * padded[first] * padded[second]) @ change - np.multiply(losses, counts)

    def runaway(time: float, counts: NDArray[np.float64]) -> float:
        return _RUNAWAY - counts.max()

    runaway.terminal = True  # type: ignore[attr-defined]
    solution = solve_ivp(
        slope, (0, times[-1]), start, "LSODA", t_eval=times, events=runaway, rtol=error, atol=error
    )
    counts = np.full((len(times), len(start)), np.nan)
    counts[: len(solution.t)] = np.reshape(solution.y, (len(start), -1)).T
    return counts


def rate_terms(
    model: Model, started: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """Each channel's constant for counts, and its reactants. A missing one is the index -1."""
    order = np.array([len(channel.reactants) for channel in model.channels])
    reactants = np.array([(*c.reactants, -1, -1)[:2] for c in model.channels], np.intp)
    first, second = reactants.reshape(-1, 2).T
    return started * model.box.volume ** (1.0 - order), first, second


def left_out(model: Model) -> list[str]:
    """The parts of this model that the curve ignores."""
    absent = {
        "absorbing walls": any("absorbing" in faces for faces in model.box.faces),
        "forces": bool(model.forces),
    }
    return [name for name, present in absent.items() if present]
