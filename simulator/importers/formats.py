"""Tells the formats apart by their content, and converts those that hold a well-mixed network."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from ..errors import ModelError
from ..model.problems import Problems
from ..model.text import read_text
from .bionetgen.reading import read_net
from .conversion import Conversion
from .networks.conversion import convert
from .networks.options import read_options

_BLOCK = re.compile(r"^[ \t]*begin[ \t]+(model|parameters|(seed[ _])?species|reactions)\b", re.M)


def format_of(text: str) -> Literal["SBML", "BioNetGen", "Smoldyn"]:
    if text.lstrip().startswith("<"):
        return "SBML"
    return "BioNetGen" if _BLOCK.search(text) else "Smoldyn"


def convert_network(
    path: str | os.PathLike[str],
    *,
    D: Mapping[str, float | str] | None = None,
    radii: Mapping[str, float | str] | None = None,
    volume: float | str | None = None,
    duration: float | str | None = None,
    amount_unit: str | None = None,
    defines: Mapping[str, float | str] | None = None,
    length_unit: str = "um",
    time_unit: str = "s",
) -> Conversion:
    """Convert SBML or a BioNetGen .net file, or raise a ModelError that names what stops it.

    `D` and `radii` go by species, where "all" stands for those not named. Bare numbers in them and
    in `volume` are in `length_unit` and seconds, and a bare `duration` is in the file's unit of
    time. That is `time_unit` if the file names none. `amount_unit` replaces the file's, and
    `defines` the values of its parameters.
    """
    path, problems = Path(path), Problems()
    options = read_options(
        D or {}, radii or {}, volume, duration, amount_unit, defines or {}, length_unit, time_unit
    )
    text = read_text(path)
    kind = format_of(text)
    if kind == "Smoldyn":
        raise ModelError(f"{path} is neither SBML nor a BioNetGen .net file")
    try:
        if kind == "SBML":
            _require_libsbml(path)
            from .sbml.reading import read_sbml

            network = read_sbml(text, path, options, problems)
        else:
            network = read_net(text, path, options, problems)
        return convert(network, options, problems, str(path))
    except ArithmeticError:
        raise ModelError(f"{path}: its numbers are beyond floating point; check them") from None


def _require_libsbml(path: Path) -> None:
    try:
        import libsbml  # noqa: F401
    except ImportError:
        raise ModelError(
            f"{path} looks like SBML, which needs python-libsbml; install it with "
            'pip install "greenbd[sbml]"'
        ) from None
