"""The counts that a model would have if it were well mixed."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp

from ..model import Model
from ..model.changes import with_rates
from ..model.experiment import SAME_TIME, Action, Add, Convert, Hold, SetRates, turns
from ..model.region import Array
from .rates import kinetics

_RUNAWAY = 1e15
_MOST_TURNS = 5000


def mass_action(
    model: Model,
    times: ArrayLike,
    losses: ArrayLike = 0.0,
    error: float = 1e-8,
    most_turns: int = _MOST_TURNS,
) -> NDArray[np.float64]:
    """Counts (time, species) from the rate equations with effective constants.

    `times` increase from 0 or later. Counts are NaN from where they pass 1e15. Walls, forces,
    crowding and the arrangement play no part: an action's region has its share of each species.
    `losses` are extra first-order rates.
    """
    times = np.asarray(times, dtype=np.float64)
    mixture, actions = _Mixture(model, losses, error), _followed(model, most_turns)
    found, done = np.full((len(times), len(model.species)), np.nan), 0
    for time, index, turn in turns(actions, range(len(actions))):
        if (before := int(np.searchsorted(times, time * (1 - SAME_TIME)))) == len(times):
            break
        found[done:before], done = mixture.advance(np.r_[times[done:before], time])[:-1], before
        mixture.carry_out(index, actions[index], turn)
    found[done:] = mixture.advance(times[done:])
    return found


class _Mixture:
    def __init__(self, model: Model, losses: ArrayLike, error: float) -> None:
        self.time, self.losses, self.error = 0.0, np.asarray(losses), error
        self.counts = np.array([species.count for species in model.species], dtype=np.float64)
        self.holds: dict[int, Hold] = {}
        self._use(model)

    def _use(self, model: Model) -> None:
        started, self.change, _ = kinetics(model)
        self.model, self.terms = model, rate_terms(model, started)

    def advance(self, times: Array) -> Array:
        """Go on to the last of some times, and return the counts at each."""
        later, counts = times > self.time * (1 + SAME_TIME), np.tile(self.counts, (len(times), 1))
        if self.model.channels and later.any() and np.isfinite(self.counts).all():
            counts[later] = self._solve(times[later])
        if later.any():
            self.time, self.counts = times[-1], counts[-1].copy()
        return counts

    def _solve(self, times: Array) -> Array:
        constants, first, second = self.terms
        free = ~np.isin(range(len(self.counts)), [hold.species for hold in self.holds.values()])

        def slope(time: float, counts: Array) -> Array:
            padded = np.append(counts, 1.0)
            fluxes = constants * padded[first] * padded[second]
            return (fluxes @ self.change - self.losses * counts) * free

        def runaway(time: float, counts: Array) -> float:
            return _RUNAWAY - counts.max()

        runaway.terminal = True  # type: ignore[attr-defined]
        span, options = (self.time, times[-1]), {"rtol": self.error, "atol": self.error}
        solution = solve_ivp(slope, span, self.counts, "LSODA", times, events=runaway, **options)
        counts = np.full((len(times), len(free)), np.nan)
        counts[: len(solution.t)] = np.reshape(solution.y, (len(free), -1)).T
        return counts

    def carry_out(self, index: int, action: Action, turn: int) -> None:
        effect, counts, volume = action.effect, self.counts, self.model.box.volume
        if not np.isfinite(counts).all():
            return
        if isinstance(effect, SetRates):
            self._use(with_rates(self.model, dict(effect.rates)))
        elif isinstance(effect, Add):
            counts[effect.species] += effect.placement.count
        elif isinstance(effect, Convert):
            taken = counts[effect.species] * effect.region.volume / volume
            taken *= 1 if effect.fraction is None else effect.fraction
            taken = taken if effect.count is None else min(taken, effect.count)
            counts[effect.species] -= taken
            if effect.to is not None:
                counts[effect.to] += taken
        elif not action.lasts:
            inside = counts[effect.species] * effect.region.volume / volume
            counts[effect.species] += effect.number - inside
        elif turn:
            del self.holds[index]
        else:
            self.holds[index] = effect
        for hold in self.holds.values():
            counts[hold.species] = hold.number * volume / hold.region.volume


def _followed(model: Model, most_turns: int) -> list[Action]:
    """Past so many turns, the most frequent actions are left out, or if they are holds, last."""
    counts = np.array([action.turns_by(model.run.duration) for action in model.actions], int)
    order = np.argsort(counts, kind="stable")
    frequent = set(order[(counts[order].cumsum() > most_turns) & (counts[order] > 2)].tolist())
    return [
        replace(action, every=None) if index in frequent else action
        for index, action in enumerate(model.actions)
        if index not in frequent or isinstance(action.effect, Hold)
    ]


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
        "places of actions": any(
            isinstance(action.effect, Convert | Hold) and not action.effect.region.is_whole
            for action in model.actions
        ),
        "most frequent actions": len(_followed(model, _MOST_TURNS)) < len(model.actions),
    }
    return [name for name, present in absent.items() if present]
