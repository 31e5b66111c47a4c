"""Converts a Smoldyn configuration that lives in a box. `conversion.py` shows the stages."""
