"""The places that are found for the products of the reaction at hand."""

from ..neighbors.queries import are_overlapping
from ..parameters import NONE, Channel, Product, Rules, pair_index
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector
from ..world import World

CLEAR = 1.0 + 1e-6  # of contact: survives the rounding of a float32 move


@inlined
def product_of(rules: Rules, channel: Channel, k: int) -> Product:
    return rules.products[channel.first_product + k]


@inlined
def site_of(world: World, k: int) -> Vector:
    site = world.reactions.sites[k]
    return site.x, site.y, site.z


@inlined
def site_spot(world: World, k: int) -> Spot:
    return Spot(site_of(world, k), world.reactions.sites[k].domain)


@inlined
def set_site(world: World, k: int, spot: Spot) -> None:
    site = world.reactions.sites[k]
    (site.x, site.y, site.z), site.domain = spot


@inlined
def contact_of(rules: Rules, first: int, second: int) -> float:
    index = pair_index(rules, first, second)
    if index == NONE:
        return CLEAR * (rules.species[first].radius + rules.species[second].radius)
    return CLEAR * rules.pairs[index].contact


@compiled
def first_clash(world: World, channel: Channel, k: int, spot: Spot) -> int:
    """An earlier product that product `k` would overlap at a spot."""
    species = product_of(world.rules, channel, k).species
    for earlier in range(k):
        other = product_of(world.rules, channel, earlier).species
        if are_overlapping(world, species, spot, other, site_spot(world, earlier)):
            return earlier
    return NONE
