"""Reads SBML, through python-libsbml."""
