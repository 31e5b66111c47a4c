"""Writes the model's reactions, with intrinsic rates and the reasons for them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from typing import Any

from ...model.effective import Pairs, diffusion_limit
from ...model.parts import Species
from ...model.problems import Problems
from ...model.rate_keys import Written
from ..writer import Section
from .configuration import Configuration, Step
from .pair_spheres import mobility, per_pair
from .radii import capture_radius, excluded_share, roomiest_contact
from .rates import Channel, Network, spacing
from .surfaces.declarations import Site
from .system_sections import one_or_list, region_keys

# Beyond these the two programs' kinetics differ visibly, and the user is warned.
NOTICEABLE_VOLUME = 0.05
NOTICEABLE_REBINDING = 0.1
# Beyond this it is another model, unless the user chose the radii.
INTOLERABLE_REBINDING = 0.3
# In 2D, 2 pi D / ka for a pair that is to react as fast as it can.
LEAST_RESISTANCE = 0.02


class Kinetics:
    """A network of channels, once the species have radii."""

    def __init__(self, config: Configuration, network: Network, radii: Mapping[str, float]):
        self.config, self.network = config, network
        self.species = {
            name: Species(name, radii[name], kind.difc, on=(0,) if kind.is_bound else None)
            for name, kind in config.species.items()
        }
        self.written = {channel: self._as_written(channel) for channel in network.channels}
        self.rate_keys: dict[str, list[str]] = defaultdict(list)
        rivals = defaultdict(list)
        for channel in (one for group in network.binders.values() for one in group):
            rivals[channel.step.arena].append(self.written[channel])
        self.pairs = {at: Pairs(ways, self.species, config.units) for at, ways in rivals.items()}

    def sections(self, problems: Problems) -> Iterator[Section]:
        """Also fills `rate_keys`."""
        done: set[Channel] = set()
        indices = count()
        for channel in self.network.channels:
            if channel not in done:
                # Binding is written from left to right, whichever line came first.
                channels = sorted(filter(None, (channel, channel.reverse)), key=self._precedence)
                done.update(channels)
                with problems.at(channels[0].step.place):
                    for site in channels[0].step.sites:
                        yield self._section(channels, site, next(indices))

    def bounce_sections(self, problems: Problems) -> Iterator[Section]:
        for pair, step in self.network.bounces.items():
            if mobility(self.config, pair) == 0:
                problems.add(step.place, "bounces of two immobile species have no equivalent")
            note = f"{step.place}: {step.name} only bounces. A rate of 0 makes the pair collide."
            for site in step.sites:
                values = {"equation": step.equation, "ka": 0, **self._site_keys(step, site)}
                yield Section(("reactions",), values, [note], True)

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
            room = "surface" if all(self.species[name].on for name in pair) else "box"
            if share > NOTICEABLE_VOLUME:
                yield (
                    f"{channels[0].step.place}: the contact spheres of {' + '.join(pair)} cover "
                    f"{share:.0%} of the {room}, so neither program follows mass action, and the "
                    "two will differ"
                )
            for channel in channels:
                if self._is_flat(channel) and self._resistance(channel) <= 0:
                    yield (
                        f"{channel.step.place}: {' + '.join(pair)} would not fit at their binding "
                        f"radius of {channel.step.binding_radius:.3g}, so they touch at "
                        f"{self._contact(pair):.3g}, and bind more slowly than in Smoldyn"
                    )
            if len(channels) > len({channel.step.arena for channel in channels}):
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
        pair = step.reactants if len(step.reactants) == 2 else step.products
        has_pair = len(pair) == 2 and (pair is step.reactants or channel.reverse is not None)
        effective = has_pair and self.config.meeting(pair) != "flat"
        return Written(0, False, step.reactants, step.products, "rate", channel.rate, effective)

    def _precedence(self, channel: Channel) -> int:
        """Binding and adsorption come before the ways back."""
        names = channel.step.reactants
        return -2 * len(names) + any(self.species[name].on for name in names)

    def _is_flat(self, channel: Channel) -> bool:
        return channel.by_radius and self.config.meeting(channel.step.reactants) == "flat"

    def _contact(self, pair: tuple[str, ...]) -> float:
        return sum(self.species[name].radius for name in pair)

    def _section(self, channels: list[Channel], site: Site, index: int) -> Section:
        first = channels[0].step
        has_pair = len(first.reactants) == 2
        adsorbs = channels[1:] and first.faces[0] and first.products and not first.faces[-1]
        binds = has_pair or (adsorbs and first.reactants)
        keys = ("ka", "kd") if binds else ("kf", "kr") if channels[1:] else ("k",)
        equation = first.equation.replace(" -> ", " <-> ") if channels[1:] else first.equation
        values: dict[str, object] = {"equation": equation}
        notes = []
        for key, channel in zip(keys, channels, strict=False):
            step = channel.step
            values[key] = self._intrinsic(channel)
            if not step.by_surface:
                self.rate_keys[step.name].append(f"reactions.{index}.{key}")
            notes += [f"{step.place}: {step.name}, {step.equation}.", *step.notes, *channel.notes]
            notes += [f"Here {self._rebinding_note(*item)}." for item in channel.rebinding.items()]
        if has_pair and self.written[channels[0]].effective and channels[0].rate > 0:
            notes.append(self._conversion_note(channels))
        return Section(("reactions",), values | self._site_keys(first, site), notes, repeated=True)

    def _site_keys(self, step: Step, site: Site) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        homes = {self.config.species[name].on for name in step.reactants + step.products} - {()}
        if site.on and homes != {site.on}:
            keys["on"] = one_or_list(site.on)
        if sides := set(dict(site.sides).values()):
            keys["side"] = dict(site.sides) if len(sides) > 1 else sides.pop()
        return keys | (
            {"region": region} if (region := region_keys(self.config, site.zone)) else {}
        )

    def _intrinsic(self, channel: Channel) -> float:
        pair, back = channel.step.reactants, channel.reverse
        if len(pair) == 2 and self._contact(pair) == 0:
            raise ValueError(f"{' + '.join(pair)} react at contact, so one needs a radius")
        if self._is_flat(channel):
            scale = 2 * math.pi * mobility(self.config, pair) / per_pair(self.config, pair)
            return scale / self._usable_resistance(channel)
        if back and self._is_flat(back):
            return channel.rate / self._usable_resistance(back)
        if not self.written[channel].effective:
            return channel.rate
        pairs = self.pairs[(channel if len(pair) == 2 or not back else back).step.arena]
        return pairs.intrinsic(self.written[channel], self.written[back] if back else None).rate

    def _resistance(self, channel: Channel) -> float:
        """1 / h at contact. In 2D, ln(a) - 1 / h sets the kinetics at all but short times."""
        pair = channel.step.reactants
        scale = 2 * math.pi * mobility(self.config, pair) / per_pair(self.config, pair)
        ratio = self._contact(pair) / (channel.step.binding_radius or 1.0)
        return scale / channel.rate + math.log(ratio)

    def _usable_resistance(self, channel: Channel) -> float:
        pair = channel.step.reactants
        if (resistance := self._resistance(channel)) > 0:
            return resistance
        if self._contact(pair) < roomiest_contact(self.config, pair):
            raise ValueError(f"the radii of {' + '.join(pair)} are too small to react this fast")
        return LEAST_RESISTANCE

    def _conversion_note(self, channels: list[Channel]) -> str:
        pair = channels[0].step.reactants
        limit = diffusion_limit(*(self.species[name] for name in pair))
        rates = f"k = {channels[0].rate:.6g}" + "".join(
            f" and koff = {c.rate:.6g}" for c in channels[1:]
        )
        alone = len(self.pairs[channels[0].step.arena].of(pair)) == 1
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
        contact = self._contact(pair)
        if self.config.meeting(pair) != "flat":
            return capture_radius(self.config, self.network, pair) / contact
        binder = next(one for one in self.network.binders[pair] if one.rate)
        way = math.log(spacing(self.config, pair, contact) / contact)
        return way / (way + self._usable_resistance(binder))

    def _rebinding_note(self, pair: tuple[str, ...], theirs: float) -> str:
        return (
            f"{self._rebinding(pair):.0%} of the new pairs {' + '.join(pair)} react before they "
            f"part, against {theirs:.0%} in Smoldyn; the radii set this"
        )
