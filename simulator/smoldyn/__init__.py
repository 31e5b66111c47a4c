"""Converts a Smoldyn configuration that lives in a box. `conversion.py` shows the stages."""

from .conversion import Conversion, convert_smoldyn

__all__ = ["Conversion", "convert_smoldyn"]
