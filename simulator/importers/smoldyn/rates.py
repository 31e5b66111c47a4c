"""Works out the rates that a configuration's reactions stand for."""

import math
from dataclasses import dataclass, field
from itertools import combinations

from ...model.effective import pair_of
from ...model.problems import Problems
from .capture import capture, effective_rate
from .configuration import Configuration, Step
from .first_order import NOTICEABLE, first_order_rates
from .unbinding import Binding, rebinding

Pair = tuple[str, ...]

# Smoldyn's rate for binding allows for the geminate rebinding that these methods bring.
_COMPENSATED = (None, "pgem", "pgemmax", "ratio", "unbindrad")
# Below this level of accuracy, Smoldyn leaves out some of a cell's neighbours.
_FULL_ACCURACY = 9
# A bounce may part a pair to within this share of its binding radius, and still be a collision.
BOUNCE_TOLERANCE = 0.15
# Products that do not react may start this share of the box apart, and still count as together.
NEGLIGIBLE_SEPARATION = 0.02


@dataclass(eq=False)
class Channel:
    """A step with its mass-action constant, which is the effective one if it has two reactants.

    A 2D pair has none. Its `rate` is the intrinsic constant at Smoldyn's binding radius.
    `rebinding` is the chance, in Smoldyn, that a pair of its products reacts before it parts.
    """

    step: Step
    rate: float
    notes: list[str] = field(default_factory=list)
    reverse: "Channel | None" = None
    rebinding: dict[Pair, float] = field(default_factory=dict)
    allowed_for: float = 0.0  # the share of its rate that Smoldyn leaves to rebinding

    @property
    def by_radius(self) -> bool:
        return self.step.rate is None and len(self.step.reactants) == 2 and self.rate > 0


@dataclass
class Network:
    """`bounces` are the steps that only make a pair collide, and `binders` those that react it."""

    channels: list[Channel] = field(default_factory=list)
    bounces: dict[Pair, Step] = field(default_factory=dict)
    binders: dict[Pair, list[Channel]] = field(default_factory=dict)


def mobility(config: Configuration, pair: Pair) -> float:
    return sum(config.species[name].difc for name in pair)


def per_pair(pair: Pair) -> int:
    """One pair of A + A reacts with twice the mass-action constant."""
    return 2 if pair[0] == pair[1] else 1


def build_network(config: Configuration, problems: Problems) -> Network:
    network = Network()
    for step in config.steps.values():
        with problems.at(step.method_place if step.method == "bounce" else step.place):
            _add(config, network, step)
    for name in config.species:
        rivals = [channel for channel in network.channels if channel.step.reactants == (name,)]
        with problems.at(rivals[-1].step.place if rivals else ""):
            rates = first_order_rates(config, [channel.step for channel in rivals])
            for channel in rivals:
                channel.rate = rates[channel.step]
    for channel in network.channels:
        _find_reverse(channel, network)
    for channel in network.channels:
        with problems.at(channel.step.method_place or channel.step.place):
            _follow_products(config, network, channel)
    for channel in (channel for channels in network.binders.values() for channel in channels):
        if (
            channel.rate
            and not channel.by_radius
            and (channel.step.chi or channel.step.probability)
        ):
            _allow_for_small_probability(config, channel)
    if not problems.found:
        _warn_of_missed_pairs(config, network)
    return network


def _warn_of_missed_pairs(config: Configuration, network: Network) -> None:
    """Smoldyn looks for partners in the next cells at most."""
    remark = "Smoldyn misses some pairs, whereas here all get their rates"
    if config.accuracy and config.accuracy[1] < _FULL_ACCURACY and network.binders:
        config.warn(config.accuracy[0], f"at this accuracy {remark}")
    if config.boxsize:
        binders = (binder for group in network.binders.values() for binder in group if binder.rate)
        radii = (_binding(config, binder).sphere(binder.allowed_for)[0] for binder in binders)
        if (radius := max(radii, default=0.0)) > config.boxsize[1]:
            config.warn(config.boxsize[0], f"below the binding radius of {radius:.3g}, {remark}")


