"""What stays fixed while the engine runs: a model at one step length, as flat arrays.

Times are in steps. `greenbd.simulator.rules` fills all of this in.
"""

from typing import Annotated

from .meshes import Meshes
from .toolkit.compiler import inlined
from .toolkit.structs import F32, F64, I32, I64, Record, Rows, Struct

NONE = -1
PERIODIC, REFLECTING, ABSORBING = range(3)
SPHERE, CAPSULE, CYLINDER, CUBOID, MESH, FACE = range(6)
INSIDE, OUTSIDE = range(2)
IN_VOLUME, MIXED, ON_SURFACE = range(3)  # a pair, by how many of its members are residents

# What a pair search looks for: pairs that may have met, that pull on each other, that need
# shorter steps than the rest, or that overlap.
MEETINGS, FORCES, CLOSE, OVERLAPS, SEARCHES = range(5)

# How far past contact the midpoint of a pair's move may lie, in sqrt(D t), and the pair still be
# tested. Under 0.05% of encounters lie beyond.
MIDPOINT_REACH = 3.1
CUTOFF = 5.2  # likewise: no encounter starts or ends farther out

# From this tau on, a dilute pair's collisions may be sampled. Those left out put a particle at
# contact that should have passed by, which raises a rate by 1 / 3 tau.
LONG_TAU = 100.0

KERNEL_REACH = 3.7  # standard deviations, at which a point pair's kernel is cut off
MOST_START_CELLS = 1 << 16  # along an axis


class Axis(Record):
    """Of the box, or of the window in it to which surfaces keep a group."""

    origin: float
    size: float
    period: float  # 0 between walls
    frequency: float  # 1 / period, or 0
    low: int
    high: int


class Surface(Record):
    shape: int
    inside: int  # compartments
    outside: int
    # The middle of the box around it, and the half sides of that.
    x: float
    y: float
    z: float
    half_x: float
    half_y: float
    half_z: float
    # A tube's direction, or a face's outward normal.
    axis_x: float
    axis_y: float
    axis_z: float
    half_length: float
    radius: float
    scale: float  # the size of its smallest feature
    mesh: int
    first_facet: int
    last_facet: int


class Passage(Record):
    """What one surface is to one species. Spreads are the most that a piece near it may have."""

    transparent: int
    reactive: int  # a bit for each side
    coarse: float  # a spread, over the local feature size
    fine: float  # the same, where paths that only touch are taken too
    weak: float  # the spread up to which none is
    rim: float  # the spread at the rim of a reactive patch, or 0


class Region(Record):
    """Where a reaction is confined to, within its compartments. The box around it follows."""

    low_x: float
    low_y: float
    low_z: float
    high_x: float
    high_y: float
    high_z: float
    x: float
    y: float
    z: float
    radius: float  # may be infinite


class Species(Record):
    radius: float
    resident: int  # it lives on surfaces
    transparent: int  # how many surfaces let it through freely
    paced: int  # some surface needs pieces shorter than a step
    spread: float  # sqrt(2 D dt)
    group: int  # NONE if it meets nothing
    packing: float  # the share of its room that one fills, or 0 if two of them may overlap
    crowd: int  # the same for species that share their room
    decay_chance: float  # no less than that of a first-order reaction in a whole step
    first_channel: int  # its first-order channels
    last_channel: int  # one past them
    first_touch: int  # its channels at a surface
    last_touch: int
    reacts_in_pairs: int
    first_partner: int  # in `Rules.point_partners`
    last_partner: int
    kernel: float  # the widest with which it is sought as such a partner, or 0
    cells_x: int  # in which it is sought
    cells_y: int
    cells_z: int
    # A constant and a harmonic force give it the velocity drift - pull * (position - centre).
    forced: int
    drift_x: float
    drift_y: float
    drift_z: float
    pull_x: float
    pull_y: float
    pull_z: float
    centre_x: float
    centre_y: float
    centre_z: float


class Pair(Record):
    """Two species that collide. Gaps are R - 1, in contact distances."""

    kind: int
    contact: float
    stretch: float  # of the normal, which makes a MIXED pair's separation diffuse evenly
    carpet_reach: float  # in contact distances, past which its residents are an even carpet
    h: float
    confined: int  # some of its channels happen only in some places
    # Its `Law` for a whole step.
    tau: float
    scale: float
    bend: float
    slope: float
    span: float
    rung: float
    cutoff: float  # no encounter is tested from a larger starting gap
    wide: int  # it can reach more images than the nearest
    gap: float  # from which it starts again after a reaction that was refused
    sampling: float  # the share of such pairs that are tested over a long time
    capture: float  # kon / 4 pi D if they react as points while either is untracked, or else 0
    followed: int  # two that are made side by side are tested
    stated: float  # kon over its diffusion limit, if it is to keep kon at a wall, or else 0
    first_crowder: int  # in `Rules.crowders`
    last_crowder: int
    first_channel: int
    last_channel: int


class Channel(Record):
    """One direction of a reaction."""

    label: int  # its index in the model, or NONE for a crossing
    first_reactant: int  # species, or NONE
    first_product: int  # in `Rules.products`
    product_count: int
    sole_product: int  # species, or NONE if there are more or fewer
    rate: float  # events a step, or at a surface a length a step. For order 2, its part of h
    on_surface: int
    side: int  # that its volume reactant comes from there, or NONE
    region: int  # or NONE
    reversible: int  # the model has its inverse, so it must keep detailed balance
    swells: int  # its products fill more room than its reactants
    # Where the first two products would nearly always react again, they start at a gap instead.
    # For a lone product or reactant at a surface, the gap is its height.
    gap: float
    skirt: float  # how far below the horizon a release from a surface is tried, as a sine
    escape: float  # the share of events that do so. The others react at once, in another way
    released: int  # the pair that starts there, or NONE
    rebinding: float  # the share of its splits that are undone before the gap
    boosted: int  # the pair whose `stated` rate it keeps at a wall, or NONE


