"""Sites anywhere, at the least weighted distance: relocations, each followed by Cooper's descent.

Points have three coordinates: unit vectors on the earth, or x, y and 0. The nearest site is then the nearest by chord.
"""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Floats, Ints
from gscn_pyomo.kernels.jit import entry, kernel
from gscn_pyomo.kernels.randomness import Random, below, uniform

COINCIDENT = 1e-22  # a squared chord; the points are scaled to a span of about 1
STRIDE = 1.8  # times Weiszfeld's step, which converges for anything under 2
ROUGH, EXACT = 1e-7, 1e-13  # of the cost: a step that would gain less is not taken
MOST_ROUGH_STEPS, MOST_STEPS = 300, 5000
DRIFT = 0.01  # of one site's share of the cost: a design so much worse may be searched from


class Demand(NamedTuple):
    points: Floats
    weights: Floats
    is_round: bool
    kept: int  # the first sites, which stay where they are


class Plan(NamedTuple):
    sites: Floats
    nearest: Ints  # by point
    square: Floats  # its squared chord to that site


class Scratch(NamedTuple):
    has_moved: Ints  # by site, since the points were assigned
    is_unsettled: Ints  # its points have changed, or it is not yet at their median
    moved: Ints
    pull: Floats  # by site: three for the direction, the sum of weight over distance, and the weight at the site
    second: Floats  # by point: the chord to its second nearest site


def new_plan(sites: Floats, points: int) -> Plan:
    return Plan(np.array(sites, float), np.zeros(points, np.int64), np.zeros(points))


def new_scratch(sites: int, points: int) -> Scratch:
    has_moved, is_unsettled, moved = np.zeros((3, sites), np.int64)
    return Scratch(has_moved, is_unsettled, moved, np.zeros((sites, 5)), np.zeros(points))


@kernel
def _square(points: Floats, point: int, sites: Floats, site: int) -> float:
    x, y = points[point, 0] - sites[site, 0], points[point, 1] - sites[site, 1]
    return x * x + y * y + (points[point, 2] - sites[site, 2]) ** 2


@kernel
def _cost(demand: Demand, plan: Plan) -> float:
    total = 0.0
    for point in range(len(plan.square)):
        chord = math.sqrt(plan.square[point])
        total += demand.weights[point] * (2 * math.asin(min(chord / 2, 1.0)) if demand.is_round else chord)
    return total


@kernel
def _assign(demand: Demand, plan: Plan, work: Scratch) -> int:
    """A point whose site has stayed can only be won by one that has moved. Returns how many have."""
    count = 0
    for site in range(len(plan.sites)):
        if work.has_moved[site]:
            work.moved[count] = site
            count += 1
    for point in range(len(plan.nearest)):
        old = plan.nearest[point]
        best, least, is_loose = old, _square(demand.points, point, plan.sites, old), work.has_moved[old]
        for at in range(len(plan.sites) if is_loose else count):
            site = at if is_loose else work.moved[at]
            square = _square(demand.points, point, plan.sites, site)
            if square < least:
                best, least = site, square
        plan.nearest[point], plan.square[point] = best, least
        if best != old:
            work.is_unsettled[old] = work.is_unsettled[best] = 1
    return count


@kernel
def _gather_pulls(demand: Demand, plan: Plan, work: Scratch) -> None:
    for site in range(len(plan.sites)):
        for axis in range(5):
            work.pull[site, axis] = 0.0
    for point in range(len(plan.nearest)):
        site, square = plan.nearest[point], plan.square[point]
        if not work.is_unsettled[site]:
            continue
        if square < COINCIDENT:
            work.pull[site, 4] += demand.weights[point]
            continue
        # On the earth the pull is along the tangent, whose length is the sine of the angle.
        cosine = 1 - square / 2 if demand.is_round else 1.0
        share = demand.weights[point] / math.sqrt(max(square * (1 + cosine) / 2, COINCIDENT))
        for axis in range(3):
            work.pull[site, axis] += share * (demand.points[point, axis] - cosine * plan.sites[site, axis])
        work.pull[site, 3] += share


