"""Every case, in the order of docs/validation.md."""

from validation.cases import crowds, debye, equilibria, pairs, singles, targets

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
        crowds.DIFFUSION,
        singles.SEDIMENTATION,
        singles.TRAP,
        singles.ABSORPTION,
        debye.DEBYE,
        singles.BIRTHS,
        pairs.EVENTS,
    )
}
