"""The two knapsacks: filling a gate with its best lanes, and covering demand with whole sites."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gscn_pyomo.prmpa.arrays import Graph
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, kernel, sort_by

MOST_BRANCHES = 30_000


class Loads(NamedTuple):
    """The lanes that each gate would use, kept from `first_lane[gate]` on."""

    lane: Ints
    amount: Floats
    margin: Floats  # cost less the price at the head
    count: Ints  # by gate
    shadow: Floats  # by gate: what one more unit of capacity would gain


def new_loads(graph: Graph) -> Loads:
    lanes, gates = graph.first_gate, len(graph.site)
    return Loads(np.zeros(lanes, np.int32), np.zeros(lanes), np.zeros(lanes), np.zeros(gates, np.int32), np.zeros(gates))


@kernel
def lanes_under(graph: Graph, gate: int, cost: Floats, price: Floats, ceiling: float, found: Ints) -> int:
    """List the gate's lanes whose cost less the price at their head is at most `ceiling`."""
    first, last = graph.first_lane[gate], graph.first_lane[gate + 1]
    count = 0
    if not graph.contiguous[gate]:
        for lane in range(first, last):
            if cost[lane] - price[graph.head[lane]] <= ceiling:
                found[count] = lane
                count += 1
        return count
    for start in range(first, last, 64):
        costs, prices = cost[start : min(start + 64, last)], price[graph.head[start] :]
        hits = np.uint64(0)
        for i in range(len(costs)):  # a mask vectorises; a branch would not
            hits |= np.uint64(costs[i] - prices[i] <= ceiling) << np.uint64(i)
        while hits:
            found[count] = start + np.int64(trailing_zeros(hits))
            count += 1
            hits &= hits - np.uint64(1)
    return count


@kernel
def fill(graph: Graph, gate: int, cost: Floats, price: Floats, room: Floats, unit: float, loads: Loads) -> float:
    """The least that the gate can cost, if each unit costs `unit` and sells at its head's price."""
    first = graph.first_lane[gate]
    lane, amount, margin = loads.lane[first:], loads.amount[first:], loads.margin[first:]
    capacity = graph.upper[graph.first_gate + gate]
    # If the last load still fills the gate, no lane dearer than its dearest is needed.
    ceiling, carried = -HUGE, 0.0
    for used in lane[: loads.count[gate]]:
        ceiling = max(ceiling, cost[used] - price[graph.head[used]])
        carried += min(graph.upper[used], room[graph.head[used]])
    ceiling = min(ceiling, -unit) if carried >= capacity else -unit
    count = lanes_under(graph, gate, cost, price, ceiling, lane)
    carried = 0.0
    for i in range(count):
        head = graph.head[lane[i]]
        margin[i], amount[i] = cost[lane[i]] - price[head], min(graph.upper[lane[i]], room[head])
        carried += amount[i]
    loads.shadow[gate] = 0.0
    if carried > capacity:
        count = _keep_cheapest(lane, amount, margin, count, capacity)
        loads.shadow[gate] = -(margin[count - 1] + unit)
    loads.count[gate] = count
    total = 0.0
    for i in range(count):
        total += amount[i] * (margin[i] + unit)
    return total


@kernel
def _keep_cheapest(lane: Ints, amount: Floats, margin: Floats, count: int, capacity: float) -> int:
    """Weighted quickselect: bring forward the lanes that fill `capacity`, with the part-used one last."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = margin[(low + high) // 2], low, high
        while left <= right:
            while margin[left] < pivot:
                left += 1
            while margin[right] > pivot:
                right -= 1
            if left <= right:
                lane[left], lane[right] = lane[right], lane[left]
                amount[left], amount[right] = amount[right], amount[left]
                margin[left], margin[right] = margin[right], margin[left]
                left, right = left + 1, right - 1
        cheaper = 0.0
        for i in range(low, right + 1):
            cheaper += amount[i]
        if right >= low and cheaper >= capacity:
            high = right
        elif left - right == 2 and cheaper + amount[right + 1] >= capacity or left > high:
            low, high, capacity = right + 1, right + 1, capacity - cheaper
        else:
            low, capacity = left, capacity - cheaper - (amount[right + 1] if left - right == 2 else 0.0)
    amount[low] = min(amount[low], capacity)
    return low + 1


class Cover(NamedTuple):
    """Scratch space for `cheapest_cover`."""

    order: Ints
    ratio: Floats
    capacity_before: Floats
    value_before: Floats
    taken: Ints


def new_cover(sites: int) -> Cover:
    return Cover(np.zeros(sites, np.int32), *np.zeros((3, sites + 1)), np.zeros(sites, np.int32))


@kernel
def cheapest_cover(value: Floats, capacity: Floats, need: float, chosen: Flags, cover: Cover) -> float:
    """Add to `chosen` the cheapest sites that bring its capacity to `need`; a value of HUGE bars a site.

    Returns a lower bound on the value added: exact unless branching was cut short, and HUGE
    if there is no cover. Branch and bound, unlike a table, does not mind how large demand is.
    """
    count = 0
    for site in range(len(value)):
        if chosen[site]:
            need -= capacity[site]
        elif value[site] < HUGE and capacity[site] > 0:
            cover.order[count], cover.ratio[site] = site, value[site] / capacity[site]
            count += 1
    if need <= 0:
        return 0.0
    order, before, spent = cover.order[:count], cover.capacity_before, cover.value_before
    sort_by(order, cover.ratio)
    for rank in range(count):
        before[rank + 1], spent[rank + 1] = before[rank] + capacity[order[rank]], spent[rank] + value[order[rank]]

    best, relaxed, cost, rank, depth = HUGE, HUGE, 0.0, 0, 0
    for branch in range(MOST_BRANCHES):
        split = rank  # the site at which taking all from `rank` on meets the need
        while split < count and before[split + 1] - before[rank] < need:
            split += 1
        bound = HUGE
        if split < count:
            rest = need - (before[split] - before[rank])
            bound = cost + spent[split] - spent[rank] + rest * cover.ratio[order[split]]
        if branch == 0:
            relaxed = bound
        if bound < best:
            for taken in range(rank, split):
                cover.taken[depth] = taken
                depth += 1
            cost, need = cost + spent[split] - spent[rank], need - (before[split] - before[rank])
            if cost + value[order[split]] < best:
                best = cost + value[order[split]]
                for site in order:
                    chosen[site] = False
                for taken in cover.taken[:depth]:
                    chosen[order[taken]] = True
                chosen[order[split]] = True
            rank = split + 1
        elif depth == 0:
            return best
        else:
            depth -= 1
            rank = cover.taken[depth] + 1
            cost, need = cost - value[order[rank - 1]], need + capacity[order[rank - 1]]
    return min(best, relaxed)
