"""Puts molecules, and the regions of commands, in the model's terms."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..configuration import Configuration, Effect, Molecules
from .bodies import Body
from .compartments import Compartments
from .declarations import OTHER_SIDE, Panel, Zone, overlap
from .layout import Layout
from .patches import area, limits, projected
from .reach import Place

Part = tuple[Molecules, set[Place]]


class Placing:
    def __init__(self, config: Configuration, layout: Layout, compartments: Compartments) -> None:
        self.config, self.layout, self.compartments = config, layout, compartments

    def parts(self, name: str, molecules: Molecules) -> list[Part]:
        """The statement as placements that a model can have, each with the places that it fills."""
        if molecules.panels:
            parts = list(self._on_panels(molecules))
        elif molecules.compartment:
            parts = list(self._in_cells(molecules, molecules.compartment))
        else:
            return [self._in_ranges(molecules)]
        counts = _shares(molecules.count, [part.room or 1.0 for part, _ in parts])
        return [(replace(part, count=n), at) for (part, at), n in zip(parts, counts, strict=True)]

    def regions(self, effect: Effect) -> list[Effect]:
        """A command that acts in a compartment or in spheres, as one for each region."""
        where = effect.molecules
        if where is None or not (where.compartment or where.panels):
            return [effect]
        if where.compartment:
            cells = self.compartments.cells(where.compartment)
        else:
            bodies = [self.layout.owners[panel] for panel in where.panels]
            cells = {c for b in bodies for c in self.layout.within(self.layout.closed.index(b) + 1)}
        zones = [zone for zone, _ in self.layout.zones(cells)]
        return [replace(effect, molecules=replace(where, zone=zone)) for zone in zones]

    def _in_ranges(self, molecules: Molecules) -> Part:
        layout = self.layout
        whole = layout.system_limits(Zone()) or molecules.ranges
        ranges = tuple(ends or other for ends, other in zip(molecules.ranges, whole, strict=True))
        cells = layout.cells_in(layout.corners(ranges))
        # A point may be spread later on, and must then stay in its cell.
        zone = next(layout.zones(cells))[0] if molecules.point else Zone()
        return replace(molecules, ranges=ranges, zone=zone), set(cells)

    def _in_cells(self, molecules: Molecules, compartment: str) -> Iterator[Part]:
        layout = self.layout
        zones = list(layout.zones(self.compartments.cells_to_fill(compartment)))
        for zone, cells in zones:
            cut = layout.system_limits(zone)
            if cut and zone.inside and len(zones) > 1:
                raise ValueError(
                    "compartments in several parts that pass the boundaries have no equivalent"
                )
            ranges, room = overlap(molecules.ranges, cut), sum(map(layout.volume, cells))
            yield replace(molecules, ranges=ranges, zone=zone, room=room), set(cells)

    def _on_panels(self, molecules: Molecules) -> Iterator[Part]:
        layout = self.layout
        if self.config.dim == 2:
            raise ValueError("molecules on surfaces in 2D have no equivalent")
        chosen: dict[Body, list[Panel]] = defaultdict(list)
        for panel in molecules.panels:
            chosen[self.home(panel)].append(panel)
        for body, panels in chosen.items():
            part = replace(molecules, on=body.name, room=layout.area(body))
            if molecules.point:
                point = projected(panels[0], np.array(molecules.point))
                yield replace(part, ranges=tuple((at, at) for at in point.tolist())), {body}
            elif len(panels) == len(body.fronts):
                yield part, {body}
            else:
                for panel in panels:
                    yield replace(part, ranges=limits(body, panel), room=area(panel)), {body}

    def pick_surfaces(self, name: str, parts: list[Molecules]) -> list[Molecules]:
        """Give regions to the parts of a statement, where a species lives on other surfaces too."""
        homes = [self.layout.named[one] for one in self.config.species[name].on]
        whole = [part.on for part in parts if not any(part.ranges)]
        if len(whole) == len(parts) == len(homes) and all(whole):
            count, room = sum(one.count for one in parts), sum(one.room or 0.0 for one in parts)
            return [replace(parts[0], count=count, room=room)]
        if len(parts) > 1:
            self.config.species[name].notes.append(
                f"{parts[0].place}: each of the {len(parts)} parts gets its exact share, whereas "
                "Smoldyn draws for each molecule."
            )
        return [self._picked(one, homes) if one.on and len(homes) > 1 else one for one in parts]

    def _picked(self, part: Molecules, homes: list[Body]) -> Molecules:
        layout = self.layout
        body = layout.named[part.on or ""]
        if part.point:
            return part
        if not body.keys:
            axis, at = body.first.axis, body.first.points[0][body.first.axis]
            return replace(part, ranges=tuple((at, at) if k == axis else None for k in range(3)))
        for side in OTHER_SIDE:
            cell = layout.cell(body, side)
            beside = [one for one in homes if cell in (layout.cell(one, s) for s in OTHER_SIDE)]
            if beside == [body] and cell is not None:
                return replace(part, zone=next(layout.zones([cell]))[0])
        raise ValueError(
            "placements on a surface between two others of the same species have no equivalent"
        )

    def home(self, panel: Panel) -> Body:
        """The model's surface for a panel on which molecules are put."""
        body = self.layout.owners.get(panel)
        if body is None or body.overhangs:
            raise ValueError(
                f"molecules on walls that do not reflect, or that go beyond the box "
                f"({panel.label}), have no equivalent"
            )
        return body


def _shares(count: int, sizes: Sequence[float]) -> list[int]:
    ends = np.rint(count * np.cumsum(sizes) / sum(sizes))
    return np.diff(ends, prepend=0).astype(int).tolist()
