"""Run random models at the default settings, and again at a far finer uniform step.

Each must agree or warn. The models have sources, clusters, fast chains, unequal D and walls, in
units where a typical contact distance and D are 1. Exits with 1 if any is missed.
"""

import argparse
import itertools
import json
import math
import sys
import time

import numpy as np

from greenbd.simulator import Model, ModelError, Simulation

FINE_STEP = 0.04
BLOCKS = 12
ALLOWED = 0.03  # and so many standard errors:
SIGMAS = 3.0


class Draft:
    """A model that motifs are added to. Its ligand is L, and its fixed parts lie about `centre`."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.dim = self.pick(3, 3, 2)
        self.size = self.between(25, 60) * (1 if self.dim == 3 else 3)
        self.face = self.pick("periodic", "reflecting", "reflecting", ["reflecting", "absorbing"])
        self.centre = np.full(self.dim, self.size / 2)
        if self.face != "periodic":
            self.centre[-1] = self.pick(0, 0, 0.6, 2, self.size / 2, self.size - 6)
        self.species, self.reactions, self.fixed, self.motifs = {}, [], [], []
        self.add("L", radius=self.pick(0.1, 0.3, 0.5), D=1.0)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def between(self, low, high):
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.3g}")

    def add(self, name, **keys):
        self.species[name] = keys

    def react(self, equation, **rates):
        self.reactions.append({"equation": equation, **rates})

    def ka(self, low=0.3):
        return self.pick(math.inf, *(self.between(low, 10) * 2 * math.pi * (self.dim - 1),) * 2)

    def mobility(self, D):
        """Of a species that is never made, and so must not drain through an absorbing wall."""
        return 0 if "absorbing" in self.face else D

    def sites(self, count, radius, spread):
        """Places about the centre, clear of those that are taken, and in its plane at a wall."""
        found = []
        for attempt in itertools.count():
            point = self.centre + self.random.normal(size=self.dim) * spread * (1 + attempt / 300)
            if self.centre[-1] < 1:
                point[-1] = self.centre[-1]
            inside = (point >= 0).all() and (point < self.size).all()
            if inside and all(
                np.linalg.norm(point - at) > 1.01 * (radius + r) for at, r in self.fixed
            ):
                self.fixed.append((point, radius))
                found.append(point.tolist())
                if len(found) == count:
                    return found

    def model(self, dt):
        faces = ["periodic"] * (self.dim - 1) + [self.face]
        return Model.from_dict(
            {
                "box": {"size": [self.size] * self.dim, "boundary": faces},
                "species": self.species,
                "reactions": self.reactions,
                "run": {"duration": 1e6, "dt": dt},
                "output": {"events": True},
            }
        )


def supply(draft):
    """Where the ligand comes from. It also decays, so that there is a steady state."""
    number, decay = draft.between(15, 60), draft.between(0.01, 0.3)
    draft.react("L -> 0", k=decay)
    kind = draft.pick("source", "source", "mobile source", "bulk")
    if kind == "bulk":
        draft.react("0 -> L", k=4 * number * 0.01 / draft.size**draft.dim)
        draft.reactions[0]["k"] = 0.01
    elif kind == "source":
        draft.add("S", radius=0.5, D=0, positions=draft.sites(1, 0.5, 2))
        draft.react("S -> S + L", k=min(number * decay, 1.0))
    else:
        draft.add("S", radius=0.5, D=draft.mobility(draft.between(0.01, 1)), count=8)
        draft.react("S -> S + L", k=number * min(decay, 0.03) / 8)
    return kind


def receptors(draft):
    radius, count = draft.pick(0.5, 0.7, 1.0), draft.pick(1, 2, 4, 9, 16)
    if draft.motifs[0] == "source" or draft.pick(True, False):
        shape = {"radius": radius, "D": 0}
        draft.add("R", **shape, positions=draft.sites(count, radius, draft.between(1, 4)))
    else:
        shape = {"radius": radius, "D": draft.mobility(draft.between(0.02, 1))}
        draft.add("R", **shape, count=30)
    kind = draft.pick("sink", "binding", "enzyme", "gate", "recovery")
    if kind != "sink":
        draft.add("C", **shape)
    if kind in ("sink", "gate"):
        draft.react("R + L -> R", ka=draft.ka())
    if kind == "gate":
        draft.react("R <-> C", kf=draft.between(0.02, 1), kr=draft.between(0.02, 1))
    if kind in ("binding", "enzyme"):
        draft.react("R + L <-> C", ka=draft.ka(), Kd=draft.between(3e-4, 0.02))
    if kind in ("binding", "recovery"):
        draft.react("C -> R", k=draft.between(0.01, 0.1 if kind == "binding" else 3))
    if kind == "recovery":
        draft.react("R + L -> C + M", ka=draft.ka())
    if kind == "enzyme":
        draft.react("C -> R + M", k=draft.between(0.02, 1))
    if kind in ("recovery", "enzyme"):
        draft.add("M", radius=0.3, D=draft.between(0.1, 2))
        draft.react("M -> 0", k=draft.between(0.02, 0.3))
        draft.react(draft.pick("R + M -> R", "M + L -> 0"), ka=draft.ka())
    return kind


def chain(draft):
    """The ligand switches to forms that move differently and cannot bind."""
    draft.add("K", radius=draft.species["L"]["radius"], D=draft.pick(0.02, 0.2, 2.0))
    rate = draft.between(0.02, 1)
    draft.react("L <-> K", kf=rate, kr=rate * draft.between(1, 5))
    if draft.pick(True, False):
        draft.add("J", radius=0.2, D=draft.between(0.1, 2))
        draft.react("K -> J", k=draft.between(0.01, 0.3))
        draft.react("J -> L", k=draft.between(0.3, 3))
    return "chain"


def obstacles(draft):
    radius, count = draft.pick((3.0, 1), (6.0, 1), (1.0, 12))
    draft.add("W", radius=radius, D=0, positions=draft.sites(count, radius, 3))
    return "obstacles"


def buffer(draft):
    draft.add(
        "B",
        radius=0.5,
        D=draft.mobility(draft.pick(0, 0.1, 1)),
        count=round(draft.between(20, 150)),
    )
    draft.add("BL", radius=0.5, D=draft.species["B"]["D"])
    draft.react("B + L <-> BL", ka=draft.ka(), Kd=draft.between(3e-4, 3e-3))
    return "buffer"


def dimers(draft):
    draft.react("2 L -> 0", ka=draft.ka() / 2)
    return "dimers"


def random_draft(seed):
    draft = Draft(seed)
    extras = [one for one in (chain, obstacles, buffer, dimers) if draft.random.random() < 0.35]
    for motif in (supply, receptors, *extras):
        draft.motifs.append(motif(draft))
    return draft


def observe(model, seed, block):
    """By block of time: each species' mean count, and each reaction's net count of events."""
    sim, rows = Simulation(model, seed=seed, threads=1), []
    reactions = model.channels[-1].reaction + 1
    for k in range(BLOCKS + 1):
        counts = []
        for sample in range(1, 21):
            sim.advance_to(block * (k + sample / 20))
            counts.append(sim.counts())
        events = sim.events(clear=True)
        signs = np.where(events["reverse"], -1, 1)
        rows.append([*np.mean(counts, axis=0), *np.bincount(events["reaction"], signs, reactions)])
    rows = np.array(rows[1:])
    return rows.mean(axis=0), rows.std(axis=0, ddof=1) / math.sqrt(BLOCKS), sim


def compare(seed, block, repeat=0):
    """The reading that is furthest beyond what is allowed."""
    draft = random_draft(seed)
    model = draft.model("auto")
    value, error, sim = observe(model, repeat, block)  # one seed places the immobile alike
    fine, fine_error, _ = observe(draft.model(min(FINE_STEP, sim.dt / 4)), repeat, block)
    scale, error = np.abs(value + fine) / 2 + 1e-9, np.hypot(error, fine_error)
    # Too few events give no standard error to speak of.
    error = np.maximum(
        error, (np.arange(len(value)) >= len(model.names)) * np.sqrt((scale + 1) / BLOCKS)
    )
    error[scale < 0.05] = np.inf
    k = np.argmax(
        np.where(
            np.isfinite(error), (np.abs(value - fine) - ALLOWED * scale) / (error + 1e-9), -np.inf
        )
    )
    names = [*model.names, *(one["equation"] for one in draft.reactions)]
    return {
        "seed": seed,
        "motifs": [f"{draft.dim}D", *draft.motifs],
        "dt": sim.dt,
        "reading": names[k],
        "deviation": (value[k] - fine[k]) / scale[k],
        "error": error[k] / scale[k],
        "warned": bool(sim.warnings()),
        "readings": dict(
            zip(names, np.c_[(value - fine) / scale, error / scale].round(4).tolist(), strict=True)
        ),
    }


def is_missed(result, sigmas=SIGMAS):
    return abs(result["deviation"]) > ALLOWED + sigmas * result["error"] and not result["warned"]


def hunt(seed, block):
    """A model that looks wrong is run again, for four times as long, and that run decides."""
    result = compare(seed, block)
    return compare(seed, 4 * block, repeat=1) if is_missed(result, SIGMAS - 1) else result


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first model's seed")
    parser.add_argument("count", type=int, nargs="?", default=300)
    parser.add_argument("--block", type=float, default=400, help="the time in a block")
    options, verdicts = parser.parse_args(arguments), []
    for seed in range(options.first, options.first + options.count):
        began = time.process_time()
        try:
            result = hunt(seed, options.block)
            verdict = "warned" if result["warned"] else "MISSED" if is_missed(result) else "agreed"
        except ModelError as error:
            result, verdict = {"seed": seed, "error": str(error)}, "refused"
        verdicts.append(verdict)
        print(verdict, f"{time.process_time() - began:.1f}", json.dumps(result), flush=True)
    print({verdict: verdicts.count(verdict) for verdict in sorted(set(verdicts))})
    return int("MISSED" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
