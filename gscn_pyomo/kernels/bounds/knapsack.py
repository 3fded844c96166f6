"""Fills a site arc with its most profitable lanes: a continuous knapsack, or a 0-1 one for single sourcing."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Graph, Ints
from gscn_pyomo.kernels.bounds.selection import keep_cheapest
from gscn_pyomo.kernels.jit import as_index, as_int, kernel
from gscn_pyomo.kernels.numba_internals import trailing_zeros
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import sort_by

WORD = 64  # lanes that one mask tests
MOST_NODES = 3000  # of one 0-1 knapsack's tree; past that, the continuous one stands


@by_pointer
class Loads(NamedTuple):
    """The lanes that each site arc would use, kept from its `first_lane` on."""

    lane: Ints
    amount: Floats
    margin: Floats  # cost less the price at the head
    used: Ints  # by site arc: how many
    shadow: Floats  # by site arc: what one more unit of capacity would gain
    # Scratch space for one 0-1 knapsack.
    found: Ints
    order: Ints
    weight: Floats
    gain: Floats  # for each unit; negative
    taken: Flags
    best: Flags


def new_loads(graph: Graph) -> Loads:
    lanes, site_arcs = graph.first_site_arc, len(graph.site)
    longest = np.diff(graph.first_lane)[graph.is_all_or_nothing].max(initial=0)
    return Loads(
        lane=np.zeros(lanes, np.int32),
        amount=np.zeros(lanes),
        margin=np.zeros(lanes),
        used=np.zeros(site_arcs, np.int32),
        shadow=np.zeros(site_arcs),
        found=np.zeros(longest, np.int32),
        order=np.zeros(longest, np.int32),
        weight=np.zeros(longest),
        gain=np.zeros(longest),
        taken=np.zeros(longest, np.bool_),
        best=np.zeros(longest, np.bool_),
    )


class Run(NamedTuple):
    """Where lanes are contiguous their heads are counted, as looking them up would miss the cache."""

    is_contiguous: bool
    to_head: int  # added to a lane's number


@kernel
def run_of(graph: Graph, site_arc: int) -> Run:
    if not graph.contiguous[site_arc]:
        return Run(False, 0)
    first = graph.first_lane[site_arc]
    return Run(True, as_int(graph.head[first]) - first)


@kernel
def head_of(graph: Graph, run: Run, lane: int) -> int:
    return as_index(lane + run.to_head if run.is_contiguous else graph.head[lane])


@kernel
def _most_on(graph: Graph, run: Run, lane: int, room: Floats) -> float:
    at_head = room[head_of(graph, run, lane)]
    return at_head if run.is_contiguous else min(graph.upper[lane], at_head)


@kernel
def lanes_under(graph: Graph, site_arc: int, cost: Floats, price: Floats, ceiling: float, found: Ints) -> int:
    """List the arc's lanes whose cost less the price at their head is at most `ceiling`."""
    first, last = graph.first_lane[site_arc], graph.first_lane[site_arc + 1]
    count = 0
    if not graph.contiguous[site_arc]:
        for lane in range(first, last):
            if cost[lane] - price[graph.head[lane]] <= ceiling:
                found[count] = lane
                count += 1
        return count
    to_head = graph.head[first] - first
    for start in range(first, last, WORD):
        costs = cost[start : min(start + WORD, last)]
        prices = price[start + to_head :]
        hits = np.uint64(0)
        for i in range(len(costs)):  # a mask vectorises; a branch would not
            hits |= np.uint64(costs[i] - prices[i] <= ceiling) << np.uint64(i)
        while hits:
            found[as_index(count)] = start + as_int(trailing_zeros(hits))
            count += 1
            hits &= hits - np.uint64(1)
    return count


