"""Covers a tier's need with whole sites at the least cost: a covering knapsack."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Ints
from gscn_pyomo.kernels.jit import kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import sort_by

CELLS = 4096  # of the table; a larger need is scaled down to it
ROUNDING = 1e-9
TABLE_ROUNDING = 2.0**-23  # of each value and each sum in the table, which has single precision for speed


@by_pointer
class Cover(NamedTuple):
    """Scratch space for `cheapest_cover`."""

    order: Ints
    ratio: Floats
    least: np.ndarray  # the table: the cheapest way to each capacity with the first so many sites
    in_part: Floats  # if sites could be taken so: the latest cover's price for a unit of capacity, and its value


def new_cover(sites: int, cells: int = CELLS) -> Cover:
    return Cover(
        order=np.zeros(sites, np.int32),
        ratio=np.zeros(sites),
        least=np.zeros((sites + 1, cells + 1), np.float32),
        in_part=np.zeros(2),
    )


@kernel
def cheapest_cover(value: Floats, capacity: Floats, need: float, chosen: Flags, cover: Cover) -> float:
    """Add to `chosen` the cheapest sites that bring its capacity to `need`; a value of HUGE bars a site.

    Returns a lower bound on the value added: all but exact unless the table was scaled, HUGE if there is no cover.
    """
    count = 0
    for site in range(len(value)):
        if chosen[site]:
            need -= capacity[site]
        elif value[site] < HUGE and capacity[site] > 0:
            cover.order[count] = site
            cover.ratio[site] = value[site] / capacity[site]
            count += 1
    if need <= 0:
        return 0.0

    # The continuous knapsack takes sites by ratio, and a part of the critical one.
    order = cover.order[:count]
    sort_by(order, cover.ratio)
    critical, rest, spent = 0, need, 0.0
    while critical < count and capacity[order[critical]] < rest:
        rest -= capacity[order[critical]]
        spent += value[order[critical]]
        critical += 1
    if critical == count:
        return HUGE
    rate = cover.in_part[0] = cover.ratio[order[critical]]
    relaxed = cover.in_part[1] = spent + rest * rate

    # One whole site in place of that part gives a cover. A site that strays further from the rate is decided.
    completion = HUGE
    for site in order[critical:]:
        if capacity[site] >= rest:
            completion = min(completion, value[site])
    gap = completion - rest * rate + ROUNDING * abs(completion)
    undecided, spent = 0, 0.0
    for site in order:
        reduced_cost = value[site] - rate * capacity[site]
        if reduced_cost < -gap:
            chosen[site] = True
            need -= capacity[site]
            spent += value[site]
        elif reduced_cost <= gap:
            order[undecided] = site
            undecided += 1
    return max(relaxed, spent + _cover_by_table(value, capacity, need, order[:undecided], chosen, cover))


@kernel
def _cover_by_table(value: Floats, capacity: Floats, need: float, sites: Ints, chosen: Flags, cover: Cover) -> float:
    """Dynamic programming. Capacities are rounded up to whole cells, so the result never exceeds the true one."""
    most_cells = cover.least.shape[1] - 1
    fits_unscaled = need <= most_cells
    for site in sites:
        fits_unscaled &= capacity[site] == np.floor(capacity[site])
    cells = int(np.ceil(need)) if fits_unscaled else most_cells
    cell = 1.0 if fits_unscaled else need / most_cells
    to_come = 0
    for site in sites:
        to_come += _size(capacity[site], cell, cells)
    if to_come < cells:
        return HUGE

    # Only those cells are filled that the sites so far can reach, and from which the rest can reach the last.
    cover.least[0, 0] = 0.0
    reached = 0
    for rank in range(len(sites)):
        before, after = cover.least[rank], cover.least[rank + 1]
        size, price = _size(capacity[sites[rank]], cell, cells), np.float32(value[sites[rank]])
        to_come -= size
        low, high = max(cells - to_come, 0), min(reached + size, cells)
        unreached = before[reached + 1 : high + 1]
        for i in range(len(unreached)):
            unreached[i] = np.inf
        reached = high
        middle = max(low, size)  # the site covers those before it by itself
        without, least = before[low:middle], after[low:middle]  # as slices, the loops vectorise
        for i in range(len(without)):
            least[i] = price if price < without[i] else without[i]
        without, least, rest = before[middle : high + 1], after[middle:], before[middle - size :]
        for i in range(len(without)):
            with_it = rest[i] + price
            least[i] = with_it if with_it < without[i] else without[i]

    left = cells
    for rank in range(len(sites) - 1, -1, -1):
        if left > 0 and cover.least[rank + 1, left] < cover.least[rank, left]:
            chosen[sites[rank]] = True
            left -= _size(capacity[sites[rank]], cell, cells)
    return cover.least[len(sites), cells] * (1 - TABLE_ROUNDING * len(sites))


@kernel
def _size(capacity: float, cell: float, cells: int) -> int:
    return int(min(np.ceil(capacity / cell), cells))


@kernel
def close_down_to(most: int, value: Floats, forced: Floats, chosen: Flags, cover: Cover) -> float:
    """Close the chosen sites that are worth least until at most `most` are open; returns the value added."""
    count = 0
    for site in range(len(value)):
        if chosen[site] and forced[site]:
            most -= 1
        elif chosen[site]:
            cover.order[count] = site
            count += 1
    if count <= most:
        return 0.0
    sort_by(cover.order[:count], value)
    added = 0.0
    for site in cover.order[max(most, 0) : count]:
        chosen[site] = False
        added -= value[site]
    return added
