"""What opening or closing each site would change, judged by the duals of the flow in hand."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Flags, Floats, Graph, Ints, Sites
from gscn_pyomo.kernels.bounds.knapsack import Loads, fill, head_of, lanes_under, new_loads, run_of
from gscn_pyomo.kernels.flows.evaluation import Allocation
from gscn_pyomo.kernels.jit import as_index, inlined, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import clear

LANES_PER_WORK = 3
LEAST_REGRET = 1e-9  # so that a site whose customers have an equal choice is still tolled


@by_pointer
class Market(NamedTuple):
    """By node: who supplies it, and at what marginal price."""

    best: Floats
    second: Floats  # the price if its supplier closed
    inflow: Floats
    owner: Ints  # the site that sends it most
    owned: Floats  # and how much that is


@by_pointer
class Estimates(NamedTuple):
    change: Floats  # by site: the cost of flipping it alone
    saving: Floats  # closed site by open site: what the first saves by taking the second's place
    unit: Floats  # by site arc: the marginal cost of a unit that enters it
    passing: Floats  # by site arc
    found: Ints
    market: Market
    loads: Loads


def new_estimates(graph: Graph, sites: int) -> Estimates:
    nodes, site_arcs = len(graph.demand), len(graph.site)
    return Estimates(
        change=np.zeros(sites),
        saving=np.zeros((sites, sites)),
        unit=np.zeros(site_arcs),
        passing=np.zeros(site_arcs),
        found=np.zeros(np.diff(graph.first_lane).max(initial=0), np.int32),
        market=Market(np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, np.int32), np.zeros(nodes)),
        loads=new_loads(graph),
    )


@kernel
def _bid(graph: Graph, site_arc: int, cost: Floats, price: float, best: Floats, second: Floats) -> None:
    """Offer goods at `price` plus freight to each node that the arc's lanes reach."""
    first, last = graph.first_lane[site_arc], graph.first_lane[site_arc + 1]
    if graph.contiguous[site_arc]:  # as slices, the loop vectorises
        costs, bests, seconds = cost[first:last], best[graph.head[first] :], second[graph.head[first] :]
        for i in range(len(costs)):
            seconds[i] = min(seconds[i], max(bests[i], price + costs[i]))
            bests[i] = min(bests[i], price + costs[i])
    else:
        for lane in range(first, last):
            node = graph.head[lane]
            second[node] = min(second[node], max(best[node], price + cost[lane]))
            best[node] = min(best[node], price + cost[lane])


@kernel
def _price_nodes(
    graph: Graph, potential: Floats, allocation: Allocation, arc_cost: Floats, estimates: Estimates
) -> None:
    """Set each node's best and second price, going downstream from site arc to site arc."""
    market, unit, passing = estimates.market, estimates.unit, estimates.passing
    penalty = allocation.cost[-1]
    for node in range(len(market.best)):
        market.best[node] = potential[node] if graph.demand[node] < 0 else penalty
        market.second[node] = penalty
    clear(passing)
    for i in range(allocation.status.arcs):
        site_arc = allocation.arc[i] - graph.first_site_arc
        if 0 <= site_arc < len(unit):
            passing[site_arc] = allocation.amount[i]

    for site_arc in range(len(unit)):
        tail = graph.tail[graph.first_site_arc + site_arc]
        is_supplier = site_arc >= len(arc_cost)
        unit[site_arc] = (0.0 if is_supplier else arc_cost[site_arc]) + (0.0 if tail == ROOT else market.best[tail])
        if allocation.design[graph.site[site_arc]]:
            price = unit[site_arc]
            if passing[site_arc] > 0:  # a full site charges a rent on top
                price = max(potential[graph.first_outlet + site_arc], price)
                allocation.rent[site_arc] = price - unit[site_arc]
            _bid(graph, site_arc, allocation.cost, price, market.best, market.second)
    market.best[ROOT] = 0.0
    market.second[ROOT] = 0.0


