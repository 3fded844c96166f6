"""A metric for the multipliers, in which prices that a flow joins move together.

When a plant becomes dearer, so must all that it supplies. Steps that move each price by itself find that only after
thousands of tries. So a step solves H move = shortfall, where H is the sum of load * a a' over the lanes in use, and
`a` holds a lane's coefficients. H is factored as L D L', incompletely, in the order of the rows.

A full knapsack lets the prices behind it rise while those before it stay. So each has a row in H too, after the others.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Flags, Floats, Ints, PricedLanes
from gscn_pyomo.kernels.bounds.volume import Dual
from gscn_pyomo.kernels.jit import as_index, as_int, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import clear

NONE = -1
ROOM_PER_ROW = 32  # entries of L, on average


class Tuning(NamedTuple):
    damping: float = 0.003  # of the diagonal, as loads are only roughly known
    own_weight: float = 0.015  # of a row's usual load, so that a price which no flow holds stays within reach
    least_pull: float = 0.003  # an entry of L is dropped if one price pulls the other less, each in its usual size
    mostly_full: float = 0.7


TUNING = Tuning()


@by_pointer
class Usage(NamedTuple):
    """Running means over the latest steps."""

    load: Floats  # by lane
    fullness: Floats  # by knapsack: how often it was full
    in_use: Ints  # the lanes with a load worth counting, knapsack by knapsack
    first_in_use: Ints  # by knapsack, and one more


@by_pointer
class Metric(NamedTuple):
    """Sparse vectors in one store: the columns of L by row, and behind them the lanes in use."""

    first: Ints  # by vector, and one more between the two kinds
    weight: Floats  # by vector: a lane's load, or minus the pivot
    # By entry.
    row: Ints
    value: Floats
    vector: Ints
    previous: Ints  # in the same row
    # By row.
    latest: Ints  # its last entry so far
    usual: Floats  # the size that its price may be expected to have
    column: Floats  # scratch space, all 0 between calls
    touched: Ints
    mark: Ints  # the last column that touched it
    is_moving: Flags


def new_metric(lanes: PricedLanes, usual: Floats, unit_cost: float) -> Metric:
    """`unit_cost` is the usual price of room in a knapsack."""
    usual = np.r_[usual, np.full(len(lanes.first) - 1, unit_cost)]
    rows = len(usual)
    vectors, entries = rows + 2 + len(lanes.cost), ROOM_PER_ROW * rows + len(lanes.row) + len(lanes.cost)
    return Metric(
        first=np.zeros(vectors, np.int32),
        weight=np.zeros(vectors),
        row=np.zeros(entries, np.int32),
        value=np.zeros(entries),
        vector=np.zeros(entries, np.int32),
        previous=np.zeros(entries, np.int32),
        latest=np.zeros(rows, np.int32),
        usual=usual,
        column=np.zeros(rows),
        touched=np.zeros(rows, np.int32),
        mark=np.zeros(rows, np.int32),
        is_moving=np.zeros(rows, np.bool_),
    )


@kernel
def is_held(dual: Dual, row: int) -> bool:
    """The multiplier cannot go the way that the direction points."""
    is_held_down = dual.best[row] == dual.scales.floor[row] and dual.direction[row] <= 0
    is_held_up = dual.best[row] == dual.scales.ceiling[row] and dual.direction[row] >= 0
    return is_held_down or is_held_up or dual.scales.weight[row] == 0


@kernel
def _store(metric: Metric, vector: int, row: int, value: float) -> None:
    entry = metric.first[vector + 1]
    metric.first[vector + 1] += 1
    metric.row[entry] = row
    metric.value[entry] = value
    metric.vector[entry] = vector
    metric.previous[entry] = metric.latest[row]
    metric.latest[row] = entry


@kernel
def _store_lanes(lanes: PricedLanes, usage: Usage, dual: Dual, metric: Metric) -> None:
    """Rows that are held are left out, so that no other price counts on their moving."""
    rows, priced = len(metric.latest), len(dual.best)
    for row in range(rows):
        metric.latest[row] = metric.mark[row] = NONE
    for row in range(priced):
        metric.is_moving[row] = not is_held(dual, as_int(row))
    vector = rows + 1
    metric.first[vector] = ROOM_PER_ROW * rows
    for knapsack in range(rows - priced):
        for lane in usage.in_use[usage.first_in_use[knapsack] : usage.first_in_use[knapsack + 1]]:
            metric.first[vector + 1] = metric.first[vector]
            metric.weight[vector] = usage.load[lane]
            for i in range(lanes.first_entry[lane], lanes.first_entry[lane + 1]):
                if metric.is_moving[lanes.row[i]]:
                    _store(metric, vector, as_int(lanes.row[i]), lanes.coefficient[i])
            if usage.fullness[knapsack] > TUNING.mostly_full:
                _store(metric, vector, priced + knapsack, 1.0)
            vector += 1


@kernel
def factorise(lanes: PricedLanes, usage: Usage, dual: Dual, metric: Metric) -> None:
    """Left-looking: each column is gathered from the lanes, and the earlier columns, that are in its row."""
    _store_lanes(lanes, usage, dual, metric)
    rows, column = len(metric.latest), metric.column
    for row in range(rows):
        count = 0
        added = removed = 0.0
        entry = metric.latest[row]
        while entry != NONE:
            vector = metric.vector[entry]
            factor = metric.weight[vector] * metric.value[entry]
            added += max(factor * metric.value[entry], 0.0)
            removed -= min(factor * metric.value[entry], 0.0)
            for i in range(as_index(metric.first[vector]), as_index(metric.first[vector + 1])):
                other = as_index(metric.row[i])
                if other > row:
                    column[other] += factor * metric.value[i]
                    metric.touched[count] = other  # kept only if it is new; a branch here could not be predicted
                    count += metric.mark[other] != row
                    metric.mark[other] = row
            entry = metric.previous[entry]

        pivot = max(added - removed, 0.0) + TUNING.damping * added
        if row < len(dual.best):
            pivot += TUNING.own_weight / max(dual.scales.weight[row], 1e-300)
        else:
            pivot += (1 - usage.fullness[row - len(dual.best)]) * added + 1e-300
        metric.weight[row] = -pivot
        metric.first[row + 1] = metric.first[row]
        least = TUNING.least_pull * pivot * metric.usual[row]
        for other in metric.touched[:count]:
            if abs(column[other]) * metric.usual[other] > least and metric.first[row + 1] < ROOM_PER_ROW * rows:
                _store(metric, as_int(row), as_int(other), column[other] / pivot)
            column[other] = 0.0


@kernel
def measure(metric: Metric, dual: Dual, shortfall: Floats, half_solved: Floats) -> float:
    """The squared length of `shortfall`, without the rows that are held. `finish` turns `half_solved` into a move."""
    for row in range(len(shortfall)):
        half_solved[row] = 0.0 if is_held(dual, as_int(row)) else shortfall[row]
    clear(half_solved[len(shortfall) :])
    length = 0.0
    for row in range(len(half_solved)):
        amount = half_solved[row]
        for i in range(as_index(metric.first[row]), as_index(metric.first[row + 1])):
            half_solved[as_index(metric.row[i])] -= metric.value[i] * amount
        half_solved[row] = -amount / metric.weight[row]
        length += amount * half_solved[row]
    return length


@kernel
def finish(metric: Metric, move: Floats) -> None:
    for row in range(len(move) - 1, -1, -1):
        pulled = move[row]
        for i in range(as_index(metric.first[row]), as_index(metric.first[row + 1])):
            pulled -= metric.value[i] * move[as_index(metric.row[i])]
        move[row] = pulled
