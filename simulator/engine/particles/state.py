"""The particles."""

from ..toolkit.structs import F32, F64, I32, I64, U8, U32, Struct

BLOCK = 2048  # particles in one piece of parallel work

# Marks on a particle, for one step.
DEAD, PUSHED, MAY_OVERLAP, PINNED, PAIRED = (1 << k for k in range(5))
HAS_PATH = 1 << 5  # more is known of its way than the two ends
TRACKED = 1 << 6  # it is tested piece by piece, apart from the rest, and is in the linked cells
HAS_REFLECTED = 1 << 7


class Particles(Struct):
    count: int
    used: int  # count, and the slots of this step's new particles
    capacity: int
    # Positions at the start of the step, not wrapped across periodic faces.
    x: F64
    y: F64
    z: F64
    ids: I64
    species: I32
    domains: I64  # as in a `Spot`. Only a model with surfaces keeps them
    # The move so far, not folded at reflecting walls.
    dx: F32
    dy: F32
    dz: F32
    tags: U32  # a random word for this step
    marks: U8
    pushes: U8
    dead: I32  # the old particles that this step has removed
    dead_count: int
    free: int  # a slot of a new particle that is gone again, whose id is the next such slot
    spare: F64
    block_extremes: F32  # the longest move of each block, in units of its spread
