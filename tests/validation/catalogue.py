"""Every case, in the order of docs/validation.md."""

from validation.cases import (
    clusters,
    crowded_binding,
    crowds,
    debye,
    equilibria,
    experiments,
    pairs,
    singles,
    sources,
    targets,
)

CASES = {
    case.name: case
    for case in (
        targets.TARGET,
        targets.ON_WALL,
        targets.NEAR_WALL,
        pairs.REVERSIBLE,
        pairs.EXCHANGE,
        equilibria.EQUILIBRIUM,
        crowds.CROWD,
        crowded_binding.CROWDED_BINDING,
        crowds.DIFFUSION,
        singles.SEDIMENTATION,
        singles.TRAP,
        singles.ABSORPTION,
        debye.DEBYE,
        singles.BIRTHS,
        pairs.EVENTS,
        sources.SENSOR,
        sources.REBINDING,
        sources.GATE,
        sources.DEPOSIT,
        clusters.CAPTURE,
        clusters.ARRAY,
        clusters.STATED,
        experiments.FRAP,
        experiments.HELD,
    )
}
