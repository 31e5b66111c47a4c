"""Refusing at the start what would stop a simulation at one of its actions."""

from ..errors import ModelError
from ..model.changes import rate_stages
from ..model.experiment import Add
from ..rules.pairs import Pairs
from ..rules.placement import place
from .limits import check_step


def check_actions(pairs: Pairs) -> None:
    """Rates for which the step is too long, and given positions that overlap each other."""
    model, index = pairs.model, 0
    try:
        for index, changed in rate_stages(model):  # noqa: B007
            check_step(Pairs.of(changed), model.run.dt or 0.0)
        for index, action in enumerate(model.actions):  # noqa: B007
            if isinstance(add := action.effect, Add) and add.placement.positions is not None:
                place(pairs, [(add.species, add.placement)], seed=0)
    except ModelError as error:
        raise ModelError(f"actions.{index}: {error}") from None
