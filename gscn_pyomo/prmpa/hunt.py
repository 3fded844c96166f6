"""The tuned PR-MPA: the predators loop over one key for each site, positive where it is open.

A move's keys say which sites to flip. The design is repaired and improved by local search,
and its keys go back into the prey unless marine memory holds a better one.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.descent import PRECISION, UNUSABLE, Searcher, descend
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, Record, copy, entry, kernel, record, sort_by
from gscn_pyomo.prmpa.memory import design_hash, recall
from gscn_pyomo.prmpa.predators import Population, drift, forage, new_population
from gscn_pyomo.prmpa.randomness import Random, uniform
from gscn_pyomo.prmpa.repair import repair

KEY = 0.5
FADS = 0.2
MOST_FLIPS = 4  # fewer are likelier
DISPUTE = 6.0  # the mobility of a site on which the prey and the elite differ


class Pack(NamedTuple):
    population: Population
    cost: Floats  # by prey
    hash: Ints
    mobility: Floats  # by site: near 1 where the Lagrangian is in doubt, near 0 where it is sure
    urge: Floats
    order: Ints
    random: Random
    control: Record


def new_pack(size: int, sites: int, random: Random, local_search: bool, trust: float) -> Pack:
    control = record(
        turn=0,  # a round gives each prey one turn: first to be seeded, then to forage and drift by turns
        turns=0,  # in this cycle
        again=0,  # the design in hand was just settled, so its turn is taken up again
        epoch=1,  # counts changes of prices
        to_beat=HUGE,
        found=HUGE,  # the cost of the design that `hunt` stopped for
        local_search=int(local_search),
        trust=float(trust),  # 1 to rank moves by the Lagrangian's site values too, 0 not to
        stop=0,
    )
    population = new_population(size, np.full(sites, -1.0), np.ones(sites))
    scratch = (np.ones(sites), np.zeros(sites), np.arange(sites, dtype=np.int32))
    return Pack(population, np.full(size, HUGE), np.zeros(size, np.int64), *scratch, random, control)


@kernel
def _decode(pack: Pack, prey: Floats, origin: Floats, design: Flags, locked: Flags) -> None:
    """Flip the few sites whose keys the move took furthest from `origin` towards the other side."""
    population = pack.population
    for site in range(len(design)):
        design[site] = origin[site] > 0
        towards = (origin[site] - population.trial[site]) / origin[site]
        disputed = prey[site] != population.elite[site] and pack.mobility[site] > 0
        pack.urge[site] = -(max(towards, 0.0) + 1e-4 * uniform(pack.random)) * (
            DISPUTE if disputed else pack.mobility[site]
        )
    sort_by(pack.order, pack.urge)
    flips = 1 + int(MOST_FLIPS * uniform(pack.random) ** 2.5)
    for site in pack.order[:flips]:
        if pack.urge[site] < 0:
            design[site], locked[site] = not design[site], True


@kernel
def _remember(pack: Pack, index: int, design: Flags, key: int, cost: float) -> None:
    """Marine memory. A design that another prey holds is refused, to keep the population varied."""
    for other in range(len(pack.cost)):
        if pack.hash[other] == key:
            pack.cost[other] = cost
            return
    if cost < pack.cost[index]:
        pack.cost[index], pack.hash[index] = cost, key
        for site in range(len(design)):
            pack.population.prey[index, site] = KEY if design[site] else -KEY


@entry
def hunt(searcher: Searcher, pack: Pack, last_turn: int, work_limit: int) -> bool:
    """Take turns up to `last_turn`. Stops early, returning true, for a design that needs settling."""
    control, population, size = pack.control, pack.population, len(pack.cost)
    allocation, locked = searcher.allocation, searcher.rules.locked
    design = allocation.design
    while control.turn < last_turn and not control.stop and allocation.state.work < work_limit:
        index, round_, progress = control.turn % size, control.turn // size, control.turn / control.turns
        prey, leader = population.prey[index], 0
        for other in range(size):
            leader = other if pack.cost[other] < pack.cost[leader] else leader
        copy(population.prey[leader], population.elite)
        for site in range(len(design)):
            locked[site] = False
            design[site] = design[site] if control.again else prey[site] > 0
        if round_ and not control.again:
            from_elite = False
            if round_ % 2:
                from_elite = forage(population, index, progress, pack.random)
            else:
                drift(population, index, progress, FADS, pack.random)
            _decode(pack, prey, population.elite if from_elite else prey, design, locked)
        control.again = 0
        allocation.state.work += 50 * len(design)
        if repair(searcher.sites, searcher.rules, design, pack.random):
            cost = descend(searcher, control, control.trust * (0.45 + 0.5 * uniform(pack.random)))
            key = design_hash(design, allocation.site_hash)
            promising = cost < min(UNUSABLE, control.to_beat - PRECISION * abs(control.to_beat))
            if promising and not searcher.memory.settled[recall(searcher.memory, key)]:
                control.again, control.found = 1, cost
                return True
            _remember(pack, index, design, key, cost)
        control.turn += 1
    return False
