"""The public names of the importer of SBML and BioNetGen, which is in `importers/`."""

from .importers.conversion import Conversion
from .importers.formats import convert_network

__all__ = ["Conversion", "convert_network"]
