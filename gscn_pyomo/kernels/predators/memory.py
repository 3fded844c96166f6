"""A hash table of the designs seen. A newcomer evicts whatever shares its slot."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Ints
from gscn_pyomo.kernels.jit import kernel
from gscn_pyomo.kernels.pointers import by_pointer

MOST_BITS = 19
SPARE_BITS = 4  # with few sites, 16 slots for each possible design make evictions rare


@by_pointer
class Memory(NamedTuple):
    key: Ints
    bound: Floats  # the highest lower bound found on the design's cost
    searched: Ints  # the epoch of the multipliers in which no move improved on it
    solved: Flags  # its true cost has been worked out


def new_memory(sites: int) -> Memory:
    size = 1 << min(MOST_BITS, sites + SPARE_BITS)
    return Memory(np.zeros(size, np.int64), np.zeros(size), np.zeros(size, np.int32), np.zeros(size, np.bool_))


@kernel
def design_hash(design: Flags, site_hash: Ints) -> int:
    key = 0
    for site in range(len(design)):
        key ^= site_hash[site] * design[site]
    return key


@kernel
def recall(memory: Memory, key: int) -> int:
    """The design's slot, blank if it is new."""
    slot = key & (len(memory.key) - 1)
    if memory.key[slot] != key:
        memory.key[slot] = key
        memory.bound[slot] = -HUGE
        memory.searched[slot] = 0
        memory.solved[slot] = False
    return slot
