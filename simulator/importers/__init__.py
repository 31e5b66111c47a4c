"""Converts the files of other simulators to model files, with a folder for each format.

Each builds the `Section`s of a model file (`writer`) and returns a `Conversion`. None imports
another.
"""
