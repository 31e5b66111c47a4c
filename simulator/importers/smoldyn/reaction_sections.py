"""Writes the model's reactions, with intrinsic rates and the reasons for them."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import count

from ...model.effective import Pairs, diffusion_limit, pair_of
from ...model.parts import Species
from ...model.problems import Problems
from ...model.rate_keys import Written
from ..writer import Section
from .configuration import Configuration
from .radii import capture_radius, excluded_share
from .rates import Channel, Network, mobility, per_pair

# Beyond these the two programs' kinetics differ visibly, and the user is warned.
NOTICEABLE_VOLUME = 0.05
NOTICEABLE_REBINDING = 0.1
# Beyond this it is another model, unless the user chose the radii.
INTOLERABLE_REBINDING = 0.3


class Kinetics:
    """A network of channels, once the species have radii."""

    def __init__(self, config: Configuration, network: Network, radii: Mapping[str, float]):
        self.config, self.network = config, network
        self.species = {
            name: Species(name, radii[name], kind.difc) for name, kind in config.species.items()
        }
        self.written = {channel: self._as_written(channel) for channel in network.channels}
        self.rate_keys: dict[str, str] = {}
        self.pairs = Pairs(list(self.written.values()), self.species, config.units)

    def sections(self, problems: Problems) -> Iterator[Section]:
        """Also fills `rate_keys`."""
        done: set[Channel] = set()
        indices = count()
        for channel in self.network.channels:
            if channel not in done:
                # Binding is written from left to right, whichever line came first.
                channels = sorted(
                    filter(None, (channel, channel.reverse)), key=lambda c: -len(c.step.reactants)
                )
                done.update(channels)
                with problems.at(channels[0].step.place):
                    yield self._section(channels, next(indices))

    def bounce_sections(self, problems: Problems) -> Iterator[Section]:
        for pair, step in self.network.bounces.items():
            if mobility(self.config, pair) == 0:
                problems.add(step.place, "bounces of two immobile species have no equivalent")
            note = f"{step.place}: {step.name} only bounces. A rate of 0 makes the pair collide."
            yield Section(("reactions",), {"equation": step.equation, "ka": 0}, [note], True)

    def check_rebinding(self, given: Collection[str], problems: Problems) -> None:
        for channel in self.network.channels:
            for pair, theirs in channel.rebinding.items():
                differs = abs(self._rebinding(pair) - theirs) > INTOLERABLE_REBINDING
                if differs and not all(name in given for name in pair):
                    problems.add(
                        channel.step.place,
                        "products that react with each other have no equivalent in so full a box: "
                        f"{self._rebinding_note(pair, theirs)}, so choose them with --radius",
                    )

    def warnings(self) -> Iterator[str]:
        for pair, channels in self.network.binders.items():
            share = excluded_share(self.config, self.network, pair, self._contact(pair))
            if share > NOTICEABLE_VOLUME:
                yield (
                    f"{channels[0].step.place}: the contact spheres of {' + '.join(pair)} cover "
                    f"{share:.0%} of the box, so neither program follows mass action, and the two "
                    "will differ"
                )
            if len(channels) > 1:
                yield (
                    f"{channels[0].step.place}: the {len(channels)} reactions of "
                    f"{' + '.join(pair)} get their stated rates here, whereas Smoldyn favours the "
                    "one that it tests first"
                )
        for channel in self.network.channels:
            for pair, theirs in channel.rebinding.items():
                if abs(self._rebinding(pair) - theirs) > NOTICEABLE_REBINDING:
                    yield f"{channel.step.place}: {self._rebinding_note(pair, theirs)}"

    def _as_written(self, channel: Channel) -> Written:
        step = channel.step
        has_pair = len(step.reactants) == 2 or (
            channel.reverse is not None and len(step.products) == 2
        )
        effective = has_pair and self.config.dim == 3
        return Written(0, False, step.reactants, step.products, "rate", channel.rate, effective)

    def _contact(self, pair: tuple[str, ...]) -> float:
        return sum(self.species[name].radius for name in pair)

    def _section(self, channels: list[Channel], index: int) -> Section:
        first = channels[0].step
        has_pair = len(first.reactants) == 2
        keys = ("ka", "kd") if has_pair else ("kf", "kr") if channels[1:] else ("k",)
        equation = first.equation.replace(" -> ", " <-> ") if channels[1:] else first.equation
        values: dict[str, object] = {"equation": equation}
        notes = []
        for key, channel in zip(keys, channels, strict=False):
            values[key] = self._intrinsic(channel)
            self.rate_keys[channel.step.name] = f"reactions.{index}.{key}"
            notes.append(f"{channel.step.place}: {channel.step.name}, {channel.step.equation}.")
            notes += channel.notes
            notes += [f"Here {self._rebinding_note(*item)}." for item in channel.rebinding.items()]
        if has_pair and self.config.dim == 3 and channels[0].rate > 0:
            notes.append(self._conversion_note(channels))
        return Section(("reactions",), values, notes, repeated=True)

    def _intrinsic(self, channel: Channel) -> float:
        pair = channel.step.reactants
        if len(pair) == 2 and self._contact(pair) == 0:
            raise ValueError(f"{' + '.join(pair)} react at contact, so one needs a radius")
        if self.config.dim == 3 or not channel.by_radius:
            back = self.written[channel.reverse] if channel.reverse else None
            return self.pairs.intrinsic(self.written[channel], back).rate
        # In 2D, ln(a) - 1 / h sets the kinetics at all but the shortest times.
        scale = 2 * math.pi * mobility(self.config, pair) / per_pair(pair)
        ratio = self._contact(pair) / (channel.step.binding_radius or 1.0)
        resistance = scale / channel.rate + math.log(ratio)
        if resistance <= 0:
            raise ValueError(f"the radii of {' + '.join(pair)} are too small to react this fast")
        return scale / resistance

    def _conversion_note(self, channels: list[Channel]) -> str:
        pair = channels[0].step.reactants
        limit = diffusion_limit(*(self.species[name] for name in pair))
        rates = f"k = {channels[0].rate:.6g}" + "".join(
            f" and koff = {c.rate:.6g}" for c in channels[1:]
        )
        alone = len(self.network.binders[pair_of(pair)]) == 1
        if alone and not self.written[channels[0]].consumes:
            rule = "ka = k, since the pair comes out unchanged"
        elif alone and not (channels[1:] and len(channels[1].step.reactants) == 2):
            rule = "1/ka = 1/k - 1/limit"
        else:
            rule = "ka = k / (1 - the shares of their limits that all competing rates take)"
        return (
            f"Effective {rates}. At contact {self._contact(pair):.6g} the diffusion limit is "
            f"{limit:.6g}, and {rule}{', kd = koff ka/k' if channels[1:] else ''}."
        )

    def _rebinding(self, pair: tuple[str, ...]) -> float:
        return capture_radius(self.config, self.network, pair) / self._contact(pair)

    def _rebinding_note(self, pair: tuple[str, ...], theirs: float) -> str:
        return (
            f"{self._rebinding(pair):.0%} of the new pairs {' + '.join(pair)} react before they "
            f"part, against {theirs:.0%} in Smoldyn; the radii set this"
        )
