"""The kinds of reaction, by where their reactants are, and the dimension of each one's rate."""

from typing import NamedTuple

from .equations import Equation


class Kind(NamedTuple):
    """The rate is this power of a length, over a time. `name` completes "A -> M ..."."""

    length: int
    name: str = ""
    meets_in_2d: bool = False


def is_at_surface(equation: Equation, on: tuple[int, ...] | None) -> bool:
    return on is not None or not equation.bound.isdisjoint(equation.left + equation.right)


def kind_of(
    reactants: tuple[str, ...], equation: Equation, on: tuple[int, ...] | None, dim: int
) -> Kind:
    order, bound = len(reactants), sum(name in equation.bound for name in reactants)
    if not is_at_surface(equation, on) or (order, bound) == (2, 0) or order > 2:
        return Kind(dim * (order - 1), meets_in_2d=order == 2 == dim)
    return {
        (0, 0): Kind(1 - dim, "is a source on a surface"),
        (1, 0): Kind(1, "takes a volume species where it meets a surface"),
        (1, 1): Kind(0, "is of one surface species alone"),
        (2, 1): Kind(3, "joins a volume species and a surface species"),
        (2, 2): Kind(2, "joins two surface species", meets_in_2d=True),
    }[order, bound]
