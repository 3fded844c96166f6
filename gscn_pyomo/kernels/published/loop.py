"""PR-MPA as published: the predators loop over quantities, with an adaptive chance of repair."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Graph
from gscn_pyomo.kernels.jit import Record, entry, kernel, record
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.predators.marine import Positions, drift, forage, new_positions
from gscn_pyomo.kernels.published.quantities import Plan, assess, repair_stages
from gscn_pyomo.kernels.randomness import Random, uniform
from gscn_pyomo.kernels.vectors import copy, least

FADS = 0.1  # the article's
INFEASIBLE = 1e20  # unrepaired prey rank from here up, by their breach


@by_pointer
class QuantityPopulation(NamedTuple):
    positions: Positions
    fitness: Floats
    feasible: Flags
    best: Floats  # the quantities of the cheapest feasible prey
    curve: Floats  # by iteration: its cost
    feasible_share: Floats  # by iteration
    random: Random
    control: Record


def new_quantity_population(
    most: Floats, size: int, iterations: int, repair_probability: float, penalty: float, random: Random
) -> QuantityPopulation:
    """A positive `penalty` gives the article's foil: infeasible prey pay it for each unit of breach."""
    control = record(
        turn=0,
        repair_probability=float(repair_probability),
        penalty=float(penalty),
        cost=HUGE,
        repairs=0,
        repaired=0,
        stop=0,
    )
    return QuantityPopulation(
        positions=new_positions(size, np.zeros_like(most), most),
        fitness=np.full(size, HUGE),
        feasible=np.zeros(size, np.bool_),
        best=np.zeros_like(most),
        curve=np.full(iterations + 1, HUGE),
        feasible_share=np.zeros(iterations + 1),
        random=random,
        control=control,
    )


@kernel
def _total(breach: Floats) -> float:
    total = 0.0
    for part in breach:
        total += part
    return total


@entry
def take_published_turns(graph: Graph, plan: Plan, population: QuantityPopulation, last_turn: int) -> None:
    """Round 0 scatters the prey; each iteration is then one round of foraging and one of the FADs step."""
    positions, control, random = population.positions, population.control, population.random
    trial, size = positions.trial, len(population.fitness)
    while control.turn < last_turn and not control.stop:
        index, round_ = control.turn % size, control.turn // size
        iteration = (round_ + 1) // 2
        progress = (iteration - 1) / (len(population.curve) - 1)
        if round_ == 0:
            for lane in range(len(trial)):
                trial[lane] = uniform(random) * positions.upper[lane]
        elif round_ % 2:
            forage(positions, index, progress, random)
        else:
            drift(positions, index, progress, FADS, random)

        cost = assess(graph, plan, trial)
        breach = _total(plan.breach)
        chance = control.repair_probability * np.exp(1 - population.feasible_share[max(iteration - 1, 0)])
        if breach > 0 and uniform(random) < chance:
            cost = repair_stages(graph, plan, trial, random)
            breach = _total(plan.breach)
            control.repairs += 1
            control.repaired += breach == 0

        ranks_last = breach > 0 and not control.penalty
        fitness = INFEASIBLE * (1 + breach) if ranks_last else cost + control.penalty * breach
        if fitness < population.fitness[index]:  # marine memory
            population.fitness[index] = fitness
            population.feasible[index] = breach == 0
            copy(trial, positions.prey[index])
        if breach == 0 and cost < control.cost:
            control.cost = cost
            copy(trial, population.best)

        control.turn += 1
        if index == size - 1:
            copy(positions.prey[least(population.fitness)], positions.elite)
            feasible = 0
            for other in range(size):
                feasible += population.feasible[other]
            population.curve[iteration] = control.cost
            population.feasible_share[iteration] = feasible / size
