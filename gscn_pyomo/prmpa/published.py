"""PR-MPA as published: the predators loop over quantities, with an adaptive chance of repair."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import Graph
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Record, copy, entry, record
from gscn_pyomo.prmpa.predators import Population, drift, forage, new_population
from gscn_pyomo.prmpa.quantities import SIDE, Plan, assess, repair_stages
from gscn_pyomo.prmpa.randomness import Random, uniform

FADS = 0.1
INFEASIBLE = 1e20  # unrepaired prey rank from here up, by their breach


class Shoal(NamedTuple):
    population: Population
    fitness: Floats
    feasible: Flags
    best: Floats  # the quantities of the cheapest feasible prey
    curve: Floats  # by iteration: its cost
    feasible_share: Floats  # by iteration
    random: Random
    control: Record


def new_shoal(
    most: Floats, size: int, iterations: int, repair_probability: float, penalty: float, random: Random
) -> Shoal:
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
    population = new_population(size, np.zeros_like(most), most)
    history = np.full(iterations + 1, HUGE), np.zeros(iterations + 1)
    return Shoal(
        population, np.full(size, HUGE), np.zeros(size, np.bool_), np.zeros_like(most), *history, random, control
    )


@entry
def swim(graph: Graph, plan: Plan, shoal: Shoal, last_turn: int) -> None:
    """Round 0 scatters the prey; each iteration is then one round of foraging and one of the FADs step."""
    population, control, random, size = shoal.population, shoal.control, shoal.random, len(shoal.fitness)
    trial = population.trial
    while control.turn < last_turn and not control.stop:
        index, round_ = control.turn % size, control.turn // size
        iteration = (round_ + 1) // 2
        progress = (iteration - 1) / (len(shoal.curve) - 1)
        if round_ == 0:
            for lane in range(len(trial)):
                trial[lane] = uniform(random) * population.upper[lane]
        elif round_ % 2:
            forage(population, index, progress, random)
        else:
            drift(population, index, progress, FADS, random)
        cost = assess(graph, plan, trial)
        chance = control.repair_probability * np.exp(1 - shoal.feasible_share[max(iteration - 1, 0)])
        breach = plan.breach[0] + plan.breach[1] + plan.breach[2] + plan.breach[SIDE]
        if breach > 0 and uniform(random) < chance:
            cost = repair_stages(graph, plan, trial, random)
            breach = plan.breach[0] + plan.breach[1] + plan.breach[2] + plan.breach[SIDE]
            control.repairs += 1
            control.repaired += breach == 0
        fitness = cost + control.penalty * breach if breach == 0 or control.penalty else INFEASIBLE * (1 + breach)
        if fitness < shoal.fitness[index]:
            shoal.fitness[index], shoal.feasible[index] = fitness, breach == 0
            copy(trial, population.prey[index])
        if breach == 0 and cost < control.cost:
            control.cost = cost
            copy(trial, shoal.best)
        control.turn += 1
        if index == size - 1:
            leader, feasible = 0, 0
            for other in range(size):
                leader = other if shoal.fitness[other] < shoal.fitness[leader] else leader
                feasible += shoal.feasible[other]
            copy(population.prey[leader], population.elite)
            shoal.curve[iteration], shoal.feasible_share[iteration] = control.cost, feasible / size
