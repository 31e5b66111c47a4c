"""What a run's own tallies say about its step."""

from ...client import Tables
from ..engine.toolkit.structs import Rows
from ..engine.world import ABSORBED, MET, PARTICLE_STEPS, REACTED, REFUSED, REVERTED
from ..planning.accuracy import ENCOUNTERS, STEP_ALLOWANCE, unseen_limits
from ..planning.estimate import encounter_weight
from ..rules.pairs import Pairs

# Past these, the errors in docs/validation.md pass a few percent.
_ENCOUNTER_ALLOWANCE = 3.0  # times those of the automatic step
MOST_LAST_RESORTS = 1e-3
MOST_REFUSED = 0.25


def diagnose(totals: Rows) -> dict[str, float]:
    particle_steps = max(int(totals[PARTICLE_STEPS]), 1)
    return {
        "encounters_per_particle_step": 2 * int(totals[MET]) / particle_steps,
        "reactions": int(totals[REACTED]),
        "refused_reactions": int(totals[REFUSED]),
        "last_resort_moves": int(totals[REVERTED]),
        "absorbed_at_walls": int(totals[ABSORBED]),
    }


def accuracy_warnings(totals: Rows, pairs: Pairs, tables: Tables, dt: float) -> list[str]:
    tallies, symptoms = diagnose(totals), []
    encounters, refused = tallies["encounters_per_particle_step"], tallies["refused_reactions"]
    allowed = _ENCOUNTER_ALLOWANCE * ENCOUNTERS[pairs.model.box.dim]
    crowding = encounters * encounter_weight(pairs.tau(dt)).max() / allowed
    if crowding > 1:
        symptoms.append(f"a particle has {encounters:.2g} encounters in a step")
    reverted = tallies["last_resort_moves"] / max(int(totals[PARTICLE_STEPS]), 1)
    if reverted > MOST_LAST_RESORTS:
        symptoms.append(f"{reverted:.2%} of moves were undone to remove overlaps")
    # In a crowd, refusals are physical at any step. They only mislead once moves are long too.
    attempts = refused + tallies["reactions"]
    if refused > MOST_REFUSED * max(attempts, 100) and crowding > 0.5:
        symptoms.append(f"{refused / attempts:.0%} of reactions were refused for lack of room")
    symptoms += [
        f"in one step {limit.cause}"
        for limit in unseen_limits(pairs, tables)
        if dt > STEP_ALLOWANCE * limit.dt
    ]
    return [f'the step is too long: {symptom}; shorten dt, or use "auto"' for symptom in symptoms]
