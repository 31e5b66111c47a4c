"""Small model documents for tests to vary."""

import pytest

from greenbd.simulator import Model, ModelError


def document(dim=3, **tables):
    """Four species of radius 0.5 and D = 0.5, so unlike pairs have a diffusion limit of 4 pi."""
    species = {name: {"radius": 0.5, "D": 0.5} for name in "ABCD"}
    return {"box": {"size": [100] * dim}, "species": species, "run": {"duration": 100}} | tables


def build(dim=3, **tables):
    return Model.from_dict(document(dim, **tables))


def refusal(dim=3, **tables):
    with pytest.raises(ModelError) as caught:
        build(dim, **tables)
    return str(caught.value)


def one_species(**keys):
    return {"A": {"radius": 0.5, "D": 0.5} | keys}
