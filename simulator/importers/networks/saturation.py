"""Names a law that has species in its denominator, and gives the steps of Michaelis-Menten."""

from .algebra import Ratio
from .network import Network, listed


def describe_saturation(law: Ratio, change: dict[str, int], extent: float, network: Network) -> str:
    below = sorted({name for term in law.below for name in term})
    powers = [len(term) for term in law.below if term]
    saturates = () in law.below and len({factor > 0 for factor in law.below.values()}) == 1
    taken = [name for name in below if change.get(name, 0) < 0]
    if saturates and len(powers) == 1 and len(below) == 1 and powers[0] > 1:
        return f"it is a Hill law in {below[0]}; write the {powers[0]} binding steps behind it"
    if saturates and taken and all(len(set(term)) == len(term) for term in law.below):
        return _enzyme_steps(law, taken[0], change, extent, network)
    return (
        f"it has {listed(below)} in its denominator; write the binding steps behind that, or fix "
        "the species that do not change"
    )


def _enzyme_steps(
    law: Ratio, substrate: str, change: dict[str, int], extent: float, network: Network
) -> str:
    term, factor = next(iter(law.above.items()))
    enzymes = [name for name in term if name not in change]
    enzyme = enzymes[0] if enzymes else _unused("E", network)
    bound = _unused(f"{enzyme}_{substrate}", network)
    made = [f"{count} {name}" if count > 1 else name for name, count in change.items() if count > 0]
    steps = f"{enzyme} + {substrate} <-> {bound} and {bound} -> {' + '.join([enzyme, *made])}"
    plain = (
        len(law.above) == 1
        and len(law.below) == 2
        and (substrate,) in law.below
        and sorted(term) == sorted([substrate, *enzymes[:1]])
        and sum(count for count in change.values() if count < 0) == -1
    )
    if not plain:
        return (
            f"it is of the Michaelis-Menten type. Write its elementary steps, such as {steps}, "
            "with kon = (koff + kcat) / Km, and likewise for any other substrate, inhibitor or "
            "way back"
        )
    slope = law.below[substrate,]
    Km, firings = law.below[()] / slope, factor / slope * extent
    if enzymes:
        kcat = firings / network.species[enzyme].molecules
        constants = f"kcat = {kcat:.6g}"
        choice = f"koff = {kcat:.6g} gives kon = {2 * kcat / Km:.6g}"
    else:
        Vmax = firings / network.species[substrate].molecules
        constants = f"Vmax = {Vmax:.6g}"
        choice = (
            f"kcat = Vmax / {enzyme}, so a new enzyme {enzyme} = {Km / 100:.6g}, well below Km, "
            f"gives kcat = koff = {100 * Vmax / Km:.6g} and kon = {200 * Vmax / Km**2:.6g}"
        )
    return (
        f"it is Michaelis-Menten, with Km = {Km:.6g} and {constants} in the file's units. Write "
        f"the elementary steps {steps}, with the rates kon, koff and kcat. Any koff will do, with "
        f"kon = (koff + kcat) / Km: {choice}"
    )


def _unused(name: str, network: Network) -> str:
    while name in network.initial or name in network.rules:
        name += "_"
    return name
