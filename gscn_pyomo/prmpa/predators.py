"""The moves of the marine predators algorithm (Faramarzi et al. 2020), for prey of any meaning."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.jit import Floats, entry, kernel
from gscn_pyomo.prmpa.randomness import TABLE_SIZE, Random, below, uniform

P = 0.5


class Population(NamedTuple):
    prey: Floats  # one row each: the marine memory
    elite: Floats
    trial: Floats  # where the prey in hand has moved to
    lower: Floats
    upper: Floats


def new_population(size: int, lower: Floats, upper: Floats) -> Population:
    return Population(np.zeros((size, len(lower))), np.zeros(len(lower)), np.zeros(len(lower)), lower, upper)


@kernel
def _convergence_factor(progress: float) -> float:
    return (1 - progress) ** (2 * progress)


@kernel
def forage(population: Population, index: int, progress: float, random: Random) -> bool:
    """Set `trial` by the phase that `progress` is in; true if the move starts from the elite."""
    prey, elite = population.prey[index], population.elite
    early, late = progress < 1 / 3, progress >= 2 / 3
    from_elite = late or (not early and 2 * index >= len(population.prey))
    draws = random.brownian if early or (from_elite and not late) else random.levy
    factor = _convergence_factor(progress)
    for i in range(len(prey)):
        draw = draws[below(random, TABLE_SIZE)]
        if from_elite:
            moved = elite[i] + P * factor * draw * (draw * elite[i] - prey[i])
        else:
            moved = prey[i] + P * uniform(random) * draw * (elite[i] - draw * prey[i])
        population.trial[i] = min(max(moved, population.lower[i]), population.upper[i])
    return from_elite


@kernel
def drift(population: Population, index: int, progress: float, fads: float, random: Random) -> None:
    """Set `trial` by the FADs step: a long jump, or a step along the line between two prey."""
    prey, lower, upper = population.prey[index], population.lower, population.upper
    one = population.prey[below(random, len(population.prey))]
    other = population.prey[below(random, len(population.prey))]
    factor, r = _convergence_factor(progress), uniform(random)
    for i in range(len(prey)):
        moved = prey[i]
        if r > fads:
            moved += (fads * (1 - r) + r) * (one[i] - other[i])
        elif uniform(random) < fads:
            moved += factor * (lower[i] + uniform(random) * (upper[i] - lower[i]))
        population.trial[i] = min(max(moved, lower[i]), upper[i])


@entry
def move(population: Population, index: int, progress: float, fads: float, random: Random) -> None:
    """For loops written in Python: forage if `fads` is 0, and otherwise drift."""
    if fads:
        drift(population, index, progress, fads, random)
    else:
        forage(population, index, progress, random)
