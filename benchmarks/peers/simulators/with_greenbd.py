"""greenbd, through its public interface."""

from typing import Any

from greenbd.simulator import Model, Simulation, load_model

from ..system import Reaction, System


def document(system: System) -> dict[str, Any]:
    """The contents of the system's model file."""
    return {
        "box": {"size": [system.edge] * system.dim},
        "species": {
            one.name: {"radius": one.radius, "D": one.D, "count": one.count}
            for one in system.species
        },
        "reactions": [
            {"equation": one.equation, **_rates(system, one)} for one in system.reactions
        ],
        "run": {
            "duration": system.times[-1],
            "dt": system.dt or "auto",
            "exclusion": system.exclusion,
        },
        "output": {"every": system.every},
    }


def _rates(system: System, reaction: Reaction) -> dict[str, float]:
    if len(reaction.reactants) == 1:
        return {"k": reaction.forward}
    ka, kd = system.intrinsic(reaction) if system.dim == 3 else (reaction.forward, reaction.back)
    return {"ka": ka} if kd is None else {"ka": ka, "kd": kd}


class Run:
    def __init__(self, system: System, seed: int, threads: int | None = 1) -> None:
        file = system.files.get("greenbd")
        model = load_model(file) if file else Model.from_dict(document(system))
        self.simulation = Simulation(model, seed=seed, threads=threads)
        self.columns = [model.index(one.name) for one in system.species]

    @property
    def steps(self) -> int:
        return self.simulation.steps

    def advance_to(self, time: float) -> None:
        self.simulation.advance_to(time)

    def counts(self) -> list[int]:
        return self.simulation.counts()[self.columns].tolist()
