"""Works out the rates that a configuration's reactions stand for."""

import math
from dataclasses import dataclass, field
from itertools import combinations
from statistics import fmean

from ...model.effective import pair_of
from ...model.problems import Problems
from .capture import capture, effective_rate
from .configuration import Configuration, Step
from .first_order import NOTICEABLE, first_order_rates
from .pair_spheres import binding_of, mobility, per_pair, size_pairs
from .unbinding import COMPENSATED, PRESSED, Binding, rebinding, rebinding_at_surface, separation

Pair = tuple[str, ...]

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
    The step that undoes the binding of a 2D pair has the rate k g, with `Capture.resistance` as g.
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


def spacing(config: Configuration, pair: Pair, contact: float) -> float:
    """In 2D, how far a pair must get to have parted: to where other partners are as near."""
    species = [config.species[name] for name in pair]
    count = max(1, sum(kind.count for kind in config.species.values()))
    return max(math.sqrt(min(kind.room for kind in species) / count), 3 * contact)


def build_network(config: Configuration, problems: Problems) -> Network:
    network = Network()
    size_pairs(config, problems)
    for step in config.steps.values():
        with problems.at(step.method_place if step.method == "bounce" else step.place):
            _add(config, network, step)
    for name in config.species:
        rivals = [channel for channel in network.channels if channel.step.reactants == (name,)]
        rivals = [channel for channel in rivals if not channel.step.by_surface]
        with problems.at(rivals[-1].step.place if rivals else ""):
            rates = first_order_rates(config, [channel.step for channel in rivals])
            for channel in rivals:
                channel.rate = rates[channel.step]
    for channel in network.channels:
        with problems.at(channel.step.place):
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
    others = [other for other in others if other.arena & step.arena]
    if other := next((other for other in others if other.arena != step.arena), None):
        raise ValueError(
            f"reactions of one pair that compete in some places only have no equivalent; keep this "
            f"one and that on {other.place} to the same places, or to different ones"
        )
    if others and any(one.rate is None for one in (step, *others)):
        raise ValueError(
            f"{' + '.join(pair)} also react on {others[0].place}, and without rates for both, "
            "Smoldyn's order of testing them has no equivalent; give each a rate, in 3D"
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
    if step.compartment or step.surface:
        raise ValueError("bounces in some places only have no equivalent")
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
    rate = 0.0 if step.reactants else step.probability / step.room / config.dt
    return Channel(step, rate, [note])


def _second_order(config: Configuration, step: Step) -> Channel:
    D, pair = mobility(config, step.reactants), step.reactants
    if D == 0:
        raise ValueError("reactions between two immobile species have no equivalent; give a difc")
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
    if config.meeting(pair) != "flat":
        rate = effective_rate(radius, D, config.dt, probability)
    else:
        rate = 2 * math.pi * D * capture(2, math.sqrt(2 * D * config.dt) / radius, probability).h
    note = (
        f"The rate is what Smoldyn's steps of {config.dt:g} achieve with a binding radius of "
        f"{radius:g} and a probability of {probability:g}."
    )
    return Channel(step, rate / per_pair(config, pair), [note])


def _probability(step: Step) -> float:
    return 1.0 if step.probability is None else step.probability


def _find_reverse(channel: Channel, network: Network) -> None:
    """Join a channel to the first free one that undoes it, as the two sides of one reaction."""
    step = channel.step
    orders = sorted(map(len, (step.reactants, step.products)))
    if channel.reverse or pair_of(step.reactants) == pair_of(step.products) or orders == [0, 2]:
        return
    for other in network.channels:
        if other.reverse or (other.step.left, other.step.right) != (step.right, step.left):
            continue
        if other.step.sites == step.sites and math.isfinite(channel.rate + other.rate):
            channel.reverse, other.reverse = other, channel
            return
        if 2 in orders:
            raise ValueError(
                "reactions of a pair that are undone in other places have no equivalent; keep "
                f"this one and that on {other.step.place} to the same places"
            )


def _follow_products(config: Configuration, network: Network, channel: Channel) -> None:
    """Account for products that can react with each other as soon as they are made."""
    step = channel.step
    for faced in dict.fromkeys(combinations(step.right, 2)):
        pair = faced[0][0], faced[1][0]
        binders = [one for one in network.binders.get(pair, []) if one.rate and _meet(one, faced)]
        if list(faced) == step.left:
            if channel in binders and len(step.products) > 2:
                _allow_for_repeats(config, channel)
        elif not binders:
            _check_together(config, channel, pair)
        elif config.meeting(pair) == "flat":
            _release_in_2d(config, channel, binders[0])
        elif channel.reverse in binders:
            _allow_for_rebinding(config, channel, channel.reverse)
        else:
            binding = _binding(config, max(binders, key=lambda binder: binder.rate))
            shares = rebinding_at_surface if _at_surface(step) else rebinding
            channel.rebinding[pair] = shares(step, binding, undone=False)[1]


def _at_surface(step: Step) -> bool:
    return any(site.on for site in step.sites)


def _meet(binder: Channel, faced: tuple[tuple[str, str], ...]) -> bool:
    """Whether two products are on the sides at which a step binds them."""
    if _at_surface(binder.step):
        return binder.step.left == list(faced)
    return faced[0][1] == faced[1][1]


def _release_in_2d(config: Configuration, channel: Channel, binder: Channel) -> None:
    """A pair in 2D always meets again, so what counts is how many get some way apart first."""
    step, binding = channel.step, _binding(config, binder)
    radius, probability = binding.sphere()
    profile = capture(2, math.sqrt(2 * binding.D * config.dt) / radius, probability)
    distance = separation(step, binding, radius)
    resistance = fmean(
        profile.resistance(distance * s) for s in (PRESSED if config.dim == 3 else [1])
    )
    pair = pair_of(binder.step.reactants)
    if channel.reverse is not binder:
        far = profile.resistance(spacing(config, pair, radius) / radius)
        channel.rebinding[pair] = max(1 - resistance / far, 0.0)
    elif len(step.reactants) == 2:
        raise ValueError(
            f"in 2D, exchanges between two pairs ({step.equation}) have no equivalent; write this "
            "reaction with intrinsic rates in the converted model"
        )
    else:
        channel.notes.append(
            f"Smoldyn parts the pair by {distance * radius:.3g} at the rate {channel.rate:.6g}. "
            "Here it parts at contact, and kd is such that as many pairs get far apart."
        )
        channel.rate *= resistance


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
    shares, cause = rebinding, f"as if {binder.step.name} had a probability of 1"
    if _at_surface(step):
        shares, cause = rebinding_at_surface, "along the surface only"
    aim, share = shares(step, _binding(config, binder), undone=True)
    stated = channel.rate
    if step.method not in COMPENSATED or binder.by_radius:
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
        compensated = step.method in COMPENSATED and not binder.by_radius
        channel.rate = stated * (1 - share) / (1 - aim * compensated)
        config.warn(
            step.method_place or step.place,
            f"Smoldyn parts the products of {step.name} {cause}, "
            f"so {share:.0%} of them rebind and not {aim:.0%}. To reach its equilibrium, the "
            f"model has the effective rate {channel.rate:.4g} and not "
            f"{channel.rate * (1 - aim) / (1 - share):.4g}",
        )


def _allow_for_repeats(config: Configuration, channel: Channel) -> None:
    """Smoldyn leaves a pair that comes out unchanged at one point, where it may react again."""
    step, stated = channel.step, channel.rate
    pair = " + ".join(step.reactants)
    # In 2D a pair always meets again.
    flat = config.meeting(step.reactants) == "flat"
    share = 1 if flat else rebinding(step, _binding(config, channel), undone=False)[1]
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
    return binding_of(config, binder.step, binder.rate)
