"""Smoldyn's panels, compartments and bound states, as closed surfaces, regions and species."""