@kernel
def fill(graph: Graph, site_arc: int, cost: Floats, price: Floats, room: Floats, unit: float, loads: Loads) -> float:
    """The least that the arc can cost, if each unit costs `unit` to enter it and sells at its head's price."""
    first = graph.first_lane[site_arc]
    lane, amount, margin = loads.lane[first:], loads.amount[first:], loads.margin[first:]
    capacity = graph.upper[graph.first_site_arc + site_arc]

    # If the last load still fills the arc, no lane dearer than its dearest is needed.
    run = run_of(graph, site_arc)
    dearest, carried = -HUGE, 0.0
    for i in range(loads.used[site_arc]):
        used = as_index(lane[i])
        dearest = max(dearest, cost[used] - price[head_of(graph, run, used)])
        carried += _most_on(graph, run, used, room)
    ceiling = min(dearest, -unit) if carried >= capacity else -unit

    count = lanes_under(graph, site_arc, cost, price, ceiling, lane)
    carried = 0.0
    for i in range(count):
        found = as_index(lane[i])
        margin[i] = cost[found] - price[head_of(graph, run, found)]
        amount[i] = _most_on(graph, run, found, room)
        carried += amount[i]
    loads.shadow[site_arc] = 0.0
    if carried > capacity:
        count = keep_cheapest(lane, amount, margin, count, capacity)
        loads.shadow[site_arc] = -(margin[count - 1] + unit)
    loads.used[site_arc] = count

    total = 0.0
    for i in range(count):
        total += amount[i] * (margin[i] + unit)
    return total


@kernel
def fill_whole(
    graph: Graph, site_arc: int, cost: Floats, price: Floats, unit: float, relaxed: float, loads: Loads
) -> float:
    """After `fill` has given `relaxed`: the least that the arc can cost with whole lanes only."""
    first, shadow = graph.first_lane[site_arc], loads.shadow[site_arc]
    critical = first + loads.used[site_arc] - 1
    # Dropping the part-used lane gives a load. No better one has a lane that strays further from the critical rate.
    gap = loads.amount[critical] * shadow
    room = graph.upper[graph.first_site_arc + site_arc] * (1 + 1e-12)
    count = lanes_under(graph, site_arc, cost, price, -unit, loads.found)
    undecided = 0
    for i in range(count):
        lane = loads.found[i]
        loads.weight[i] = min(graph.upper[lane], graph.room[graph.head[lane]])
        loads.gain[i] = cost[lane] - price[graph.head[lane]] + unit
        reduced_cost = loads.weight[i] * (loads.gain[i] + shadow)
        loads.best[i] = reduced_cost < -gap
        if loads.best[i]:
            room -= loads.weight[i]
        elif reduced_cost <= gap and loads.weight[i] > 0:
            loads.order[undecided] = i
            undecided += 1
    sort_by(loads.order[:undecided], loads.gain)
    if not _branch_and_bound(loads.order[:undecided], room, loads):
        return relaxed

    total, used = 0.0, first
    for i in range(count):
        if loads.best[i]:
            loads.lane[used] = loads.found[i]
            loads.amount[used] = loads.weight[i]
            total += loads.weight[i] * loads.gain[i]
            used += 1
    loads.used[site_arc] = used - first
    return total


@kernel
def _branch_and_bound(order: Ints, room: float, loads: Loads) -> bool:
    """Horowitz and Sahni's depth-first search, over lanes sorted by gain; marks the `best`. False if it gave up."""
    weight, gain, taken = loads.weight, loads.gain, loads.taken
    least, total, depth = HUGE, 0.0, 0
    for _ in range(MOST_NODES):
        bound, rest = total, room
        for i in order[depth:]:
            bound += min(weight[i], rest) * gain[i]
            rest -= weight[i]
            if rest <= 0:
                break
        if bound < least:
            while depth < len(order) and weight[order[depth]] <= room:
                taken[depth] = True
                room -= weight[order[depth]]
                total += weight[order[depth]] * gain[order[depth]]
                depth += 1
            if depth < len(order):  # this lane does not fit
                taken[depth] = False
                depth += 1
                continue
            least = total
            for place in range(len(order)):
                loads.best[order[place]] = taken[place]

        # Go back to the last lane that was taken, and do without it.
        while depth and not taken[depth - 1]:
            depth -= 1
        if not depth:
            return True
        taken[depth - 1] = False
        room += weight[order[depth - 1]]
        total -= weight[order[depth - 1]] * gain[order[depth - 1]]
    return False