def _add(config: Configuration, network: Network, step: Step) -> None:
    pair = pair_of(step.reactants)
    others = [channel.step for channel in network.binders.get(pair, [])]
    others += [network.bounces[pair]] if pair in network.bounces else []
    if others and any(one.rate is None for one in (step, *others)):
        raise ValueError(
            f"{' + '.join(pair)} also react on {others[0].place}, and without rates for both, "
            "Smoldyn's order of testing them has no equivalent; give each a rate"
        )
    if step.method == "bounce":
        _check_bounce(step)
        network.bounces[pair] = step
        return
    network.channels.append(_channel(config, step))
    if len(pair) == 2:
        network.binders.setdefault(pair, []).append(network.channels[-1])


def _check_bounce(step: Step) -> None:
    if len(step.reactants) != 2 or pair_of(step.reactants) != pair_of(step.products):
        raise ValueError("bounces that change the reactants have no equivalent yet")
    if step.rate is not None or not step.binding_radius or step.probability not in (None, 1):
        raise ValueError("soft bounces have no equivalent; give a binding_radius and nothing else")
    if step.parameter >= 0 and abs(step.parameter / step.binding_radius - 1) > BOUNCE_TOLERANCE:
        raise ValueError(
            f"bounces to a distance ({step.parameter:g}) other than the binding radius "
            f"({step.binding_radius:g}) have no equivalent; leave the distance out"
        )


def _channel(config: Configuration, step: Step) -> Channel:
    if len(step.reactants) == 2:
        return _second_order(config, step)
    if step.rate is not None:
        return Channel(step, step.rate * step.multiplicity)
    if step.probability is None:
        raise ValueError(f"the reaction {step.name} has no rate")
    note = f"The rate is that of {step.probability:g} in each of Smoldyn's steps."
    # That of first order depends on the species' other reactions, and is set with theirs.
    rate = 0.0 if step.reactants else step.probability / math.prod(config.size) / config.dt
    return Channel(step, rate, [note])


def _second_order(config: Configuration, step: Step) -> Channel:
    D, pair = mobility(config, step.reactants), step.reactants
    if D == 0:
        raise ValueError("reactions between two immobile species have no equivalent; give a difc")
    if step.rate is not None and config.dim == 2:
        raise ValueError(
            "second-order rates in 2D have no equivalent: 2D has no effective constant, and "
            "Smoldyn applies its 3D formula; give a binding_radius in place of the rate"
        )
    if step.rate and step.probability == 0 and not step.chi:
        message = f"with a probability of 0, {step.name} has the rate 0 and not {step.rate:g}"
        config.warn(step.place, message)
        return Channel(step, 0.0)
    if step.rate is not None:
        return Channel(step, step.rate * step.multiplicity)
    if step.binding_radius is None:
        raise ValueError(f"the reaction {step.name} has neither a rate nor a binding_radius")
    radius, probability = step.binding_radius, _probability(step)
    if radius == 0 or probability == 0:
        return Channel(step, 0.0)
    if config.dim == 3:
        rate = effective_rate(radius, D, config.dt, probability)
    else:
        rate = 2 * math.pi * D * capture(2, math.sqrt(2 * D * config.dt) / radius, probability).h
    note = (
        f"The rate is what Smoldyn's steps of {config.dt:g} achieve with a binding radius of "
        f"{radius:g} and a probability of {probability:g}."
    )
    return Channel(step, rate / per_pair(pair), [note])


def _probability(step: Step) -> float:
    return 1.0 if step.probability is None else step.probability


def _find_reverse(channel: Channel, network: Network) -> None:
    """Join a channel to the first free one that undoes it, as the two sides of one reaction."""
    sides = pair_of(channel.step.products), pair_of(channel.step.reactants)
    if channel.reverse or sides[0] == sides[1] or sorted(map(len, sides)) == [0, 2]:
        return
    for other in network.channels:
        step = other.step
        if not other.reverse and (pair_of(step.reactants), pair_of(step.products)) == sides:
            channel.reverse, other.reverse = other, channel
            return


