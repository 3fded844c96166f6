"""What a design costs, with pollution, supplier capacity and side constraints priced into its items.

Each price list gives a lower bound on a design's true cost, exact for the design that it came
from. A design is worth the highest of the bounds that were tried.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import Graph
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, Record, as_int, entry, kernel, record
from gscn_pyomo.prmpa.simplex import Tree, allocate

MOST_REPRICINGS = 3
TOLLS = (3.0, 9.0, HUGE)  # times what a closing gate's customers would pay more elsewhere


class Prices(NamedTuple):
    item: Ints  # those whose cost differs between lists; gates and sites come first, in order
    slot: Ints  # by item: its place among those, or -1
    cost: Floats  # list by slot
    constant: Floats
    penalty: Floats  # by list: the cost of a unit that passes a closed gate
    overshoot: Floats  # by list: how far its quick estimate tends to exceed its bound
    last_won: Ints
    gate_cost: Floats  # list by gate, with the cheapest materials on offer
    suppliers: Ints  # by list: the hash of the suppliers that `gate_cost` holds for


class Allocation(NamedTuple):
    """The design in hand, and the arcs that carry its flow."""

    design: Flags
    site_hash: Ints
    cost: Floats  # by item, under the current list
    open_gates: Ints
    first_open: Ints
    rent: Floats  # by gate, as last estimated: what a unit of its capacity is worth
    regret: Floats  # and how much more its units would cost from the next best gate
    material_price: Floats
    arc: Ints
    amount: Floats
    state: Record


def new_prices(graph: Graph, sites: int, repriced: Ints, lists: int) -> Prices:
    always = np.arange(graph.first_gate, graph.first_site + sites)
    item = np.concatenate([always, repriced[repriced < graph.first_gate]]).astype(np.int32)
    slot = np.full(len(graph.cost), -1, np.int32)
    slot[item] = np.arange(len(item))
    return Prices(
        item=item,
        slot=slot,
        cost=np.zeros((lists, len(item))),
        constant=np.zeros(lists),
        penalty=np.zeros(lists),
        overshoot=np.zeros(lists),
        last_won=np.zeros(lists, np.int64),
        gate_cost=np.zeros((lists, graph.first_of_case[-1])),
        suppliers=np.zeros(lists, np.int64),
    )


def new_allocation(graph: Graph, sites: int) -> Allocation:
    gates = graph.first_of_case[-1]
    most_arcs = graph.first_material_node + len(graph.bounded)
    return Allocation(
        design=np.ones(sites, np.bool_),
        site_hash=np.random.default_rng(0).integers(1, 1 << 62, sites),
        cost=graph.cost.copy(),
        open_gates=np.zeros(gates, np.int32),
        first_open=np.zeros_like(graph.first_of_case),
        rent=np.zeros(gates),
        regret=np.zeros(gates),
        material_price=np.zeros(len(graph.material_gate)),
        arc=np.zeros(most_arcs, np.int32),
        amount=np.zeros(most_arcs),
        state=record(lists=0, current=0, loaded=-1, arcs=0, short=0.0, work=0, designs=0, resolution=0.0),
    )


@kernel
def _price_gates(graph: Graph, prices: Prices, allocation: Allocation, chosen: int, suppliers: int) -> None:
    """Bring a list's `gate_cost` up to date: each material comes from its cheapest open supplier."""
    if prices.suppliers[chosen] == suppliers:
        return
    prices.suppliers[chosen] = suppliers
    cost, cheapest, penalty = prices.cost[chosen], allocation.material_price, prices.penalty[chosen]
    for k in range(len(cheapest)):
        cheapest[k] = HUGE
    for gate in range(graph.first_of_case[-1], len(graph.site)):
        if allocation.design[graph.site[gate]]:
            for lane in range(graph.first_lane[gate], graph.first_lane[gate + 1]):
                k = graph.head[lane] - graph.first_material_node
                cheapest[k] = min(cheapest[k], cost[prices.slot[lane]])
    gate_cost = prices.gate_cost[chosen]
    for gate in range(len(gate_cost)):
        gate_cost[gate] = cost[gate]
    for k in range(len(cheapest)):
        gate = graph.material_gate[k]
        gate_cost[gate] = min(penalty, gate_cost[gate] + graph.material_rate[k] * cheapest[k])


