"""The stages of a conversion: follow the laws through time, choose a space, write, and check."""

import re
import tomllib

from ...errors import ModelError
from ...model import Model
from ...model.equations import check_name
from ...model.problems import Problems
from ...model.reading import FORMAT_VERSION
from ..conversion import Conversion
from ..writer import Section, write_toml
from . import review
from .network import Network, listed
from .options import Options
from .sections import Writer
from .space import choose_duration, choose_space, given_duration
from .timeline import follow


def convert(network: Network, options: Options, problems: Problems, source: str) -> Conversion:
    """`problems` may hold those of reading, so that one message lists them with the laws'."""
    for name in network.species:
        with problems.at(f"species {name}"):
            check_name(name)
    if not problems.found and not any(map(network.is_particle, network.species)):
        problems.add("", "it has no species that reactions could change")
    timeline = follow(network, given_duration(network, options), problems)
    problems.raise_any(source)
    duration, why = choose_duration(network, timeline, options)
    space = choose_space(network, timeline, options, duration, problems)
    review.check_limits(timeline, space, problems)
    review.check_counts(network, timeline, space, problems)
    problems.raise_any(source)

    warnings = tuple(dict.fromkeys([*network.warnings, *review.warnings(network, timeline, space)]))
    writer = Writer(network, timeline, space)
    notes = [
        f"Converted by `greenbd import` from {network.origin}.",
        "The file's rates are taken as effective ones, so they hold if you edit a radius or D.",
        *(f"Warning: {warning}." for warning in warnings),
        *network.notes,
        *writer.fixed_notes(),
    ]
    heading = Section((), {"version": FORMAT_VERSION}, notes)
    text = write_toml([heading, *writer.sections(duration, why)])
    try:
        return Conversion(text, Model.from_dict(tomllib.loads(text)), warnings)
    except ModelError as error:
        message = re.sub(
            r"reactions\.(\d+)(\.\w+)?", lambda key: listed(writer.places(int(key[1]))), str(error)
        )
        raise ModelError(
            f"{source}: {message}\nThe options that set these are --volume, --radius, --D and "
            "--amount-unit."
        ) from None
