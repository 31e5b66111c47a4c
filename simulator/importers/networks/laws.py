"""Reads a rate law as mass action.

The law is multiplied out. Each term is then one step, whose reactants are the term's species, and
which changes the counts as the reaction does, or the other way if the term is negative. So a
modifier becomes a catalyst, and a reversible law becomes two steps.
"""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

from ...model.equations import MOST_PRODUCTS
from .algebra import Polynomial, Ratio
from .formulas import Scope, Varies
from .network import TIME, Network, Reaction, listed
from .saturation import describe_saturation

LONGEST_FORMULA = 200


class Step(NamedTuple):
    """An elementary reaction. Each side is sorted."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]

    @property
    def reverse(self) -> "Step":
        return Step(self.products, self.reactants)

    @property
    def consumes(self) -> bool:
        return bool(Counter(self.reactants) - Counter(self.products))


def steps_of(reaction: Reaction, scope: Scope) -> dict[Step, float]:
    """The steps, each with the c by which it fires c, c A, c A B or c A (A - 1) times in unit time.

    A and B are numbers of molecules.
    """
    network, change = scope.network, net_change(reaction, scope)
    if not change:
        return {}
    extent = _extent(change, network)
    try:
        law = scope.value(reaction.law)
        if TIME in law.names:
            raise Varies("it changes with the time, other than in steps")
        if not law.is_polynomial:
            raise Varies(describe_saturation(law, change, extent, network))
        return _steps(reaction, _in_molecules(law, extent, network), change, network)
    except Varies as fault:
        raise ValueError(f"{_law(reaction)} is not mass action: {fault}") from None
    except ValueError as fault:
        raise ValueError(f"{_law(reaction)} cannot be evaluated: {fault}") from None


def net_change(reaction: Reaction, scope: Scope) -> dict[str, int]:
    totals: dict[str, float] = defaultdict(float)
    for name, stoichiometry in reaction.changes:
        if scope.network.is_particle(name):
            try:
                totals[name] += scope.number(stoichiometry)
            except ValueError as fault:
                raise ValueError(f"the stoichiometry of {name} is no constant: {fault}") from None
    for name, total in totals.items():
        if abs(total) > MOST_PRODUCTS or abs(total - round(total)) > 1e-9:
            raise ValueError(
                f"it changes {name} by {total:g}, but particles come in whole numbers, up to "
                f"{MOST_PRODUCTS} at a time; scale its stoichiometry and its rate"
            )
    return {name: round(total) for name, total in totals.items() if round(total)}


def shortened(text: str) -> str:
    return text if len(text) <= LONGEST_FORMULA else f"{text[: LONGEST_FORMULA - 3]}..."


def _law(reaction: Reaction) -> str:
    return f"its rate law, {shortened(reaction.text)},"


def _extent(change: dict[str, int], network: Network) -> float:
    """How often the reaction fires in unit time if its law is 1."""
    first, *others = change
    extent = network.species[first].per_extent
    for name in others:
        if not math.isclose(network.species[name].per_extent, extent, rel_tol=1e-6):
            raise ValueError(
                f"by their units and conversion factors it changes {name} by "
                f"{network.species[name].per_extent / extent:.6g} molecules for each of {first}; "
                "make those agree, or read all amounts in one unit with --amount-unit"
            )
    return extent


def _in_molecules(law: Ratio, extent: float, network: Network) -> Polynomial:
    """Firings in unit time. A (A - 1) counts the same pairs as the A^2 of a rate equation."""
    terms = {
        term: factor * extent / math.prod(network.species[name].molecules for name in term)
        for term, factor in law.above.items()
    }
    if not all(map(math.isfinite, terms.values())):
        raise ValueError("it is not a finite number")
    for term, factor in list(terms.items()):
        if len(term) == 2 and term[0] == term[1] and factor * terms.get(term[:1], 0.0) < 0:
            # Files round Avogadro's number.
            rest = terms[term[:1]] + factor
            if abs(rest) <= 1e-3 * abs(factor):
                del terms[term[:1]]
            elif rest * factor > 0:
                terms[term[:1]] = rest
    return terms


def _steps(
    reaction: Reaction, terms: Polynomial, change: dict[str, int], network: Network
) -> dict[Step, float]:
    if (highest := max(terms, key=len, default=()))[2:]:
        raise Varies(
            f"{' * '.join(highest)} needs {len(highest)} particles to meet, and at most two can; "
            "split it into steps, or fix the species that are in excess"
        )
    steps = {}
    for term, factor in terms.items():
        products = Counter(term)
        products.update({name: n if factor > 0 else -n for name, n in change.items()})
        if lacking := [name for name, count in products.items() if count < 0]:
            raise Varies(_lacks(term, factor, lacking, terms))
        steps[Step(term, tuple(sorted(products.elements())))] = abs(factor)
    if min(terms.values(), default=0) < 0:
        _check_split(reaction, len(terms), network)
    return steps


def _check_split(reaction: Reaction, terms: int, network: Network) -> None:
    """Terms that cancel in a law fire apart as steps, which is right only if they are real ones."""
    if terms > 2 and not reaction.reversible:
        raise Varies(
            "it has negative terms, but no way back for them to be; write out any species that a "
            "conservation law has replaced, or mark the reaction reversible"
        )
    if terms > 2 or not reaction.reversible:
        oddity = f"has {terms} terms" if reaction.reversible else "is not marked reversible"
        network.warnings.append(
            f"{reaction.place} {oddity}, and its negative terms are read as ways back. That keeps "
            "the rate equations, but adds noise if those are no real steps"
        )


def _lacks(term: tuple[str, ...], factor: float, lacking: list[str], terms: Polynomial) -> str:
    which = f"term in {' * '.join(term)}" if term else "constant term"
    if factor < 0 and len(term) == 1 and term * 2 in terms:
        remedy = f"if {term[0]} counts molecules, say so with --amount-unit item"
    else:
        remedy = "give it one factor for each molecule that it takes, or fix that species"
    sign = "negative " * (factor < 0)
    return (
        f"its {sign}{which} has too few factors of {listed(lacking)}, and would go on taking what "
        f"is not there; {remedy}"
    )
