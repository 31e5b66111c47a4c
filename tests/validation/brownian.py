"""Plain Brownian dynamics, to compare with. It shares no code with the simulator's step.

It sees only where particles are at the ends of steps. A pair that overlaps there reacts with
probability min(1, h sqrt(π τ)), which gives the radiation boundary as dt → 0, and is otherwise
mirrored about contact. A complex releases its products at contact. Nothing is tuned to the step.
"""

import math

import numpy as np
from scipy.spatial import cKDTree

from greenbd.simulator.model.parts import ConstantForce, HarmonicForce

_SKIN = 1.4  # contact distances within which a push may cause a new overlap
_MOST_PASSES = 30


class BrownianDynamics:
    """Has what the cases use of `Simulation`: one channel to a pair, and at most two products."""

    def __init__(self, model, seed):
        self.model, self.dt, self.steps = model, model.run.dt, 0
        self.random = np.random.default_rng(seed)
        self.size, self.faces = np.array(model.box.size), np.array(model.box.faces)
        self.periodic = self.faces[:, 0] == "periodic"
        self.radius = np.array([species.radius for species in model.species])
        self.D = np.array([species.D for species in model.species])
        self.contact = np.add.outer(self.radius, self.radius)
        if model.run.exclusion == "reactive":
            reactive = np.zeros_like(self.contact, bool)
            for channel in self._channels(2):
                reactive[channel.reactants] = reactive[channel.reactants[::-1]] = True
            self.contact *= reactive
        self.times = []
        self._place()

    def step(self, count=1):
        for _ in range(count):
            self.steps += 1
            self.gone, self.born = np.zeros(len(self.kind), bool), []
            spread = np.sqrt(2 * self.D * self.dt)[self.kind, None]
            drift = self.D[self.kind, None] * self.dt * self._forces()
            self.points += drift + spread * self.random.standard_normal(self.points.shape)
            self._meet_walls()
            if self.contact.any():
                pairs = self._neighbours(_SKIN * self.contact.max())
                self._react_pairs(*pairs)
                self._mirror(*pairs[:, ~self.gone[pairs].any(axis=0)])
            self._react_singles()
            self.kind = np.concatenate([self.kind[~self.gone], *(k for k, _ in self.born)])
            self.points = np.concatenate([self.points[~self.gone], *(p for _, p in self.born)])

    def count(self, species):
        return int((self.kind == self.model.index(species)).sum())

    def counts(self):
        return np.bincount(self.kind, minlength=len(self.D))

    def positions(self, species, unwrap=False):
        points = self.points[self.kind == self.model.index(species)]
        return points if unwrap else np.where(self.periodic, points % self.size, points)

    def events(self):
        return {"time": np.array(self.times)}

    def _channels(self, order):
        return [channel for channel in self.model.channels if len(channel.reactants) == order]

    def _uniform(self, count):
        return self.random.random((count, len(self.size))) * self.size

    def _place(self):
        """Draw what has no positions, redraw its overlaps, and push apart any that stay."""
        parts = [part for species in self.model.species for part in species.placements]
        drawn = np.repeat([p.positions is None for p in parts], [p.count for p in parts])
        self.kind = np.repeat(np.arange(len(self.D)), [one.count for one in self.model.species])
        self.points = self._uniform(len(self.kind))
        if not drawn.all():
            given = [part.positions for part in parts if part.positions is not None]
            self.points[~drawn] = np.concatenate(given)
        if drawn.any() and self.contact.any():
            for _ in range(3):
                i, j = self._overlapping(*self._neighbours(self.contact.max()))
                again = np.where(drawn[j], j, i)
                self.points[again] = self._uniform(len(again))
            while len(self._overlapping(*(pairs := self._neighbours(self.contact.max())))[0]):
                self._mirror(*pairs)

    def _neighbours(self, reach):
        period = np.where(self.periodic, self.size, 3 * self.size)
        inside = self.points % period % period  # a tiny negative number first rounds to the period
        tree = cKDTree(inside, boxsize=period, balanced_tree=False, compact_nodes=False)
        return tree.query_pairs(reach, output_type="ndarray").T

    def _offsets(self, i, j):
        """Unit vectors from i to j, and distances."""
        offset = self.points[j] - self.points[i]
        offset -= self.periodic * self.size * np.rint(offset / self.size)
        distance = np.linalg.norm(offset, axis=1)
        return offset / distance[:, None], distance

    def _overlapping(self, i, j):
        close = self._offsets(i, j)[1] < self.contact[self.kind[i], self.kind[j]]
        return i[close], j[close]

    def _share(self, first, second):
        return self.D[first] / (self.D[first] + self.D[second])

    def _forces(self):
        total = np.zeros_like(self.points)
        for force in self.model.forces:
            feels = np.isin(self.kind, force.species)[:, None]
            if isinstance(force, ConstantForce):
                total += feels * force.force
            elif isinstance(force, HarmonicForce):
                total -= feels * force.stiffness * (self.points - force.center)
            else:
                i, j = self._of_species(force.species, *self._neighbours(force.r[-1]))
                way, distance = self._offsets(i, j)
                push = way * np.interp(distance, force.r, force.force)[:, None]
                np.add.at(total, j, push)
                np.add.at(total, i, -push)
        return total

    def _of_species(self, species, i, j):
        """The pairs of two species, in that order."""
        i, j = np.where(self.kind[i] == species[0], (i, j), (j, i))
        match = (self.kind[i] == species[0]) & (self.kind[j] == species[1])
        return i[match], j[match]

    def _meet_walls(self):
        for column, size, (low, high) in zip(self.points.T, self.size, self.faces, strict=True):
            if low == "reflecting":
                np.abs(column, out=column)
            if high == "reflecting":
                np.minimum(column, 2 * size - column, out=column)
            if "absorbing" in (low, high):
                self.gone |= (column < 0) | (column > size)

    def _mirror(self, first, second):
        for _ in range(_MOST_PASSES):
            i, j = self._overlapping(first, second)
            if len(i) == 0:
                return
            way, distance = self._offsets(i, j)
            push = 2 * way * (self.contact[self.kind[i], self.kind[j]] - distance)[:, None]
            share = self._share(self.kind[i], self.kind[j])[:, None]
            np.add.at(self.points, i, -share * push)
            np.add.at(self.points, j, (1 - share) * push)

    def _react_pairs(self, first, second):
        overlapping = self._overlapping(first, second)
        for channel in self._channels(2):
            a, b = channel.reactants
            surface = (
                2 * math.pi * (len(self.size) - 1) * self.contact[a, b] ** (len(self.size) - 1)
            )
            speed = channel.rate * (1 + (a == b)) / surface
            chance = speed * math.sqrt(math.pi * self.dt / (self.D[a] + self.D[b]))
            pairs = np.transpose(self._of_species((a, b), *overlapping))
            pairs = self.random.permutation(pairs[self.random.random(len(pairs)) < chance])
            used = [k for k in range(2) if channel.reactants[k] not in channel.products]
            pairs = pairs[~self.gone[pairs].any(axis=1)]
            i, j = pairs[_first_claims(pairs[:, used])].T
            self.gone[np.array([i, j])[used]] = True
            way, distance = self._offsets(i, j)
            centres = self.points[i] + self._share(a, b) * distance[:, None] * way
            self._make(channel, centres, way)

    def _react_singles(self):
        for channel in self._channels(1):
            i = np.flatnonzero((self.kind == channel.reactants[0]) & ~self.gone)
            i = i[self.random.random(len(i)) < -math.expm1(-channel.rate * self.dt)]
            self.gone[i] = True
            way = self.random.standard_normal(self.points[i].shape)
            self._make(channel, self.points[i], way / np.linalg.norm(way, axis=1, keepdims=True))
        for channel in self._channels(0):
            count = self.random.poisson(channel.rate * self.size.prod() * self.dt)
            self._make(channel, self._uniform(count), None)

    def _make(self, channel, centres, way):
        products = [k for k in channel.products if k not in channel.reactants]
        sites = [centres] * len(products)
        if len(products) == 2:
            offset, share = way * self.radius[products].sum(), self._share(*products)
            sites = [centres - share * offset, centres + (1 - share) * offset]
        self.born += [(np.full(len(at), k), at) for k, at in zip(products, sites, strict=True)]
        if self.model.output.events:
            self.times += [(self.steps - 0.5) * self.dt] * len(centres)


def _first_claims(claims):
    """The rows whose particles no earlier row names."""
    first = np.zeros(claims.size, bool)
    first[np.unique(claims, return_index=True)[1]] = True
    return first.reshape(claims.shape).all(axis=1)
