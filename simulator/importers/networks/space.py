"""Gives a well-mixed network what it lacks: a box, radii, mobilities and a duration.

Lengths are in um. Times are in the network's unit, except that D is per second.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median_low

from ...model.notation import split_quantity
from ...model.parts import Units
from ...model.problems import Problems
from ...model.units import TIME, convert
from .laws import Step
from .network import Network
from .options import Options, by_species
from .timeline import Timeline

# Those of a small protein in cytoplasm.
DEFAULT_D, DEFAULT_RADIUS = 10.0, 0.0025
# A larger compartment, such as the customary litre, is taken as a figure of speech.
LARGEST_CELL = 1e6
USUAL_PARTICLES, MOST_CHOSEN, MOST_KEPT, MOST_COUNTED = 1e4, 1e5, 1e6, 1e7
FEWEST_OF_A_SPECIES = 20
# The share of the box within contact of a particle, and of its limit at which a pair reacts.
DILUTE, CROWDED = 0.001, 0.01
SLOW, FAST = 0.01, 0.5

Pair = tuple[str, ...]


@dataclass
class Space:
    """The box holds `scale` particles for each molecule of the file."""

    D: dict[str, float]
    radii: dict[str, float]
    seconds: float
    volume: float = 1.0
    scale: float = 1.0
    volume_note: str = ""
    radius_note: str = "the default"
    given_D: set[str] = field(default_factory=set)
    given_radii: set[str] = field(default_factory=set)

    def rate(self, step: Step, constant: float) -> float:
        """The mass-action constant in the box, from that for the file's molecules."""
        return constant * (self.volume / self.scale) ** (len(step.reactants) - 1)

    def contact(self, pair: Pair) -> float:
        return sum(self.radii[name] for name in pair)

    def limit(self, pair: Pair, contact: float | None = None) -> float:
        contact = self.contact(pair) if contact is None else contact
        limit = 4 * math.pi * contact * sum(self.D[name] for name in pair) * self.seconds
        return limit / 2 if pair[0] == pair[1] else limit


def choose_duration(network: Network, timeline: Timeline, options: Options) -> tuple[float, str]:
    if (given := given_duration(network, options)) is not None:
        return given, "The duration is as given."
    doses = [dose.added for stage in timeline.stages for dose in stage.doses]
    counts = [n for name, n in timeline.start.items() if network.is_particle(name)]
    typical = median_low([n for n in counts + doses if n > 0] or [0.0])
    rates = [
        timeline.fastest(step) * typical ** (len(step.reactants) - 1)
        for step in timeline.sources
        if step.reactants
    ]
    settled = 10 / median_low([rate for rate in rates if rate > 0] or [0.1])
    last = timeline.stages[-1].time
    why = "twice the time of the last event" if 2 * last > settled else "ten typical reaction times"
    duration = _rounded(max(settled, 2 * last), 2 if 2 * last > settled else 1)
    return duration, f"The file has no duration. This is about {why}; --duration sets it."


def given_duration(network: Network, options: Options) -> float | None:
    """A bare number is in the file's unit of time."""
    if options.duration is None:
        return None
    has_unit = isinstance(options.duration, str) and split_quantity(options.duration)[1]
    return convert(options.duration, TIME, Units("um", "s")) / (network.seconds if has_unit else 1)


def choose_space(
    network: Network, timeline: Timeline, options: Options, duration: float, problems: Problems
) -> Space:
    particles = list(filter(network.is_particle, network.species))
    D = by_species(options.D, "D", network, problems)
    radii = by_species(options.radii, "radius", network, problems)
    space = Space(
        dict.fromkeys(particles, DEFAULT_D) | D,
        dict.fromkeys(particles, DEFAULT_RADIUS) | radii,
        network.seconds,
        given_D=set(D),
        given_radii=set(radii),
    )
    amounts = expected_molecules(network, timeline, duration)
    if network.counted or network.volume is None:
        _keep_counts(space, network, timeline, options, sum(amounts.values()))
    else:
        _keep_concentrations(space, network.volume, options, list(amounts.values()))
    _shrink_radii(space, timeline, sum(amounts.values()))
    return space


