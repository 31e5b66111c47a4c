"""What a run's own tallies say about its step."""

import numpy as np

from ..engine.toolkit.structs import Rows
from ..engine.world import ABSORBED, COUNTS, MET, PARTICLE_STEPS, REACTED, REFUSED, REVERTED
from ..rules.pairs import Pairs

MOST_LAST_RESORTS = 1e-3  # of the moves. Past that, the errors in a crowd pass a few percent


def diagnose(totals: Rows) -> dict[str, float]:
    particle_steps = max(int(totals[PARTICLE_STEPS]), 1)
    return {
        "encounters_per_particle_step": 2 * int(totals[MET]) / particle_steps,
        "reactions": int(totals[REACTED]),
        "refused_reactions": int(totals[REFUSED]),
        "last_resort_moves": int(totals[REVERTED]),
        "absorbed_at_walls": int(totals[ABSORBED]),
    }


def tally_warnings(totals: Rows, pairs: Pairs) -> list[str]:
    names, found = pairs.model.names, []
    reverted = totals[REVERTED] / max(int(totals[PARTICLE_STEPS]), 1)
    if reverted > MOST_LAST_RESORTS:
        remedy = 'shorten dt, or use "auto"' if pairs.model.run.dt else "lower the tolerance"
        symptom = f"{reverted:.2%} of moves were undone to remove overlaps"
        found.append(f"the step is too long: {symptom}; {remedy}")
    _, unplaced, missed = totals[COUNTS:].reshape(-1, len(names))
    found += [
        f"{unplaced[k]:,} reactions that make {names[k]} did not happen, as it had no room, so "
        "their rate is too low; lower the radii, or make room"
        for k in np.flatnonzero(unplaced)
    ]
    found += [
        f"{missed[k]:,} reactions of {names[k]} were missed where it was bunched; "
        "lower the tolerance"
        for k in np.flatnonzero(missed > pairs.tolerance * totals[REACTED] + 3)
    ]
    return found
