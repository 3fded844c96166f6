"""Fills a site arc with its most profitable lanes: a continuous knapsack."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Floats, Graph, Ints
from gscn_pyomo.kernels.jit import as_int, kernel
from gscn_pyomo.kernels.numba_internals import trailing_zeros

WORD = 64  # lanes that one mask tests


class Loads(NamedTuple):
    """The lanes that each site arc would use, kept from its `first_lane` on."""

    lane: Ints
    amount: Floats
    margin: Floats  # cost less the price at the head
    used: Ints  # by site arc: how many
    shadow: Floats  # by site arc: what one more unit of capacity would gain


def new_loads(graph: Graph) -> Loads:
    lanes, site_arcs = graph.first_site_arc, len(graph.site)
    return Loads(
        lane=np.zeros(lanes, np.int32),
        amount=np.zeros(lanes),
        margin=np.zeros(lanes),
        used=np.zeros(site_arcs, np.int32),
        shadow=np.zeros(site_arcs),
    )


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
    for start in range(first, last, WORD):
        costs = cost[start : min(start + WORD, last)]
        prices = price[graph.head[start] :]
        hits = np.uint64(0)
        for i in range(len(costs)):  # a mask vectorises; a branch would not
            hits |= np.uint64(costs[i] - prices[i] <= ceiling) << np.uint64(i)
        while hits:
            found[count] = start + as_int(trailing_zeros(hits))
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
    dearest, carried = -HUGE, 0.0
    for used in lane[: loads.used[site_arc]]:
        dearest = max(dearest, cost[used] - price[graph.head[used]])
        carried += min(graph.upper[used], room[graph.head[used]])
    ceiling = min(dearest, -unit) if carried >= capacity else -unit

    count = lanes_under(graph, site_arc, cost, price, ceiling, lane)
    carried = 0.0
    for i in range(count):
        head = graph.head[lane[i]]
        margin[i] = cost[lane[i]] - price[head]
        amount[i] = min(graph.upper[lane[i]], room[head])
        carried += amount[i]
    loads.shadow[site_arc] = 0.0
    if carried > capacity:
        count = _keep_cheapest(lane, amount, margin, count, capacity)
        loads.shadow[site_arc] = -(margin[count - 1] + unit)
    loads.used[site_arc] = count

    total = 0.0
    for i in range(count):
        total += amount[i] * (margin[i] + unit)
    return total


@kernel
def _keep_cheapest(lane: Ints, amount: Floats, margin: Floats, count: int, capacity: float) -> int:
    """Weighted quickselect: bring forward the lanes that fill `capacity`, with the part-used one last."""
    low, high = 0, count - 1
    while low < high:
        pivot = margin[(low + high) // 2]
        left, right = low, high
        while left <= right:
            while margin[left] < pivot:
                left += 1
            while margin[right] > pivot:
                right -= 1
            if left <= right:
                lane[left], lane[right] = lane[right], lane[left]
                amount[left], amount[right] = amount[right], amount[left]
                margin[left], margin[right] = margin[right], margin[left]
                left += 1
                right -= 1

        cheaper = 0.0
        for i in range(low, right + 1):
            cheaper += amount[i]
        between = amount[right + 1] if left - right == 2 else 0.0  # one lane may be left between the two parts
        if right >= low and cheaper >= capacity:
            high = right
        elif (left - right == 2 and cheaper + between >= capacity) or left > high:
            low = high = right + 1
            capacity -= cheaper
        else:
            low = left
            capacity = capacity - cheaper - between
    amount[low] = min(amount[low], capacity)
    return low + 1
