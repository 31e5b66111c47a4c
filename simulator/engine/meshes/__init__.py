"""Closed triangle meshes: distances to them, rays against them, and geodesics on them."""

from .facets import mesh_normal, mesh_walk
from .grid import mesh_clearance, mesh_scale
from .layout import Meshes
from .rays import mesh_cast, mesh_contains
from .tree import mesh_nearest

__all__ = [
    "Meshes",
    "mesh_cast",
    "mesh_clearance",
    "mesh_contains",
    "mesh_nearest",
    "mesh_normal",
    "mesh_scale",
    "mesh_walk",
]