@kernel
def _step(demand: Demand, plan: Plan, work: Scratch, least_gain: float) -> None:
    """Weiszfeld's, as Vardi and Zhang amend it for a site that lies on a point."""
    _gather_pulls(demand, plan, work)
    for site in range(len(plan.sites)):
        pull, stiffness = work.pull, work.pull[site, 3]
        force = math.sqrt(pull[site, 0] ** 2 + pull[site, 1] ** 2 + pull[site, 2] ** 2)
        net = force - pull[site, 4]
        moves = site >= demand.kept and net > 0 and net * net > least_gain * stiffness
        work.has_moved[site] = work.is_unsettled[site] = moves
        if not moves:
            continue
        length = 0.0
        for axis in range(3):
            plan.sites[site, axis] += STRIDE * pull[site, axis] * net / (force * stiffness)
            length += plan.sites[site, axis] ** 2
        for axis in range(3 if demand.is_round else 0):
            plan.sites[site, axis] /= math.sqrt(length)


@kernel
def _descend(demand: Demand, plan: Plan, work: Scratch, least_gain: float, most_steps: int) -> float:
    for _ in range(most_steps):
        if not _assign(demand, plan, work):
            break
        _step(demand, plan, work, least_gain)
    _assign(demand, plan, work)
    return _cost(demand, plan)


@kernel
def _descend_all(demand: Demand, plan: Plan, work: Scratch, tolerance: float, most_steps: int) -> float:
    for site in range(len(plan.sites)):
        work.has_moved[site] = work.is_unsettled[site] = 1
    _assign(demand, plan, work)
    return _descend(demand, plan, work, tolerance * _cost(demand, plan), most_steps)


@kernel
def _copy(plan: Plan, into: Plan) -> None:
    for site in range(len(plan.sites)):
        for axis in range(3):
            into.sites[site, axis] = plan.sites[site, axis]
    for point in range(len(plan.nearest)):
        into.nearest[point], into.square[point] = plan.nearest[point], plan.square[point]


@kernel
def _find_seconds(demand: Demand, plan: Plan, work: Scratch) -> None:
    for point in range(len(plan.nearest)):
        least = 1e6
        for site in range(len(plan.sites)):
            if site != plan.nearest[point]:
                least = min(least, _square(demand.points, point, plan.sites, site))
        work.second[point] = math.sqrt(least)


@kernel
def _least_missed(demand: Demand, plan: Plan, work: Scratch, opening: int) -> int:
    """The site whose points lose least by its closing, once another opens at that point."""
    for site in range(len(plan.sites)):
        work.pull[site, 0] = 0.0
    for point in range(len(plan.nearest)):
        new = math.sqrt(_square(demand.points, point, demand.points, opening))
        loss = min(new, work.second[point]) - min(new, math.sqrt(plan.square[point]))
        work.pull[plan.nearest[point], 0] += demand.weights[point] * loss
    best = demand.kept
    for site in range(demand.kept, len(plan.sites)):
        best = site if work.pull[site, 0] < work.pull[best, 0] else best
    return best


@kernel
def _relocate(demand: Demand, plan: Plan, work: Scratch, random: Random) -> None:
    """A site goes to a point: its own nearest site, the one that is least missed, or any."""
    point, rival = below(random, len(plan.nearest)), below(random, len(plan.nearest))
    if demand.weights[rival] ** 2 * plan.square[rival] > demand.weights[point] ** 2 * plan.square[point]:
        point = rival
    site, draw = plan.nearest[point], uniform(random)
    if draw < 0.35:
        site = _least_missed(demand, plan, work, point)
    elif draw < 0.7 or site < demand.kept:
        site = demand.kept + below(random, len(plan.sites) - demand.kept)
    for axis in range(3):
        plan.sites[site, axis] = demand.points[point, axis]
    work.has_moved[site] = work.is_unsettled[site] = 1


@entry
def improve(demand: Demand, best: Plan, now: Plan, trial: Plan, work: Scratch, random: Random, trials: int) -> float:
    """Searches from `best`, and leaves there the best that it finds. Returns its cost."""
    least = cost = _descend_all(demand, best, work, ROUGH, MOST_ROUGH_STEPS)
    _copy(best, now)
    _find_seconds(demand, now, work)
    for done in range(trials):
        _copy(now, trial)
        for _ in range(1 + below(random, 5) // 3):
            _relocate(demand, trial, work, random)
        found = _descend(demand, trial, work, ROUGH * cost, MOST_ROUGH_STEPS)
        if found < cost * (1 + DRIFT / len(best.sites) * uniform(random) * (1 - done / trials)):
            cost = found
            _copy(trial, now)
            _find_seconds(demand, now, work)
        if found < least:
            least = found
            _copy(trial, best)
    return _descend_all(demand, best, work, EXACT, MOST_STEPS)
