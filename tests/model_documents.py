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


def cell_document(species=None, **tables):
    """A nucleus in a cell, over a floor. A and B are in the volume, and M and N on the cell."""
    free, bound = {"radius": 0.5, "D": 0.5}, {"radius": 0.5, "D": 0.25, "on": "cell"}
    listed = {"A": free, "B": free, "M": bound, "N": bound}
    for name, keys in (species or {}).items():
        listed[name] = listed.get(name, free) | keys
    surfaces = {
        "cell": {"shape": "sphere", "center": [50, 50, 50], "radius": 40},
        "nucleus": {"shape": "sphere", "center": [50, 50, 60], "radius": 10},
    }
    box = {"size": [100] * 3, "boundary": {"z": "reflecting"}}
    return document(box=box, surfaces=surfaces, species=listed) | tables


def cell(species=None, **tables):
    return Model.from_dict(cell_document(species, **tables))


def cell_refusal(species=None, **tables):
    with pytest.raises(ModelError) as caught:
        cell(species, **tables)
    return str(caught.value)
