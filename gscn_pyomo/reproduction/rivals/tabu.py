"""Tabu search over flips and swaps, with aspiration and restarts from a shaken best design."""

import math

import numpy as np

from gscn_pyomo.reproduction.problem import Problem

NEIGHBOURS = 60  # sampled in each step, where there are more


def tabu_search(problem: Problem, random: np.random.Generator) -> None:
    design = best = problem.repair(np.zeros(problem.sites, bool))
    best_cost, free_from, step, last_gain = problem.cost(design), np.zeros(problem.sites), 0, 0
    while not problem.exhausted and problem.sites:
        step += 1
        swaps = np.argwhere(np.outer(design, ~design) & (problem.tier[:, None] == problem.tier))
        flips = random.permutation(problem.sites)[: NEIGHBOURS // 2, None]
        chosen, chosen_cost = None, math.inf
        for move in [*flips, *random.permutation(swaps)[: NEIGHBOURS - len(flips)]]:
            neighbour = design.copy()
            neighbour[move] ^= True
            neighbour = problem.repair(neighbour)
            changed, cost = neighbour != design, problem.cost(neighbour)
            if changed.any() and cost < chosen_cost and ((free_from[changed] <= step).all() or cost < best_cost):
                chosen, chosen_cost = neighbour, cost
            if problem.exhausted:
                return
        if chosen_cost < best_cost:
            best, best_cost, last_gain = chosen, chosen_cost, step  # type: ignore[assignment]
        if chosen is None or step - last_gain > 10 + problem.sites:
            shaken = best ^ (random.random(problem.sites) < (0.2 if math.isfinite(best_cost) else 0.7))
            design, last_gain = problem.repair(shaken), step
        else:
            free_from[chosen != design] = step + 2 + random.integers(1 + int(math.sqrt(problem.sites)))
            design = chosen
