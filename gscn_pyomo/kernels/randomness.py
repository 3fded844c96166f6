"""Random numbers whose state is passed in, so that threads keep a seed repeatable."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Floats, Ints
from gscn_pyomo.kernels.jit import as_int, kernel
from gscn_pyomo.kernels.pointers import by_pointer

LEVY_EXPONENT = 1.5
LEVY_SCALE = 0.05
TABLE_SIZE = 1 << 14


@by_pointer
class Random(NamedTuple):
    state: Ints
    brownian: Floats  # looking a draw up is ten times quicker than making one
    levy: Floats


@functools.cache
def _tables() -> tuple[Floats, Floats]:
    """Standard normal draws, and scaled Lévy steps by Mantegna's method."""
    beta = LEVY_EXPONENT
    above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    below = math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)
    normal, u, v = np.random.default_rng(0).standard_normal((3, TABLE_SIZE // 2))
    levy = LEVY_SCALE * u * (above / below) ** (1 / beta) / np.abs(v) ** (1 / beta)
    return np.concatenate([normal, -normal]), np.concatenate([levy, -levy])


def new_random(*seed: int) -> Random:
    return Random(np.random.SeedSequence(seed).generate_state(1, np.uint64), *_tables())


@kernel
def uniform(random: Random) -> float:
    """SplitMix64, scaled to [0, 1)."""
    random.state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random.state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return as_int((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def below(random: Random, count: int) -> int:
    return int(uniform(random) * count)
