"""The most that can pass each arc, bundle and node. This is what turns a big M into a real capacity."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.recognition.groups import NONE, least_by, marked, sum_by
from gscn_pyomo.compiler.recognition.limits import Limits
from gscn_pyomo.compiler.recognition.recipes import Recipes
from gscn_pyomo.compiler.recognition.site_arcs import Bundles, Spans
from gscn_pyomo.compiler.recognition.surplus import Surplus

MOST_LEVELS = 40  # a deeper network is treated as if it had a cycle
LEAST_SHRINKAGE = 1e-3  # of any room, for another round to be worth it
ROUNDING = 1e-7  # of a whole unit


class ImpliedCapacities(NamedTuple):
    arc: np.ndarray
    bundle: np.ndarray
    node: np.ndarray
    outflow: np.ndarray  # by node: its room if any amount could reach it
    step: np.ndarray  # by bundle: what all that passes it is a multiple of, or 0
    level: np.ndarray  # by node: the most lanes on a way on from it; MOST_LEVELS on or above a cycle


def implied_capacities(
    bundles: Bundles,
    limits: Limits,
    spans: Spans,
    surplus: Surplus,
    case: np.ndarray,
    recipes: Recipes,
    maker: np.ndarray,
) -> ImpliedCapacities:
    """`case` is by node, and `maker` is the bundle that uses up each material."""
    arcs, demand, count = bundles.arcs, bundles.demand, len(bundles.demand)
    most = arcs.most.copy()
    np.minimum.at(most, limits.arcs.index, limits.capacity[limits.arcs.lines()] / limits.arcs.value)
    capacity = least_by(spans.bundle, limits.capacity[spans.line] / spans.weight, len(bundles.tail))
    arc_step, step = arcs.unit * arcs.integer, _steps(bundles)

    level = _levels(bundles)
    cases = case.max() + 2
    may_gain = surplus.may_gain_by_circling & ~(surplus.is_needless & (surplus.spare == 0))
    may_circle = marked(case[(level >= MOST_LEVELS) & may_gain], cases)
    materials = np.arange(count - len(maker), count)
    room = np.full(count, np.inf)
    for _ in range(2 * MOST_LEVELS):
        before = room
        most = floored(np.minimum(most, np.minimum(room[arcs.head], capacity[bundles.of_arc])), arc_step)
        available = sum_by(arcs.head, most, count) + np.maximum(-demand, 0)
        available[ROOT] = np.inf
        leaves = arcs.head == ROOT
        volume = sum_by(case % cases, np.maximum(demand, 0), cases)
        volume += sum_by(case[arcs.tail[leaves]], most[leaves], cases)
        volume[may_circle] = volume[NONE] = np.inf
        capacity = np.minimum(capacity, sum_by(bundles.of_arc, most, len(capacity)))
        capacity = floored(np.minimum(capacity, np.minimum(available[bundles.tail], volume[bundles.case])), step)

        outflow = np.maximum(demand, 0) + sum_by(bundles.tail, capacity, count)
        needed = demand[materials] + recipes.rate * capacity[maker] + surplus.spare[materials]
        outflow[materials] = np.where(surplus.is_needless[materials], needed, np.inf)
        outflow[ROOT] = np.inf
        room = np.minimum(outflow, np.maximum(available, demand))
        if (room >= before * (1 - LEAST_SHRINKAGE)).all():
            break
    most = floored(np.minimum(most, np.minimum(room[arcs.head], capacity[bundles.of_arc])), arc_step)
    capacity = np.minimum(capacity, sum_by(bundles.of_arc, most, len(capacity)))
    return ImpliedCapacities(most, capacity, room, outflow, step, level)


def floored(amount: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Down to a multiple of `step`, where that is not 0."""
    if not step.any():
        return amount
    divisor = np.where(step > 0, step, 1.0)
    return np.where(step > 0, np.floor(amount / divisor * (1 + 1e-13) + ROUNDING) * divisor, amount)


def _steps(bundles: Bundles) -> np.ndarray:
    arcs, count = bundles.arcs, len(bundles.tail)
    step = arcs.unit * arcs.integer
    least, most = least_by(bundles.of_arc, step, count), -least_by(bundles.of_arc, -step, count)
    all_whole = (least > 0) & ~marked(bundles.of_arc[step % 1 != 0], count)
    return np.where(least == most, least, all_whole * 1.0)


def _levels(bundles: Bundles) -> np.ndarray:
    arcs = bundles.arcs
    inner = (arcs.tail != ROOT) & (arcs.head != ROOT)
    tail, head = arcs.tail[inner], arcs.head[inner]
    level = np.zeros(len(bundles.demand), np.int64)
    for depth in range(1, MOST_LEVELS + 1):
        level[tail] = depth
        goes_on = level[head] == depth
        tail, head = tail[goes_on], head[goes_on]
    return level
