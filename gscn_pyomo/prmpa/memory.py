"""A hash table of the designs seen. A newcomer evicts whatever shares its slot."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, kernel

MOST_BITS = 19


class Memory(NamedTuple):
    key: Ints
    bound: Floats  # the highest lower bound found on the design's cost
    searched: Ints  # the price epoch in which no move improved on it
    settled: Flags  # its true cost has been worked out


def new_memory(sites: int) -> Memory:
    size = 1 << min(MOST_BITS, sites + 4)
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
        memory.key[slot], memory.bound[slot], memory.searched[slot], memory.settled[slot] = (key, -HUGE, 0, False)
    return slot
