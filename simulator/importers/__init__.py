"""Converts the files of other simulators to model files, with a folder for each format.

Each ends in the `Section`s of a model file (`writer`) and a `Conversion`. The readers of SBML and
BioNetGen get there through `networks`, which they share. No format imports another.
"""