class Product(Record):
    species: int
    reactant: int  # 0 or 1 if it is that reactant, unchanged. Those come first, after residents
    side: int  # of a surface, to which it goes


class Crowder(Record):
    """What one bystander of a species, anywhere in the box, does to a reactive pair."""

    species: int
    slope: float  # the share of its reactions that the pair misses, over sqrt(tau)
    root: float  # the largest sqrt(tau) of a piece that comes near it
    lens: float  # the share of the box that the two shut it out of twice, when in contact


class PointPartner(Record):
    species: int
    share: float  # of their reactions that an untracked particle looks for


class Link(Record):
    """Two groups whose particles interact."""

    first: int
    second: int
    searches: int  # a bit for each kind of search that it needs
    contact: float  # the largest of its pairs', or 0
    range: float  # likewise, with their forces
    usual_radius: float  # that few of its searches for encounters pass
    sampling: float  # the largest of its pairs'
    long_time: float  # from which that applies
    followed: int  # any of its pairs is
    obstacle: int  # any is too large for a step to pass by


class Potential(Record):
    """A pair potential. Its tables are offsets into `Rules.potential_tables`, at even distances."""

    start: float
    end: float
    nodes: int
    force: int
    energy: int
    longest: int  # the longest time for which its force can be held, from that distance out
    local: int  # that is shorter than a step, so it acts on pieces of paths


class Ladder(Struct):
    """The small tables of any pair, at a geometric series of tau. See `pairs/laws.py`."""

    dim: int
    radial: int  # the probabilities ignore the angle
    redraws: int  # an encounter is drawn afresh
    nodes: I64  # by rung: along a gap
    offsets: I64  # (rung, kind of table) -> tables
    ready: I32  # by rung: 0, COLLIDES or REACTS
    tables: F32


class Rules(Struct):
    dt: float
    dim: int
    species_count: int
    group_count: int
    link_count: int
    surface_count: int
    closed_count: int  # those come first
    touches: int  # some species reacts at a surface, or crosses one
    paced: int  # some species is
    birth_count: int  # the channels of order 0 come first
    searches: int  # a bit for each kind of search that some link needs
    bins: int  # something looks particles up by their midpoints
    seeks: int  # there are point pairs
    obstacles: int  # links of that kind, beside them
    tracked_share: float  # of the particles, that is expected in a step
    published: int
    literal: int  # a particle decays at the start of a step, and a pair's products wait
    drifts: int  # some force acts before the particles diffuse
    field_moves: int  # constant and harmonic forces are part of the moves
    potentials_count: int
    reflecting: int
    absorbing: int
    logging: int
    decay_tags: int  # no particle with a tag from here on reacts alone in a step
    three_body: float  # the chance, allowed in one piece of a path, of meeting two partners
    least_lens: float  # summed over a pair's crowders, below which they are left out
    widening: float  # the most by which a contact distance passes the sum of its radii
    axes: Annotated[Rows, Axis]
    windows: Annotated[Rows, Axis]  # (group, 3)
    surfaces: Annotated[Rows, Surface]
    passages: Annotated[Rows, Passage]  # (species, surface)
    regions: Annotated[Rows, Region]
    borders: I32  # the closed surfaces around each compartment and within it
    first_border: I32  # by compartment
    # (channel, surface or compartment): whether it can happen there. For a birth at surfaces, the
    # share that does.
    channel_places: F64
    facet_shares: F64  # of its mesh's area, up to each facet's end
    species: Annotated[Rows, Species]
    pairs: Annotated[Rows, Pair]
    channels: Annotated[Rows, Channel]
    products: Annotated[Rows, Product]
    crowders: Annotated[Rows, Crowder]
    point_partners: Annotated[Rows, PointPartner]
    links: Annotated[Rows, Link]
    potentials: Annotated[Rows, Potential]
    pair_of: I32  # (species, species) -> pairs, or NONE
    potential_of: I32  # (species, species) -> potentials, or NONE
    sought: I32  # (search, species, species) -> 1 if that search keeps such pairs
    reach_of: F32  # (search, species, group) -> its radius
    resolution: F64  # (species, partner) -> the longest piece of a path that may reach it
    group_spreads: F64  # the largest in each group
    potential_tables: F32
    ladder: Ladder
    flat_ladder: Ladder  # for two residents
    meshes: Meshes


@inlined
def window_of(rules: Rules, group: int) -> tuple[Axis, Axis, Axis]:
    return rules.windows[3 * group], rules.windows[3 * group + 1], rules.windows[3 * group + 2]


@inlined
def ladder_of(rules: Rules, pair: Pair) -> Ladder:
    return rules.flat_ladder if pair.kind == ON_SURFACE else rules.ladder


@inlined
def pair_index(rules: Rules, first_species: int, second_species: int) -> int:
    return rules.pair_of[first_species * rules.species_count + second_species]


@inlined
def potential_index(rules: Rules, first_species: int, second_species: int) -> int:
    return rules.potential_of[first_species * rules.species_count + second_species]


@inlined
def needs_search(searches: int, search: int) -> bool:
    return searches >> search & 1 != 0


@inlined
def share_of(rules: Rules, species: int, partner: int) -> float:
    """D / (D + D of the partner): how much of a change in their separation a species makes."""
    own, other = rules.species[species].spread ** 2, rules.species[partner].spread ** 2
    return own / (own + other) if own + other > 0.0 else 0.5
