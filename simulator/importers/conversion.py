"""What every importer returns."""

from dataclasses import dataclass

from ..model import Model


@dataclass(frozen=True)
class Conversion:
    """The `text` of a model file, its `model`, and where it will differ from the original."""

    text: str
    model: Model
    warnings: tuple[str, ...]
