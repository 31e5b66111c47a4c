"""Writes the model's surfaces, and what passes through them."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ...writer import Section
from ..configuration import Configuration
from ..system_sections import one_or_list
from .bodies import Body
from .layout import shape_keys
from .reach import Reach


def surface_sections(config: Configuration, reach: Reach) -> Iterator[Section]:
    for body in reach.layout.closed:
        panels = [panel.name for panel in body.fronts]
        listed = ", ".join(panels) if len(panels) <= 6 else f"{len(panels)} panels"
        note = f"{body.first.place}: {listed} of {body.first.surface}. {_facing(body)}"
        yield Section(("surfaces", body.name), shape_keys(body, config.origin), [note])


def _facing(body: Body) -> str:
    sides = set(body.fronts.values())
    return f"Its front is {sides.pop()}." if len(sides) == 1 else "Their fronts face both ways."


def transport_sections(reach: Reach) -> Iterator[Section]:
    surfaces = defaultdict(list)
    for body in reach.layout.closed:
        for name in reach.visitors(body):
            rates = reach.permeabilities(body, name)
            if any(rates.values()):
                surfaces[name, rates["outside"], rates["inside"]].append(body.name)
    for (name, inward, outward), names in surfaces.items():
        keys = {
            "species": name,
            "surface": one_or_list(names),
            "inward": inward,
            "outward": outward,
        }
        free = ["A face transmits freely unless it is given an action or a rate."]
        yield Section(("transport",), keys, free * (math.inf in (inward, outward)), repeated=True)
