"""Refuses rates past the diffusion limit, and warns where particles will not follow the file."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from ...model.problems import Problems
from .laws import Step
from .network import Network, listed
from .options import MOLAR
from .space import Pair, Space, ball, pair_loads
from .timeline import Timeline

# The relative changes that are worth a warning.
NOTABLE = 0.02


def particles(molecules: float, space: Space) -> int:
    return math.floor(molecules * space.scale + 0.5)


def check_limits(timeline: Timeline, space: Space, problems: Problems) -> None:
    places: dict[Pair, dict[str, str]] = defaultdict(dict)
    for step, sources in timeline.sources.items():
        places[step.reactants] |= sources
    for pair, load in pair_loads(timeline).items():
        rate, limit = space.rate(Step(pair, ()), load), space.limit(pair)
        if rate >= limit:
            factor = f" over {rate / limit:.3g} times" if limit else ""
            rates = "their rates add up to" if len(places[pair]) > 1 else "its rate is"
            problems.add(
                listed(list(places[pair])),
                f"{rates} {rate * MOLAR / space.seconds:.3g} /M/s, past the diffusion limit of "
                f"{' + '.join(pair)}, {limit * MOLAR / space.seconds:.3g} /M/s; raise --D or "
                f"--radius{factor}, or check --amount-unit and --volume",
            )


def check_counts(network: Network, timeline: Timeline, space: Space, problems: Problems) -> None:
    amounts = [n for _, n in _amounts(network, timeline) if n > 0]
    made = any(not step.reactants for step in timeline.sources)
    if amounts and not made and particles(max(amounts), space) == 0:
        problems.add(
            "",
            f"the box would be empty, as no species has over {max(amounts) * space.scale:.2g} "
            f"particles; {_remedy(network)}",
        )


def warnings(network: Network, timeline: Timeline, space: Space) -> Iterator[str]:
    rounded = [
        f"{name} from {n * space.scale:.3g} to {particles(n, space)}"
        for name, n in _amounts(network, timeline)
        if abs(particles(n, space) - n * space.scale) > NOTABLE * n * space.scale
    ]
    if rounded:
        yield f"whole particles change {listed(list(dict.fromkeys(rounded)))}; {_remedy(network)}"
    total = sum(n for name, n in timeline.start.items() if network.is_particle(name))
    if not network.counted and (molar := total * space.scale / space.volume / MOLAR) >= 1:
        yield (
            f"the species add up to {molar:.3g} M, so the file's units may not be meant; "
            "--amount-unit replaces them, as in --amount-unit nM"
        )
    yield from _crowding(timeline, space)
    yield from _rebinding(timeline, space)


def _amounts(network: Network, timeline: Timeline) -> list[tuple[str, float]]:
    doses = [(dose.species, dose.added) for stage in timeline.stages for dose in stage.doses]
    return [one for one in (*timeline.start.items(), *doses) if network.is_particle(one[0])]


def _remedy(network: Network) -> str:
    if network.counted or network.volume is None:
        return "if the file's amounts are not numbers of molecules, give --amount-unit"
    return "a larger --volume holds more"


def _crowding(timeline: Timeline, space: Space) -> Iterator[str]:
    most = dict(timeline.start)
    for dose in (dose for stage in timeline.stages for dose in stage.doses):
        most[dose.species] = max(most.get(dose.species, 0.0), dose.added)
    covered: dict[str, float] = defaultdict(float)
    for pair in pair_loads(timeline):
        for name, partner in {pair, pair[::-1]}:
            covered[name] += most[partner] * space.scale * ball(space.contact(pair)) / space.volume
    if covered and covered[name := max(covered, key=covered.__getitem__)] > NOTABLE:
        yield (
            f"the partners of {name} shut it out of {-math.expm1(-covered[name]):.0%} of the box, "
            "which shifts its rates by about as much; lower --radius"
        )


def _rebinding(timeline: Timeline, space: Space) -> Iterator[str]:
    """Products start in contact. kon and koff allow for their going back, but not for going on."""
    onward: dict[Pair, dict[Step, float]] = defaultdict(dict)
    for step in timeline.sources:
        if len(pair := step.reactants) == 2:
            onward[pair][step] = space.rate(step, timeline.fastest(step)) / space.limit(pair)
    shares: dict[str, float] = {}
    for step, sources in timeline.sources.items():
        distinct = [name for name in sorted(set(step.products)) for _ in range(2)]
        for pair in set(combinations(distinct, 2)) & onward.keys() - {step.reactants}:
            if pair[0] != pair[1] or step.products.count(pair[0]) > 1:
                share = sum(s for other, s in onward[pair].items() if other != step.reverse)
                place = next(iter(sources))
                shares[place] = max(share, shares.get(place, 0.0))
    if notable := sorted((p for p in shares if shares[p] > NOTABLE), key=lambda p: (-shares[p], p)):
        yield (
            f"the products of {listed(notable, 3)} start in contact, and up to "
            f"{min(shares[notable[0]], 1):.0%} react again before they part, which a well-mixed "
            "model lacks; a larger --D makes that rarer"
        )