@kernel
def _estimate_closings(graph: Graph, allocation: Allocation, estimates: Estimates) -> None:
    """Add to each open site's change what its customers would pay elsewhere, and note whose customers they are."""
    market, passing, cost, design = estimates.market, estimates.passing, allocation.cost, allocation.design
    always_open = len(design) - 1
    for node in range(len(market.best)):
        market.inflow[node] = 0.0
        market.owned[node] = 0.0
        market.owner[node] = always_open
    clear(allocation.regret)

    for i in range(allocation.status.arcs):
        lane, amount = allocation.arc[i], allocation.amount[i]
        if lane >= graph.first_site_arc:
            continue
        site_arc, node = graph.tail[lane] - graph.first_outlet, graph.head[lane]
        site = graph.site[site_arc]
        if design[site]:
            estimates.change[site] += amount * (market.second[node] - estimates.unit[site_arc] - cost[lane])
            regret = market.second[node] - market.best[node] + LEAST_REGRET
            allocation.regret[site_arc] += amount * regret / max(passing[site_arc], amount)
            if amount > market.owned[node]:
                market.owner[node] = site
                market.owned[node] = amount
        market.inflow[node] += amount

    # Materials are not in the flow: each comes from its cheapest open supplier.
    for material in range(len(graph.material_site_arc)):
        needed = graph.material_rate[material] * passing[graph.material_site_arc[material]]
        node = graph.first_material_node + material
        market.inflow[node] = needed + graph.demand[node]
    for site_arc in range(graph.first_of_case[-1], len(graph.site)):
        site = graph.site[site_arc]
        if design[site]:
            for lane in range(graph.first_lane[site_arc], graph.first_lane[site_arc + 1]):
                node = graph.head[lane]
                if cost[lane] == market.best[node]:
                    estimates.change[site] += market.inflow[node] * (market.second[node] - cost[lane])
                    market.owner[node] = site
                    market.owned[node] = market.inflow[node]

    for node in range(len(market.best)):
        market.inflow[node] = max(market.inflow[node], graph.demand[node])
        if market.inflow[node] == 0 and node != ROOT:  # nothing can be sold there
            market.best[node] = -HUGE
            market.second[node] = -HUGE


@inlined
def estimate(
    graph: Graph, sites: Sites, potential: Floats, allocation: Allocation, arc_cost: Floats, estimates: Estimates
) -> None:
    """`arc_cost` is by site arc, with materials included."""
    market, cost, design = estimates.market, allocation.cost, allocation.design
    for site in range(len(design)):
        fixed_cost = cost[graph.first_site + site]
        estimates.change[site] = -fixed_cost if design[site] else fixed_cost
        if not design[site]:
            clear(estimates.saving[site])
    _price_nodes(graph, potential, allocation, arc_cost, estimates)
    _estimate_closings(graph, allocation, estimates)

    for site_arc in range(len(graph.site)):
        site = graph.site[site_arc]
        if design[site] or not sites.upper[site]:
            continue
        unit = estimates.unit[site_arc]
        estimates.change[site] += fill(graph, site_arc, cost, market.best, market.inflow, unit, estimates.loads)
        unit += estimates.loads.shadow[site_arc]
        count = lanes_under(graph, site_arc, cost, market.second, -unit, estimates.found)
        run, saving = run_of(graph, site_arc), estimates.saving[site]
        for i in range(count):
            lane = as_index(estimates.found[i])
            node = head_of(graph, run, lane)
            gain = market.second[node] - max(market.best[node], unit + cost[lane])
            saving[as_index(market.owner[node])] += market.owned[node] * gain
    allocation.status.work += graph.first_site_arc // LANES_PER_WORK


@kernel
def temper(change: Floats, saving: Floats, site_value: Floats, design: Flags, trust: float) -> None:
    """Blend in the Lagrangian's site values. One flow's duals overrate capacity far from its spare room."""
    for site in range(len(design)):
        by_lagrangian = -site_value[site] if design[site] else site_value[site]
        change[site] += trust * (by_lagrangian - change[site])
        if not design[site]:
            savings = saving[site]
            for other in range(len(savings)):
                savings[other] *= 1 - trust
