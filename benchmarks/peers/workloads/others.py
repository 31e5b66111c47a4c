"""Models that stress one part of the step each."""

from dataclasses import replace

from ..findings import Findings
from ..system import Species, System, binding, edge_for
from ..timing import Effort, Entry, race, tuned


def _inert(like: System, exclusion: str, *species: Species) -> System:
    return replace(like, species=species, reactions=(), exclusion=exclusion)


def measure(effort: Effort, findings: Findings) -> None:
    plain = binding(10**5, effort.size(64, 8))
    spheres = Species("A", 0.5, 0.5, plain.particles)
    _free_diffusion(effort, findings, _inert(plain, "reactive", spheres))
    _small_model(effort, findings, binding(100, effort.size(20_000, 2000)))
    crowd = replace(_inert(plain, "all", spheres), edge=edge_for([spheres], 0.3), dt=0.01)
    crowd = replace(crowd, start=plain.start / 10, every=plain.every / 20)
    giants = Species("Large", 10.0, 0.025, 10)
    systems = {
        "Binding in 2D, 10⁵, 1% of the area": binding(10**5, effort.size(64, 8), dim=2),
        "Hard spheres, 10⁵ at 30%, τ = 0.01": crowd,
        "Hard spheres, 10⁵ at 1%": _inert(plain, "all", spheres),
        "Hard spheres, 10⁵ at 1%, and ten large": _inert(plain, "all", spheres, giants),
    }
    outcomes = race(effort, *(Entry("greenbd", system) for system in systems.values()))
    for label, outcome in zip(systems, outcomes, strict=True):
        findings.cost(label, outcome)


def _free_diffusion(effort: Effort, findings: Findings, system: System) -> None:
    # With nothing to meet, Smoldyn is fastest with a single cell.
    peer = Entry("smoldyn", system, {"box": system.edge / system.spacing})
    ours, smoldyn = race(effort, Entry("greenbd", system), peer)
    findings.compare("Free diffusion, 10⁵", ours, smoldyn)
    findings.cost("Free diffusion, 10⁵", ours)


def _small_model(effort: Effort, findings: Findings, system: System) -> None:
    label, ours = "Same step, 100 particles", Entry("greenbd", system)
    peer = tuned(effort, Entry("smoldyn", system), system.every / 10)
    one, default, smoldyn = race(effort, ours, ours.using(threads=None), peer)
    findings.compare(label, one, smoldyn)
    findings.cost("Binding, 100 particles", one)
    findings.relative_cost("100 particles with the default threads, over one thread", default, one)
    findings.note_cells(label, smoldyn)
