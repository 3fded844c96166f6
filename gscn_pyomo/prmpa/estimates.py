"""What opening or closing each site would change, judged by the duals of the flow in hand."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import ROOT, Graph, Sites
from gscn_pyomo.prmpa.evaluation import Allocation
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, clear, inlined, kernel
from gscn_pyomo.prmpa.knapsack import Loads, fill, lanes_under, new_loads


class Market(NamedTuple):
    """By node: who supplies it, and at what marginal price."""

    best: Floats
    second: Floats  # the price if its supplier closed
    inflow: Floats
    owner: Ints  # the site that sends it most
    owned: Floats


class Estimates(NamedTuple):
    change: Floats  # by site: the cost of flipping it alone
    saving: Floats  # closed site by open site: what the first saves by taking the second's place
    unit: Floats  # by gate: the marginal cost of a unit that enters it
    passing: Floats  # by gate
    found: Ints
    market: Market
    loads: Loads


def new_estimates(graph: Graph, sites: int) -> Estimates:
    nodes, gates = len(graph.demand), len(graph.site)
    return Estimates(
        change=np.zeros(sites),
        saving=np.zeros((sites, sites)),
        unit=np.zeros(gates),
        passing=np.zeros(gates),
        found=np.zeros(np.diff(graph.first_lane).max(initial=0), np.int32),
        market=Market(np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, np.int32), np.zeros(nodes)),
        loads=new_loads(graph),
    )


@kernel
def _bid(graph: Graph, gate: int, cost: Floats, price: float, best: Floats, second: Floats) -> None:
    first, last = graph.first_lane[gate], graph.first_lane[gate + 1]
    if graph.contiguous[gate]:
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
def _survey(graph: Graph, potential: Floats, allocation: Allocation, gate_cost: Floats, estimates: Estimates) -> None:
    """Fill in the market, and the change from closing each open site."""
    market, unit, cost, design = estimates.market, estimates.unit, allocation.cost, allocation.design
    for node in range(len(market.best)):
        market.best[node], market.second[node] = cost[-1], cost[-1]
        market.inflow[node], market.owned[node], market.owner[node] = 0.0, 0.0, len(design) - 1
    clear(estimates.passing)
    clear(allocation.regret)
    for i in range(allocation.state.arcs):
        gate = allocation.arc[i] - graph.first_gate
        if 0 <= gate < len(unit):
            estimates.passing[gate] = allocation.amount[i]
    for gate in range(len(unit)):
        tail, carries_product = graph.tail[graph.first_gate + gate], gate < len(gate_cost)
        unit[gate] = (gate_cost[gate] if carries_product else 0.0) + (market.best[tail] if tail != ROOT else 0.0)
        if design[graph.site[gate]]:
            busy = estimates.passing[gate] > 0
            price = max(potential[graph.first_gate_node + gate], unit[gate]) if busy else unit[gate]
            if busy:
                allocation.rent[gate] = price - unit[gate]
            _bid(graph, gate, cost, price, market.best, market.second)
    market.best[ROOT], market.second[ROOT] = 0.0, 0.0

    for i in range(allocation.state.arcs):
        lane, amount = allocation.arc[i], allocation.amount[i]
        if lane < graph.first_gate:
            gate, node = graph.tail[lane] - graph.first_gate_node, graph.head[lane]
            if design[graph.site[gate]]:
                estimates.change[graph.site[gate]] += amount * (market.second[node] - unit[gate] - cost[lane])
                allocation.regret[gate] += (
                    amount * (market.second[node] - market.best[node] + 1e-9) / max(estimates.passing[gate], amount)
                )
                if amount > market.owned[node]:
                    market.owner[node], market.owned[node] = graph.site[gate], amount
            market.inflow[node] += amount
    for k in range(len(graph.material_gate)):
        market.inflow[graph.first_material_node + k] = (
            graph.material_rate[k] * estimates.passing[graph.material_gate[k]]
        )
    for gate in range(len(gate_cost), len(unit)):
        if design[graph.site[gate]]:
            for lane in range(graph.first_lane[gate], graph.first_lane[gate + 1]):
                node = graph.head[lane]
                if cost[lane] == market.best[node]:
                    estimates.change[graph.site[gate]] += market.inflow[node] * (market.second[node] - cost[lane])
                    market.owner[node], market.owned[node] = graph.site[gate], market.inflow[node]
    for node in range(len(market.best)):
        market.inflow[node] = max(market.inflow[node], graph.demand[node])
        if market.inflow[node] == 0:
            market.best[node], market.second[node] = -HUGE, -HUGE


@inlined
def estimate(
    graph: Graph, sites: Sites, potential: Floats, allocation: Allocation, gate_cost: Floats, estimates: Estimates
) -> None:
    market, cost, design = estimates.market, allocation.cost, allocation.design
    for site in range(len(design)):
        fixed_cost = cost[graph.first_site + site]
        estimates.change[site] = -fixed_cost if design[site] else fixed_cost
        if not design[site]:
            clear(estimates.saving[site])
    _survey(graph, potential, allocation, gate_cost, estimates)
    for gate in range(len(graph.site)):
        site, unit = graph.site[gate], estimates.unit[gate]
        if not design[site] and sites.upper[site]:
            estimates.change[site] += fill(graph, gate, cost, market.best, market.inflow, unit, estimates.loads)
            unit += estimates.loads.shadow[gate]
            count = lanes_under(graph, gate, cost, market.second, -unit, estimates.found)
            for lane in estimates.found[:count]:
                node = graph.head[lane]
                gain = market.second[node] - max(market.best[node], unit + cost[lane])
                estimates.saving[site, market.owner[node]] += market.owned[node] * gain
    allocation.state.work += graph.first_gate // 3


@kernel
def temper(change: Floats, saving: Floats, site_value: Floats, design: Flags, trust: float) -> None:
    """Blend in the Lagrangian's site values. One flow's duals overrate capacity far from its spare room."""
    for site in range(len(design)):
        change[site] += trust * ((-site_value[site] if design[site] else site_value[site]) - change[site])
        if not design[site]:
            savings = saving[site]
            for other in range(len(savings)):
                savings[other] *= 1 - trust