def expected_molecules(network: Network, timeline: Timeline, duration: float) -> dict[str, float]:
    """A rough size for each species that starts with any, is added or has a constant source."""
    amounts: dict[str, float] = defaultdict(float, timeline.start)
    for stage in timeline.stages:
        for dose in stage.doses:
            amounts[dose.species] = max(amounts[dose.species], dose.added)
    losses: dict[str, float] = defaultdict(lambda: 1 / duration)
    for step in timeline.sources:
        if len(step.reactants) == 1 and step.consumes:
            losses[step.reactants[0]] += timeline.fastest(step)
    for step in (step for step in timeline.sources if not step.reactants):
        for name in step.products:
            amounts[name] = max(amounts[name], timeline.fastest(step) / losses[name])
    return {name: n for name, n in amounts.items() if n > 0 and network.is_particle(name)}


def pair_loads(timeline: Timeline) -> dict[Pair, float]:
    """The largest constant that each pair's diffusion limit must hold.

    The steps that use a pair up share its limit. One that leaves both unchanged has it to itself.
    """
    loads: dict[Pair, float] = defaultdict(float)
    for stage in timeline.stages:
        shared: dict[Pair, float] = defaultdict(float)
        for step, constant in stage.constants.items():
            if len(pair := step.reactants) == 2:
                shared[pair] += constant * step.consumes
                loads[pair] = max(loads[pair], shared[pair], constant)
    return dict(loads)


def ball(radius: float) -> float:
    return 4 / 3 * math.pi * radius**3


def _keep_concentrations(space: Space, own: float, options: Options, amounts: list[float]) -> None:
    total = sum(amounts)
    if options.volume is not None:
        space.volume, why = options.volume, "as given"
    elif own <= LARGEST_CELL and total <= MOST_KEPT:
        space.volume, why = own, "the file's own"
    elif total == 0:
        space.volume, why = 1.0, "the default"
    else:
        wanted = max(USUAL_PARTICLES, min(FEWEST_OF_A_SPECIES * total / min(amounts), MOST_CHOSEN))
        space.volume = _rounded(own * wanted / total, 1)
        why = f"chosen to hold about {_rounded(total * space.volume / own, 1):,.0f} particles"
    space.scale = space.volume / own
    space.volume_note = (
        f"The volume, {space.volume:.6g} um^3, is {why}. It has the concentrations of the file, "
        f"whose volume is {own:.6g} um^3. --volume sets it, and with it the numbers of particles."
    )


def _keep_counts(
    space: Space, network: Network, timeline: Timeline, options: Options, total: float
) -> None:
    if total > MOST_COUNTED and (options.volume is None or not network.counted):
        space.scale = _rounded(MOST_CHOSEN / total, 1)
        network.warnings.append(
            f"the file has about {total:.1g} molecules, so the box holds a share of "
            f"{space.scale:g} of them, with the same rate equations and more noise"
        )
    loads = pair_loads(timeline)
    if options.volume is not None:
        space.volume, why = options.volume, "as given"
    elif network.volume is not None and network.volume <= LARGEST_CELL:
        space.volume, why = network.volume * space.scale, "the file's own"
    elif loads and all(map(space.limit, loads)):
        least = max(total * space.scale, 100) * ball(max(map(space.contact, loads))) / DILUTE
        most = SLOW * space.scale * min(space.limit(pair) / load for pair, load in loads.items())
        volume = min(max(1.0, least), most) if least <= most else math.sqrt(least * most)
        space.volume = _rounded(volume, 1)
        why = "chosen to keep the particles dilute and their reactions slower than diffusion"
    else:
        why = "the default"
    space.volume_note = (
        f"The volume, {space.volume:.6g} um^3, is {why}. --volume sets it. That changes "
        "neither the counts, nor how often each pair reacts when well mixed."
    )


def _shrink_radii(space: Space, timeline: Timeline, total: float) -> None:
    """Lower the default radius in a full box, as far as the rates allow."""
    if not (loads := pair_loads(timeline)):
        return
    radius = (CROWDED * space.volume / max(total * space.scale, 100) / ball(2)) ** (1 / 3)
    for pair, load in loads.items():
        free = [name for name in pair if name not in space.given_radii]
        if free and (per_length := space.limit(pair, contact=1.0)):
            contact = load * space.volume / space.scale / (FAST * per_length)
            given = sum(space.radii[name] for name in pair if name not in free)
            radius = max(radius, (contact - given) / len(free))
    if (radius := _rounded(radius, 2)) < DEFAULT_RADIUS:
        space.radii |= {name: radius for name in space.radii if name not in space.given_radii}
        space.radius_note = f"below the default of {1000 * DEFAULT_RADIUS:g} nm, to leave room"


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