def _follow_products(config: Configuration, network: Network, channel: Channel) -> None:
    """Account for products that can react with each other as soon as they are made."""
    step = channel.step
    for pair in dict.fromkeys(map(pair_of, combinations(step.products, 2))):
        binders = [binder for binder in network.binders.get(pair, []) if binder.rate > 0]
        if pair == pair_of(step.reactants):
            if channel in binders and len(step.products) > 2:
                _allow_for_repeats(config, channel)
        elif not binders:
            _check_together(config, channel, pair)
        elif config.dim == 2:
            raise ValueError(
                f"in 2D, Smoldyn's placement of products that react ({' + '.join(pair)}) has no "
                "equivalent; write this reaction with intrinsic rates in the converted model"
            )
        elif channel.reverse in binders:
            _allow_for_rebinding(config, channel, channel.reverse)
        else:
            binding = _binding(config, max(binders, key=lambda binder: binder.rate))
            channel.rebinding[pair] = rebinding(step, binding, undone=False)[1]


def _check_together(config: Configuration, channel: Channel, pair: Pair) -> None:
    if channel.step.method != "unbindrad":
        return
    distance = channel.step.parameter
    step = math.sqrt(2 * mobility(config, pair) * config.dt)
    if distance > max(step, NEGLIGIBLE_SEPARATION * min(config.size)):
        raise ValueError(f"products that start as far as {distance:g} apart have no equivalent yet")
    channel.notes.append(f"The products start in contact, not {distance:g} apart.")


def _allow_for_rebinding(config: Configuration, channel: Channel, binder: Channel) -> None:
    step = channel.step
    aim, share = rebinding(step, _binding(config, binder), undone=True)
    stated = channel.rate
    if step.method not in _COMPENSATED or binder.by_radius:
        channel.rate *= 1 - share
        channel.notes.append(
            f"In Smoldyn {share:.0%} of these pairs rebind at once, which is taken off the "
            f"rate of {step.name}."
        )
    elif aim > 0.02:
        binder.allowed_for = aim
        channel.notes.append(
            f"Smoldyn counts the {aim:.0%} of pairs that rebind at once in both rates, so it "
            "reaches the same equilibrium that much more slowly."
        )
    if not math.isclose(1 - share, 1 - aim, rel_tol=NOTICEABLE):
        compensated = step.method in _COMPENSATED and not binder.by_radius
        channel.rate = stated * (1 - share) / (1 - aim * compensated)
        config.warn(
            step.method_place or step.place,
            f"Smoldyn parts the products of {step.name} as if {binder.step.name} had a probability "
            f"of 1, so {share:.0%} of them rebind and not {aim:.0%}. To reach its equilibrium, the "
            f"model has the effective rate {channel.rate:.4g} and not "
            f"{channel.rate * (1 - aim) / (1 - share):.4g}",
        )


def _allow_for_repeats(config: Configuration, channel: Channel) -> None:
    """Smoldyn leaves a pair that comes out unchanged at one point, where it may react again."""
    step, stated = channel.step, channel.rate
    pair = " + ".join(step.reactants)
    # In 2D a pair always meets again.
    share = rebinding(step, _binding(config, channel), undone=False)[1] if config.dim == 3 else 1
    if share > 1 - NOTICEABLE:
        config.warn(
            step.place,
            f"Smoldyn leaves {pair} together, where they react again and again. The model has "
            f"the rate of first meetings, {stated:.4g}, which may be many times less",
        )
    elif share > NOTICEABLE:
        channel.rate /= 1 - share
        config.warn(
            step.place,
            f"Smoldyn leaves {pair} together, and {share:.0%} of them react again before they "
            f"part. The model has the rate that it achieves, {channel.rate:.4g}, and not "
            f"{stated:.4g}",
        )


def _allow_for_small_probability(config: Configuration, channel: Channel) -> None:
    gain = _binding(config, channel).gain(channel.allowed_for)
    if gain > 1 + NOTICEABLE:
        config.warn(
            channel.step.place,
            f"Smoldyn misjudges probabilities below 0.01, so {channel.step.name} has the rate "
            f"{gain * channel.rate:.4g} there and in the model, and not {channel.rate:.4g}",
        )
        channel.rate *= gain


def _binding(config: Configuration, binder: Channel) -> Binding:
    step, pair = binder.step, binder.step.reactants
    rate = binder.rate if step.rate is None else step.rate * step.multiplicity
    return Binding(step, rate * per_pair(pair), mobility(config, pair), config.dt)
