"""The moves of the marine predators algorithm (Faramarzi et al. 2020), for prey of any meaning."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Floats
from gscn_pyomo.kernels.jit import entry, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.randomness import TABLE_SIZE, Random, below, uniform
from gscn_pyomo.kernels.vectors import clip

P = 0.5  # Faramarzi's constant step factor


@by_pointer
class Positions(NamedTuple):
    prey: Floats  # one row each: the marine memory
    elite: Floats
    trial: Floats  # where the prey in hand has moved to
    lower: Floats
    upper: Floats


def new_positions(size: int, lower: Floats, upper: Floats) -> Positions:
    return Positions(np.zeros((size, len(lower))), np.zeros(len(lower)), np.zeros(len(lower)), lower, upper)


@kernel
def _convergence_factor(progress: float) -> float:
    return (1 - progress) ** (2 * progress)


@kernel
def forage(positions: Positions, index: int, progress: float, random: Random) -> bool:
    """Set `trial` by the phase that `progress` is in; true if the move starts from the elite."""
    prey, elite = positions.prey[index], positions.elite
    early, late = progress < 1 / 3, progress >= 2 / 3
    in_second_half = 2 * index >= len(positions.prey)
    from_elite = late or (not early and in_second_half)
    draws = random.brownian if early or (from_elite and not late) else random.levy
    factor = _convergence_factor(progress)
    for i in range(len(prey)):
        draw = draws[below(random, TABLE_SIZE)]
        if from_elite:
            moved = elite[i] + P * factor * draw * (draw * elite[i] - prey[i])
        else:
            moved = prey[i] + P * uniform(random) * draw * (elite[i] - draw * prey[i])
        positions.trial[i] = clip(moved, positions.lower[i], positions.upper[i])
    return from_elite


@kernel
def drift(positions: Positions, index: int, progress: float, fads: float, random: Random) -> None:
    """Set `trial` by the FADs step: a long jump, or a step along the line between two prey."""
    prey, lower, upper = positions.prey[index], positions.lower, positions.upper
    one = positions.prey[below(random, len(positions.prey))]
    other = positions.prey[below(random, len(positions.prey))]
    factor = _convergence_factor(progress)
    r = uniform(random)
    for i in range(len(prey)):
        moved = prey[i]
        if r > fads:
            moved += (fads * (1 - r) + r) * (one[i] - other[i])
        elif uniform(random) < fads:
            moved += factor * (lower[i] + uniform(random) * (upper[i] - lower[i]))
        positions.trial[i] = clip(moved, lower[i], upper[i])


@entry
def move(positions: Positions, index: int, progress: float, fads: float, random: Random) -> None:
    """For loops written in Python: forage if `fads` is 0, and otherwise drift."""
    if fads:
        drift(positions, index, progress, fads, random)
    else:
        forage(positions, index, progress, random)
