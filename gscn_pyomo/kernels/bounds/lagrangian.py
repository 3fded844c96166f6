"""The lower bound: demand, balances, recipes and side constraints are priced by the volume algorithm.

What remains splits into one `fill` for each site arc and one `cheapest_cover` for each tier.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Flags, Floats, Graph, Ints, Rows, Sites
from gscn_pyomo.kernels.bounds.cover import Cover, cheapest_cover, close_down_to, new_cover
from gscn_pyomo.kernels.bounds.knapsack import Loads, fill, fill_whole, new_loads
from gscn_pyomo.kernels.bounds.volume import Dual, add_sides, blend, step
from gscn_pyomo.kernels.jit import as_int, entry, inlined, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import add_to_rows, clear, copy

DESIGNS_KEPT = 48  # the latest, to seed the search


@by_pointer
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


@by_pointer
class Lagrangian(NamedTuple):
    dual: Dual
    relaxation: Relaxation
    loads: Loads
    cover: Cover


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
        designs=np.zeros((DESIGNS_KEPT, sites), np.bool_),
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

    return add_sides(rows, dual, total)


@entry
def ascend(graph: Graph, sites: Sites, rows: Rows, lagrangian: Lagrangian, steps: int, enough: float) -> None:
    """Take up to `steps` steps, stopping once the bound reaches `enough`."""
    dual, relaxation, status = lagrangian.dual, lagrangian.relaxation, lagrangian.dual.status
    for _ in range(steps):
        if status.bound >= enough:
            return
        step(dual)
        design = relaxation.designs[status.steps % DESIGNS_KEPT]
        _value_sites(graph, sites, rows, dual.trial, relaxation, lagrangian.loads)
        bound = _choose_sites(sites, relaxation.value, design, lagrangian.cover)
        bound += _measure(graph, rows, dual, relaxation, lagrangian.loads, design)
        share = blend(dual, bound)
        for site in range(len(design)):
            relaxation.open_share[site] += share * (design[site] - relaxation.open_share[site])
        if bound > status.bound:
            status.bound = bound
            copy(dual.trial, dual.best)
            copy(relaxation.value, relaxation.best_value)
        status.steps += 1
