"""The public names of the Smoldyn importer, which is in `importers/smoldyn/`."""

from .importers.conversion import Conversion
from .importers.smoldyn.conversion import convert_smoldyn

__all__ = ["Conversion", "convert_smoldyn"]
