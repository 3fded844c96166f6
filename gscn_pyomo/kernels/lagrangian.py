"""The lower bound: demand, balances, recipes and side constraints are priced by the volume algorithm.

What remains splits into one `fill` for each site arc and one `cheapest_cover` for each tier.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Flags, Floats, Graph, Ints, Rows, Sites
from gscn_pyomo.kernels.cover import Cover, cheapest_cover, close_down_to, new_cover
from gscn_pyomo.kernels.jit import Record, as_int, entry, inlined, kernel, record
from gscn_pyomo.kernels.knapsack import Loads, fill, fill_whole, new_loads
from gscn_pyomo.kernels.vectors import add_to_rows, clear, clip, copy

ROUNDING = 1e-14  # of the terms that a bound is the sum of


class Tuning(NamedTuple):
    """The volume algorithm of Barahona and Anbil (2000), which steps along a running mean of subgradients."""

    designs_kept: int = 48  # the latest, to seed the search
    first_blend: float = 0.5  # the most that a new subgradient counts in the mean
    least_blend: float = 0.02
    blend_decay: float = 0.9  # each time that the step shrinks
    blend_range: float = 4.0  # a subgradient counts at least the most over this
    patience: int = 5  # failed steps before the step shrinks
    overshoot_failures: int = 4  # what a failed step counts for if it went past the peak
    growth: float = 1.2  # of the step, after a gain with more to come
    shrinkage: float = 0.7


TUNING = Tuning()


class Dual(NamedTuple):
    """Multipliers: a price for each node, then one for each side row."""

    best: Floats
    trial: Floats
    subgradient: Floats  # demand less supply at `trial`
    direction: Floats  # a running mean of subgradients
    weight: Floats  # evens out the units of the rows; 0 holds a multiplier still
    reach: Floats  # the most that a multiplier is multiplied by, which its rounding error grows with
    status: Record


class Relaxation(NamedTuple):
    priced: Ints  # the items that side rows hold
    other_lower: Floats  # the bounds of the user's other variables
    owner: Ints  # and the site that each needs
    cost: Floats  # by item, with the side rows priced in
    unit: Floats  # by site arc: the cost of a unit that enters it
    passing: Floats  # by site arc
    value: Floats  # by site, at `trial`
    best_value: Floats
    open_share: Floats  # by site: a running mean of the designs
    designs: Flags  # the latest, in a ring


class Lagrangian(NamedTuple):
    dual: Dual
    relaxation: Relaxation
    loads: Loads
    cover: Cover


def new_dual(start: Floats, weight: Floats, reach: Floats, gain: float, blend: float = TUNING.first_blend) -> Dual:
    """`gain` is how much the first step aims to add to the bound."""
    status = record(bound=-HUGE, gain=float(gain), blend=blend, failures=0, steps=0)
    return Dual(start.copy(), start.copy(), np.zeros_like(start), np.zeros_like(start), weight, reach, status)


def new_lagrangian(graph: Graph, rows: Rows, other_lower: Floats, owner: Ints, dual: Dual) -> Lagrangian:
    sites = len(graph.cost) - graph.first_site - len(other_lower) - 1
    relaxation = Relaxation(
        priced=np.flatnonzero(np.diff(rows.first_entry)).astype(np.int32),
        other_lower=other_lower,
        owner=owner,
        cost=graph.cost.copy(),
        unit=np.zeros(len(graph.site)),
        passing=np.zeros(len(graph.site)),
        value=np.zeros(sites),
        best_value=np.zeros(sites),
        open_share=np.zeros(sites),
        designs=np.zeros((TUNING.designs_kept, sites), np.bool_),
    )
    return Lagrangian(dual, relaxation, new_loads(graph), new_cover(sites))


@inlined
def _value_sites(graph: Graph, sites: Sites, rows: Rows, price: Floats, relaxation: Relaxation, loads: Loads) -> None:
    """What each site would cost or earn at these prices, were it open."""
    cost, unit, value = relaxation.cost, relaxation.unit, relaxation.value
    row_price = price[len(graph.demand) :]
    for item in relaxation.priced:
        cost[item] = graph.cost[item]
        for entry_ in range(rows.first_entry[item], rows.first_entry[item + 1]):
            cost[item] -= rows.coefficient[entry_] * row_price[rows.row[entry_]]

    for site_arc in range(len(unit)):
        item = graph.first_site_arc + site_arc
        unit[site_arc] = cost[item] + price[graph.tail[item]]
    for material in range(len(graph.material_site_arc)):
        material_price = price[graph.first_material_node + material]
        unit[graph.material_site_arc[material]] += graph.material_rate[material] * material_price

    for site in range(len(value)):
        value[site] = cost[graph.first_site + site] if sites.upper[site] else HUGE
    for other in range(len(relaxation.owner)):
        item = graph.first_site + len(value) + other
        amount = graph.upper[item] if cost[item] < 0 else relaxation.other_lower[other]
        value[relaxation.owner[other]] += cost[item] * amount
    for site_arc in range(len(unit)):
        site = graph.site[site_arc]
        if sites.upper[site]:
            least = fill(graph, site_arc, cost, price, graph.room, unit[site_arc], loads)
            if graph.is_all_or_nothing[site_arc] and loads.shadow[site_arc] > 0:
                least = fill_whole(graph, site_arc, cost, price, unit[site_arc], least, loads)
            value[site] += least


@inlined
def _choose_sites(sites: Sites, value: Floats, design: Flags, cover: Cover) -> float:
    """Open the sites that earn, and the cheapest others that cover each tier; returns their value."""
    total = 0.0
    for site in range(len(value)):
        design[site] = sites.lower[site] > 0 or value[site] < 0
        if design[site]:
            total += value[site]
    for tier in range(len(sites.need)):
        members = slice(sites.first_of_tier[tier], sites.first_of_tier[tier + 1])
        total += cheapest_cover(value[members], sites.capacity[members], sites.need[tier], design[members], cover)
        total += close_down_to(sites.most_open[tier], value[members], sites.lower[members], design[members], cover)
    return total


@kernel
def _measure(graph: Graph, rows: Rows, dual: Dual, relaxation: Relaxation, loads: Loads, design: Flags) -> float:
    """Set the subgradient, and return the part of the bound that no site holds."""
    nodes, passing = len(graph.demand), relaxation.passing
    shortfall, row_shortfall = dual.subgradient[:nodes], dual.subgradient[nodes:]
    total = 0.0
    for node in range(nodes):
        shortfall[node] = graph.demand[node]
        total += graph.demand[node] * dual.trial[node]
    clear(row_shortfall)
    clear(passing)

    for site_arc in range(len(passing)):
        if design[graph.site[site_arc]]:
            first = graph.first_lane[site_arc]
            for i in range(first, first + loads.used[site_arc]):
                passing[site_arc] += loads.amount[i]
                shortfall[graph.head[loads.lane[i]]] -= loads.amount[i]
                add_to_rows(rows, as_int(loads.lane[i]), -loads.amount[i], row_shortfall)
            item = graph.first_site_arc + site_arc
            shortfall[graph.tail[item]] += passing[site_arc]
            add_to_rows(rows, item, -passing[site_arc], row_shortfall)
    for material in range(len(graph.material_site_arc)):
        used_up = graph.material_rate[material] * passing[graph.material_site_arc[material]]
        shortfall[graph.first_material_node + material] += used_up
    shortfall[ROOT] = 0.0

    for site in range(len(design)):
        add_to_rows(rows, graph.first_site + site, -1.0 * design[site], row_shortfall)
    for other in range(len(relaxation.other_lower)):
        item = graph.first_site + len(design) + other
        amount = graph.upper[item] if relaxation.cost[item] < 0 else relaxation.other_lower[other]
        add_to_rows(rows, item, -amount * design[relaxation.owner[other]], row_shortfall)

    for row in range(len(row_shortfall)):
        price = dual.trial[nodes + row]
        if price > 0 or (price == 0 and rows.upper[row] == HUGE and rows.lower[row] != -HUGE):
            side = rows.lower[row]
        elif price < 0 or rows.lower[row] == -HUGE:
            side = rows.upper[row]
        else:  # unpriced, a range is held to whichever point of it is nearest
            side = clip(-row_shortfall[row], rows.lower[row], rows.upper[row])
        row_shortfall[row] += side
        total += price * side

    # Where the subgradient is all but 0 the multipliers can grow huge, and rounding alone would then lift the bound.
    for i in range(len(dual.trial)):
        total -= ROUNDING * abs(dual.trial[i]) * dual.reach[i]
    return total


@kernel
def _sign_range(graph: Graph, rows: Rows, multiplier: int) -> tuple[float, float]:
    """Material prices, and the multipliers of one-sided rows, keep their sign."""
    row = multiplier - len(graph.demand)
    if row < 0:
        return (0.0 if multiplier >= graph.first_material_node else -HUGE), HUGE
    floor = 0.0 if rows.upper[row] == HUGE else -HUGE
    ceiling = 0.0 if rows.lower[row] == -HUGE else HUGE
    return floor, ceiling


@kernel
def _step(graph: Graph, rows: Rows, dual: Dual) -> None:
    """Set `trial` one step from `best`, as long as a linear bound would need to rise by `gain`."""
    length = 0.0
    for i in range(len(dual.best)):
        floor, ceiling = _sign_range(graph, rows, i)
        is_blocked = dual.best[i] == (floor if dual.direction[i] < 0 else ceiling)
        if not is_blocked:
            length += dual.weight[i] * dual.direction[i] ** 2
    if length == 0:
        length = HUGE
    for i in range(len(dual.best)):
        floor, ceiling = _sign_range(graph, rows, i)
        moved = dual.best[i] + dual.status.gain / length * dual.weight[i] * dual.direction[i]
        dual.trial[i] = clip(moved, floor, ceiling)


@kernel
def _blend(dual: Dual, bound: float) -> float:
    """Mix the subgradient into the direction, adapt the step, and return the share that the subgradient got."""
    status = dual.status
    across = new = old = 0.0
    for i in range(len(dual.subgradient)):
        across += dual.weight[i] * dual.subgradient[i] * dual.direction[i]
        new += dual.weight[i] * dual.subgradient[i] ** 2
        old += dual.weight[i] * dual.direction[i] ** 2
    shortest = (old - across) / max(new + old - 2 * across, 1e-300)  # the share that gives the shortest mean
    share = clip(shortest, status.blend / TUNING.blend_range, status.blend) if status.steps else 1.0
    for i in range(len(dual.subgradient)):
        dual.direction[i] += share * (dual.subgradient[i] - dual.direction[i])

    overshot = across < 0
    if bound > status.bound:
        status.failures = 0
        if not overshot:
            status.gain *= TUNING.growth
    else:
        status.failures += TUNING.overshoot_failures if overshot else 1
    if status.failures >= TUNING.patience:
        status.failures = 0
        status.gain *= TUNING.shrinkage
        status.blend = max(TUNING.least_blend, status.blend * TUNING.blend_decay)
    return share


@entry
def ascend(graph: Graph, sites: Sites, rows: Rows, lagrangian: Lagrangian, steps: int, enough: float) -> None:
    """Take up to `steps` steps, stopping once the bound reaches `enough`."""
    dual, relaxation, status = lagrangian.dual, lagrangian.relaxation, lagrangian.dual.status
    for _ in range(steps):
        if status.bound >= enough:
            return
        _step(graph, rows, dual)
        design = relaxation.designs[status.steps % TUNING.designs_kept]
        _value_sites(graph, sites, rows, dual.trial, relaxation, lagrangian.loads)
        bound = _choose_sites(sites, relaxation.value, design, lagrangian.cover)
        bound += _measure(graph, rows, dual, relaxation, lagrangian.loads, design)
        share = _blend(dual, bound)
        for site in range(len(design)):
            relaxation.open_share[site] += share * (design[site] - relaxation.open_share[site])
        if bound > status.bound:
            status.bound = bound
            copy(dual.trial, dual.best)
            copy(relaxation.value, relaxation.best_value)
        status.steps += 1
