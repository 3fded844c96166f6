"""GIMPA: the marine predators loop on one key for each site, with Gaussian mutation of the elite."""

import numpy as np

from gscn_pyomo.kernels.jit import load
from gscn_pyomo.kernels.predators.marine import move, new_positions
from gscn_pyomo.kernels.randomness import new_random
from gscn_pyomo.reproduction.problem import Problem
from gscn_pyomo.search.compilation import off_the_clock

PREY, FADS, MUTANTS = 25, 0.2, 10


def gaussian_mpa(problem: Problem, random: np.random.Generator) -> None:
    population = new_positions(PREY, np.full(problem.sites, -1.0), np.ones(problem.sites))
    draws, prey = new_random(int(random.integers(1 << 62))), population.prey
    with off_the_clock(problem._state):
        load(move, population, 0, 0.0, 0.0, draws)
    prey[:] = random.uniform(-1, 1, prey.shape)
    cost = np.array([problem.cost(keys > 0) for keys in prey])

    def remember(index: int, keys: np.ndarray) -> None:
        if not problem.exhausted and (trial := problem.cost(keys > 0)) <= cost[index]:
            prey[index], cost[index] = keys, trial

    while not problem.exhausted:
        for fads in (0.0, FADS):
            population.elite[:], progress = prey[cost.argmin()], min(problem.progress, 0.999)
            for index in range(PREY):
                move(population, index, progress, fads, draws)
                remember(index, population.trial)
        for _ in range(MUTANTS):
            leader, touched = int(cost.argmin()), random.random(problem.sites) < 4 / max(problem.sites, 8)
            remember(leader, np.clip(prey[leader] + touched * random.normal(0, 1, problem.sites), -1, 1))