@kernel
def _solve(graph: Graph, tree: Tree, prices: Prices, allocation: Allocation, chosen: int, ceiling: float) -> float:
    """Solve the flow under one list. Returns 0, or stops early and returns how far a lower bound passes `ceiling`.

    A gate that has just closed first charges a rising toll in place of the penalty. That takes fewer
    pivots, as only sensible lanes undercut a toll, and each step is a bound that can reject the design.
    """
    state, cost, penalty, design = (allocation.state, allocation.cost, prices.penalty[chosen], allocation.design)
    if state.loaded != chosen:
        state.loaded, cost[-1] = chosen, penalty
        for slot in range(len(prices.item)):
            cost[prices.item[slot]] = prices.cost[chosen, slot]
    count = 0
    for case in range(len(graph.first_of_case) - 1):
        for gate in range(graph.first_of_case[case], graph.first_of_case[case + 1]):
            if design[graph.site[gate]]:
                allocation.open_gates[count] = gate
                count += 1
        allocation.first_open[case + 1] = count
    for_flows = ceiling - prices.constant[chosen]
    for site in range(len(design)):
        for_flows -= cost[graph.first_site + site] * design[site]
    for strength in TOLLS:
        lenient = False
        for gate in range(len(allocation.rent)):
            unit = prices.gate_cost[chosen, gate]
            if not design[graph.site[gate]]:
                tolled = allocation.regret[gate] > 0 and max(strength, ceiling) < HUGE
                unit = (
                    min(penalty, unit + allocation.rent[gate] + strength * allocation.regret[gate])
                    if tolled
                    else penalty
                )
                lenient |= tolled
            cost[graph.first_gate + gate] = unit
        work, total = allocate(graph, tree, cost, allocation.open_gates, allocation.first_open)
        state.work += work
        if not lenient:
            break
        if total > for_flows:
            return total - for_flows
    count = 0
    for node in range(1, len(tree.flow)):
        if tree.flow[node] > state.resolution:
            allocation.arc[count], allocation.amount[count] = tree.arc[node], tree.flow[node]
            count += 1
    for arc in graph.bounded:
        if tree.full[arc]:
            allocation.arc[count], allocation.amount[count] = arc, graph.upper[arc]
            count += 1
    state.arcs = count
    return 0.0


@kernel
def _cost_of_flow(graph: Graph, prices: Prices, allocation: Allocation, chosen: int) -> float:
    """The cost of the flow in hand under one list; sets `short` to what passes closed gates."""
    cost, penalty = prices.cost[chosen], prices.penalty[chosen]
    total, short = prices.constant[chosen], 0.0
    for site in range(len(allocation.design)):
        total += cost[len(graph.site) + site] * allocation.design[site]
    for i in range(allocation.state.arcs):
        arc = allocation.arc[i]
        gate = arc - graph.first_gate
        if gate < 0:
            unit = graph.cost[arc] if prices.slot[arc] < 0 else cost[prices.slot[arc]]
        elif gate < len(graph.site) and allocation.design[graph.site[gate]]:
            unit = prices.gate_cost[chosen, gate]
        else:
            unit = penalty
        total += unit * allocation.amount[i]
        short += allocation.amount[i] if unit >= penalty else 0.0
    allocation.state.short = short
    return total


@entry
def evaluate(graph: Graph, tree: Tree, prices: Prices, allocation: Allocation, ceiling: float) -> float:
    """A lower bound on the cost of the design in hand. Other lists are tried while it is under `ceiling`.

    If it is, the flow and the current list are those that gave it.
    """
    state, suppliers = allocation.state, as_int(1)
    state.designs += 1
    for gate in range(graph.first_of_case[-1], len(graph.site)):
        suppliers += allocation.site_hash[graph.site[gate]] * allocation.design[graph.site[gate]]
    value, estimate, chosen, tried = -HUGE, HUGE, state.current, 0
    for _ in range(1 + MOST_REPRICINGS):
        _price_gates(graph, prices, allocation, chosen, suppliers)
        excess = _solve(graph, tree, prices, allocation, chosen, ceiling)
        state.short = 0.0
        bound = ceiling + excess if excess else _cost_of_flow(graph, prices, allocation, chosen)
        if state.short > 0 and not tried:
            return bound
        if tried:
            prices.overshoot[chosen] += 0.3 * (estimate - bound - prices.overshoot[chosen])
        if bound > value + 1e-9 * abs(bound):
            value, state.current = bound, chosen
        tried |= 1 << chosen
        if value >= ceiling:
            break
        # The flow in hand is not the cheapest under another list, so it overestimates that list's bound.
        chosen, promise = -1, -HUGE
        for other in range(state.lists):
            if not tried >> other & 1:
                _price_gates(graph, prices, allocation, other, suppliers)
                quick = _cost_of_flow(graph, prices, allocation, other)
                if quick > value + 1e-7 * abs(value) and quick - prices.overshoot[other] > promise:
                    chosen, promise, estimate = other, quick - prices.overshoot[other], quick
        state.work += state.lists * state.arcs // 2
        if chosen < 0:
            break
    if state.loaded != state.current and value < ceiling:
        _solve(graph, tree, prices, allocation, state.current, HUGE)
    prices.last_won[state.current], state.short = state.designs, 0.0
    return value
