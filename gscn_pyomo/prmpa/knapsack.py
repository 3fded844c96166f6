"""The two knapsacks: filling a gate with its best lanes, and covering demand with whole sites."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import Graph
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, as_int, kernel, sort_by
from gscn_pyomo.prmpa.numba_internals import trailing_zeros

CELLS = 4096  # of the covering table; a larger need is scaled down to it


class Loads(NamedTuple):
    """The lanes that each gate would use, kept from `first_lane[gate]` on."""

    lane: Ints
    amount: Floats
    margin: Floats  # cost less the price at the head
    used: Ints  # by gate: how many
    shadow: Floats  # by gate: what one more unit of capacity would gain


def new_loads(graph: Graph) -> Loads:
    lanes, gates = graph.first_gate, len(graph.site)
    return Loads(
        np.zeros(lanes, np.int32), np.zeros(lanes), np.zeros(lanes), np.zeros(gates, np.int32), np.zeros(gates)
    )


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
            found[count] = start + as_int(trailing_zeros(hits))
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
    for used in lane[: loads.used[gate]]:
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
    loads.used[gate] = count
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
    least: Floats  # two rows of the table: the cheapest way to each capacity
    taken: Flags  # site by capacity


def new_cover(sites: int) -> Cover:
    return Cover(
        np.zeros(sites, np.int32), np.zeros(sites), np.zeros((2, CELLS + 1)), np.zeros((sites, CELLS + 1), np.bool_)
    )


@kernel
def cheapest_cover(value: Floats, capacity: Floats, need: float, chosen: Flags, cover: Cover) -> float:
    """Add to `chosen` the cheapest sites that bring its capacity to `need`; a value of HUGE bars a site.

    Returns a lower bound on the value added: exact unless the table was scaled, HUGE if there is no cover.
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
    order = cover.order[:count]
    sort_by(order, cover.ratio)
    split, rest, spent = 0, need, 0.0
    while split < count and capacity[order[split]] < rest:
        rest, spent, split = rest - capacity[order[split]], spent + value[order[split]], split + 1
    if split == count:
        return HUGE
    rate, last = cover.ratio[order[split]], HUGE
    for site in order[split:]:
        last = min(last, value[site]) if capacity[site] >= rest else last
    # A site that strays further from the critical rate than the greedy cover does is decided by it.
    relaxed, doubt = spent + rest * rate, last - rest * rate + 1e-9 * abs(last)
    count, spent = 0, 0.0
    for site in order:
        excess = value[site] - rate * capacity[site]
        if excess < -doubt:
            chosen[site], need, spent = True, need - capacity[site], spent + value[site]
        elif excess <= doubt:
            order[count] = site
            count += 1
    return max(relaxed, spent + _cover_by_table(value, capacity, need, order[:count], chosen, cover))


@kernel
def _cover_by_table(value: Floats, capacity: Floats, need: float, sites: Ints, chosen: Flags, cover: Cover) -> float:
    """Capacities are rounded up to whole cells, so the result never exceeds the true least value."""
    whole = need <= CELLS
    for site in sites:
        whole &= capacity[site] == np.floor(capacity[site])
    cells = int(np.ceil(need)) if whole else CELLS
    cell = 1.0 if whole else need / CELLS
    for reached in range(cells + 1):
        cover.least[0, reached] = HUGE if reached else 0.0
    for rank in range(len(sites)):
        before, after, taken = cover.least[rank & 1], cover.least[~rank & 1], cover.taken[rank]
        size, price = int(min(np.ceil(capacity[sites[rank]] / cell), cells)), value[sites[rank]]
        for i in range(size):
            taken[i], after[i] = price < before[i], min(price, before[i])
        without, after, taken = before[size : cells + 1], after[size:], taken[size:]
        for i in range(len(without)):
            taken[i], after[i] = before[i] + price < without[i], min(before[i] + price, without[i])
    least = cover.least[len(sites) & 1, cells]
    for rank in range(len(sites) - 1, -1, -1):
        if cells > 0 and cover.taken[rank, cells]:
            chosen[sites[rank]] = True
            cells -= int(min(np.ceil(capacity[sites[rank]] / cell), cells))
    return least
