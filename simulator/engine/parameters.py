"""What stays fixed while the engine runs: a model at one step length, as flat arrays.

Times are in steps. A column described as a table is an offset into `Rules.tables`, or NONE.
`greenbd.simulator.rules` fills all of this in.
"""

from typing import Annotated

from .toolkit.compiler import inlined
from .toolkit.structs import F32, I32, Record, Rows, Struct

NONE = -1
PERIODIC, REFLECTING, ABSORBING = range(3)

# The shapes of the tables. Those over a gap R - 1 have `Pair.nodes` nodes along it.
ANGLE_NODES = 25
DEPTH_NODES = 17  # over 1 - R, inside contact
FINER = 4  # intervals along a fine axis, for each interval of the plain one
TIME_NODES = 65
DISTANCE_NODES = 513


class Axis(Record):
    size: float
    period: float  # 0 between walls
    frequency: float  # 1 / period, or 0
    low: int
    high: int


class Species(Record):
    """A species."""

    radius: float
    spread: float  # sqrt(2 D dt)
    group: int  # NONE if it meets nothing
    decay_chance: float  # of a first-order reaction in a whole step
    first_channel: int  # its first-order channels
    last_channel: int  # one past them
    reach: float  # the widest gap across which it may react within a step; 0 if it cannot
    # A constant and a harmonic force move it by drift - pull * (position - centre).
    drift_x: float
    drift_y: float
    drift_z: float
    pull_x: float
    pull_y: float
    pull_z: float
    centre_x: float
    centre_y: float
    centre_z: float
    # The drift along axes with walls, which is part of the Brownian move instead.
    wall_drift_x: float
    wall_drift_y: float
    wall_drift_z: float


class Pair(Record):
    """Two species that collide. Gaps are R - 1, in contact distances."""

    contact: float
    tau: float
    cutoff: float  # no encounter is tested from a larger starting gap
    # A gap x lies at node `scale * (log(1 + bend * x) + slope * x)`. The last node is at `span`.
    nodes: int
    scale: float
    bend: float
    slope: float
    span: float
    encounter: int  # table (gap, start gap, angle): log p_enc, less its closed-form part
    stretch: int  # table (fine gap, start gap): what reflection adds to a gap, over span
    turn: int  # table (gap, start gap, angle): the factor that reflection puts on the angle
    turn_inside: int  # the same over (depth, start gap, angle), for a move that ended inside
    radial_cdf: int  # table (start gap, fine gap), where an encounter is drawn afresh
    angular_cdf: int  # table (gap, start gap, fine angle), likewise
    reaction: int  # table (gap, start gap, angle): p_reac. NONE if it is 0 or 1 throughout
    reacted: int  # table (fine gap): log(1 - S) + gap^2 / 4 tau
    delay: int  # table (root of start node, quantile): the root of the time of reaction
    first_channel: int
    last_channel: int
    half: int  # the same pair at half the step, where its reactions are timed by bisection


class Channel(Record):
    """One direction of a reaction."""

    label: int  # its index in the model
    first_reactant: int  # species, or NONE
    first_product: int  # in `Rules.products`
    product_count: int
    sole_product: int  # species, or NONE if there are more or fewer
    rate: float  # order 0: events a step. Order 2: its share of the pair's reactions
    # Order 1 only. The first two tables run over the root of the time that is left.
    hazard: int  # table: the cumulative hazard, over that root
    escape: int  # table: the share of events whose products part, rather than react again
    reversible: int
    # A table of the gap between the first two products, or NONE. For order 2 it runs over the
    # reactants' fine gap, and else over (parent old or new, quantile).
    distance: int


class Product(Record):
    species: int
    reactant: int  # 0 or 1 if it is that reactant, unchanged. Such products come first


class Link(Record):
    """Two groups whose particles interact."""

    first: int
    second: int
    collides: int
    meets: int  # it has a colliding pair that is not both immobile
    force_range: float
    usual_radius: float  # that few of its searches pass


class Potential(Record):
    """A pair force, sampled at even distances."""

    start: float
    end: float
    nodes: int
    table: int


class Rules(Struct):
    dt: float
    dim: int
    species_count: int
    group_count: int
    link_count: int
    birth_count: int  # the channels of order 0 come first
    published: int
    radial: int
    forced: int
    wall_drift: int
    pair_forces: int
    reflecting: int
    absorbing: int
    logging: int
    decay_tags: int  # no particle with a tag from here on reacts alone in a step
    axes: Annotated[Rows, Axis]
    species: Annotated[Rows, Species]
    pairs: Annotated[Rows, Pair]
    channels: Annotated[Rows, Channel]
    products: Annotated[Rows, Product]
    links: Annotated[Rows, Link]
    potentials: Annotated[Rows, Potential]
    pair_of: I32  # (species, species) -> pairs, or NONE
    potential_of: I32  # (species, species) -> potentials, or NONE
    reach_of: F32  # (species, group) -> how far off the midpoint of an encounter can lie
    tables: F32


@inlined
def pair_index(rules: Rules, first_species: int, second_species: int) -> int:
    return rules.pair_of[first_species * rules.species_count + second_species]


@inlined
def share_of(rules: Rules, species: int, partner: int) -> float:
    """D / (D + D of the partner): how much of a change in their separation a species makes."""
    own, other = rules.species[species].spread ** 2, rules.species[partner].spread ** 2
    return own / (own + other) if own + other > 0.0 else 0.5
