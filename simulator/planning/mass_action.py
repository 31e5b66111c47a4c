"""The counts that a model would have if it were well mixed."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.sparse import csr_array

from ..model import Model
from ..model.changes import with_rates
from ..model.experiment import SAME_TIME, Action, Add, Convert, Hold, SetRates, turns
from ..model.region import Array
from .pools import pools_of
from .rates import rate_equations

_RUNAWAY = 1e15
_MOST_TURNS = 5000
_MOST_DENSE = 50_000  # terms times pools


def mass_action(model: Model, times: ArrayLike, error: float = 1e-8) -> Array:
    """Counts (time, species) from the rate equations with effective constants.

    `times` increase from 0 or later. Counts are NaN from where they pass 1e15. The box's walls,
    forces, crowding and the arrangement play no part: a region has its share of each pool.
    """
    return pools_of(model).totals(pool_counts(model, times, error=error))


def pool_counts(
    model: Model,
    times: ArrayLike,
    losses: ArrayLike = 0.0,
    error: float = 1e-8,
    most_turns: int = _MOST_TURNS,
) -> Array:
    """The same over (time, pool). `losses` are extra first-order rates."""
    times = np.asarray(times, dtype=np.float64)
    mixture, actions = _Mixture(model, losses, error), _followed(model, most_turns)
    found, done = np.full((len(times), len(mixture.counts)), np.nan), 0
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
        self.model, self.pools = model, pools_of(model)
        self.counts, self.equations = self.pools.initial.copy(), rate_equations(model)
        self.holds: dict[int, Hold] = {}

    def advance(self, times: Array) -> Array:
        """Go on to the last of some times, and return the counts at each."""
        later, counts = times > self.time * (1 + SAME_TIME), np.tile(self.counts, (len(times), 1))
        if len(self.equations.constants) and later.any() and np.isfinite(self.counts).all():
            counts[later] = self._solve(times[later])
        if later.any():
            self.time, self.counts = times[-1], counts[-1].copy()
        return counts

    def _solve(self, times: Array) -> Array:
        _, constants, first, second, dense = self.equations
        change = csr_array(dense) if self.model.surfaces and dense.size > _MOST_DENSE else dense
        free = np.ones(len(self.counts), bool)
        for hold in self.holds.values():
            free &= self._within(hold) == 0

        def slope(time: float, counts: Array) -> Array:
            padded = np.append(counts, 1.0)
            fluxes = constants * padded[first] * padded[second]
            return (fluxes @ change - self.losses * counts) * free

        def runaway(time: float, counts: Array) -> float:
            return _RUNAWAY - counts.max()

        runaway.terminal = True  # type: ignore[attr-defined]
        span, options = (self.time, times[-1]), {"rtol": self.error, "atol": self.error}
        solution = solve_ivp(slope, span, self.counts, "LSODA", times, events=runaway, **options)
        counts = np.full((len(times), len(free)), np.nan)
        counts[: len(solution.t)] = np.reshape(solution.y, (len(free), -1)).T
        return counts

    def carry_out(self, index: int, action: Action, turn: int) -> None:
        effect, counts, rooms = action.effect, self.counts, self.pools.rooms
        if not np.isfinite(counts).all():
            return
        if isinstance(effect, SetRates):
            self.model = with_rates(self.model, dict(effect.rates))
            self.equations = rate_equations(self.model)
        elif isinstance(effect, Add):
            counts += self.pools.placed(effect.species, effect.placement)
        elif isinstance(effect, Convert):
            self._convert(effect)
        elif not action.lasts:
            sizes = self._within(effect)
            counts += effect.number * (sizes / (sizes.sum() or 1.0)) - counts * sizes / rooms
        elif turn:
            del self.holds[index]
        else:
            self.holds[index] = effect
        for hold in self.holds.values():
            sizes = self._within(hold)
            counts[sizes > 0] = hold.number * rooms[sizes > 0] / sizes.sum()

    def _convert(self, effect: Convert) -> None:
        pools = self.pools
        taken = self.counts * self._within(effect) / pools.rooms
        taken *= 1 if effect.fraction is None else effect.fraction
        if effect.count is not None and taken.sum() > effect.count:
            taken = effect.count * (taken / taken.sum())
        self.counts -= taken
        for k in np.flatnonzero(taken):
            if effect.to is not None and (effect.to, pools.places[k]) in pools.index:
                self.counts[pools.index[effect.to, pools.places[k]]] += taken[k]

    def _within(self, effect: Convert | Hold) -> Array:
        """The room that each pool of its species has in its region."""
        return self.pools.overlaps(effect.region) * (self.pools.species == effect.species)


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


def left_out(model: Model) -> list[str]:
    """The parts of this model that the curve ignores."""
    absent = {
        "absorbing walls": any("absorbing" in faces for faces in model.box.faces),
        "forces": bool(model.forces),
        "places of actions": any(
            isinstance(action.effect, Convert | Hold) and action.effect.region.has_edge
            for action in model.actions
        ),
        "places of reactions": any(one.region and one.region.has_edge for one in model.channels),
        "most frequent actions": len(_followed(model, _MOST_TURNS)) < len(model.actions),
    }
    return [name for name, present in absent.items() if present]
