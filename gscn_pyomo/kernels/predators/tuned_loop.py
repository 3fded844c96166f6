"""The tuned PR-MPA: the predators loop over one key for each site, positive where it is open.

A move's keys say which sites to flip. The design is repaired and improved by local search,
and its keys go back into the prey unless marine memory holds a better one.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Ints
from gscn_pyomo.kernels.jit import Record, entry, kernel, record
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.predators.descent import PRECISION, UNUSABLE, Searcher, descend
from gscn_pyomo.kernels.predators.marine import Positions, drift, forage, new_positions
from gscn_pyomo.kernels.predators.memory import design_hash, recall
from gscn_pyomo.kernels.predators.repair import repair
from gscn_pyomo.kernels.randomness import Random, uniform
from gscn_pyomo.kernels.vectors import copy, least, sort_by

KEY = 0.5  # of an open site, halfway to the edge of the range so that a move can go either way


class Tuning(NamedTuple):
    fads: float = 0.2
    most_flips: int = 4  # local search undoes more than that poorly
    flip_skew: float = 2.5  # makes fewer flips likelier
    disputed_mobility: float = 6.0  # of a site on which the prey and the elite differ
    tie_noise: float = 1e-4
    least_trust: float = 0.45  # in the Lagrangian's site values; each descent draws its own
    trust_range: float = 0.5
    work_per_site: int = 50  # what a turn costs before any flow is solved


TUNING = Tuning()


@by_pointer
class Population(NamedTuple):
    positions: Positions
    cost: Floats  # by prey
    hash: Ints
    mobility: Floats  # by site: near 1 where the Lagrangian is in doubt, near 0 where it is sure
    reluctance: Floats  # by site: the lowest flip first
    order: Ints
    random: Random
    control: Record


def new_population(size: int, sites: int, random: Random, local_search: bool, trust: float) -> Population:
    control = record(
        turn=0,  # a round gives each prey one turn: first to be seeded, then to forage and drift by turns
        turns=0,  # in this cycle
        again=0,  # the flows of the design in hand were just solved exactly, so its turn is taken up again
        epoch=1,  # counts changes of multipliers
        to_beat=HUGE,
        local_search=int(local_search),
        trust=float(trust),  # from 0 to 1: how far moves are ranked by the Lagrangian's site values too
        has_assignments=0,
        stop=0,
    )
    return Population(
        positions=new_positions(size, np.full(sites, -1.0), np.ones(sites)),
        cost=np.full(size, HUGE),
        hash=np.zeros(size, np.int64),
        mobility=np.ones(sites),
        reluctance=np.zeros(sites),
        order=np.arange(sites, dtype=np.int32),
        random=random,
        control=control,
    )


@kernel
def _decode(population: Population, prey: Floats, origin: Floats, design: Flags, locked: Flags) -> None:
    """Flip the few sites whose keys the move took furthest from `origin` towards the other side."""
    positions, random = population.positions, population.random
    for site in range(len(design)):
        design[site] = origin[site] > 0
        towards_other_side = (origin[site] - positions.trial[site]) / origin[site]
        mobility = population.mobility[site]
        if mobility > 0 and prey[site] != positions.elite[site]:
            mobility = TUNING.disputed_mobility
        urge = max(towards_other_side, 0.0) + TUNING.tie_noise * uniform(random)
        population.reluctance[site] = -urge * mobility
    sort_by(population.order, population.reluctance)
    flips = 1 + int(TUNING.most_flips * uniform(random) ** TUNING.flip_skew)
    for site in population.order[:flips]:
        if population.reluctance[site] < 0:
            design[site] = not design[site]
            locked[site] = True


@kernel
def _remember(population: Population, index: int, design: Flags, key: int, cost: float) -> None:
    """Marine memory. A design that another prey holds is refused, to keep the population varied."""
    for other in range(len(population.cost)):
        if population.hash[other] == key:
            population.cost[other] = cost
            return
    if cost < population.cost[index]:
        population.cost[index] = cost
        population.hash[index] = key
        for site in range(len(design)):
            population.positions.prey[index, site] = KEY if design[site] else -KEY


@entry
def take_turns(searcher: Searcher, population: Population, last_turn: int, work_limit: int) -> bool:
    """Go on up to `last_turn`. Stops early, returning true, for a design whose flows should be solved exactly."""
    control, positions, random = population.control, population.positions, population.random
    allocation, locked = searcher.allocation, searcher.rules.locked
    design, size = allocation.design, len(population.cost)
    while control.turn < last_turn and not control.stop and allocation.status.work < work_limit:
        index, round_ = control.turn % size, control.turn // size
        prey = positions.prey[index]
        copy(positions.prey[least(population.cost)], positions.elite)
        for site in range(len(design)):
            locked[site] = False
            if not control.again:
                design[site] = prey[site] > 0
        if round_ and not control.again:
            progress = control.turn / control.turns
            from_elite = False
            if round_ % 2:
                from_elite = forage(positions, index, progress, random)
            else:
                drift(positions, index, progress, TUNING.fads, random)
            _decode(population, prey, positions.elite if from_elite else prey, design, locked)
        control.again = 0

        allocation.status.work += TUNING.work_per_site * len(design)
        if repair(searcher.sites, searcher.rules, design, random):
            trust = control.trust * (TUNING.least_trust + TUNING.trust_range * uniform(random))
            cost = descend(searcher, control, trust, population.cost[index])
            key = design_hash(design, allocation.site_hash)
            may_be_best = cost < min(UNUSABLE, control.to_beat - PRECISION * abs(control.to_beat))
            if may_be_best and not searcher.memory.solved[recall(searcher.memory, key)]:
                control.again = 1
                return True
            _remember(population, index, design, key, cost)
        control.turn += 1
    return False
